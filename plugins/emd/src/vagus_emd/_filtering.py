"""The two filters that make the biosignals, compiled.

They give what SciPy's give, to rounding. Importing ``scipy.signal`` takes as long as all the
features of five recordings, and it works out a filter's first state anew at each call.
"""

from __future__ import annotations

import cmath
import math
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def decimate(samples: Array, taps: Array, factor: int) -> Array:
    """Every ``factor``-th sample after a symmetric FIR filter, with the ends mirrored."""
    padded = np.pad(samples, len(taps) // 2, mode="symmetric")
    return np.asarray(_products(padded, taps, factor))


def zero_phase(
    samples: Array, rate_hz: float, edges_hz: tuple[float, float] | float, margin: int
) -> Array:
    """A Butterworth band or low pass of order 3, run both ways over a mirrored margin."""
    padded = np.pad(samples, margin, mode="reflect")
    _both_ways(padded, _sections(rate_hz, edges_hz), not isinstance(edges_hz, tuple))
    return padded[margin : margin + len(samples)]


@lru_cache(maxsize=32)
def _sections(rate_hz: float, edges_hz: tuple[float, float] | float) -> Array:
    """Three rows of b0, b1, b2, 1, a1, a2, from the analog filter by the bilinear transform."""

    def bilinear(square: float, linear: float, constant: float) -> list[float]:
        return [square + linear + constant, 2 * (constant - square), square - linear + constant]

    if isinstance(edges_hz, tuple):
        low, high = (math.tan(math.pi * edge_hz / rate_hz) for edge_hz in edges_hz)
        width, half = high - low, cmath.exp(2j * math.pi / 3) * (high - low) / 2
        poles = [half + sign * cmath.sqrt(half**2 - low * high) for sign in (1, -1)]
        terms = [(width, low * high), *((-2 * pole.real, abs(pole) ** 2) for pole in poles)]
        rows = [bilinear(0, width, 0) + bilinear(1, *each) for each in terms]
    else:
        w = math.tan(math.pi * edges_hz / rate_hz)
        pair, single = bilinear(0, 0, w * w) + bilinear(1, w, w * w), [w, w, 0, w + 1, w - 1, 0]
        rows = [pair, single, [1, 0, 0, 1, 0, 0]]
    return np.array([np.divide(row, row[3]) for row in rows])


@numba.njit(cache=True, fastmath={"reassoc", "contract"})
def _products(padded: Array, taps: Array, factor: int) -> Array:
    slow = np.empty((len(padded) - len(taps)) // factor + 1)
    for k in range(len(slow)):
        part, total = padded[k * factor :], 0.0
        for j in range(len(taps)):
            total += part[j] * taps[j]
        slow[k] = total
    return slow


@numba.njit(cache=True, fastmath={"contract"})
def _both_ways(x: Array, sections: Array, passes_level: bool) -> None:
    for run in (x[::1], x[::-1]):
        # Filtering the departure from the first sample is starting in the steady state for it.
        level, first, second, third = run[0], (0.0, 0.0), (0.0, 0.0), (0.0, 0.0)
        for i in range(len(run)):
            value, first = _biquad(run[i] - level, sections, 0, first)
            value, second = _biquad(value, sections, 1, second)
            value, third = _biquad(value, sections, 2, third)
            run[i] = value + level if passes_level else value


@numba.njit(inline="always")
def _biquad(
    value: float, sections: Array, k: int, state: tuple[float, float]
) -> tuple[float, tuple[float, float]]:
    out = sections[k, 0] * value + state[0]
    ahead = sections[k, 1] * value + state[1] - sections[k, 4] * out
    return out, (ahead, sections[k, 2] * value - sections[k, 5] * out)
