"""Moving averages of evenly spaced values that have gaps. Time is the first axis."""

import numpy as np
import scipy
from numpy.typing import NDArray

Array = NDArray[np.float64]


def weighted_mean(values: Array, weights: Array) -> Array:
    """The mean of the valid values under centred weights; NaN where none is within reach."""
    valid = np.isfinite(values)
    total, weight = _sums(np.where(valid, values, 0.0), weights), _sums(valid * 1.0, weights)
    return np.divide(total, weight, out=np.full(values.shape, np.nan), where=weight > 0)


def _sums(values: Array, weights: Array) -> Array:
    if values.ndim == 1 and 64 < len(weights) <= len(values):  # up to three times as fast
        return np.correlate(values, weights, "same")
    return np.asarray(scipy.ndimage.correlate1d(values, weights, axis=0, mode="constant"))


def around(values: Array, width: float) -> Array:
    """Gaussian smoothing whose full width at half height is ``width`` steps."""
    sigma = max(width / 2.355, 1e-3)
    reach = min(int(np.ceil(3 * sigma)), len(values))
    return weighted_mean(values, np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2))


def before(values: Array, width: float) -> Array:
    """The mean of earlier values, with weights that fall by e in ``width`` steps."""
    reach = max(1, min(int(np.ceil(3 * width)), len(values)))
    lags = np.arange(reach, -reach - 1, -1)
    return weighted_mean(values, np.exp(-np.abs(lags - 1) / width) * (lags > 0))


def after(values: Array, width: float) -> Array:
    """As ``before``, of later values."""
    return before(values[::-1], width)[::-1]


def floored_log(values: Array, floor: float) -> Array:
    """The logarithm of a spread, kept finite at zero by a floor near the noise."""
    return np.log(np.maximum(values, 0) + floor)
