"""Tables of a watch's heart rate."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_wearables._columns import TIME, matching, numbers, time_column, times_of
from vagus_wearables._exports import mixed_tables
from vagus_wearables._nights import Diary, NightReader, Track
from vagus_wearables._nights.clock import HOUR_S
from vagus_wearables._nights.stamps import DateOrder, Stamps, evenly_running, read_stamps
from vagus_wearables._readings import SORTED

_RATE = r"hr|heart ?rate|bpm|pulse? ?(rate)?|beats per minute|herzfrequenz|value"
_WAVE = r"ppg|pleth|bvp|ecg|ekg"
_INTERVALS = r"(rr|ibi|ppi|rri)( ?intervals?)?"
_MOVEMENT = r"steps?|step ?counts?|motion|movement|counts?|activity( ?counts?)?"
_UNIT = r"(?i)(?<![a-z])(h|hours?|min(ute)?s?|s|sec(ond)?s?|[mnuµ]s|m(illi)?sec\w*)\W*$"
_NO_READING = r"\s*(-+|–|—)\s*"  # as ring oximeters write off the finger


def _columns(frame: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The columns that may be times, and heart rates, the likeliest first."""
    if not frame.attrs["header"] and frame.shape[1] == 2:
        return [frame.columns[0]], [frame.columns[1]]
    rates = matching(frame, _RATE)
    return matching(frame, TIME), sorted(rates, key=lambda name: name.casefold() == "value")


def _values(column: pd.Series, file: Path) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        column = column.mask(column.astype("str").str.fullmatch(_NO_READING, na=False))
    return numbers(column, file)


def _could_be_rates(values: pd.Series) -> bool:
    """A pulse wave's counts may be of a heart rate's size, but swing widely, smoothly and often."""
    middle, (low, high) = values.median(), values.quantile([0.05, 0.95])
    swings = (values > middle).diff().sum() >= 3 and high - low > 0.5 * middle
    smooth = values.diff().diff().abs().median() < 0.5 * values.diff().abs().median()
    return bool(25 <= middle <= 240 and not (swings and smooth))


def _has_intervals(frame: pd.DataFrame) -> bool:
    """``RR`` beside a heart rate may be breaths a minute too."""
    medians = (
        pd.to_numeric(frame[n], errors="coerce").median() for n in matching(frame, _INTERVALS)
    )
    return any(0.25 < median < 2.5 or 250 < median < 2500 for median in medians)


