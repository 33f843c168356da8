"""Fractal dimensions and scaling exponents of a series."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vagus_complexity._series import MIN_SAMPLES, Array, check_range, series, summing_kernel

DFA_MIN_SAMPLES = 64
# Running sums over a long series are too coarse for its small boxes, which get sums of their own.
_SMALL_BOX, _STRETCH = 128, 1024


def katz_fd(x: ArrayLike) -> float:
    """Katz's dimension (1988), with distances in amplitude only."""
    if not (found := series(x)):
        return math.nan
    x = found.x
    mean_step = _curve_length(x, 1.0, 0.0) / (len(x) - 1)
    extent = math.log(max(found.high - x[0], x[0] - found.low) / mean_step)
    return math.log(len(x) - 1) / extent if extent > 0 else math.nan


def petrosian_fd(x: ArrayLike) -> float:
    """Petrosian's dimension (1995), from the number of changes of direction."""
    if not (found := series(x)):
        return math.nan
    x = found.x
    falling, n = x[1:] < x[:-1], len(x)
    turns = np.count_nonzero(falling[1:] != falling[:-1])
    return math.log(n) / (math.log(n) + math.log(n / (n + 0.4 * turns)))


def sevcik_fd(x: ArrayLike) -> float:
    """Sevcik's dimension (1998), from the length of the curve drawn in a unit square."""
    if not (found := series(x)):
        return math.nan
    x = found.x
    length = _curve_length(x, 1 / (found.high - found.low), 1 / (len(x) - 1))
    return 1 + math.log(length) / math.log(2 * (len(x) - 1))


def nld(x: ArrayLike) -> float:
    """Normalised length density (Kalauzi et al. 2009): the mean step in standard deviations."""
    if not (found := series(x)):
        return math.nan
    x = found.x
    return float(_curve_length(x, 1.0, 0.0) / found.deviation / math.sqrt(len(x) * (len(x) - 1)))


def higuchi_fd(x: ArrayLike, max_lag: int = 10) -> float:
    """Higuchi's dimension (1988), from the curve's length at lags from 1 to ``max_lag``."""
    check_range("max_lag", max_lag, 2, 10_000)
    if not (found := series(x, max(MIN_SAMPLES, 2 * max_lag))):
        return math.nan
    return -float(_exponent(np.arange(1, max_lag + 1), _higuchi_lengths(found.x, int(max_lag))))


def dfa(x: ArrayLike) -> float:
    """The exponent of detrended fluctuation analysis (Peng et al. 1994); 0.5 for white noise.

    Boxes do not overlap, and grow by a fifth from 4 samples to a tenth of the series.
    """
    if not (found := series(x, DFA_MIN_SAMPLES)):
        return math.nan
    sizes = _box_sizes(len(found.x))
    return float(_exponent(sizes, _fluctuations(found.x, sizes)))


@functools.lru_cache(maxsize=16)
def _box_sizes(samples: int) -> NDArray[np.int64]:
    steps = int(math.log(0.1 * samples / 4) / math.log(1.2))
    return np.array(sorted({int(4 * 1.2**k) for k in range(steps + 1)}))


@summing_kernel
def _exponent(scales: NDArray[np.int64], amounts: Array) -> float:
    """The slope of a least-squares line on logarithmic axes."""
    centre = products = squares = 0.0
    for k in range(len(scales)):
        centre += math.log(scales[k]) / len(scales)
    for k in range(len(scales)):
        if not amounts[k] > 0:
            return math.nan
        offset = math.log(scales[k]) - centre
        products += offset * math.log(amounts[k])
        squares += offset * offset
    return products / squares


@summing_kernel
def _curve_length(x: Array, gain: float, run: float) -> float:
    """Length of the curve when amplitudes are multiplied by ``gain`` and samples ``run`` apart."""
    total, later = 0.0, x[1:]
    for i in range(len(later)):
        rise = (later[i] - x[i]) * gain
        total += math.sqrt(rise * rise + run * run) if run else abs(rise)
    return total


