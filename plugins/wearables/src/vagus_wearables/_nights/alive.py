"""Telling a heart's readings from those of a watch that lies on the table."""

import numpy as np
from numpy.typing import NDArray

from vagus_wearables._nights.clock import HOUR_S, Array

PLAUSIBLE_BPM = (25.0, 240.0)
# In the 31 nights of sleep-accel, one value is never held for more than 15 minutes.
FROZEN_S, _FROZEN_READINGS = 1800.0, 12
LONGEST_GAP_S = HOUR_S
FROZEN = "the heart rate is frozen"
ABSENT = "no heart rate for over an hour"


def plausible(bpm: NDArray[np.floating]) -> NDArray[np.bool_]:
    return (bpm >= PLAUSIBLE_BPM[0]) & (bpm <= PLAUSIBLE_BPM[1])


def frozen(
    times_s: Array, bpm: NDArray[np.floating], least_s: float
) -> tuple[NDArray[np.bool_], Array]:
    """Which readings repeat one value for ``least_s`` or more, and the spans of those runs."""
    edges = np.flatnonzero(np.concatenate([[True], bpm[1:] != bpm[:-1], [True]]))
    long = np.flatnonzero(np.diff(edges) >= _FROZEN_READINGS)
    firsts, lasts = edges[long], edges[long + 1] - 1
    # A pause between two equal readings is no time in which the value was held.
    held = [
        np.minimum(np.diff(times_s[first : last + 1]), 900).sum() >= least_s
        for first, last in zip(firsts, lasts, strict=True)
    ]
    firsts, lasts = firsts[held], lasts[held]
    marked = np.zeros(len(bpm), bool)
    for first, last in zip(firsts, lasts, strict=True):
        marked[first : last + 1] = True
    return marked, np.column_stack([times_s[firsts], times_s[lasts]])


def gaps(times_s: Array, start_s: float, end_s: float) -> Array:
    """The spans of over an hour without a reading."""
    edges_s = np.concatenate([[start_s], times_s, [end_s]])
    long = np.diff(edges_s) > LONGEST_GAP_S
    return np.column_stack([edges_s[:-1][long], edges_s[1:][long]])