@attrs.frozen
class Watch(NightReader, tables.TableReader):
    """A table of times and heart rates, evenly spaced or not, as the events ``heart_rate``.

    Times are seconds, Unix times or clock times. Without a header, the columns are time and rate.
    A column of steps or activity becomes the events ``movement``. Each person of a column such as
    ``Id``, and each night of a longer export, is a recording. Of several kinds of rows, only the
    heart rates are read.
    """

    time: str | None = vagus.param(None, "The column of times, if its name is unusual.")
    heart_rate: str | None = vagus.param(None, "The column of beats a minute, likewise.")
    time_unit: Literal["h", "min", "s", "ms"] | None = vagus.param(
        None, "Unit of the times, if their header does not say and it is not seconds."
    )
    dates: DateOrder | None = vagus.param(None, "What 05/11/2024 means; detected by default.")
    person: str | None = vagus.param(None, "Only this one of several people, by id.")
    kind: str | None = vagus.param(None, "What a column such as type calls the heart rate.")

    @classmethod
    def recognises(cls, file: Path) -> int:
        try:
            frame = tables.read_table(file, max_rows=200)
            times, rates = _columns(frame)
            if not times or not rates or matching(frame, _WAVE) or _has_intervals(frame):
                return 0
            if mixed_tables.lists_measures(frame):
                return 2
            bpm = _values(frame[rates[0]], file)
        except vagus.VagusError:
            return 0
        if rates[0].casefold() in ("value", "pulse", "column_2") and not _could_be_rates(bpm):
            return 0
        try:
            seconds = pd.Series(times_of(frame, times, file).seconds)
        except vagus.VagusError:
            return 2  # so that loading says what is wrong with the times
        others = {*matching(frame, _MOVEMENT), mixed_tables.person_column(frame)}
        numeric = frame.select_dtypes("number").shape[1] == frame.shape[1]
        if numeric and len(set(frame) - others) > 2 and seconds.diff().round(3).nunique() == 1:
            return 0  # several evenly sampled signals, as of an oximeter, are for the reader csv
        return 2 * bool((seconds.max() - seconds.min()) / max(seconds.nunique(), 1) > 0.2)

    def diaries(self, files: tuple[Path, ...]) -> Mapping[str | None, Diary]:
        frame = self.table(file := files[0])
        times, rates = _columns(frame)
        times = [tables.require_column(frame, self.time, file)] if self.time else times
        rates = [tables.require_column(frame, self.heart_rate, file)] if self.heart_rate else rates
        if not times or not rates:
            raise vagus.VagusError(
                f"{file.name} has the columns {tables.listed(frame.columns)}. Say which is which "
                "with --set data.time=NAME --set data.heart_rate=NAME."
            )
        is_rate, is_steps, notes = mixed_tables.kinds_of_rows(frame, rates[0], self.kind, file)
        people = mixed_tables.people_in(frame, self.person, file)
        wanted = is_rate | is_steps
        column = time_column(frame, times).where(wanted)
        stamps = self._stamps(column, frame.attrs["units"].get(column.name), file)
        values = _values(frame[rates[0]].where(wanted), file).to_numpy()
        sources, names = mixed_tables.sources_of_rows(frame)
        moved = next((n for n in matching(frame, _MOVEMENT) if frame[n].dtype.kind in "if"), None)
        counts = frame[moved].to_numpy(float) if moved else np.where(is_steps, values, np.nan)
        diaries = {}
        for person, rows in people.items():
            if np.isnan(stamps.times_s[rows := rows[wanted[rows]]]).all():
                continue
            own = evenly_running(attrs.evolve(stamps, times_s=stamps.times_s[rows]), self.zone)
            bpm = np.where(is_rate[rows], values[rows], np.nan)
            read_s = own.times_s[np.isfinite(own.times_s + bpm)]
            disordered = (SORTED,) * bool(np.any(np.diff(read_s) <= 0))
            diaries[person] = Diary(
                rates=Track.of(own.times_s, bpm, source=sources[rows]),
                movement=_until_the_next(Track.of(own.times_s, counts[rows], source=sources[rows])),
                movement_kind="activity" if moved and not re.match("(?i)step", moved) else "steps",
                clock=own.clock,
                sources=names,
                notes=(*frame.attrs["notes"], *own.notes, *notes, *disordered),
            )
        return diaries

    def _stamps(self, column: pd.Series, written: str | None, file: Path) -> Stamps:
        """Bare numbers are seconds, unless that is too seldom for a watch and ms would not be."""
        name, unit = str(column.name), self.time_unit or written
        stamps = read_stamps(
            column.rename(f"{name} ({unit})" if unit else name), file.name, self.dates
        )
        if (
            stamps.clock.kind != "none"
            or unit
            or re.search(_UNIT, name)
            or column.dtype.kind not in "if"
        ):
            return stamps
        steps, unit = np.diff(np.unique(column.dropna())), "seconds"
        if len(steps) and np.median(steps) >= 900:
            if steps.sum() < 1000 * HOUR_S:
                raise vagus.VagusError(
                    f"{file.name}: {name!r} has no unit, and its steps of {np.median(steps):g} "
                    "could be in s or ms. Pass --set data.time_unit=ms, or s."
                )
            stamps, unit = attrs.evolve(stamps, times_s=stamps.times_s / 1000), "ms"
        note = f"{name!r} has no unit and was read as {unit}; data.time_unit changes that."
        return attrs.evolve(stamps, notes=(*stamps.notes, note))


def _until_the_next(counts: Track) -> Track:
    """A count is taken to last until the next one, but no longer than is usual."""
    if len(times_s := np.unique(counts.start_s)) < 2:
        return Track()
    steps_s = np.diff(times_s, append=np.inf)
    lengths_s = np.minimum(steps_s, np.median(steps_s[:-1]))
    return attrs.evolve(counts, length_s=lengths_s[np.searchsorted(times_s, counts.start_s)])
