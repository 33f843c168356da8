"""Reviewers' tables, which are manifests with a column for each rater."""

from __future__ import annotations

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs
import filelock
import pandas as pd

import vagus
from vagus import tables

Rows = dict[str, dict[str, str]]

_RATER = re.compile(r"rater\d+")
_OURS = ("file", "original_label")  # These follow the source; other cells are the user's to edit.
_GUARDED = re.compile(r"'+[-+=@\t\r]")


@attrs.frozen
class Ratings:
    """One table on disk. It is read again before each change, and replaced whole.

    Rows and columns that someone else added are kept, so two servers may share it. With
    ``resolves``, the column ``label`` is the raters' choice, or else ``original_label``.
    """

    path: Path
    resolves: bool = False

    def of(self, rater: int) -> dict[str, str]:
        """One rater's values, by recording."""
        column = f"rater{rater}"
        return {name: row[column] for name, row in self._read().items() if row.get(column)}

    def rate(self, name: str, rater: int, value: str, listing: Callable[[], Rows]) -> None:
        """Store a value, or with an empty one, withdraw it. ``listing`` gives the rows to have."""
        fresh = listing()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with filelock.FileLock(self.path.with_name(f".{self.path.name}.lock"), timeout=10):
                rows = self._read()
                for each, row in fresh.items():
                    stored = rows.get(each, {})
                    self._refuse_other(stored.get("file"), row["file"])
                    rows[each] = row | stored | {key: row[key] for key in _OURS if row.get(key)}
                rows[name][f"rater{rater}"] = value
                self._write(rows)
        except OSError as error:
            raise vagus.VagusError(
                f"Cannot write {self.path}: {error.strerror or error}. "
                "Start vagus serve with --ratings FOLDER."
            ) from error

    def _refuse_other(self, theirs: str | None, ours: str) -> None:
        if theirs and ours and theirs != ours:
            old, new = self.path.parent / theirs, self.path.parent / ours
            if old.exists() and old.resolve() != new.resolve():
                raise vagus.VagusError(
                    f"{self.path} rates {theirs}, and this is {ours}. Choose another --ratings."
                )

    def _read(self) -> Rows:
        if not self.path.exists():
            return {}
        # Not by read_table, which cleans cells: a label such as "none" must come back as it is.
        text = tables.read_text(self.path)
        separator = max(",;\t", key=text.partition("\n")[0].count)
        try:
            header, *lines = [*csv.reader(io.StringIO(text, newline=""), delimiter=separator)] or [
                []
            ]
        except csv.Error as error:
            raise vagus.VagusError(f"{self.path} is damaged: {error}.") from error
        header = [_unguarded(cell) for cell in header]
        rows = [
            dict(zip(header, map(_unguarded, line), strict=False)) for line in lines if any(line)
        ]
        by_name = {row.get("recording", ""): row for row in rows}
        sound = len(by_name) == len(rows) and len(set(header)) == len(header)
        sound &= "recording" in header and any(map(_RATER.fullmatch, header))
        if not sound or any(len(line) > len(header) for line in lines):
            raise vagus.VagusError(
                f"{self.path} is no table of ratings, with a row for each recording and a column "
                "such as rater1. It is left as it is. Mend or move it, or choose another --ratings."
            )
        return by_name

    def _write(self, rows: Rows) -> None:
        columns = list(dict.fromkeys(column for row in rows.values() for column in row))
        raters = sorted(filter(_RATER.fullmatch, columns), key=lambda name: int(name[5:]))
        if self.resolves:
            for row in rows.values():
                if given := [row[column] for column in raters if row.get(column)]:
                    row["label"] = _commonest(given)
                else:
                    row["label"] = row.get("original_label", "")
        first = [column for column in columns if column not in (*raters, "label")]
        frame = pd.DataFrame(list(rows.values()), dtype=object)
        vagus.write_table(frame[[*first, *["label"] * ("label" in frame), *raters]], self.path)


def _unguarded(cell: str) -> str:
    """A cell without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell[:1] == "'" and _GUARDED.match(cell) else cell


def _commonest(labels: Iterable[str]) -> str:
    """The label of most raters. A tie leaves the recording unlabelled."""
    (label, most), *others = Counter(labels).most_common(2)
    return "" if others and others[0][1] == most else label


def listing(
    cohort: pd.DataFrame, columns: Mapping[str, str], entries: Mapping[str, vagus.Entry], home: Path
) -> Rows:
    """A manifest's row for each recording, with some of the cohort's columns under new names."""
    files = {name: _files(entry, home) for name, entry in entries.items()}
    uses = Counter(tuple(own.values()) for own in files.values())
    rows = {}
    for facts in cohort.to_dict("records"):
        own = files.get(name := facts["recording"], {})
        # A manifest's row stands for all that a file holds, so it cannot name one night of many.
        if own and uses[tuple(own.values())] > 1:
            own = {"found_in": own["file"]}
        known = {new: as_cell(facts[old]) for old, new in columns.items()}
        rows[name] = {"file": "", **own, "recording": name, **known}
    return rows


def _files(entry: vagus.Entry, home: Path) -> dict[str, str]:
    parts = [part for _, part in entry.parts] or [entry]
    firsts = [part.files[0] for part in parts if part.files]
    cells = {
        "file" if number == 1 else f"part{number}_file": _relative(file, home)
        for number, file in enumerate(firsts, 1)
    }
    for setting in ("channel", "rate_hz", "offset_s"):
        for reader, _ in entry.parts:
            if value := getattr(reader, setting, None):
                cells[setting] = as_cell(value)
    return cells


def _relative(file: Path, home: Path) -> str:
    try:
        path = os.path.relpath(file, home).replace(os.sep, "/")
    except ValueError:  # another drive
        return file.as_posix()
    # A spreadsheet would take these for formulas, and a reader of tables for a comment.
    return f"./{path}" if path.startswith(tuple("=+-@#")) else path


def as_cell(value: Any) -> str:
    """A value as a table holds it, with no decimals on a whole number."""
    if pd.isna(value):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
