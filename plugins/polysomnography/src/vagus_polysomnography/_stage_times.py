"""When each row of a hypnogram table begins, and how long it lasts."""

import re
from datetime import datetime, timedelta
from typing import Any, Literal

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables

Unit = Literal["h", "min", "s", "ms"]

UNITS_S = {"s": 1.0, "min": 60.0, "h": 3600.0, "ms": 1e-3}
_UNIT_WORD = r"s|secs?|seconds?|ms|msec|millis\w*|mins?|minutes?|h|hrs|hours?"
# Each is tried in turn, on names without their unit.
_ONSET = (
    r"(start|onset) s",
    r"onset|(start|begin|from) ?(date)? ?time|start|begin|from",
    r"time s",
    r"(elapsed )?time ?(stamp)?",
    r"date ?time|clock( time)?|start ?date",
    r"seconds|minutes?|hours?|t",
)
_DURATION = (r"duration|length",)
_END = (r"(end|stop|to) ?((date)? ?time)?", r"end ?date")
_EPOCH = (r"epoch( number| no)?",)
_EPOCHS_S = (20.0, 30.0, 60.0)


def column_like(frame: pd.DataFrame, patterns: tuple[str, ...]) -> str | None:
    """The column whose name fits the earliest pattern: ``Time [min]`` fits ``time``."""
    for pattern in patterns:
        for column in frame:
            words = " ".join(re.sub(r"[(\[].*?[)\]]|[_.#-]", " ", column.casefold()).split())
            if re.fullmatch(rf"(?:{pattern})(?: (?:{_UNIT_WORD}|utc|local))?", words):
                return str(column)
    return None


def has_durations(frame: pd.DataFrame) -> bool:
    """Whether each row says how long it lasts."""
    return column_like(frame, _DURATION + _END) is not None


def only_times(frame: pd.DataFrame) -> bool:
    """Whether no column beside the stages could be a signal."""
    others = frame.drop(columns="stage").select_dtypes("number")
    patterns = (*_ONSET, *_DURATION, *_END, *_EPOCH, "column 1|index")
    return all(column_like(others[[name]], patterns) for name in others)


