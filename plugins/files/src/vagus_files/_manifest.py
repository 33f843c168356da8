"""A table that lists a user's own recordings."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import attrs
import pandas as pd

import vagus
from vagus import tables
from vagus_files import SOUND_ENDINGS, TABLE_ENDINGS
from vagus_files._columns import (
    SUBJECT_NAMES,
    covariate_columns,
    plain_values,
    stray_text,
    words_of,
)
from vagus_files._naming import recording_names

_PATH_NAMES = ("file", "file_name", "file_path", "path")
_FILE_NAMES = (*_PATH_NAMES, "recording", "record")
_SETTINGS = ("channel", "rate_hz", "offset_s")

Row = dict[str, Any]


@attrs.frozen
class Columns:
    """The part that each column of a manifest plays."""

    files: list[str]
    subject: str | None
    recording: str | None
    settings: dict[str, str]
    covariates: list[str]
    labels: list[str]


@attrs.frozen
class Manifest(tables.TableReader):
    """A row for each recording, with the columns ``file`` and ``subject`` and any others.

    Files are relative to the table, and of any kind that an installed reader knows. Further
    files of one recording go in ``hypnogram`` or in columns ending in ``_file``. Optional
    columns ``recording``, ``channel``, ``rate_hz`` and ``offset_s`` give a name and settings. All
    other columns are covariates or labels, and either can be the target.
    """

    folder: Path | None = vagus.param(None, "Where the files are, if not by or below the table.")
    file: str | None = vagus.param(None, "The column of files, if its name is unusual.")
    subject: str | Literal[False] | None = vagus.param(
        None, "The column of people, if its name is unusual; false if nobody knows."
    )
    covariates: tuple[str, ...] | None = vagus.param(
        None,
        "Columns to audit as shortcuts, by name or pattern. By default, dates and those with a "
        "word such as age, sex, bmi, device, site or location.",
    )
    channel: int | Literal["mean"] | None = vagus.param(
        None, "The channel of sound files, counting from 1.", at_least=1
    )
    rate_hz: float | None = vagus.param(None, "The rate of files that state none.", above=0)
    readers: Mapping[str, Mapping[str, Any]] = vagus.param(
        {}, 'Reader and parameters by file column, as in { file = { use = "csv", time = "t" } }.'
    )

    @classmethod
    def recognises(cls, file: Path) -> int:
        try:
            top = tables.read_table(file, text=["*"], max_rows=1)
        except vagus.VagusError:
            return 0
        column = tables.find_column(top, *_PATH_NAMES)
        # A table of signals may name its source in every row, but has a time column too.
        timed = any("time" in words_of(name) for name in top)
        return 2 if column and len(top) and not timed else 0

    def cohort(self) -> vagus.Cohort:
        return self._listing(self._manifest(), with_unlisted=True)

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        """Every row, with no need of subjects. One that cannot be used says why when loaded."""
        listing = attrs.evolve(self, subject=False)._listing(file, with_unlisted=False)
        unusable = [
            vagus.Entry(recording=name, options={"fault": reason})
            for name, reason in listing.skipped.items()
        ]
        return [*listing.entries, *unusable]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        if "fault" in entry.options:
            raise vagus.VagusError(entry.options["fault"])
        return super().load(entry)

    def _listing(self, path: Path, with_unlisted: bool) -> vagus.Cohort:
        frame = self._frame(path)
        columns = self._columns(frame, path)
        values = {column: plain_values(frame[column]) for column in frame}
        for column in columns.files:  # two files may differ in case alone
            values[column] = [each if isinstance(each, str) else None for each in frame[column]]
        rows = [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
        finder = tables.FileFinder(self.folder or path.parent)
        by_name, skipped = _rows_by_name(rows, columns, finder)
        if not by_name:
            raise vagus.VagusError(
                f"None of the files in {path} was found. {next(iter(skipped.values()))} "
                "Write paths relative to the table, or pass --set data.folder=FOLDER."
            )
        notes = [*frame.attrs["notes"], *_counted("Rows with no file", skipped)]
        if repeats := [name for name, group in by_name.items() if len(group) > 1]:
            notes += _counted("Recordings listed more than once", repeats)
        for column in (*columns.labels, *columns.covariates):
            if stray_text(frame[column]) and (words := _words_among_numbers(frame[column])):
                notes.append(f"{column!r} is text, not numbers, because of {words[0]!r}.")
        above = next(iter(by_name.values()))[0][columns.files[0]].resolve().parents[:4]
        if any((folder / "SIMULATED.txt").is_file() for folder in (path.parent, *above)):
            notes.append("These recordings are simulated.")
        entries = []
        for name, group in by_name.items():
            try:
                entries += self._entries(name, _the_one(group, columns), columns, finder)
            except vagus.RecipeError:
                raise
            except vagus.VagusError as error:
                skipped[name] = str(error)
        listed = {row[columns.files[0]] for group in by_name.values() for row in group}
        used = {file for entry in entries for file in entry.files}
        unlisted = _unlisted(listed, used | {path}, finder) if with_unlisted else []
        notes += _counted("Files with no row", unlisted)
        skipped |= dict.fromkeys(unlisted, f"It has no row in {path.name}.")
        if not entries:
            raise vagus.VagusError(f"No row of {path} can be used. {next(iter(skipped.values()))}")
        return vagus.Cohort(entries, skipped=skipped, notes=notes)

    def _manifest(self) -> Path:
        """``path``, or the one manifest in it if it is a folder."""
        path = self.existing_path()
        if path.is_file():
            return path
        patterns = [f"*{ending}" for ending in TABLE_ENDINGS if ending != ".txt"]
        found = []
        for file in sorted(tables.find_files(path, *patterns), key=lambda f: len(f.parts))[:200]:
            with contextlib.suppress(vagus.VagusError):
                top = self.table(file, text=["*"], max_rows=1)
                if tables.find_column(top, *([self.file] if self.file else _PATH_NAMES)):
                    found.append(file)
        if len(found) > 1:
            raise vagus.VagusError(f"Name one manifest with --data: {tables.listed(found)}.")
        if not found:
            raise vagus.VagusError(
                f"{path} holds no table with a column 'file'. `vagus init {path}` writes one."
            )
        return found[0]

    def _frame(self, path: Path) -> pd.DataFrame:
        ids = [*_FILE_NAMES, *SUBJECT_NAMES, "*file", "hypnogram"]
        ids += [name for name in (self.file, self.subject) if name]
        try:
            frame = self.table(path, expect=[self.file or "file"], text=ids)
        except vagus.VagusError:
            frame = None
            with contextlib.suppress(vagus.VagusError):
                frame = None if self.file else self.table(path, text=ids)
            if frame is None or not tables.find_column(frame, *_FILE_NAMES):
                raise
        if frame.empty:
            raise vagus.VagusError(f"{path} has no rows under its header.")
        return frame

    def _columns(self, frame: pd.DataFrame, path: Path) -> Columns:
        first = self.file or tables.find_column(frame, *_FILE_NAMES) or "file"
        asked = [
            tables.require_column(frame, column, path)
            for column in self.readers
            if column != "file"
        ]
        further = [
            column
            for column in frame
            if column in asked or words_of(column)[-1] in ("file", "hypnogram")
        ]
        files = list(dict.fromkeys([first, *further]))
        subject = self._subject_column(frame, path)
        rest = [column for column in frame if column not in (*files, subject)]
        recording = tables.find_column(rest, "recording")
        if recording and not frame[recording].dropna().is_unique:
            recording = None  # it numbers a subject's takes, and names nothing
        settings = {key: found for key in _SETTINGS if (found := tables.find_column(rest, key))}
        rest = [column for column in rest if column not in (recording, *settings.values())]
        covariates = covariate_columns(frame[rest], self.covariates, path)
        labels = [column for column in rest if column not in covariates]
        return Columns(files, subject, recording, settings, covariates, labels)

    def _subject_column(self, frame: pd.DataFrame, path: Path) -> str | None:
        if self.subject is not None:
            return tables.require_column(frame, self.subject, path) if self.subject else None
        if (found := tables.find_column(frame, *SUBJECT_NAMES)) is None:
            raise vagus.VagusError(
                f"{path} has no column 'subject' among {tables.listed(frame, 12)}. It keeps each "
                "person on one side of a split. Add it, name it with --set data.subject=COLUMN, "
                "or pass --set data.subject=false if nobody knows."
            )
        return found

    def _entries(
        self, name: str, row: Row, columns: Columns, finder: tables.FileFinder
    ) -> list[vagus.Entry]:
        if columns.subject and row[columns.subject] is None:
            raise vagus.VagusError(f"Its cell in the column {columns.subject!r} is empty.")
        first, *others = columns.files
        main = self._parts(row[first], first, row, columns)
        further = []
        for column in others:
            if row[column] is not None:
                parts = self._parts(_found(row[column], finder), column, row, columns)
                if len(parts) > 1:
                    raise vagus.VagusError(f"{row[column]} holds {len(parts)} recordings, not one.")
                further += parts
        return [
            _joined(
                (part, *further),
                recording=name if len(main) == 1 else f"{name}/{part[1].recording}",
                subject=row[columns.subject] if columns.subject else None,
                labels={column: row[column] for column in columns.labels},
                covariates={column: row[column] for column in columns.covariates},
            )
            for part in main
        ]

    def _parts(
        self, file: Path, column: str, row: Row, columns: Columns
    ) -> list[tuple[vagus.Reader, vagus.Entry]]:
        is_first = column == columns.files[0]
        key = tables.find_column(self.readers, column, *["file"] * is_first)
        parameters = dict(self.readers[key]) if key else {}
        if words_of(column)[-1] == "hypnogram" and file.suffix.lower() in TABLE_ENDINGS:
            parameters.setdefault("use", "hypnogram")
        reader = vagus.reader_for(file, **parameters)
        if isinstance(reader, Manifest):
            raise vagus.VagusError(f"{file} is another manifest, and no recording.")
        settings = {key: getattr(self, key, None) for key in _SETTINGS if key not in parameters}
        settings |= {
            key: row[each] for key, each in columns.settings.items() if row[each] is not None
        }
        fields = attrs.fields_dict(type(reader))
        settings = {k: v for k, v in settings.items() if v is not None and k in fields}
        if settings:
            if isinstance(channel := settings.get("channel"), str) and channel.isdecimal():
                settings["channel"] = int(channel)
            reader = vagus.reader_for(file, **parameters | settings)
        if not (entries := reader.entries_in(file)):
            raise vagus.VagusError(f"{file} holds no recording.")
        return [(reader, entry) for entry in entries]


def _found(written: str | None, finder: tables.FileFinder) -> Path:
    if written is None:
        raise vagus.VagusError("The row names no file.")
    if (file := finder.find(written, (*SOUND_ENDINGS, ".edf", ".bdf", ".rec", ".hea"))) is None:
        raise vagus.VagusError(f"There is no file {written!r} in or below {finder.folder}.")
    return file


def _rows_by_name(
    rows: Sequence[Row], columns: Columns, finder: tables.FileFinder
) -> tuple[dict[str, list[Row]], dict[str, str]]:
    """The rows whose file exists, which then holds its path; and why the others have none."""
    first, found, skipped = columns.files[0], [], {}
    for number, row in enumerate(rows, 1):
        try:
            found.append({**row, first: _found(row[first], finder)})
        except vagus.VagusError as error:
            skipped[row[first] or f"row {number}"] = str(error)
    names = recording_names(row[first] for row in found)
    by_name = defaultdict(list)
    for row in found:
        by_name[(columns.recording and row[columns.recording]) or names[row[first]]].append(row)
    return {str(name): group for name, group in by_name.items()}, skipped


def _the_one(group: Sequence[Row], columns: Columns) -> Row:
    for column, value in group[0].items():
        if other := [row[column] for row in group if row[column] != value]:
            raise vagus.VagusError(
                f"{group[0][columns.files[0]].name} is listed twice, with {column} {value!r} and "
                f"{other[0]!r}. Keep one row, or name each in a column 'recording'."
            )
    return group[0]


def _joined(parts: Sequence[tuple[vagus.Reader, vagus.Entry]], **facts: Any) -> vagus.Entry:
    entries = [entry for _, entry in parts]
    rates = [entry.rates_hz for entry in entries if entry.rates_hz is not None]
    known = {name: rate for each in rates for name, rate in each.items()}
    return vagus.Entry(
        files=tuple(file for entry in entries for file in entry.files),
        rates_hz=known if len(rates) == len(entries) else None,
        annotations=tuple({name: 0 for entry in entries for name in entry.annotations}),
        parts=tuple(parts),
        **facts,
    )


def _unlisted(listed: set[Path], used: set[Path], finder: tables.FileFinder) -> list[str]:
    """Files like the listed ones that no row names. Tables count only beside listed tables."""
    endings = {file.suffix.lower() for file in listed}
    if endings & set(SOUND_ENDINGS):
        endings.update(SOUND_ENDINGS)
    folders = {file.parent for file in listed}
    inside = {folder for folder in folders if finder.folder in (folder, *folder.parents)}
    inside = {folder for folder in inside if ".." not in folder.relative_to(finder.folder).parts}
    files = list(finder.files) if inside else []
    for folder in sorted(folders - inside):
        files += tables.find_files(folder, recursive=False)
    known = {file.resolve() for file in listed | used}
    return [
        (file.relative_to(finder.folder) if file.is_relative_to(finder.folder) else file).as_posix()
        for file in files
        if file.suffix.lower() in endings
        and (file.suffix.lower() not in TABLE_ENDINGS or file.parent in folders)
        and file.resolve() not in known
    ]


def _words_among_numbers(column: pd.Series) -> list[str]:
    cells = column.dropna()
    return list(cells[~cells.str.fullmatch(r"[-+]?[\d.,]+")])


def _counted(what: str, names: Sequence[str] | Mapping[str, str]) -> list[str]:
    return [f"{what} ({len(names)}): {tables.listed(names)}."] if names else []
