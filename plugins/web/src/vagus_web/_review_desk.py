"""The work of the second view: listing a source's recordings, opening them and rating them."""

from __future__ import annotations

import functools
import math
import threading
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import vagus
from vagus_web import _finders, _ratings, _tracks
from vagus_web._encoding import as_csv
from vagus_web._protocol import Reply, Settings, action
from vagus_web._sources import RunSource, Source, open_source
from vagus_web._viewer import Viewer

_MOST_RATERS, _LONGEST_LABEL = 99, 200
_COLUMNS = ("recording", "subject", "truth", "duplicate_of", "skipped", "familiar", "why")
_MEASURED = ("duration_s", "native_rate_hz")


class _Review:
    """A source with its two tables of ratings."""

    def __init__(self, source: Source, folder: Path | None) -> None:
        self.source, path = source, source.path
        self.home, stem = folder or path.parent, path.name if path.is_dir() else path.stem
        self.tables = {
            "quality": _ratings.Ratings(self.home / f"{stem}-quality.csv"),
            "label": _ratings.Ratings(self.home / f"{stem}-labels.csv", resolves=True),
        }
        self.listing = functools.cache(self._listing)

    def _listing(self, what: str) -> _ratings.Rows:
        source, cohort = self.source, self.source.cohort
        names = [name for name in source.covariates if name not in _MEASURED]
        columns = {name: name for name in names if name not in ("file", "label", "quality")}
        # Without ids, a run has each recording as its own subject, which must not pass for one.
        guessed = isinstance(source, RunSource) and "subjects" in set(source.run.findings["kind"])
        if "subject" in cohort and cohort["subject"].notna().any() and not guessed:
            columns = {"subject": "subject"} | columns
        if what == "label" and "truth" in cohort:
            columns["truth"] = "original_label"
        return _ratings.listing(cohort, columns, source.entries(), self.home)

    def options(self, what: str) -> list[str]:
        """The values to choose from. A label may also be any other text."""
        task, cohort = self.source.task, self.source.cohort
        if what == "quality":
            return list("12345")
        if task is not None:
            return [*task.classes, *(f"{level:g}" for level in task.levels)]
        return (
            sorted(map(_ratings.as_cell, cohort["truth"].dropna().unique()))
            if "truth" in cohort
            else []
        )