@attrs.frozen
class Clock:
    """Reads the times of one table. ``unit`` is for numbers whose header has none."""

    frame: pd.DataFrame
    unit: Unit | None
    epoch_s: float
    source: str
    notes: list[str] = attrs.field(factory=list)

    def read(self) -> tuple[tables.Times, Any]:
        """The onsets, and the durations in seconds if the table has them."""
        frame = self.frame
        onset, duration, end, epoch = (
            column_like(frame, each) for each in (_ONSET, _DURATION, _END, _EPOCH)
        )
        if onset is None and duration and not epoch:
            lengths = self._numbers(duration)
            lengths_s = lengths * self._unit_s(duration, np.cumsum(lengths) - lengths)
            return tables.Times(np.cumsum(lengths_s) - lengths_s), lengths_s
        if onset is None:
            counts = self._numbers(epoch) if epoch else np.arange(len(frame))
            first = min(np.nanmin(counts), 1)  # epochs count from 0 or from 1
            self.notes.append(
                f"Rows were read as epochs of {self.epoch_s:g} s; data.epoch_s changes that."
            )
            return tables.Times((counts - first) * self.epoch_s), None
        cells = self._stamps(onset)
        if end and not duration:
            pairs = np.column_stack([cells, self._stamps(end)]).ravel()
            cells = pd.Series(pairs, name=onset).infer_objects()
        times, unit_s = (
            tables.read_times(cells, self.source, serial_days=True, summer_time=True),
            1.0,
        )
        if pd.api.types.is_numeric_dtype(cells) and not times.meta:
            unit_s = self._unit_s(onset, self._numbers(onset))
            times = tables.Times(cells.to_numpy(float) * unit_s)
        if end and not duration:
            starts_s, ends_s = times.seconds.reshape(-1, 2).T
            return attrs.evolve(times, seconds=starts_s), ends_s - starts_s
        lengths_s = self._durations_s(duration, times.seconds, unit_s) if duration else None
        return self._with_start(times), lengths_s

    def _stamps(self, column: str) -> pd.Series:
        cells = self.frame[column]
        if pd.api.types.is_numeric_dtype(cells):
            return cells
        # RemLogic writes 22.09.33 in some countries.
        if "hh:mm" in column:
            return cells.str.replace(r"^(\d\d?)\.(\d\d)\.(\d\d)", r"\1:\2:\3", regex=True)
        return cells

    def _numbers(self, column: str) -> Any:
        cells = self.frame[column]
        if (
            not pd.api.types.is_numeric_dtype(cells)
            or cells.isna().all()
            or cells.abs().max() > 1e19
        ):
            raise vagus.VagusError(f"{self.source}: the column {column!r} must hold numbers.")
        return cells.to_numpy(float)

    def _unit_s(self, column: str, onsets: Any) -> float:
        if self.unit:
            return UNITS_S[self.unit]
        if named_s := _named_unit_s(column):
            return named_s
        if (unit := _implied(onsets, self.frame["stage"].to_numpy())) is None:
            raise vagus.VagusError(
                f"{self.source}: {column!r} has no unit, and {np.nanmin(onsets):g} to "
                f"{np.nanmax(onsets):g} is no likely night in seconds. Pass --set "
                "data.time_unit=s, min, h or ms; if it counts epochs, name the column 'epoch'."
            )
        self.notes.append(
            f"{column!r} has no unit and was read as {unit}; data.time_unit changes that."
        )
        return UNITS_S[unit]

    def _durations_s(self, column: str, onsets_s: Any, usual_s: float) -> Any:
        """Without a unit of their own, durations are in the one that makes rows meet."""
        lengths = self._numbers(column)
        if named_s := _named_unit_s(column):
            return lengths * named_s
        order = np.argsort(onsets_s)
        steps_s, before = np.diff(onsets_s[order]), lengths[order][:-1]
        for unit, unit_s in UNITS_S.items():
            meet = np.isclose(before * unit_s, steps_s, rtol=0.05) & (steps_s > 0)
            if meet.sum() > max(2, 0.6 * len(meet)) and unit_s != usual_s:
                self.notes.append(f"{column!r} was read as {unit}, so that the rows meet.")
                return lengths * unit_s
        return lengths * (UNITS_S[self.unit] if self.unit else usual_s)

    def _with_start(self, times: tables.Times) -> tables.Times:
        """Predictions have a column of clock times beside their seconds."""
        if "clock_time" in self.frame and not times.meta and np.isfinite(times.seconds).all():
            clock = tables.read_times(self.frame["clock_time"], self.source).meta
            if "start_time" in clock and abs(first_s := float(times.seconds.min())) < 1e9:
                zero = datetime.fromisoformat(clock["start_time"]) - timedelta(seconds=first_s)
                return attrs.evolve(times, meta={"start_time": zero.isoformat()})
        return times


def _named_unit_s(column: str) -> float | None:
    if not re.search(rf"(?<![a-z])({_UNIT_WORD})\W*$", column.casefold()):
        return None
    return float(tables.read_times(pd.Series([1.0], name=column), "").seconds[0])


def _implied(onsets: Any, stages: Any) -> str | None:
    """The unit in which rows are epochs, or else seconds if those make a night."""
    times, rows = np.unique(onsets, return_index=True)
    times, stages = times[np.isfinite(times)], stages[rows[np.isfinite(times)]]
    if len(times) < 6:
        return "s"
    steps, span = np.diff(times), times[-1] - times[0]
    usual = steps[np.abs(steps / np.quantile(steps, 0.5, method="lower") - 1) < 0.3].mean()
    # Steps of 1 may as well count epochs or seconds as minutes.
    for unit, unit_s in UNITS_S.items():
        is_epoch = np.isclose(usual * unit_s, _EPOCHS_S, rtol=0.02).any()
        if is_epoch and usual != 1 and len(times) * 30 < 7 * 86400:
            return unit
    if np.median(steps) > 2000 and span > 3 * 86400:
        return None if (steps % 1000).any() else "ms"
    runs = np.diff(times[1:][stages[1:] != stages[:-1]])
    on_epochs = len(runs) > 0 and not (runs % 30).any()
    return "s" if on_epochs or span >= (7200 if usual < 4 else 1800) else None
