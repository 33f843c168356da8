"""Fuzzy entropy, in which templates are alike by degrees."""

from __future__ import annotations

import math

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from vagus_complexity._series import Array, kernel
from vagus_complexity._templates import prepared

_LARGEST_EXPONENT = 650.0  # sums of exp of more could overflow
_LATER = np.triu(np.ones((4, 4)), 1)  # 1 where the column comes after the row
_FEW_TEMPLATES = 300  # up to here, visiting all pairs is quicker than sorting three times


def fuzzy_entropy(x: ArrayLike, dimension: int = 2, tolerance: float | None = None) -> float:
    """Fuzzy entropy in nats (Chen et al. 2007), with the settings of ``sample_entropy``.

    Templates lose their mean, and are alike to the degree exp(-distance / tolerance).
    """
    x, radius = prepared(x, dimension, tolerance)
    if not radius > 0:
        return math.nan
    short = _likeness(x[:-1], int(dimension), radius)
    long = _likeness(x, int(dimension) + 1, radius)
    return math.log(short) - math.log(long) if short > 0 and long > 0 else math.nan


def _likeness(x: Array, size: int, radius: float) -> float:
    """Summed likeness of all pairs of templates of ``size`` samples."""
    # The second of two centred samples mirrors the first.
    centred = np.empty((1 if size == 2 else size, len(x) - size + 1))
    largest = _centre(x, size, radius, centred)
    if len(centred) == 1:
        centred.sort()
        return float(_sum_on_line(centred[0]))
    if not largest < _LARGEST_EXPONENT:
        return sum(
            np.exp(-np.abs(centred[:, :i] - centred[:, i, None]).max(axis=0)).sum()
            for i in range(1, centred.shape[1])
        )
    up = np.exp(centred)
    if size == 3 and len(x) > _FEW_TEMPLATES:
        orders, n = centred.argsort(), up.shape[1]
        total = float(_sum_in_plane(up, orders))
        if _has_twins(centred, orders[0]):
            # Twins may be in the same order thrice, and were then counted thrice, with likeness 1.
            total -= _sum_in_plane(np.ones_like(up), orders) - n * (n - 1) / 2
        return total
    return float(_sum_by_pairs(up, 1 / up))


@kernel
def _centre(x: Array, size: int, radius: float, centred: Array) -> float:
    """Fill columns with templates less their means, in tolerances; return the largest size."""
    largest, share, scale = 0.0, 1 / size, 1 / radius
    for i in range(centred.shape[1]):
        total = 0.0
        for k in range(1, size):
            total += x[i + k] - x[i]
        for k in range(len(centred)):
            centred[k, i] = (x[i + k] - x[i] - total * share) * scale
            largest = max(largest, abs(centred[k, i]))
    return largest


@kernel
def _sum_on_line(ordered: Array) -> float:
    """Along sorted values, the likeness of all earlier ones fades by one factor at each step."""
    total = earlier = 0.0
    for i in range(len(ordered) - 1):
        earlier = (earlier + 1) * math.exp(ordered[i] - ordered[i + 1])
        total += earlier
    return total


@kernel
def _sum_in_plane(up: Array, orders: NDArray[np.intp]) -> float:
    """The sum for templates of three samples, without visiting pairs.

    Two centred templates' three differences add up to zero, so the largest is the one whose sign
    the other two do not share. For each sample in turn, a tree of partial sums adds exp(-sample)
    over the templates that are lower in both the others.
    """
    n, levels = up.shape[1], 1
    while 4**levels < n:
        levels += 1
    total, rank = 0.0, np.empty(n, np.uint64)
    for k in range(3):
        by_one, by_other = orders[(k + 1) % 3], orders[(k + 2) % 3]
        for p in range(n):
            rank[by_other[p]] = p
        # A node holds the sum of its earlier siblings, of which it has up to three. Unlike in
        # Fenwick's tree, every path has the same length, so no branch is guessed wrong.
        tree = np.zeros((levels, n + 4))
        for p in range(n):
            own, node, below = up[k, by_one[p]], rank[by_one[p]], 0.0
            weight = 1 / own
            for level in range(levels):
                place = node & np.uint64(3)
                below += tree[level, node]
                tree[level, node - place + np.uint64(1)] += weight * _LATER[place, 1]
                tree[level, node - place + np.uint64(2)] += weight * _LATER[place, 2]
                tree[level, node - place + np.uint64(3)] += weight * _LATER[place, 3]
                node >>= np.uint64(2)
            total += own * below
    return total


@kernel
def _has_twins(centred: Array, order: NDArray[np.intp]) -> bool:
    """Whether two templates are equal but for rounding. ``order`` sorts their first samples."""
    for p in range(1, len(order)):
        for q in range(p - 1, -1, -1):
            if centred[0, order[p]] - centred[0, order[q]] > 1e-9:
                break
            if abs(centred[1, order[p]] - centred[1, order[q]]) <= 1e-9:
                return True
    return False


@numba.njit(cache=True, fastmath={"reassoc", "nnan", "nsz"})
def _sum_by_pairs(up: Array, down: Array) -> float:
    """No pair needs an exponential, as exp(-|a - b|) = min(exp(a) exp(-b), exp(b) exp(-a))."""
    total, (size, n) = 0.0, up.shape
    # Templates not yet reached are zeros, so that loops can run over whole vectors.
    earlier = np.zeros((2, size, n + 16))
    for i in range(n):
        # The usual size is spelt out, as only the innermost loop is vectorised.
        if size == 3:
            for j in range((i + 15) // 16 * 16):
                first = min(_alike(up, down, earlier, 0, i, j), _alike(up, down, earlier, 1, i, j))
                total += min(first, _alike(up, down, earlier, 2, i, j))
        else:
            for j in range(i):
                least = 1.0
                for k in range(size):
                    least = min(least, _alike(up, down, earlier, k, i, j))
                total += least
        for k in range(size):
            earlier[0, k, i], earlier[1, k, i] = up[k, i], down[k, i]
    return total


@numba.njit(cache=True, fastmath={"nnan", "nsz"})
def _alike(up: Array, down: Array, earlier: Array, k: int, i: int, j: int) -> float:
    return min(up[k, i] * earlier[1, k, j], down[k, i] * earlier[0, k, j])
