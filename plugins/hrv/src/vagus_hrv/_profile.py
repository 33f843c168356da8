"""What makes a heart rate familiar to a saved model: its level, its spread and its course."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import vagus

_FEWEST_MINUTES = 40
_AROUND_MIN = 15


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
    low, quarter, middle, three_quarters, high = np.nanpercentile(bpm, [5, 25, 50, 75, 95])
    spread = high - low + 0.1
    # A sleeping heart rests on a floor and surges from it, so rises outweigh falls.
    hour = sliding_window_view(
        np.pad(bpm, _AROUND_MIN, constant_values=np.nan), 2 * _AROUND_MIN + 1
    )
    surges = bpm - np.sort(hour)[np.arange(len(bpm)), np.isfinite(hour).sum(axis=1) // 2]
    rise, fall = (np.sqrt(np.nanmean(np.maximum(way * surges, 0) ** 2)) + 0.1 for way in (1, -1))
    change = {lag: np.nanmean(np.abs(bpm[lag:] - bpm[:-lag])) + 0.01 for lag in (5, 30)}
    slow, quick = np.nanstd(bpm - surges) + 0.01, np.nanmedian(np.abs(surges)) + 0.5
    found = {
        "median heart rate in bpm": (middle, 1.0),
        "lowest heart rates in bpm": (low, 1.0),
        "rise from the lowest to the median heart rate in %": (100 * (middle / low - 1), 1.0),
        "middle half of the heart rate in %": (100 * (three_quarters - quarter) / middle, 1.0),
        "spread of the heart rate (log of %)": (np.log2(100 * spread / middle), 0.1),
        "heart rate's rises against its falls (log)": (np.log2(rise / fall), 0.1),
        "heart rate's slow course against its quick (log)": (np.log2(slow / quick), 0.1),
        "heart rate's change over 5 min in %": (100 * change[5] / middle, 0.3),
        "heart rate's change over 30 min in %": (100 * change[30] / middle, 0.3),
        "heart rate's change over 5 min against that over 30": (change[5] / change[30], 0.03),
    }
    # Above or below the median: surges do not weigh in, and noise has no memory of it.
    side = np.sign(bpm - middle)
    for lag in (1, 5):
        memory = max(np.nanmean(side[lag:] * side[:-lag]), 0) + 0.05
        found[f"heart rate's likeness to that {lag} min before (log)"] = (np.log2(memory), 0.1)
    return {name: (float(value), least) for name, (value, least) in found.items()}
