"""Entropies that ask how often short templates of a series recur."""

from __future__ import annotations

import itertools
import math

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from vagus_complexity._series import MIN_SAMPLES, Array, check_range, kernel, series

MAX_DIMENSION = 6
_LARGEST_EXPONENT = 700.0  # exp of more overflows
# Compiling takes as long as NumPy needs for thousands of short series, so one file is spared it.
_SHORT_SERIES, _CALLS_BEFORE_COMPILING = 400, 20
_calls = itertools.count()


def sample_entropy(x: ArrayLike, dimension: int = 2, tolerance: float | None = None) -> float:
    """Sample entropy in nats (Richman and Moorman 2000); NaN if no longer template recurs.

    Templates of ``dimension`` samples match if no two samples differ by more than ``tolerance``,
    which is in the unit of ``x`` and by default 0.2 standard deviations.
    """
    if tolerance is not None and next(_calls) < _CALLS_BEFORE_COMPILING:
        y = np.asarray(x, dtype=float)
        short = y.ndim == 1 and MIN_SAMPLES <= len(y) <= _SHORT_SERIES
        usual = 1 <= dimension <= MAX_DIMENSION and tolerance >= 0
        # Whatever is odd takes the one path that refuses it or calls it missing.
        if short and usual and np.abs(y).max() < 1e100 and np.ptp(y) > 1e-100:
            return _sample_entropy_by_pairs(y, int(dimension), float(tolerance))
    x, radius = _prepared(x, dimension, tolerance)
    if math.isnan(radius):
        return math.nan
    return float(_sample_entropy(x, x.argsort(), int(dimension), radius))


def approximate_entropy(x: ArrayLike, dimension: int = 2, tolerance: float | None = None) -> float:
    """Approximate entropy in nats (Pincus 1991), with the settings of ``sample_entropy``."""
    x, radius = _prepared(x, dimension, tolerance)
    if math.isnan(radius):
        return math.nan
    return float(approximate_entropies(x, dimension, np.array([radius]))[0])


def approximate_entropies(x: Array, dimension: int, radii: Array) -> Array:
    """Approximate entropy of a prepared series at several tolerances, which share one sort."""
    return np.asarray(_approximate_entropies(x, x.argsort(), int(dimension), radii))


def fuzzy_entropy(x: ArrayLike, dimension: int = 2, tolerance: float | None = None) -> float:
    """Fuzzy entropy in nats (Chen et al. 2007), with the settings of ``sample_entropy``.

    Templates lose their mean, and are alike to the degree exp(-distance / tolerance).
    """
    x, radius = _prepared(x, dimension, tolerance)
    if not radius > 0:
        return math.nan
    short, long = (
        _likeness(_centred(x, len(x) - dimension, size, radius))
        for size in (dimension, dimension + 1)
    )
    return math.log(short) - math.log(long) if short > 0 and long > 0 else math.nan


def _prepared(values: ArrayLike, dimension: int, tolerance: float | None) -> tuple[Array, float]:
    check_range("dimension", dimension, 1, MAX_DIMENSION)
    if tolerance is not None and tolerance < 0:
        raise ValueError(f"tolerance must not be negative, but is {tolerance!r}.")
    x, deviation = series(values)
    return x, 0.2 * deviation if tolerance is None or math.isnan(deviation) else float(tolerance)


def _sample_entropy_by_pairs(x: Array, dimension: int, radius: float) -> float:
    """The kernel's counts exactly, from a table of all pairs."""
    near, count = np.abs(x[:, None] - x) <= radius, len(x) - dimension
    alike = np.logical_and.reduce([near[k : k + count, k : k + count] for k in range(dimension)])
    pairs = np.count_nonzero(alike) - count
    longer_pairs = np.count_nonzero(alike & near[dimension:, dimension:]) - count
    return math.log(pairs / longer_pairs) if longer_pairs else math.nan


@kernel
def _sample_entropy(x: Array, order: NDArray[np.intp], dimension: int, radius: float) -> float:
    short, long = _matches(x, order, dimension, radius, np.bool_(True))
    last = len(x) - dimension  # this template has no longer form, so its pairs do not count
    like_last = pairs = longer_pairs = 0
    for i in range(last):
        alike = True
        for k in range(dimension):
            alike &= abs(x[i + k] - x[last + k]) <= radius
        like_last += alike
        pairs += short[i] - 1
        longer_pairs += long[i] - 1
    pairs += short[last] - 1 - 2 * like_last
    return math.log(pairs / longer_pairs) if longer_pairs else math.nan


@kernel
def _approximate_entropies(
    x: Array, order: NDArray[np.intp], dimension: int, radii: Array
) -> Array:
    logs = np.zeros(len(x) + 1)
    for count in range(1, len(logs)):
        logs[count] = math.log(count)
    templates = len(x) - dimension + 1
    entropies = np.empty(len(radii))
    for k in range(len(radii)):
        short, long = _matches(x, order, dimension, radii[k], np.bool_(False))
        phi = longer_phi = 0.0
        for i in range(templates):
            phi += logs[short[i]]
            longer_phi += logs[long[i]]
        phi = phi / templates - logs[templates]
        entropies[k] = phi - (longer_phi / (templates - 1) - logs[templates - 1])
    return entropies


