"""What can be reviewed: a run, or the recordings of a folder or manifest."""

from __future__ import annotations

import contextlib
import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_web._uploads import Found, naming

_PROBES = 3


class Source:
    """Recordings by name. ``cohort`` has a row for each, as in a run."""

    def __init__(self, path: Path, cohort: pd.DataFrame, covariates: Sequence[str]) -> None:
        self.path, self.cohort = path, cohort.set_index("recording", drop=False)
        self.cohort.index.name = None
        self.covariates = [name for name in covariates if name in cohort]
        self.task: vagus.Task | None = None

    def describe(self) -> dict[str, Any]:
        """The ``title``, ``headline``, ``findings`` and ``variants``."""
        raise NotImplementedError

    def results(self, variant: str | None) -> pd.DataFrame:
        """For the recordings that have them: ``prediction``, ``confidence`` and ``error``."""
        return pd.DataFrame()

    def windows(self, name: str, variant: str | None) -> pd.DataFrame:
        """One recording's predictions."""
        return pd.DataFrame()

    def load(self, name: str) -> vagus.Recording:
        """Read a recording."""
        raise NotImplementedError

    def entries(self) -> Mapping[str, vagus.Entry]:
        """The files of each recording."""
        raise NotImplementedError


def open_source(path: Path) -> Source:
    """A run if the folder is one, and otherwise the recordings at the path."""
    if (path / "run.json").is_file():
        return RunSource(path)
    try:
        if path.is_dir():
            vagus.reader_for(path)  # Some readers take a whole folder, such as a watch's export.
    except vagus.VagusError:
        return FolderSource(path)
    return ListedSource(path)


class RunSource(Source):
    """A finished run."""

    def __init__(self, path: Path) -> None:
        self.run = run = vagus.open_run(path)
        reasons = run.skipped.set_index("recording")["reason"].to_dict() if len(run.skipped) else {}
        cohort = run.cohort.assign(skipped=run.cohort["recording"].map(reasons))
        several = ["dataset"] * (cohort["dataset"].nunique() > 1)
        super().__init__(path, cohort, [*several, *run.info["covariates"]])
        self.task: vagus.Task = run.task
        self._at = functools.lru_cache(maxsize=4)(run.predictions_at)

    def describe(self) -> dict[str, Any]:
        findings = self.run.findings.reindex(columns=["kind", "message"])
        return {
            "title": self.run.info["title"],
            "headline": self.run.headline(),
            "findings": findings.to_dict("records"),
            "variants": [each.name for each in self.run.variants if not each.is_baseline],
            "report": (self.path / "report.html").is_file(),
        }

    def is_sequence(self, variant: str | None) -> bool:
        """Whether the truth changes within a recording."""
        metrics, name = self.run.metrics, variant or self.run.variants[0].name
        return "recording" not in set(metrics.loc[metrics["variant"] == name, "level"])

    def results(self, variant: str | None) -> pd.DataFrame:
        """The error is the probability given to other classes, or the distance from the truth.

        For a sequence it is the share of wrong windows, or their mean distance. Repeats are
        averaged.
        """
        sequence = self.is_sequence(variant)
        rows = self._at(variant, "window" if sequence else "recording")
        names, classes = rows["recording"], self.task.classes
        if not classes:
            error = (rows["prediction"] - rows["truth"]).abs()
            found = pd.DataFrame({"error": error, "prediction": rows["prediction"]})
            return found.groupby(names, sort=False).mean()
        wrong = (rows["prediction"] != rows["truth"]).groupby(names, sort=False).mean()
        if sequence:
            return pd.DataFrame({"error": wrong})
        means = rows.groupby(names, sort=False)[[f"p_{label}" for label in classes]].mean()
        votes = pd.DataFrame({label: rows["prediction"] == label for label in classes})
        shares, at = means.to_numpy(), np.arange(len(means))
        chosen = (votes.groupby(names, sort=False).sum().to_numpy() + shares / 2).argmax(axis=1)
        truth = pd.Index(classes).get_indexer(rows.groupby(names, sort=False)["truth"].first())
        found = {"prediction": np.array(classes)[chosen], "confidence": shares[at, chosen]}
        judged = {"error": 1 - shares[at, truth], "wrong": chosen != truth}
        return pd.DataFrame(found | judged, index=means.index)

    def windows(self, name: str, variant: str | None) -> pd.DataFrame:
        rows = self._at(variant, "window")
        rows = rows[rows["recording"] == name].dropna(subset="start_s")
        return rows[rows["repeat"] == rows["repeat"].min()]

    def window_length_s(self) -> float | None:
        """The windows' length, unless there are none or a variant may have changed it."""
        recipe = self.run.recipe
        varied = "windows" in str(recipe.get("variants", ""))
        return None if varied else recipe.get("windows", {}).get("length_s")

    def load(self, name: str) -> vagus.Recording:
        return self.run.load(name)

    def entries(self) -> Mapping[str, vagus.Entry]:
        return self.run.entries()


