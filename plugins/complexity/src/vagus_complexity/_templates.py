"""Entropies that ask how often short templates of a series recur."""

from __future__ import annotations

import functools
import math
import sys

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vagus_complexity._matches import Ranks, matches
from vagus_complexity._sample_entropy import MAX_DIMENSION
from vagus_complexity._series import Array, check_range, kernel, series, summing_kernel


def approximate_entropy(x: ArrayLike, dimension: int = 2, tolerance: float | None = None) -> float:
    """Approximate entropy in nats (Pincus 1991), with the settings of ``sample_entropy``."""
    return sample_and_approximate_entropy(x, dimension, tolerance)[1]


def sample_and_approximate_entropy(
    x: ArrayLike, dimension: int, tolerance: float | None
) -> tuple[float, float]:
    """Both, from one count of the matches."""
    x, radius = prepared(x, dimension, tolerance)
    if math.isnan(radius):
        return math.nan, math.nan
    order, dimension = x.argsort(), int(dimension)
    counts = matches(x, order, dimension, np.array([min(radius, sys.float_info.max)]))
    phi, longer_phi = _log_shares(counts, dimension)[0].tolist()
    return _sample_entropy(counts[0], order, dimension), phi - longer_phi


def most_irregular(x: Array, dimension: int, radii: Array) -> int:
    """The first of the rising radii at which approximate entropy is furthest from zero.

    Both its terms rise with the radius. So their values at two radii bound it between them, and
    radii that cannot beat the best so far are never tried.
    """
    order, phi, untried = x.argsort(), np.full((len(radii), 2), np.nan), _first_tries(len(radii))
    while len(untried):
        phi[untried] = _log_shares(matches(x, order, dimension, radii[untried]), dimension)
        best, untried = _worth_trying(phi)
    return int(best)


@functools.cache
def _first_tries(count: int) -> NDArray[np.intp]:
    """The terms rise about as the radius's logarithm, so equal ratios give equal bounds."""
    return np.unique(np.rint(np.geomspace(1, count, 20)).astype(np.intp)) - 1


@kernel
def _worth_trying(phi: Array) -> tuple[int, NDArray[np.intp]]:
    """The best radius so far, and the middle of each run of untried ones that might hold better."""
    best, most = 0, -1.0
    for r in range(len(phi)):
        if abs(phi[r, 0] - phi[r, 1]) > most:
            best, most = r, abs(phi[r, 0] - phi[r, 1])
    middles, count, before = np.empty(len(phi), np.intp), 0, 0
    for r in range(1, len(phi)):
        if not math.isnan(phi[r, 0]):
            bound = max(phi[r, 0] - phi[before, 1], phi[r, 1] - phi[before, 0])
            if r > before + 1 and bound > most - 1e-9:  # a tie counts, despite rounding
                middles[count] = (before + r) // 2
                count += 1
            before = r
    return best, middles[:count]


def prepared(values: ArrayLike, dimension: int, tolerance: float | None) -> tuple[Array, float]:
    """The samples and the radius of a match, which is NaN if there is no entropy."""
    check_range("dimension", dimension, 1, MAX_DIMENSION)
    if tolerance is not None and tolerance < 0:
        raise ValueError(f"tolerance must not be negative, but is {tolerance!r}.")
    if not (found := series(values)):
        return np.empty(0), math.nan
    return found.x, 0.2 * found.deviation if tolerance is None else float(tolerance)


@summing_kernel
def _log_shares(counts: Ranks, dimension: int) -> Array:
    """Pincus's phi, the mean logarithm of the share of templates that match, for each row."""
    phi = np.empty(counts.shape[:2])
    for r in range(len(counts)):
        for longer in range(2):
            row, total = counts[r, longer], 0.0
            for start in range(0, len(row), 32):  # one logarithm serves as many as cannot overflow
                part, product = row[start : start + 32], 1.0
                for i in range(len(part)):
                    product *= max(part[i], 1)
                total += math.log(product)
            templates = len(row) - dimension + 1 - longer
            phi[r, longer] = total / templates - math.log(templates)
    return phi


@kernel
def _sample_entropy(counts: Ranks, order: NDArray[np.intp], dimension: int) -> float:
    last = len(order) - dimension  # this template has no longer form, so its pairs do not count
    pairs, longer_pairs = 1 - last, -last  # nor does a template's match with itself
    for p in range(len(order)):
        pairs += (-1 if order[p] == last else 1) * counts[0, p]
        longer_pairs += counts[1, p]
    return math.log(pairs / longer_pairs) if longer_pairs else math.nan