@kernel
def _matches(
    x: Array, order: NDArray[np.intp], dimension: int, radius: float, totals_only: bool
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each template, how many match it (itself too), at ``dimension`` and at one more.

    The samples near a sample are a range of the sorted series. So for 64 candidates at a time,
    one bit each, the near ones are the difference of two cumulative bit sets, and shifting and
    combining those of successive samples compares a template with all the candidates at once.
    With ``totals_only``, symmetry halves the work and only the sums of the counts are right.
    """
    n, one = len(x), np.uint64(1)
    rank, low, high = _ranges(x, order, radius)
    templates, width = n - dimension + 1, 64 - dimension
    short, long = np.zeros(templates, np.int64), np.zeros(templates, np.int64)
    bits, below = np.zeros(n + 1, np.uint64), np.zeros(n + 1, np.uint64)
    near, alike = np.zeros(n + 1, np.uint64), np.zeros(n + 1, np.uint64)
    for start in range(0, templates, width):
        for j in range(start, min(start + 64, n)):
            bits[rank[j] + 1] = one << np.uint64(j - start)
        seen = np.uint64(0)
        for j in range(n + 1):
            seen |= bits[j]
            below[j] = seen
        for j in range(start, min(start + 64, n)):
            bits[rank[j] + 1] = 0
        rows = min(start + width, templates) if totals_only else templates
        for i in range(min(rows + dimension, n)):
            near[i] = below[high[i]] ^ below[low[i]]
        for i in range(rows):
            alike[i] = near[i] & ((one << np.uint64(width)) - one)
        for k in range(1, dimension):
            later = near[k:]
            for i in range(rows):
                alike[i] &= later[i] >> np.uint64(k)
        later, mirrored = near[dimension:], start if totals_only else 0
        for i in range(rows):
            short[i] += _ones(alike[i]) << (i < mirrored)
            long[i] += _ones(alike[i] & (later[i] >> np.uint64(dimension))) << (i < mirrored)
    return short, long


@kernel
def _ranges(x: Array, order: NDArray[np.intp], radius: float) -> tuple[NDArray[np.uint32], ...]:
    """Each sample's rank, and the range of ranks within ``radius`` of it."""
    n = len(x)
    rank, low, high = np.empty(n, np.uint32), np.empty(n, np.uint32), np.empty(n, np.uint32)
    ordered = np.empty(n)
    for k in range(n):
        ordered[k] = x[order[k]]
    first = stop = 0
    for k in range(n):
        while ordered[k] - ordered[first] > radius:
            first += 1
        while stop < n and ordered[stop] - ordered[k] <= radius:
            stop += 1
        rank[order[k]], low[order[k]], high[order[k]] = k, first, stop
    return rank, low, high


@numba.extending.intrinsic
def _ones(_context, word):  # type: ignore[no-untyped-def]
    """The processor's count of set bits."""
    return numba.int64(word), lambda _c, builder, _s, arguments: builder.ctpop(arguments[0])


@kernel
def _centred(x: Array, count: int, size: int, radius: float) -> Array:
    """Templates as columns, less their means and in units of the tolerance."""
    centred = np.empty((size, count))
    for i in range(count):
        mean = 0.0
        for k in range(size):
            mean += (x[i + k] - x[i]) / size
        for k in range(size):
            centred[k, i] = (x[i + k] - x[i] - mean) / radius
    return centred[:1] if size == 2 else centred  # the second of two mirrors the first


def _likeness(centred: Array) -> float:
    """Summed likeness of all pairs of templates."""
    if np.abs(centred).max() < _LARGEST_EXPONENT:
        up = np.exp(centred)
        return float(_pair_sum(up, 1 / up))
    return sum(
        np.exp(-np.abs(centred[:, :i] - centred[:, i, None]).max(axis=0)).sum()
        for i in range(1, centred.shape[1])
    )


@numba.njit(cache=True, fastmath={"reassoc", "nnan", "nsz"})
def _pair_sum(up: Array, down: Array) -> float:
    """No pair needs an exponential, as exp(-|a - b|) = min(exp(a) exp(-b), exp(b) exp(-a))."""
    total, size = 0.0, len(up)
    for i in range(1, up.shape[1]):
        # The usual sizes are spelt out, as only the innermost loop is vectorised.
        if size == 1:
            for j in range(i):
                total += _alike(up, down, 0, i, j)
        elif size == 3:
            for j in range(i):
                first = min(_alike(up, down, 0, i, j), _alike(up, down, 1, i, j))
                total += min(first, _alike(up, down, 2, i, j))
        else:
            for j in range(i):
                least = 1.0
                for k in range(size):
                    least = min(least, _alike(up, down, k, i, j))
                total += least
    return total


@numba.njit(cache=True, fastmath={"nnan", "nsz"})
def _alike(up: Array, down: Array, k: int, i: int, j: int) -> float:
    return min(up[k, i] * down[k, j], down[k, i] * up[k, j])
