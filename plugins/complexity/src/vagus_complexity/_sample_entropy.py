"""Sample entropy, which for the first few short series needs neither Numba nor compiling."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

MIN_SAMPLES = 20
"""The shortest series that has an entropy or a fractal dimension."""

MAX_DIMENSION = 6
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
    from vagus_complexity._templates import sample_and_approximate_entropy

    return sample_and_approximate_entropy(x, dimension, tolerance)[0]


def _sample_entropy_by_pairs(x: NDArray[np.float64], dimension: int, radius: float) -> float:
    """The kernel's counts exactly, from a table of all pairs."""
    near, count = np.abs(x[:, None] - x) <= radius, len(x) - dimension
    alike = np.logical_and.reduce([near[k : k + count, k : k + count] for k in range(dimension)])
    pairs = np.count_nonzero(alike) - count
    longer_pairs = np.count_nonzero(alike & near[dimension:, dimension:]) - count
    return math.log(pairs / longer_pairs) if longer_pairs else math.nan
