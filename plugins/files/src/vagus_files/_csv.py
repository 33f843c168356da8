"""Signals in the columns of a table."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_files import TABLE_ENDINGS
from vagus_files._clock import Grid, on_grid
from vagus_files._columns import stray_text, words_of
from vagus_files._mixed_rows import PERSON_NAMES, of_one_kind, people
from vagus_files._naming import folder_cohort
from vagus_files._preamble import Preamble, preamble
from vagus_files._time_unit import times_of

_TIME_WORDS = {"time", "times", "timestamp", "timestamps", "datetime", "elapsed", "zeit", "tiempo"}
_TIME_NAMES = ("t", "t_s", "t_ms", "s", "sec", "secs", "seconds", "ms", "millis", "milliseconds")
_COUNTERS = ("sample", "sample#", "sample_number", "index")
_USUAL_SIGNALS = ("audio", "ppg", "ecg", "spo2", "heart_rate", "respiration")
_UNIT = re.compile(r"(.+?)\s*[\[(]([^\[\]()]*)[\])]")


@attrs.frozen
class Csv(tables.TableReader):
    """Each column of numbers is a signal, named by its header, with a unit as in ``ECG [mV]``.

    The rate comes from the time column, or from a comment above the table. Times without a unit
    are seconds, unless that is too slow for a wave such as ``ppg``. Rows are sorted, repeated times
    dropped, and missing rows or empty cells become invalid samples. Rounded times are recognised
    as such. Uneven times are refused unless ``rate_hz`` asks for interpolation. A table of several
    people gives a recording for each.
    """

    time: str | Literal[False] | None = vagus.param(
        None, "The column of times, if its name is unusual; false ignores any."
    )
    time_unit: Literal["h", "min", "s", "ms", "us", "ns"] | None = vagus.param(
        None, "Unit of the times, if their header does not say."
    )
    rate_hz: float | None = vagus.param(None, "For a table without even times.", above=0)
    channels: tuple[str, ...] | Mapping[str, str] = vagus.param(
        (), 'Columns to read, or a table of name to column, as in { ppg = "PLETH" }; else all.'
    )
    units: Mapping[str, str] = vagus.param({}, "Units that the file does not give, by signal.")
    person: str | None = vagus.param(None, "Only this person, in a table of several.")
    kind: str | None = vagus.param(None, "Only the rows that have this in a column such as type.")

    def cohort(self) -> vagus.Cohort:
        cohort = folder_cohort(self, TABLE_ENDINGS)
        if self.existing_path().is_file():
            return cohort
        # In a folder, recordings are named after their files, which people may share.
        entries = [
            attrs.evolve(each, recording=f"{each.recording}-{each.subject}")
            if each.subject
            else each
            for each in cohort.entries
        ]
        return attrs.evolve(cohort, entries=entries)

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        whose = None
        with contextlib.suppress(vagus.VagusError):  # load says what is wrong
            if tables.find_column(self.table(file, max_rows=1), *PERSON_NAMES):
                frame = self._rows(file)
                whose = people(frame, self._time_column(frame, file))
        if whose is None:
            return [vagus.Entry(recording=file.stem, files=(file,))]
        names = list(whose.unique())
        if self.person is not None and (wanted := tables.normal_id(self.person)) not in names:
            raise vagus.VagusError(
                f"{file} has no person {wanted!r}. {vagus.suggest(wanted, names)}"
            )
        return [
            vagus.Entry(
                recording=f"{file.stem}-{name}",
                subject=name,
                files=(file,),
                options={"person": name},
            )
            for name in (names if self.person is None else [wanted])
        ]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        file = entry.files[0]
        frame = self._rows(file)
        stated_hz = preamble(file).rate_hz
        time = self._time_column(frame, file)
        columns = self._signal_columns(frame, time, file)
        if texts := [each for each in frame if each != time and stray_text(frame[each])]:
            # This converts numbers such as 007, or names the line of the cell that is none.
            frame = self._rows(file, [each for each in texts if each in columns.values()])
        if "person" in entry.options:
            frame = frame[people(frame, time) == entry.options["person"]]
            own = tables.find_column(frame, *PERSON_NAMES)
            columns = {name: column for name, column in columns.items() if column != own}
        frame = of_one_kind(frame, self.kind, time, columns, file)
        values = _numbers(frame, list(columns.values()), file)
        if time is not None:
            cells = frame[time]
            if stray_text(cells):
                cells = self._rows(file, [time])[time][frame.index]
            if unit := frame.attrs["units"].get(time):
                cells = cells.rename(f"{time} ({unit})")
            by_name = dict(zip(columns, values.T, strict=True))
            times = times_of(cells, self.time_unit, by_name, self.rate_hz or stated_hz, file.name)
            grid = on_grid(times.seconds, values, self.rate_hz, str(file))
        elif rate_hz := self.rate_hz or stated_hz:
            times, grid = tables.Times(None), Grid(values, rate_hz, 0.0, [])
            if stated_hz and not self.rate_hz:
                grid.notes.append(f"Its comment gives {rate_hz:g} Hz; data.rate_hz changes that.")
            elif stated_hz and stated_hz != rate_hz:
                grid.notes.append(f"Its comment gives {stated_hz:g} Hz, but rate_hz was used.")
        else:
            raise vagus.VagusError(
                f"{file} has no time column among {tables.listed(frame)}. Give its rate with "
                "--set data.rate_hz=N, or name the column with --set data.time=NAME."
                + " For beat intervals, pass --set data.use=beat-list."
                * (frame.shape[1] == 1)
            )
        units = self._units(frame, columns)
        signals = {
            name: vagus.Signal(
                np.ascontiguousarray(samples), grid.rate_hz, units[name], grid.start_s
            )
            for name, samples in zip(columns, grid.samples.T, strict=True)
        }
        notes = (*frame.attrs["notes"], *times.notes, *grid.notes)
        return vagus.Recording(signals, meta=times.meta, notes=notes)

    def _rows(self, file: Path, numbers: Sequence[str] = ()) -> pd.DataFrame:
        """With a given rate, an empty row among the others is a lost sample."""
        above = preamble(file)
        numbers = ["*"] if above.labels else numbers
        frame = self.table(file, numbers=numbers, keep_empty=bool(self.rate_hz or above.rate_hz))
        if len(above.labels) == len(set(above.labels)) == frame.shape[1]:
            _name_as_stated(frame, above)
        filled = np.flatnonzero(frame.notna().any(axis=1))
        return frame[: filled[-1] + 1] if len(filled) else frame

    def _time_column(self, frame: pd.DataFrame, file: Path) -> str | None:
        if self.time is not None:
            return _by_label(frame, self.time, file) if self.time else None
        timed = [
            column
            for column in frame
            if _TIME_WORDS & set(words_of(column))
            or tables.find_column(_TIME_NAMES, _label(column))
        ]
        # Of several, the one that changes most often is the samples' own.
        return max(timed, key=lambda column: frame[column][:1000].nunique(), default=None)

    def _signal_columns(self, frame: pd.DataFrame, time: str | None, file: Path) -> dict[str, str]:
        if isinstance(self.channels, Mapping):
            return {name: _by_label(frame, label, file) for name, label in self.channels.items()}
        if self.channels:
            return {label: _by_label(frame, label, file) for label in self.channels}
        columns: dict[str, str] = {}
        for column in frame:
            cells = frame[column]
            is_numbers = pd.api.types.is_numeric_dtype(cells) or stray_text(cells)
            is_clock = column == time or _TIME_WORDS & set(words_of(column))
            if is_numbers and cells.notna().any() and not (is_clock or _is_counter(frame, column)):
                name = tables.find_column(_USUAL_SIGNALS, _label(column)) or _label(column)
                columns[column if name in columns else name] = column
        return columns

    def _units(self, frame: pd.DataFrame, columns: Mapping[str, str]) -> dict[str, str | None]:
        if unknown := [name for name in self.units if name not in columns]:
            advice = vagus.suggest(unknown[0], columns)
            raise vagus.VagusError(f"units names {unknown[0]!r}, which is no signal. {advice}")
        written = {
            name: match[2]
            if (match := _UNIT.fullmatch(column))
            else frame.attrs["units"].get(column)
            for name, column in columns.items()
        }
        return {name: self.units.get(name, unit) or None for name, unit in written.items()}


def _name_as_stated(frame: pd.DataFrame, above: Preamble) -> None:
    frame.columns = pd.Index(above.labels)
    units = above.units * len(above.labels) if len(above.units) == 1 else above.units
    frame.attrs["units"] = dict(zip(above.labels, units, strict=False))


def _label(column: str) -> str:
    return (match[1] if (match := _UNIT.fullmatch(column)) else column).strip("'")


def _by_label(frame: pd.DataFrame, label: str, file: Path) -> str:
    label = label.removeprefix("Labels:= ")  # how recipes once had to name BioSPPy's first column
    columns = {_label(column): column for column in frame} | {column: column for column in frame}
    return columns[tables.require_column(columns, label, file)]


def _is_counter(frame: pd.DataFrame, column: str) -> bool:
    unnamed = column == "column_1" and frame.attrs["header"]
    if not (unnamed or tables.find_column(_COUNTERS, _label(column))):
        return False
    return frame.shape[1] > 1 and frame[column].is_monotonic_increasing


def _numbers(frame: pd.DataFrame, columns: list[str], file: Path) -> np.ndarray:
    if not columns or frame.empty:
        raise vagus.VagusError(
            f"{file} holds no signal: none of {tables.listed(frame)} has numbers other than times."
        )
    for column in columns:
        if not pd.api.types.is_numeric_dtype(frame[column]):
            raise vagus.VagusError(f"{file}: the column {column!r} holds text, not a signal.")
    values = frame[columns].to_numpy(float, copy=True)
    values[np.isinf(values)] = np.nan
    return values
