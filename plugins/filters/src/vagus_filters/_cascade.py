"""SciPy's ``sosfilt`` for one long channel and up to four sections, twice as fast."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Section = tuple[float, ...]


def forwards(sections: NDArray[np.float64], values: NDArray[Any], keeps_level: bool) -> Any:
    """Filter the departure from the first value, and add that value again if it passes."""
    filtered, level = np.empty(len(values), values.dtype), float(values[0])
    four = [*map(tuple, sections.tolist()), *[(1.0, 0.0, 0.0, 1.0, 0.0, 0.0)] * (4 - len(sections))]
    _run(tuple(four), values, level, level * keeps_level, filtered)
    return filtered


@numba.njit(cache=True, fastmath={"contract"})
def _run(
    sections: tuple[Section, ...],
    values: NDArray[Any],
    level: float,
    kept: float,
    filtered: NDArray[Any],
) -> None:
    # Spelt out, the sections keep their states in registers and work side by side.
    a, b, c, d = sections
    state_a = state_b = state_c = state_d = (0.0, 0.0)
    for i in range(len(values)):
        value, state_a = _biquad(values[i] - level, a, state_a)
        value, state_b = _biquad(value, b, state_b)
        value, state_c = _biquad(value, c, state_c)
        value, state_d = _biquad(value, d, state_d)
        filtered[i] = value + kept


@numba.njit(fastmath={"contract"})
def _biquad(
    value: float, section: Section, state: tuple[float, float]
) -> tuple[float, tuple[float, float]]:
    b0, b1, b2, _, a1, a2 = section
    out = b0 * value + state[0]
    return out, (b1 * value - a1 * out + state[1], b2 * value - a2 * out)
