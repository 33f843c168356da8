"""From intervals, and the times at which an app wrote them down, to beats."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]

_LATE_S = 2.5  # how far a phone's stamps stray from the beats while none is lost
_EXACT_S, _EXACT_LATE_S = 0.005, 0.1  # the same for stamps that are the beats' own times
_CATCH_UP_ROWS = 12  # a delayed packet is followed at once by those that waited behind it
_MOST_EQUAL = 4  # a value held for longer than so many beats is stale


class Beats(NamedTuple):
    """When each interval ends, whether beats were lost before it, and its row in the table."""

    times_s: Array
    lost: NDArray[np.bool_]
    rows: NDArray[np.intp]
    notes: list[str]


def by_stamps(lengths_s: Array, stamps_s: Array) -> Beats:
    """Stamps are coarser than intervals, so they count only where beats were lost."""
    rows, notes = _without_held(lengths_s, stamps_s), []
    if len(rows) < len(lengths_s):
        notes.append("Each interval is repeated until the next beat; the repeats were dropped.")
    ends_s, stamps_s = np.cumsum(lengths_s[rows]), stamps_s[rows]
    lag_s = pd.Series(stamps_s - ends_s)
    in_packet = np.abs(np.diff(stamps_s, append=np.inf)) < 0.1
    if in_packet.mean() > 0.6:  # then only the last beat of a packet is near its stamp
        lag_s = lag_s.mask(in_packet).bfill()
    lag_s = lag_s.ffill().bfill().fillna(0)
    exact = (lag_s.diff().abs() < _EXACT_S).mean() > 0.5 and (stamps_s % 1 != 0).mean() > 0.5
    lost = _losses(lag_s, _EXACT_LATE_S if exact and not in_packet.any() else _LATE_S)
    since = np.maximum.accumulate(np.where(lost, np.arange(len(lost)), 0))
    offsets_s = np.maximum.accumulate(lag_s.to_numpy()[since])
    if lost.any():
        notes.append("The times show that beats were lost; those gaps stay gaps.")
    if offsets_s[-1] - lag_s.iloc[-1] > 30 + 0.01 * ends_s[-1]:
        notes.append("The intervals add up to more time than the clock shows, and were trusted.")
    return Beats(ends_s + offsets_s, lost, rows, notes)


def _losses(lag_s: pd.Series, late_s: float) -> NDArray[np.bool_]:
    """The rows from which the stamps stay later than the intervals explain."""
    floors_s = lag_s[::-1].rolling(_CATCH_UP_ROWS, min_periods=1).min()[::-1].tolist()
    lost, level_s = np.zeros(len(floors_s), bool), floors_s[0]
    for row, floor_s in enumerate(floors_s):
        # The last packet before a long break is short and late, and is no break itself.
        ahead_s = floors_s[min(row + _CATCH_UP_ROWS, len(floors_s) - 1)]
        if late_s == _LATE_S and 0 < floor_s - level_s < 2 * _LATE_S < ahead_s - floor_s:
            continue
        if abs(floor_s - level_s) > late_s:
            lost[row], level_s = floor_s > level_s, floor_s
    return lost


def _without_held(lengths_s: Array, stamps_s: Array) -> Any:
    """The rows that are beats, in a table that is written at a fixed rate."""
    every = np.arange(len(lengths_s))
    steps_s = np.diff(stamps_s)
    usual_s = float(np.median(np.nan_to_num(steps_s)))
    repeats = np.diff(lengths_s) == 0
    crowded = usual_s < 0.7 * np.median(lengths_s) and repeats.mean() > 0.3
    even = np.mean(np.abs(steps_s - usual_s) <= 0.05 * usual_s) > 0.95
    surplus = lengths_s.mean() > 1.02 * usual_s
    if usual_s <= 0 or not (crowded or (even and surplus)) or repeats.all():
        return every
    firsts = np.flatnonzero(np.r_[True, ~repeats | (steps_s > usual_s + _LATE_S)])
    own_s, counts = lengths_s[firsts], np.diff(firsts, append=len(every))
    # A value stays until the next beat. If it stays longer, the next interval was the same.
    surplus_s = counts * usual_s - np.maximum(own_s, np.r_[own_s[1:], 0])
    beats = np.clip(1 + np.rint(surplus_s / np.maximum(own_s, 1e-3)), 1, counts).astype(int)
    beats[(surplus_s < usual_s) | (beats > _MOST_EQUAL)] = 1
    rank = np.arange(beats.sum()) - np.repeat(np.cumsum(beats) - beats, beats)
    return np.repeat(firsts, beats) + rank * np.repeat(counts, beats) // np.repeat(beats, beats)


def looks_held(lengths: Array) -> bool:
    """Whether most intervals stand in several rows running, as no heart's do."""
    counts = np.diff(np.flatnonzero(np.diff(lengths, prepend=np.inf, append=np.inf)))
    return len(counts) >= 20 and bool(np.quantile(counts, 0.25) >= 3)