class ListedSource(Source):
    """What one file lists: the rows of a manifest, or the nights of an export."""

    def __init__(self, path: Path) -> None:
        with naming(path.name):
            self.reader = vagus.reader_for(path)
            try:
                listed = self.reader.cohort().entries
            except vagus.VagusError:  # such as a manifest without subjects
                listed = self.reader.entries_in(path)
        if not listed:
            raise vagus.VagusError(f"{path} holds no recording.")
        self.listed = {entry.recording: entry for entry in listed}
        own = ("recording", "subject", "truth", "skipped", "duplicate_of", "familiar", "why")
        known = [{**entry.covariates, **entry.labels} for entry in self.listed.values()]
        facts = pd.DataFrame(known, index=range(len(known))).drop(columns=own, errors="ignore")
        facts = facts.loc[:, facts.map(pd.api.types.is_scalar).all()]
        subjects = [entry.subject for entry in self.listed.values()]
        cohort = facts.assign(recording=list(self.listed), subject=subjects)
        labels = [name for name in listed[0].labels if name in facts and "rater" not in name]
        if len(labels) == 1 or "label" in labels:
            cohort = cohort.rename(columns={"label" if "label" in labels else labels[0]: "truth"})
        # Other reviewers' ratings stay out of sight.
        super().__init__(path, cohort, [name for name in facts if "rater" not in name])

    def describe(self) -> dict[str, Any]:
        return {"title": self.path.name, "headline": [], "findings": [], "variants": []}

    def load(self, name: str) -> vagus.Recording:
        return Found(self.reader, self.listed[name]).load()

    def entries(self) -> Mapping[str, vagus.Entry]:
        return self.listed


class FolderSource(Source):
    """A folder's sounds, or without any, its commonest kind of file that holds a recording."""

    def __init__(self, path: Path) -> None:
        files, self.left_out = _recordings_in(path)
        self.files = {file.relative_to(path).as_posix(): file for file in files}
        folders = [name.rpartition("/")[0] or None for name in self.files]
        cohort = pd.DataFrame({"recording": list(self.files), "folder": folders})
        super().__init__(path, cohort, ["folder"] * (len(set(folders)) > 1))

    def describe(self) -> dict[str, Any]:
        findings = [{"kind": "note", "message": note} for note in self.left_out]
        return {"title": self.path.name, "headline": [], "findings": findings, "variants": []}

    def load(self, name: str) -> vagus.Recording:
        return vagus.read(self.files[name])

    def entries(self) -> Mapping[str, vagus.Entry]:
        return {n: vagus.Entry(recording=n, files=(file,)) for n, file in self.files.items()}


def _recordings_in(folder: Path) -> tuple[list[Path], list[str]]:
    """The files to review, and a note on the others. A few files of each ending are tried."""
    by_ending = defaultdict(list)
    for file in tables.find_files(folder):
        by_ending[file.suffix.lower()].append(file)
    held = {ending: _held(files) for ending, files in by_ending.items()}
    readable = sorted((ending for ending in held if held[ending]), key=lambda e: -len(by_ending[e]))
    if not readable:
        raise vagus.VagusError(f"{folder} is no run, and holds no file that a reader can open.")
    chosen = [ending for ending in readable if "audio" in held[ending]] or readable[:1]
    others = [
        f"{len(f)} {e or 'without an ending'}" for e, f in by_ending.items() if e not in chosen
    ]
    notes = [f"Files of other kinds are not listed: {tables.listed(others)}."] if others else []
    return sorted(file for ending in chosen for file in by_ending[ending]), notes


def _held(files: Sequence[Path]) -> set[str]:
    """The names of the signals and events in the first of some spread files that can be read."""
    for file in files[:: len(files) // _PROBES + 1]:
        with contextlib.suppress(Exception):
            reader = vagus.reader_for(file)
            (entry,) = reader.entries_in(file)
            if entry.files[0] == file:  # and not a manifest's, or the sound beside a side file
                return set(entry.rates_hz or Found(reader, entry).load().rates_hz)
    return set()
