"""Counting, for each template of a series, the templates within a tolerance of it.

The samples near a sample are a range of the sorted series. So with templates in the order of
their first samples, only a range of them can match one. Of 64 such candidates, one bit each, those
near in a later sample are the difference of two cumulative bit sets, and an ``and`` of those
differences compares a template with all 64 at once.
"""

from __future__ import annotations

import numba
import numpy as np
from numpy.typing import NDArray

from vagus_complexity._series import Array, kernel

# Unsigned indices spare Numba's test for negative ones, which would double these loops' work.
Ranks = NDArray[np.uint32]
Words = NDArray[np.uint64]


@kernel
def matches(x: Array, order: NDArray[np.intp], dimension: int, radii: Array) -> Ranks:
    """How many templates match each (itself too): by radius, at ``dimension`` or one more.

    ``order`` sorts ``x``, and the templates are in that order. One that would run past the end of
    the series has no match.
    """
    n, one = len(x), np.uint64(1)
    # The rank n stands for samples past the end, which nothing is near.
    ordered, rank = np.empty(n + 1), np.empty(n + dimension, np.uint32)
    for p in range(n):
        ordered[p], rank[order[p]] = x[order[p]], p
    ordered[n] = np.inf
    for i in range(n, n + dimension):
        rank[i] = n
    low, high = _ranges(ordered, radii)
    later = np.empty((dimension, n), np.uint32)
    for k in range(dimension):
        for p in range(n):
            later[k, p] = rank[np.uint64(order[p] + k + 1)]
    counts = np.zeros((len(radii), 2, n), np.uint32)
    bits, below = np.zeros(n + 2, np.uint64), np.zeros((dimension, n + 1), np.uint64)
    first_below = np.zeros(2 * n + 1, np.uint64)  # the same for any 64, but for an offset
    for j in range(n):
        first_below[n + j + 1] = first_below[n + j] << one | one
    for start in range(0, n, 64):
        stop = min(start + 64, n)
        for k in range(dimension):
            _accumulate(later[k, start:stop], bits, below[k])
        for r in range(len(radii)):
            _compare(
                first_below[n - start :],
                below,
                later,
                low[r],
                high[r],
                low[r, start],
                high[r, stop - 1],
                counts[r],
            )
    return counts


@kernel
def _ranges(ordered: Array, radii: Array) -> tuple[Ranks, Ranks]:
    """For each radius and rank, the first rank within that radius and the one past the last."""
    n, count = len(ordered) - 1, len(radii)
    low, high = np.zeros((count, n + 1), np.uint32), np.zeros((count, n + 1), np.uint32)
    lower = np.zeros(count, np.uint32)
    # A merge without branches, which would be guessed wrong half the time. The radii take turns,
    # since each step of one waits for the last.
    for step in range(2 * n):
        for r in range(count):
            a, b = lower[r], np.uint32(step - lower[r])
            low[r, b], high[r, a] = a, b
            lower[r] = a + (ordered[b] - ordered[a] > radii[r])
    for r in range(count):
        low[r, n] = 0
    return low, high


@kernel
def _accumulate(ranks: Ranks, bits: Words, below: Words) -> None:
    """Set bit j of ``below[rank]`` if ``ranks[j]`` is under that rank. ``bits`` stays zero."""
    for j in range(len(ranks)):
        bits[ranks[j] + 1] = np.uint64(1) << np.uint64(j)
    seen = np.uint64(0)
    for rank in range(len(below)):
        seen |= bits[rank]
        below[rank] = seen
    for j in range(len(ranks)):
        bits[ranks[j] + 1] = 0


@kernel
def _compare(
    first_below: Words,
    below: Words,
    later: Ranks,
    low: Ranks,
    high: Ranks,
    first: int,
    stop: int,
    counts: Ranks,
) -> None:
    """Add the matches among 64 candidates to the templates from ``first`` to ``stop``."""
    last = len(later) - 1
    if last == 1:  # the usual dimension, spelt out
        for p in range(np.uint64(first), np.uint64(stop)):
            second, third = later[0, p], later[1, p]
            alike = first_below[high[p]] ^ first_below[low[p]]
            alike &= below[0, high[second]] ^ below[0, low[second]]
            counts[0, p] += _ones(alike)
            counts[1, p] += _ones(alike & (below[1, high[third]] ^ below[1, low[third]]))
        return
    for p in range(np.uint64(first), np.uint64(stop)):
        shorter = alike = first_below[high[p]] ^ first_below[low[p]]
        for k in range(last + 1):
            shorter = alike
            alike &= below[k, high[later[k, p]]] ^ below[k, low[later[k, p]]]
        counts[0, p] += _ones(shorter)
        counts[1, p] += _ones(alike)


@numba.extending.intrinsic
def _ones(_context, word):  # type: ignore[no-untyped-def]
    """The processor's count of set bits."""
    return numba.int64(word), lambda _c, builder, _s, arguments: builder.ctpop(arguments[0])
