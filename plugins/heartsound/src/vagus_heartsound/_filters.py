"""Butterworth filters and prominent peaks, as ``scipy.signal`` gives them.

They are here because importing that module takes longer than a shipped model's whole answer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

Array = NDArray[Any]


def butterworth(x: Array, order: int, cutoff: float, kind: str) -> Array:
    """A ``lowpass`` or ``highpass`` from rest, with the ``cutoff`` as a share of the rate."""
    if not 0 < cutoff < 0.5:
        raise ValueError(f"A cutoff of {cutoff:g} times the sampling rate cannot be filtered.")
    for above, below in _sections(order, math.tan(math.pi * cutoff), kind == "lowpass"):
        # The recursion is a banded triangular system, which BLAS solves in one pass.
        band = np.tile(below, (len(x), 1)).T
        x = np.convolve(x, above)[: len(x)]
        x = scipy.linalg.blas.dtbsv(len(below) - 1, band, x, lower=1, diag=1, overwrite_x=1)
    return x


def _sections(order: int, k: float, low: bool) -> Iterator[tuple[Array, Array]]:
    """Numerator and denominator for each pair of poles, by the bilinear transform."""
    for pair in range(order // 2):
        damping = 2 * k * math.sin(math.pi * (2 * pair + 1) / (2 * order))
        below = np.array([1 + damping + k * k, 2 * (k * k - 1), 1 - damping + k * k])
        above = k * k * np.array([1, 2, 1]) if low else np.array([1, -2, 1])
        yield above / below[0], below / below[0]
    if order % 2:
        yield np.array([k, k] if low else [1, -1]) / (1 + k), np.array([1, (k - 1) / (k + 1)])


def prominent_peaks(x: Array, prominence: float) -> Array:
    """The peaks from which a short series falls so far, on both sides, before it is higher."""
    peaks = 1 + np.flatnonzero((x[1:-1] > x[:-2]) & (x[1:-1] > x[2:]))

    def fall(onwards: Array) -> float:
        return float(onwards[0] - onwards[np.maximum.accumulate(onwards) <= onwards[0]].min())

    return peaks[[min(fall(x[at:]), fall(x[at::-1])) >= prominence for at in peaks]]
