"""A watch's unevenly spaced heart rates."""

from typing import Any

import numpy as np

import vagus

LONGEST_NIGHT_S = 16 * 3600
SORTED = "Times ran backwards or repeated; readings were sorted, and repeats dropped."


def tidy(times_s: Any, values: Any) -> tuple[vagus.Events, tuple[str, ...]]:
    """Readings in time order, each time once, and a note if that changed anything."""
    times_s, values = np.asarray(times_s, dtype=float), np.asarray(values, dtype=float)
    filled = np.isfinite(times_s) & np.isfinite(values)
    times_s, values = times_s[filled], values[filled]
    unique_s, first = np.unique(times_s, return_index=True)
    notes = () if np.array_equal(unique_s, times_s) else (SORTED,)
    return vagus.Events(unique_s, value=values[first]), notes
