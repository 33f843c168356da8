"""A phone's own sensors in OpenSignals, whose first column is a clock in nanoseconds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

PLACES = ("latitude", "longitude", "altitude")
MAX_VALUES = 2**27
# Android reports these only when they change, so a value holds until the next.
_ON_CHANGE = ("light", "distance", "proximity", "step", "sigmotion")
_GAP_STEPS = 10


def evenly(
    clock_ns: NDArray[Any], values: NDArray[Any], sensor: str, asked_hz: float
) -> tuple[NDArray[np.float64], float]:
    """Readings on an even grid at the rate that was asked of the phone, or at its faster own."""
    clock_ns, first = np.unique(clock_ns, return_index=True)
    times_s, values = (clock_ns - clock_ns[0]) / 1e9, values[first]
    steps_s = np.diff(times_s)
    usual_s = float(np.median(steps_s)) if len(steps_s) else np.inf
    rate_hz = round(1 / usual_s) if usual_s * asked_hz < 0.8 else asked_hz
    if not times_s[-1] * rate_hz * values.shape[1] < min(MAX_VALUES, 2**23 + 1000 * values.size):
        raise ValueError(f"a clock that spans {times_s[-1]:g} s in {len(times_s)} readings")
    grid_s = np.arange(int(times_s[-1] * rate_hz + 1e-6) + 1) / rate_hz
    before = np.searchsorted(times_s, grid_s + 1e-9, side="right") - 1
    if sensor.casefold().startswith(_ON_CHANGE):
        return values[before], rate_hz
    samples = np.column_stack([np.interp(grid_s, times_s, column) for column in values.T])
    samples[np.r_[steps_s, 0][before] > _GAP_STEPS * usual_s] = np.nan
    return samples, rate_hz
