"""What makes a heart rate familiar to a saved model: its level, its spread and its course."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import vagus

_FEWEST_MINUTES = 40
_AROUND_MIN = 7


def heart_rate(recording: vagus.Recording) -> dict[str, tuple[float, float]]:
    """Measure, minute by minute, the last signal in beats a minute, which the steps made."""
    rates = [signal for signal in recording.signals.values() if signal.unit == "bpm"]
    if not rates:
        return {}
    size = max(round(60 * rates[-1].rate_hz), 1)
    minutes = rates[-1].samples[: len(rates[-1]) // size * size].reshape(-1, size)
    # One reading of each minute, and not its mean, so that noise is not averaged away.
    bpm = minutes[:, size // 2].astype(float)
    if np.count_nonzero(np.isfinite(bpm)) < _FEWEST_MINUTES:
        return {}
    low, middle, high = np.nanpercentile(bpm, [10, 50, 90])
    # A sleeping heart rests on a floor that moves slowly, and surges from it for a moment.
    around = sliding_window_view(
        np.pad(bpm, _AROUND_MIN, constant_values=np.nan), 2 * _AROUND_MIN + 1
    )
    floor = np.sort(around)[np.arange(len(bpm)), np.isfinite(around).sum(axis=1) // 2]
    rise, fall = (
        np.sqrt(np.nanmean(np.maximum(way * (bpm - floor), 0) ** 2)) + 0.1 for way in (1, -1)
    )
    found = {
        "median heart rate in bpm": (middle, 1.0),
        "highest tenth of the heart rate in bpm": (high, 1.0),
        "spread of the heart rate (log of bpm)": (np.log2(high - low + 0.2), 0.1),
        "heart rate's rises against its falls (log)": (np.log2(rise / fall), 0.1),
        "heart rate's usual change in 15 min, in bpm": (
            np.nanmedian(abs(bpm[15:] - bpm[:-15])),
            0.3,
        ),
        "drift of the resting heart rate in 20 min, in bpm": (
            np.nanmedian(abs(floor[20:] - floor[:-20])),
            0.3,
        ),
    }
    # Above or below the median: surges do not weigh in, and noise has no memory of it.
    side = np.sign(bpm - middle)
    for lag in (1, 5):
        memory = max(np.nanmean(side[lag:] * side[:-lag]), 0) + 0.05
        found[f"heart rate's likeness to that {lag} min before (log)"] = (np.log2(memory), 0.1)
    return {name: (float(value), least) for name, (value, least) in found.items()}
