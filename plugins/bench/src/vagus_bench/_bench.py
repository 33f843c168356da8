"""The whole benchmark: every task that has its data, and the files that sum them up."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import vagus
from vagus import tables
from vagus_bench._page import markdown, page
from vagus_bench._ranking import task_rows
from vagus_bench._running import Options, run_task
from vagus_bench._tasks import Entry, Task, read_task

File = str | os.PathLike[str]
Step = str | Mapping[str, Any]

_OWN_FILES = {"runs", "bench.csv", "bench.html", "bench.md"}


def bench(
    declared: Iterable[vagus.Resource],
    data: File,
    out: File,
    *,
    features: Step | None,
    model: Step | None,
    recipe: File | None,
    tasks: Sequence[str] | None,
    quick: bool,
    **workers: Any,
) -> pd.DataFrame:
    """The work of ``vagus.bench``, given the tasks that plugins declare."""
    known = {each.name: each.path for each in declared}
    for name in set(tasks or ()) - known.keys():
        raise vagus.VagusError(f"There is no task {name!r}. {vagus.suggest(name, known)}")
    options = Options(Path(data), Path(out), quick, workers)
    _check_folders(options)
    parts, results, left_out = [], [], dict[str, dict[str, str]]()
    for name in tasks or known:
        try:
            task = read_task(name, known[name])
        except vagus.VagusError as error:
            left_out[name] = {"all": str(error)}
            continue
        if absent := [each for each in task.sets if each not in task.folders(options.data)]:
            left_out[name] = {"all": " ".join(_how_to_get(each, options.data) for each in absent)}
            continue
        own, reasons = run_task(task, _new_entry(task, features, model, recipe), options)
        left_out |= {name: reasons} if reasons else {}
        if own:
            parts.append(task_rows(task, own, quick))
            results.append((task, own))
    if not parts:
        lines = dict.fromkeys(reason for each in left_out.values() for reason in each.values())
        raise vagus.VagusError("No task could be run." + "".join(f"\n  - {each}" for each in lines))
    table = pd.concat(parts, ignore_index=True)
    vagus.write_table(table, options.out / "bench.csv")
    (options.out / "bench.md").write_text(markdown(table), "utf-8")
    (options.out / "bench.html").write_text(page(table, results, left_out, options.out), "utf-8")
    table.attrs["left_out"] = left_out
    return table


def _check_folders(options: Options) -> None:
    if not options.data.is_dir():
        raise vagus.VagusError(
            f"{options.data} is no folder. It should hold one for each data set."
        )
    out = options.out
    own = out.is_dir() and all(f.name in _OWN_FILES or f.name[0] == "." for f in out.iterdir())
    if out.exists() and not own:
        raise vagus.VagusError(
            f"{out} holds something other than a benchmark. Choose another --out."
        )


def _how_to_get(name: str, parent: Path) -> str:
    lacking = f"There is no {parent / name}."
    for row in vagus.datasets().to_dict("records"):
        if row["name"] == name:
            return f"{lacking} It is at {row['page']}; see vagus data {name}."
    return lacking


def _new_entry(
    task: Task, features: Step | None, model: Step | None, recipe: File | None
) -> Entry | None:
    """A recipe's first method, or the task's chain, with the new steps in their places."""
    method: dict[str, Any] = {"extends": recipe} if recipe else dict(task.chain)
    names = [Path(recipe).stem] if recipe else []
    for key, step, base in (("features", features, vagus.Extractor), ("model", model, vagus.Model)):
        if step is not None:
            table = {"use": step} if isinstance(step, str) else dict(step)
            own = {k: v for k, v in table.items() if k not in ("use", "columns", "prefix")}
            if not isinstance(made := vagus.make_step(str(table.get("use")), **own), base):
                raise vagus.VagusError(f"{table['use']} is no {base.__name__.lower()}.")
            method[key] = [table] if key == "features" else table
            if isinstance(made, vagus.Model):  # On its own grid, less what was set.
                space = {f"model.{k}": v for k, v in made.grid.items() if k not in own}
                method["tune"] = bool(space) and {**task.chain["tune"], "space": space}
            names.append(f"{table['use']}{''.join(f' {k}={v}' for k, v in own.items())}")
    if not names:
        return None
    name = "+".join(names)
    name = f"new {name}" if name in {each.name for each in task.standing()} else name
    about = "The recipe's first method" if recipe else "In the task's fixed pipeline"
    return Entry(name, method, about)


def summary(table: pd.DataFrame) -> str:
    """Each task's ranking in a few lines, and what was not run."""
    lines = []
    for task, rows in table.drop_duplicates(["task", "entry"]).groupby("task", sort=False):
        subset = ", a subset" * bool(rows["subset"].any())
        lines += [
            "",
            f"{task}: {rows['metric'].iloc[0]}, {rows['subjects'].iloc[0]} subjects{subset}",
        ]
        lines += (
            f"  {r.value:6.3f} ({r.low:.3f} to {r.high:.3f})  {r.entry}" for r in rows.itertuples()
        )
    about: dict[tuple[str, str], list[str]] = {}
    for task, reasons in table.attrs["left_out"].items():
        for entry, reason in reasons.items():
            about.setdefault((entry, reason), []).append(task)
    lines += ["", "Not run:"] * bool(about)
    lines += (
        f"  {entry} on {tables.listed(own, 13)}: {why}" for (entry, why), own in about.items()
    )
    return "\n".join(lines[1:])
