"""The unit of a column of times, where its header may give none."""

from __future__ import annotations

import re
from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus import tables
from vagus_files._columns import words_of

UNITS_S = {"h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_WAVE = r"(ppg|pleth\w*|bvp|ecg|ekg|eeg|emg|eog|pcg|audio|ir|infrared|red|green|cardiac)\d*"
# The rates of such waves. They span less than a factor of 1000, so one unit fits at most.
_WAVE_HZ = (8.0, 4000.0)
_PULSE_HZ = (0.6, 3.5)
_LEAST_ROWS = 50

Signals = Mapping[str, NDArray[np.float64]]


def times_of(
    column: pd.Series, unit: str | None, signals: Signals, rate_hz: float | None, source: str
) -> tables.Times:
    """Read times in a given unit, or else in the one that the header, rate or signals imply."""
    times = tables.read_times(column, source, summer_time=True)
    if not pd.api.types.is_numeric_dtype(column):
        return times
    values = column.to_numpy(float)
    if len(distinct := np.unique(values[np.isfinite(values)])) < 2:
        return times
    step, span = float(np.median(np.diff(distinct))), distinct[-1] - distinct[0]
    read_s = float(np.nanmax(times.seconds) - np.nanmin(times.seconds)) / span
    named_s = _named_unit_s(str(column.name))
    notes: tuple[str, ...] = ()
    if unit:
        unit_s = UNITS_S[unit]
    elif named_s:
        # A device's time since it was switched on can be as large as a Unix time.
        unit_s = named_s if named_s < read_s and step * read_s > 1 else read_s
    elif step < 1e-4 and (days := tables.read_times(column, source, serial_days=True)).meta:
        return attrs.evolve(days, notes=(_taken(column, "a spreadsheet's days"),))
    else:
        unit = _implied(step, read_s, signals, rate_hz, f"{source}: {column.name!r}")
        unit_s = UNITS_S[unit] if unit else read_s
        if unit or not times.meta:
            notes = (_taken(column, unit or "seconds"),)
    if not np.isclose(unit_s, read_s, rtol=1e-3, atol=0):
        times = tables.Times((values - (distinct[0] if times.meta else 0)) * unit_s)
    return attrs.evolve(times, notes=(*times.notes, *notes))


def _taken(column: pd.Series, unit: str) -> str:
    return f"{column.name!r} has no unit and was read as {unit}; data.time_unit changes that."


def _named_unit_s(name: str) -> float | None:
    if re.fullmatch(r"s|secs?|seconds?", words_of(name)[-1]):
        return 1.0
    unit_s = float(tables.read_times(pd.Series([1.0], name=name), "").seconds[0])
    return None if unit_s == 1 else unit_s


def _implied(
    step: float, read_s: float, signals: Signals, rate_hz: float | None, source: str
) -> str | None:
    """Another unit than the usual one, if only that gives the stated rate or a wave's."""
    if rate_hz:
        for unit, unit_s in UNITS_S.items():
            if abs(step * unit_s * rate_hz - 1) < 0.25:
                return None if np.isclose(unit_s, read_s, rtol=1e-3, atol=0) else unit
    if step * read_s < 0.999 or len(next(iter(signals.values()))) < _LEAST_ROWS:
        return None
    fitting = [u for u, s in UNITS_S.items() if _WAVE_HZ[0] <= 1 / (step * s) <= _WAVE_HZ[1]]
    is_wave = any(re.fullmatch(_WAVE, word) for name in signals for word in words_of(name))
    if is_wave and step == 1:
        raise vagus.VagusError(
            f"{source} counts in steps of 1, which may be samples, milliseconds or seconds. Pass "
            "--set data.time_unit=ms or s; for samples, data.time=false and data.rate_hz=N."
        )
    if fitting and step != 1:
        pulsing = any(_pulses(each, 1 / (step * UNITS_S[fitting[0]])) for each in signals.values())
        if is_wave and (pulsing or step * read_s % 30):  # else it may be a figure for each epoch
            return fitting[0]
        if is_wave or pulsing:
            raise vagus.VagusError(
                f"{source} has no unit, and its steps of {step:g} could be in s or {fitting[0]}. "
                f"Pass --set data.time_unit={fitting[0]}, or s."
            )
    return None


def _pulses(samples: NDArray[np.float64], rate_hz: float) -> bool:
    """Whether at this rate the samples would repeat as a heartbeat does."""
    samples = samples[np.isfinite(samples)][: int(30 * rate_hz)].clip(-1e100, 1e100)
    if len(samples) < 3 * rate_hz or not np.ptp(samples):
        return False
    lag = max(1, round(0.1 * rate_hz))
    change = samples[lag:] - samples[:-lag]  # which leaves out any drift
    change -= change.mean()
    likeness = np.fft.irfft(np.abs(np.fft.rfft(change, 2 * len(change))) ** 2)
    beats = likeness[int(rate_hz / _PULSE_HZ[1]) : int(rate_hz / _PULSE_HZ[0])]
    return bool(beats.max() > 0.5 * likeness[0] and likeness[: len(beats)].min() < 0)
