"""Lists of beats, as times or as the intervals between them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_wearables._beat_times import by_stamps, looks_held
from vagus_wearables._columns import TIME, matching, numbers, time_column
from vagus_wearables._exports.mixed_tables import people_in, person_column
from vagus_wearables._nights import bounds_param, checked
from vagus_wearables._readings import SORTED

_INTERVAL = r"(labels:= )?(r ?r|nn|ibi|ppi?)i?( ?intervals?)?|intervals?"
_NAMED_SO = r"(?i)^(?!.*(ppg|bvp|pleth|ecg)).*(?<![a-z])(rri?|nni|ibi|ppi|intervals?)(?![a-z])"
_BEAT = TIME + r"|(beat|(r ?)?peak|qrs|r)(s| ?times?)?|samples?"
_USUAL_S = (0.25, 2.5)


def _is_beside_beats(column: pd.Series) -> bool:
    """Whether a column only numbers the beats, or gives their kind: mostly N, for normal."""
    if pd.api.types.is_numeric_dtype(column):
        return bool((column.diff()[1:] == 1).all())
    return bool(column.str.casefold().isin(["n", "normal"]).mean() > 0.5)


def _guess(frame: pd.DataFrame, file: Path) -> tuple[str, str] | None:
    """The column that tells the beats, and whether it holds times or intervals."""
    if intervals := matching(frame, _INTERVAL):
        return intervals[0], "intervals"
    if frame.shape[1] == 2 and not frame.attrs["header"] and _their_times(frame, frame.columns[1]):
        return frame.columns[1], "intervals"
    own = [name for name in frame if frame.shape[1] == 1 or not _is_beside_beats(frame[name])]
    if (onset := tables.find_column(frame, "onset_s")) and tables.find_column(frame, "label"):
        own = [onset]  # the events that apply writes
    if len(own) != 1 or not (matching(frame[own], _BEAT) or not frame.attrs["header"]):
        return None
    values = pd.Series(tables.read_times(frame[own[0]], file.name).seconds).dropna()
    rising = frame.attrs["header"] or (values.diff() > 0).mean() > 0.85
    if not rising and frame.shape[1] > 1:
        return None  # a counter and a value, which is rather a watch's second and heart rate
    return own[0], "times" if rising else "intervals"


def _unit_s(usual: float, file: Path, rate_hz: float | None = None) -> float:
    """Samples, seconds or milliseconds: the first that makes the usual interval a heartbeat."""
    for unit_s in (1 / (rate_hz or 1), 1.0, 1e-3):
        if _USUAL_S[0] <= usual * unit_s <= _USUAL_S[1]:
            return unit_s
    if rate_hz:
        return 1 / rate_hz
    raise vagus.VagusError(
        f"The beats of {file.name} are usually {usual:g} apart, which is a heartbeat neither in "
        "seconds nor in milliseconds. For sample numbers, pass --set data.rate_hz=N."
    )


def _usual(lengths: pd.Series) -> float:
    """Some apps write 0 in the rows between beats."""
    return float(lengths[lengths > 0].median())


def _their_times(frame: pd.DataFrame, column: str) -> list[str]:
    """The columns, whatever their names, that grow by these intervals from row to row."""
    numeric = frame.select_dtypes("number")
    if column not in numeric or not 1 < numeric.shape[1] <= 8 or len(frame) < 10:
        return []
    found = []
    for name in numeric.drop(columns=column):
        ratios = (numeric[name].diff() / numeric[column]).replace([np.inf, -np.inf], np.nan)
        if any(((ratios / scale - 1).abs() < 0.005).mean() > 0.6 for scale in (1, 1e3, 1e-3)):
            found.append(str(name))
    return found if numeric[column].nunique() > 3 else []


def _stamps(clock: tables.Times, lengths_s: Any) -> tables.Times:
    """Times that are plain numbers are in the unit that fits the intervals."""
    steps_s = np.diff(clock.seconds)
    if clock.meta or not (steps_s > 0).any():
        return clock
    row_s = np.median(lengths_s) * max(np.mean(np.diff(lengths_s) != 0), 1e-3)
    ratio = np.median(steps_s[steps_s > 0]) / row_s
    for unit, unit_s in (("min", 60), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if 0.5 < ratio * unit_s < 20 and not 0.1 < ratio < 100 and row_s > 0.002:
            note = f"The times were read as {unit}, as only that fits the intervals."
            return tables.Times(clock.seconds * unit_s, notes=(note,))
    return clock


def _like_sample_numbers(steps: pd.Series) -> bool:
    """Whole steps of many samples that vary a little, unlike those of a counter or a clock."""
    usual = steps.median()
    wobble = (steps - usual).abs().median()
    return bool(
        (steps % 1 == 0).all() and usual >= 10 and steps.nunique() > 2 and wobble < usual / 3
    )


def _like_intervals(values: Any, named_so: bool) -> bool:
    """Tell intervals from a wave around 1 or 1000, which is smooth or repeats every pulse."""
    usual, change = np.median(values), np.diff(values)
    size = np.abs(change).mean()
    if not 0.002 < size / usual < 0.3 or np.mean(np.abs(values / usual - 1) < 0.5) < 0.85:
        return False
    if named_so:
        return True
    if np.abs(np.diff(change)).mean() < 0.5 * size:
        return False
    change = np.sign(change) * np.minimum(np.abs(change), np.quantile(np.abs(change), 0.9))
    likeness = np.correlate(change, change, "full")[len(change) - 1 :] / (change @ change or 1)
    # Breathing repeats within nine beats, and no pulse wave within nine samples.
    if len(values) <= 100:
        return True
    breathing, slower = likeness[3:10].max(), likeness[10:].max()
    return bool(slower <= 0.4 or breathing >= 0.7 * slower)


@attrs.frozen
class BeatList(tables.TableReader):
    """A list of beat times or of RR intervals, as the events ``beats``.

    It reads what ``vagus apply ppg-beats`` writes, and single columns with or without a header.
    Seconds and milliseconds are told apart by size. Beside intervals, a column of times gives the
    start and shows where beats were lost, or that each interval is repeated until the next beat.
    """

    column: str | None = vagus.param(None, "The column, if its name is unusual.")
    holds: Literal["times", "intervals"] | None = vagus.param(None, "What that column holds.")
    rate_hz: float | None = vagus.param(None, "The rate, if it holds sample numbers.", above=0)
    bounds: str | None = bounds_param()
    person: str | None = vagus.param(None, "Only this person, in a table of several.")

    @classmethod
    def recognises(cls, file: Path) -> int:
        try:
            frame = tables.read_table(file, max_rows=3000)
            if len(frame) < 10 or not (guess := _guess(frame, file)):
                return 0
            if guess[1] == "intervals" and (frame.attrs["header"] or frame.shape[1] > 1):
                # RR may be a breathing rate.
                _unit_s(_usual(numbers(frame[guess[0]], file)), file)
                return 2
            values = (times := tables.read_times(frame[guess[0]], file.name)).seconds
            intervals = pd.Series(np.diff(values) if guess[1] == "times" else values).dropna()
            counted = guess[1] == "times" and not times.meta and _like_sample_numbers(intervals)
            if not counted and (times.meta or not frame.attrs["header"]):
                _unit_s(intervals.median(), file)
        except vagus.VagusError:
            return 0
        if guess[1] == "times":
            return 2 * bool((intervals > 0).mean() > 0.85)
        return 2 * _like_intervals(intervals.to_numpy(), bool(re.search(_NAMED_SO, file.name)))

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        try:
            frame = self.table(file)
        except vagus.VagusError:  # load says why
            frame = pd.DataFrame()
        return [
            vagus.Entry(
                recording=file.stem if person is None else f"{file.stem}-{person}",
                subject=person,
                files=(file,),
                options={} if person is None else {"person": person},
                rates_hz={"beats": None},
            )
            for person in people_in(frame, self.person, file)
        ]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        frame = self.table(file := entry.files[0])
        if person := entry.options.get("person"):
            frame = frame.iloc[people_in(frame, person, file)[person]]
        frame = frame.drop(columns=person_column(frame) or [])
        column, holds = self._column(frame, file)
        notes = list(frame.attrs["notes"])
        after_missing = frame[column].isna().shift(fill_value=False)[frame[column].notna()]
        if len(frame := frame.dropna(subset=column)) < 2:
            raise vagus.VagusError(f"{file.name} lists fewer than two beats.")
        if holds == "intervals" and self.rate_hz and not (self.holds or frame.attrs["header"]):
            raise vagus.VagusError(
                f"{file.name} could be a wave or beat intervals. Set data.use=csv for a wave, or "
                "data.holds=intervals."
            )
        if holds == "intervals":
            times, labels = self._from_intervals(frame, column, file)
            if frame.shape[1] == 1 and after_missing.any():
                labels = np.where([False, *after_missing], "gap", "")
                notes.append("Some intervals are missing, so the beats after them are timed early.")
        else:
            times = tables.read_times(frame[column], file.name, summer_time=True)
            label = tables.find_column(frame.columns, "label")
            labels = frame[label].fillna("").astype(str) if label else ""
            steps = np.diff(np.unique(times.seconds))
            if not times.meta and len(steps):
                if not self.rate_hz and matching(frame[[column]], "samples?"):
                    raise vagus.VagusError(
                        f"{file.name} holds sample numbers. Pass --set data.rate_hz=N."
                    )
                unit_s = _unit_s(np.median(steps), file, self.rate_hz)
                times = attrs.evolve(times, seconds=times.seconds * unit_s)
                if unit_s == 1e-3 and not self.rate_hz:
                    notes.append("Beat times were read as ms; for sample numbers, set rate_hz.")
                elif self.rate_hz and unit_s != 1 / self.rate_hz:
                    notes.append("The beat times are no sample numbers, so rate_hz was not used.")
        beats = vagus.Events(times.seconds, label=labels)
        if (np.diff(times.seconds) <= 0).any():
            beats = beats[np.diff(beats.onset_s, prepend=-np.inf) > 0]
            notes.append(SORTED)
        notes.append(f"The file was read as beat {holds}; data.holds or data.use changes that.")
        # Epochs count from time zero, unless the list starts far from it.
        start_s = 0.0 if 0 <= beats.onset_s[0] < 600 else beats.onset_s[0] // 30 * 30
        recording = vagus.Recording(
            events={"beats": beats},
            meta=times.meta,
            notes=(*notes, *times.notes),
            span_s=(float(start_s), float(beats.onset_s[-1])),
        )
        return checked(recording, self.bounds)

    def _column(self, frame: pd.DataFrame, file: Path) -> tuple[str, str]:
        if self.column:
            frame = frame[[tables.require_column(frame, self.column, file)]]
        if self.holds and frame.shape[1] == 1:
            return frame.columns[0], self.holds
        if (guess := _guess(frame, file)) is None:
            raise vagus.VagusError(
                f"{file.name} has the columns {tables.listed(frame.columns)}. Set data.column to "
                "the one with the beats, and data.holds to 'times' or 'intervals'."
            )
        return guess[0], self.holds or guess[1]

    def _from_intervals(
        self, frame: pd.DataFrame, column: str, file: Path
    ) -> tuple[tables.Times, Any]:
        lengths = numbers(frame[column], file).to_numpy()
        if len(bad := lengths[~((lengths >= 0) & (lengths < 1e9))]):
            raise vagus.VagusError(f"{file.name} has the interval {bad[0]:g}.")
        clocks = matching(frame, TIME) or _their_times(frame, column)
        if not clocks and not self.holds and looks_held(lengths):
            raise vagus.VagusError(
                f"{file.name} repeats each interval in several rows, and has no times to tell the "
                "beats by. Export it with times, or pass --set data.holds=intervals if each is one."
            )
        usual = _usual(pd.Series(lengths))
        unit_s = _unit_s(usual, file, self.rate_hz)
        if ((lengths > 0) & (lengths < usual / 200) | (lengths > usual * 200)).mean() > 0.02:
            raise vagus.VagusError(
                f"{file.name} has intervals from {lengths[lengths > 0].min():g} to "
                f"{lengths.max():g}. Write them in one unit, without a mark for thousands."
            )
        if not clocks:
            return tables.Times(np.concatenate([[0], np.cumsum(lengths * unit_s)])), ""
        if (real := lengths > 0).sum() < 2:
            raise vagus.VagusError(f"{file.name} lists fewer than two beats.")
        cells = time_column(frame[real], clocks)
        clock = tables.read_times(cells, file.name, serial_days=True, summer_time=True)
        clock = _stamps(clock, lengths[real] * unit_s)
        beats = by_stamps(lengths[real] * unit_s, clock.seconds)
        if beats.lost.mean() > 0.9:
            raise vagus.VagusError(
                f"The rows of {file.name} are further apart than its intervals, so they are not "
                "beats in a row. For a signal, pass --set data.use=csv."
            )
        times = tables.Times(beats.times_s, clock.meta, (*clock.notes, *beats.notes))
        return times, np.where(beats.lost, "gap", "")
