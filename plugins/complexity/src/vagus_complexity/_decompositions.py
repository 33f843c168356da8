"""Entropies of how a series' power is spread over components, scaled to 0 to 1."""

from __future__ import annotations

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from vagus_complexity._series import (
    MIN_SAMPLES,
    Array,
    check_range,
    kernel,
    nats,
    series,
    summing_kernel,
)


def spectral_entropy(x: ArrayLike) -> float:
    """Entropy of the one-sided periodogram (Inouye et al. 1991)."""
    if not (found := series(x)):
        return math.nan
    spectrum = scipy.fft.rfft(found.x - found.mean)  # unlike NumPy, SciPy keeps its plans
    return float(_power_nats(spectrum, len(found.x))) / math.log(len(spectrum))


def svd_entropy(x: ArrayLike, order: int = 3, delay: int = 1) -> float:
    """Entropy of the singular values of the series embedded in ``order`` dimensions."""
    check_range("order", order, 2, 100)
    check_range("delay", delay, 1, 2**31)
    if not (found := series(x, max(MIN_SAMPLES, order * delay))):
        return math.nan
    # The singular values are the roots of the small Gram matrix's eigenvalues.
    squares = np.linalg.eigvalsh(_gram(found.x, int(order), int(delay)))
    return float(nats(np.sqrt(np.maximum(squares, 0)))) / math.log(order)


@kernel
def _power_nats(spectrum: NDArray[np.complex128], samples: int) -> float:
    power = np.empty(len(spectrum))
    for i in range(len(power)):
        sides = 2 if 0 < 2 * i < samples else 1
        power[i] = sides * (spectrum[i].real ** 2 + spectrum[i].imag ** 2)
    return nats(power)


@summing_kernel
def _gram(x: Array, order: int, delay: int) -> Array:
    gram, count = np.empty((order, order)), len(x) - (order - 1) * delay
    for j in range(order):
        for k in range(j + 1):
            one, other, total = x[j * delay :], x[k * delay :], 0.0
            for i in range(count):
                total += one[i] * other[i]
            gram[j, k] = gram[k, j] = total
    return gram
