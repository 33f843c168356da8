"""From a finely sampled series to one value for each epoch."""

import numpy as np
from numpy.typing import NDArray

import vagus
from vagus_sleep._smoothing import Array


def reduce(how: np.ufunc, signal: vagus.Signal, values: Array, windows: vagus.Windows) -> Array:
    """Apply ``np.fmax`` or the like within each window to values on the signal's grid."""
    bounds = windows.bounds(signal)
    if not len(bounds):
        return np.empty(0)
    reduced = how.reduceat(np.append(values, np.nan), bounds.ravel())[::2]
    return np.where(bounds[:, 1] > bounds[:, 0], reduced, np.nan)


def mean(signal: vagus.Signal, values: Array, windows: vagus.Windows) -> Array:
    """The mean of each window's valid values."""
    valid = np.isfinite(values)
    total = reduce(np.add, signal, np.where(valid, values, 0.0), windows)
    count = reduce(np.add, signal, valid.astype(float), windows)
    return np.divide(total, count, out=np.full(len(windows), np.nan), where=count > 0)


def hop_s(windows: vagus.Windows) -> float:
    """The usual time from one window to the next; there must be one."""
    steps_s = np.diff(windows.start_s) if len(windows) > 1 else windows.length_s
    return float(np.median(steps_s)) or 1.0


def unusable(recording: vagus.Recording, times_s: Array) -> NDArray[np.bool_]:
    """Whether each time lies in a span that is marked unusable."""
    spans = recording.events.get("unusable", vagus.Events())
    reach_s = np.concatenate([[-np.inf], np.maximum.accumulate(spans.end_s)])
    return np.asarray(times_s < reach_s[np.searchsorted(spans.onset_s, times_s, "right")])
