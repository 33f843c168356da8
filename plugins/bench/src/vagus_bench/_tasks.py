"""A task's file: what it fixes, its standing entries, and the chain for a new step."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

import vagus
from vagus import tables

Table = Mapping[str, Any]


@attrs.frozen
class Entry:
    """One method on a task, as a recipe's variant.

    Attributes:
        name: The same on every task, so that entries can be ranked overall.
        method: The variant's keys.
        about: What it is, in a line.
        designed_on: The data sets whose scores its makers saw.
        extra: A plugin that it needs. It is then run by itself, and not with ``--quick``.
    """

    name: str
    method: Table
    about: str = ""
    designed_on: tuple[str, ...] = ()
    extra: str = ""


@attrs.frozen(kw_only=True)
class Task:
    """The keys of a task's file; docs/bench.md explains them."""

    name: str
    title: str
    version: int
    data: tuple[Table, ...]
    study: Table
    chain: Table
    covariates: tuple[str, ...] = ("duration_s",)
    entries: Mapping[str, Table] = attrs.field(factory=dict)

    @property
    def sets(self) -> list[str]:
        """The data sets' names. With two, the first is trained on and the second tested."""
        return [each["reader"]["use"] for each in self.data]

    def folders(self, parent: Path) -> dict[str, Path]:
        """The subfolder of each data set that is there."""
        found: dict[str, Path] = {}
        for name, each in zip(self.sets, self.data, strict=True):
            there = (parent / own for own in each.get("folders", [name]) if (parent / own).is_dir())
            found |= {name: folder} if (folder := next(there, None)) else {}
        return found

    def standing(self) -> list[Entry]:
        """The two entries that use no signal, and then the task's own."""
        blind = {**self.chain, "features": [], "covariates": list(self.covariates), "tune": False}
        entries = [
            Entry("no-signal", blind | {"select": [], "model": "no-signal"}, "One answer for all"),
            Entry("covariates", blind, f"Only {tables.listed(self.covariates)}"),
        ]
        for name, table in self.entries.items():
            facts = {key: table[key] for key in ("about", "designed_on", "extra") if key in table}
            method = {key: value for key, value in table.items() if key not in facts}
            entries.append(
                Entry(name, method if "extends" in method else {**self.chain, **method}, **facts)
            )
        return entries

    def recipe(self, entries: list[Entry], parent: Path, quick: bool) -> dict[str, Any]:
        """The study that runs some entries together. What the task fixes overrides them."""
        folders, data = self.folders(parent), []
        for name, each in zip(self.sets, self.data, strict=True):
            reader = each["reader"]
            if quick and "quick_subjects" in each:
                reader = {"use": "subset", "source": reader, "subjects": each["quick_subjects"]}
            data.append({**reader, "name": name, "path": folders[name].absolute()})
        fixed = {key: self.study[key] for key in ("aggregate", "windows") if key in self.study}
        return {
            "title": f"{self.title} (version {self.version})",
            "data": data,
            "across": ["->".join(self.sets)],
            "evaluate": "hashed-subjects",
            "audit": ["shortcuts"],
            **self.study,
            "variants": [{**each.method, **fixed, "name": each.name} for each in entries],
        }


def read_task(name: str, path: Path) -> Task:
    """Read a task's file. With ``like``, it replaces keys and entries of a file beside it."""
    try:
        table = tomllib.loads(tables.read_text(path))
        if like := table.pop("like", None):
            other = attrs.asdict(read_task(name, path.with_name(f"{like}.toml")), recurse=False)
            table = other | table | {"entries": other["entries"] | table.get("entries", {})}
        table["name"] = name
        task = Task(**table)
        task.standing(), task.sets
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise vagus.VagusError(f"{path} is no task ({type(error).__name__}: {error}).") from error
    return task