class ReviewDesk(Viewer):
    """The sources that were named at the start. The page knows each by its position."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.reviews = [_Review(open_source(path), settings.ratings) for path in settings.sources]
        self.saving = threading.Lock()

    def check(self) -> None:
        """Refuse two sources whose ratings would go to one table."""
        seen: dict[Path, Path] = {}
        for review in self.reviews:
            path, table = review.source.path, review.tables["quality"].path
            if seen.setdefault(table, path) != path:
                raise vagus.VagusError(
                    f"The ratings of {seen[table]} and {path} would both go to {table}. "
                    "Rename one, or serve them apart."
                )

    def warm_up(self) -> None:
        """Read what the first source's list and recordings need, while the browser starts."""
        self.reviews[0].source.results(None)
        with self.analysing:
            _finders.finders(vagus.Recording())
            self.reviews[0].source.entries()

    def report(self, source: int) -> Reply:
        """A run's report."""
        folder = self._review(source).source.path
        file = (folder / "report.html").resolve()
        if file.parent != folder or not file.is_file() or not (folder / "run.json").is_file():
            raise vagus.VagusError(f"{folder.name} has no report.")
        return Reply(file.read_bytes(), "text/html")

    @action
    def recordings(self, source: int, variant: str | None = None) -> dict[str, Any]:
        """The source's headline and its recordings by column, with the most wrong first."""
        review = self._review(source)
        own, table = review.source, self._table(source, variant)
        for name in ("error", "confidence"):
            if name in table:
                table[name] = table[name].round(4)
        return own.describe() | {
            "kind": own.task and own.task.kind,
            "sequence": isinstance(own, RunSource) and own.is_sequence(variant),
            "columns": {name: table[name] for name in table},
            "covariates": {name: own.cohort.loc[table.index, name] for name in own.covariates},
            "options": {what: review.options(what) for what in review.tables},
            "tables": {what: str(each.path) for what, each in review.tables.items()},
        }

    @action
    def download(self, source: int, variant: str | None = None) -> Reply:
        """The same list as CSV."""
        own, table = self._review(source).source, self._table(source, variant)
        return as_csv(table.join(own.cohort[own.covariates], rsuffix="_covariate"))

    @action
    def open(self, source: int, name: str, variant: str | None = None) -> dict[str, Any]:
        """Read a recording, and describe it with its windows' predictions."""
        own = self._listed(source, name).source
        with self.analysing:
            recording, windows = own.load(name), own.windows(name, variant)
            hide = own.task.name if own.task and len(windows) else ""
            shown = self.show(name, recording, hide)
        tracks: list[_tracks.Track] = []
        if isinstance(own, RunSource) and len(windows):
            if "duration_s" not in windows:
                windows = windows.assign(duration_s=_length_s(own, windows, recording))
            tracks += _tracks.of_windows(windows, own.task, own.is_sequence(variant))
        return shown | {"windows": self.opened(shown["id"]).add("windows", tracks)}

    @action
    def ratings(self, source: int, rater: int) -> dict[str, dict[str, str]]:
        """One rater's qualities and labels. The others' are not shown."""
        return {what: each.of(_rater(rater)) for what, each in self._review(source).tables.items()}

    @action
    def rate(self, source: int, name: str, rater: int, what: str, value: str) -> None:
        """Save a quality or a label. An empty value withdraws it."""
        review, value = self._listed(source, name), " ".join(str(value).split())
        if what not in review.tables:
            raise vagus.VagusError(f"Rate quality or label, not {what!r}.")
        if what == "quality" and value not in ("", *review.options(what)):
            raise vagus.VagusError(f"A quality is 1 to 5, not {value!r}.")
        if len(value) > _LONGEST_LABEL or not value.isprintable():
            raise vagus.VagusError(f"A label is up to {_LONGEST_LABEL} printable characters.")
        task = review.source.task
        if what == "label" and value and task and not task.classes and not _is_number(value):
            raise vagus.VagusError(f"{task.name} is a number, and {value!r} is none.")
        with self.saving:
            review.tables[what].rate(name, _rater(rater), value, lambda: review.listing(what))

    def _table(self, source: int, variant: str | None) -> pd.DataFrame:
        own = self._review(source).source
        table = own.cohort[[name for name in _COLUMNS if name in own.cohort]]
        results = own.results(variant)
        table = table.join(results)
        order = [name for name in ("wrong", "error") if name in results]
        return table.sort_values(order, ascending=False, kind="stable") if order else table

    def _review(self, source: int) -> _Review:
        if source not in range(len(self.reviews)):
            raise vagus.VagusError(f"There is no source {source!r}.")
        return self.reviews[source]

    def _listed(self, source: int, name: str) -> _Review:
        review = self._review(source)
        if not isinstance(name, str) or name not in review.source.cohort.index:
            raise vagus.VagusError(f"{review.source.path.name} has no recording {name!r}.")
        return review


def _length_s(run: RunSource, windows: pd.DataFrame, recording: vagus.Recording) -> Any:
    """For predictions that store only their start: the recipe's length, or until the next."""
    starts_s = windows["start_s"].to_numpy()
    steps_s = np.diff(np.unique(starts_s))
    length_s = run.window_length_s() or (steps_s.min() if len(steps_s) else math.inf)
    return np.clip(recording.end_s - starts_s, 0, length_s)


def _rater(number: int) -> int:
    if type(number) is not int or not 1 <= number <= _MOST_RATERS:
        raise vagus.VagusError(f"A rater's number is 1 to {_MOST_RATERS}, not {number!r}.")
    return number


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