@summing_kernel
def _higuchi_lengths(x: Array, max_lag: int) -> Array:
    lengths = np.zeros(max_lag)
    for lag in range(1, max_lag + 1):
        # Steps are summed into a wide row, which vectorises, and then folded by their offset.
        steps, width = len(x) - lag, lag * (1 + 256 // lag)
        row = np.zeros(width)
        for start in range(0, steps, width):
            here, later = x[start:], x[start + lag :]
            for i in range(min(width, steps - start)):
                row[i] += abs(later[i] - here[i])
        for offset in range(lag):
            total = 0.0
            for i in range(offset, width, lag):
                total += row[i]
            lengths[lag - 1] += total * (len(x) - 1) / ((len(x) - offset - 1) // lag) / lag**3
    return lengths


@summing_kernel
def _fluctuations(x: Array, sizes: NDArray[np.int64]) -> Array:
    """Root mean square of the integrated series about a line in each box, for each box size."""
    n, small = len(x), 0
    while small < len(sizes) and sizes[small] <= _SMALL_BOX:
        small += 1
    residuals = np.zeros(len(sizes))
    for start in range(0, n, _STRETCH):
        stretch = x[start : start + _STRETCH + _SMALL_BOX]
        _add_residuals(stretch, start, start + _STRETCH, sizes[:small], residuals[:small])
    if small < len(sizes):
        _add_residuals(x, np.int64(0), n, sizes[small:], residuals[small:])
    for k in range(len(sizes)):
        residuals[k] = math.sqrt(residuals[k] / (n // sizes[k] * sizes[k]))
    return residuals


@summing_kernel
def _add_residuals(
    x: Array, start: int, stop: int, sizes: NDArray[np.int64], residuals: Array
) -> None:
    """Add the squared residuals of boxes that begin before ``stop``; ``x`` begins at ``start``."""
    n, mean = len(x), 0.0
    for i in range(n):
        mean += x[i]
    mean /= n  # any constant would do, as it only tilts the walk; this one keeps it small
    walk, sums = np.empty(n), np.empty((3, n + 1))
    sums[0, 0] = sums[1, 0] = sums[2, 0] = y = s0 = s1 = s2 = 0.0
    for i in range(n):
        walk[i] = y = y + (x[i] - mean)
        s0, s2 = s0 + y, s2 + y * y
        s1 += s0
        sums[0, i + 1], sums[1, i + 1], sums[2, i + 1] = s0, s1, s2
    for k in range(len(sizes)):
        size = sizes[k]
        first = -start % size
        boxes = min((n - first) // size, (stop - start - first + size - 1) // size)
        if boxes <= 0:
            continue
        centre, spread = (size - 1) / 2, size * (size * size - 1.0) / 12
        levels = tilts = 0.0
        for box in range(boxes):  # running sums give a box's line without visiting its samples
            a, b = np.uint64(first + box * size), np.uint64(first + (box + 1) * size)
            level = sums[0, b] - sums[0, a]
            tilt = size * sums[0, a] + (centre + 1) * level - (sums[1, b] - sums[1, a])
            levels += level * level
            tilts += tilt * tilt
        squares = sums[2, first + boxes * size] - sums[2, first]
        residual = squares - levels / size - tilts / spread
        if residual < 1e-11 * boxes * math.sqrt(boxes) * s2:  # rounding shows in smooth series
            residual = 0.0
            for box in range(boxes):
                part, level, tilt = walk[first + box * size :], 0.0, 0.0
                for i in range(size):
                    level += part[i]
                    tilt += (np.int32(i) - centre) * part[i]
                level, tilt = level / size, tilt / spread
                for i in range(size):
                    residual += (part[i] - level - tilt * (np.int32(i) - centre)) ** 2
        residuals[k] += residual
