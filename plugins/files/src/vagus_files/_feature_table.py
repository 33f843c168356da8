"""Tables of ready-made features."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus import tables
from vagus_files._columns import (
    SUBJECT_NAMES,
    covariate_columns,
    holds_dates,
    matching,
    plain_values,
    stray_text,
)

LARGE_BYTES = 64 * 2**20
_RECORDING_NAMES = ("recording", "record", "recording_id", "file", "night", "id")
_LABEL = re.compile(
    r"y|truth|quality|grade|(.*[ _])?(label|target|class|stage|diagnosis|outcome)s?|rater.*",
    re.IGNORECASE,
)
_COUNTERS = ("column_1", "index", "epoch", "window", "fold", "length_s", "end_s")


@attrs.frozen
class FeatureTable(tables.TableReader):
    """A row for each window or recording, with features computed elsewhere.

    The columns ``subject``, ``recording`` and ``start_s`` place a row. Without ``recording``, a
    subject's rows are one recording. Columns of text, and those named like ``label``, ``stage``
    or ``quality``, are labels; the other numbers are features, unless one is the target.
    Features of a file over 64 MB are kept in single precision.
    """

    labels: tuple[str, ...] = vagus.param((), "Further columns that are labels, not features.")
    features: tuple[str, ...] | None = vagus.param(
        None, "The feature columns, by name or pattern; the other columns are then labels."
    )
    covariates: tuple[str, ...] | None = vagus.param(
        None, "Columns to audit as shortcuts; by default dates and those such as age and sex."
    )
    subject: str | None = vagus.param(None, "The column of people, if its name is unusual.")
    recording: str | None = vagus.param(None, "The column of recordings, likewise.")
    label_table: Path | None = vagus.param(
        None, "A second table, of labels by recording or by subject."
    )

    def cohort(self) -> vagus.Cohort:
        path = self.existing_path()
        if path.is_dir():
            raise vagus.VagusError(f"{path} is a folder. Give the table itself with --data.")
        return self.listing(path, float32=path.stat().st_size > LARGE_BYTES)

    def listing(self, path: Path, float32: bool = False) -> vagus.Cohort:
        """The recordings in a table, with their features in single precision if so asked."""
        top = self._read(path, max_rows=1000)
        subject, recording = self._id_columns(top, path)
        start = tables.find_column(top, "start_s")
        rest = [column for column in top if column not in (subject, recording, start)]
        features, covariates, labels = self._roles(top, rest, path)
        exact = [c for c in (start, *labels, *covariates) if c and _is_numbers(top[c])]
        frame = self._read(path, exact=exact, float32=float32)
        if wrong := [
            column for column in (*features, start) if column and not _is_numbers(frame[column])
        ]:
            frame = self.table(path, text=self._ids(), numbers=wrong)  # names the line at fault
        notes = [*frame.attrs["notes"], f"{path.name} gives {len(features)} features."]
        rows = _Rows(frame, subject, recording, start, path)
        values = _block(frame, features, rows.order)
        facts = {column: _spelt(frame[column])[rows.order] for column in (*labels, *covariates)}
        entries = []
        for name, person, span in rows.recordings():
            table = pd.DataFrame(values[span], columns=features, copy=False)
            if rows.starts_s is not None:
                table.insert(0, "start_s", rows.starts_s[span])
            entries.append(
                vagus.Entry(
                    recording=name,
                    subject=person,
                    labels={column: _one_or_each(facts[column][span]) for column in labels},
                    covariates={column: _first(facts[column][span]) for column in covariates},
                    features=table,
                )
            )
        if self.label_table is not None:
            entries = self._with_labels(entries, self.label_table, notes)
        return vagus.Cohort(entries, notes=notes)

    def entries_in(self, file: Path) -> list[vagus.Entry]:
        return list(attrs.evolve(self, path=file).cohort().entries)

    def _ids(self) -> list[str]:
        return [self.subject or "subject", self.recording or "recording", *SUBJECT_NAMES, "night"]

    def _read(self, path: Path, exact: Any = (), **asked: Any) -> pd.DataFrame:
        numbers = exact if asked.get("float32") else ()
        frame = self.table(path, text=self._ids(), numbers=numbers, **asked)
        if frame.empty:
            raise vagus.VagusError(f"{path} has no rows under its header.")
        return frame

    def _id_columns(self, frame: pd.DataFrame, path: Path) -> tuple[str | None, str | None]:
        subject, recording = (
            tables.require_column(frame, given, path)
            if given
            else tables.find_column(frame, *usual)
            for given, usual in ((self.subject, SUBJECT_NAMES), (self.recording, _RECORDING_NAMES))
        )
        return subject, recording

    def _roles(
        self, top: pd.DataFrame, columns: list[str], path: Path
    ) -> tuple[list[str], list[str], list[str]]:
        asked = matching(columns, self.labels, path)
        free = [column for column in columns if column not in asked]
        chosen = matching(free, self.features or (), path)
        free = [column for column in free if column not in chosen]
        covariates = covariate_columns(top[free], self.covariates, path)
        if self.covariates is None:  # pulse_height is a feature, and height is not
            covariates = [
                c
                for c in covariates
                if "_" not in c
                or not _is_numbers(top[c])
                or c.lower().startswith("age_")
                or holds_dates(top[c])
            ]
        if self.features is None:
            chosen = [
                column
                for column in free
                if (_is_numbers(top[column]) or stray_text(top[column]))
                and column not in covariates
                and not holds_dates(top[column])
                and not _LABEL.fullmatch(column)
                and not (top.attrs["header"] and tables.find_column(_COUNTERS, column))
            ]
        if not chosen:
            raise vagus.VagusError(
                f"{path} has no feature among {tables.listed(top)}. Name some in data.features."
            )
        taken = {*chosen, *covariates}
        return chosen, covariates, [column for column in columns if column not in taken]

    def _with_labels(
        self, entries: list[vagus.Entry], path: Path, notes: list[str]
    ) -> list[vagus.Entry]:
        frame = tables.read_table(path, text=self._ids())
        subject = tables.find_column(frame, self.subject or "subject", *SUBJECT_NAMES)
        recording = tables.find_column(frame, self.recording or "recording", *_RECORDING_NAMES)
        if (key := recording or subject) is None:
            raise vagus.VagusError(f"{path} needs a column 'recording' or 'subject'.")
        values = {column: plain_values(frame[column]) for column in frame}
        rows: dict[str, dict[str, Any]] = {}
        for cells in zip(*values.values(), strict=True):
            row = dict(zip(values, cells, strict=True))
            if rows.setdefault(tables.normal_id(row[key]), row) != row:
                raise vagus.VagusError(f"{path} has two different rows for {row[key]!r}. Keep one.")
        rest = [column for column in frame if column not in (subject, recording)]
        covariates = covariate_columns(frame[rest], None, path)
        keys = [tables.normal_id(e.recording if recording else e.subject) for e in entries]
        for what, names in (
            ("Labels with no features", sorted(rows.keys() - keys)),
            ("Features with no labels", sorted(keys - rows.keys())),
        ):
            notes += [f"{what} ({len(names)}): {tables.listed(names)}."] if names else []
        return [
            attrs.evolve(
                entry,
                subject=entry.subject or (row.get(subject) if subject else None),
                labels={**entry.labels, **{c: row.get(c) for c in rest if c not in covariates}},
                covariates={**entry.covariates, **{c: row.get(c) for c in covariates}},
            )
            for entry, row in zip(entries, (rows.get(key, {}) for key in keys), strict=True)
        ]


class _Rows:
    """The order that brings each recording's rows together, in time."""

    def __init__(
        self,
        frame: pd.DataFrame,
        subject: str | None,
        recording: str | None,
        start: str | None,
        path: Path,
    ) -> None:
        for column in (subject, recording, start):
            if column and (empty := frame[column].isna().to_numpy()).any():
                raise vagus.VagusError(
                    f"{path}: {column!r} is empty in data row {empty.argmax() + 1}. Fill it in."
                )
        self.people = _spelt(frame[subject]) if subject else None
        self.names = _spelt(frame[recording]) if recording else self.people
        if self.names is None:
            self.names = np.array([f"row {n + 1}" for n in range(len(frame))], dtype=object)
        self.codes = pd.factorize(self.names)[0]
        self.shared_names = False
        if self.people is not None and recording:
            pairs = pd.factorize(self.codes * len(frame) + pd.factorize(self.people)[0])[0]
            self.shared_names, self.codes = pairs.max() > self.codes.max(), pairs
        times_s = frame[start].to_numpy(float) if start else None
        self.order = np.lexsort((self.codes,) if times_s is None else (times_s, self.codes))
        self.starts_s = None if times_s is None else times_s[self.order]

    def recordings(self) -> Iterator[tuple[str, str | None, slice]]:
        """Name, subject and rows of each. If people share names, as night 1, theirs is added."""
        firsts = np.flatnonzero(np.diff(self.codes[self.order], prepend=-1))
        for first, stop in zip(firsts, [*firsts[1:], len(self.order)], strict=True):
            row = self.order[first]
            person = None if self.people is None else self.people[row]
            name = self.names[row]  # type: ignore[index]
            yield f"{person}/{name}" if self.shared_names else name, person, slice(first, stop)


def _is_numbers(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column)


def _block(frame: pd.DataFrame, columns: list[str], order: NDArray[np.intp]) -> NDArray[Any]:
    """Move columns out of the frame one by one, so that they are never held twice."""
    kind = np.float32 if (frame.dtypes[columns] == np.float32).any() else np.float64
    values = np.empty((len(frame), len(columns)), kind, order="F")
    for position, column in enumerate(columns):
        cells = frame.pop(column).to_numpy(kind)[order]
        values[:, position] = np.where(np.isfinite(cells), cells, np.nan)
    return values


def _spelt(column: pd.Series) -> NDArray[Any]:
    """Numbers as they are; text in one spelling, as shared objects with None for missing."""
    if _is_numbers(column):
        return column.to_numpy()
    codes, distinct = pd.factorize(column)
    return np.array([*tables.one_spelling(distinct), None], dtype=object)[codes]


def _first(values: NDArray[Any]) -> Any:
    known = values[~pd.isna(values)]
    return known[:1].tolist()[0] if len(known) else None


def _one_or_each(values: NDArray[Any]) -> Any:
    return _first(values) if len(pd.unique(values)) == 1 else values
