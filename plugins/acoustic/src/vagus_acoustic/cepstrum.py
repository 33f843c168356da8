"""Mel filters and cepstral coefficients, with librosa's conventions (Slaney's scale and norm)."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["decibels", "mel_filters", "mfcc"]

POWER_FLOOR = 1e-20
"""The least power that a logarithm is taken of; far below the noise of 24-bit sound."""

# Slaney's scale is linear up to 1 kHz, which is 15 mel, and logarithmic above.
_HZ_PER_MEL = 200 / 3
_LOG_STEP = np.log(6.4) / 27


def _to_mel(hz: float) -> float:
    return hz / _HZ_PER_MEL if hz < 1000 else 15 + np.log(hz / 1000) / _LOG_STEP


@functools.lru_cache(maxsize=16)
def mel_filters(
    rate_hz: float, fft_size: int, bands: int, low_hz: float, high_hz: float
) -> NDArray[np.float64]:
    """Triangles of equal area, evenly spaced in mel: one row per band, one column per bin.

    >>> mel_filters(4000, 512, 26, 0, 2000).shape
    (26, 257)
    """
    mels = np.linspace(_to_mel(low_hz), _to_mel(high_hz), bands + 2)
    edges = np.where(mels < 15, mels * _HZ_PER_MEL, 1000 * np.exp((mels - 15) * _LOG_STEP))
    left, centre, right = edges[:-2, None], edges[1:-1, None], edges[2:, None]
    hz = np.fft.rfftfreq(fft_size, 1 / rate_hz)
    triangles = np.minimum((hz - left) / (centre - left), (right - hz) / (right - centre))
    filters: NDArray[np.float64] = np.maximum(triangles, 0) * 2 / (right - left)
    filters.flags.writeable = False
    return filters


def decibels(power: ArrayLike) -> NDArray[np.float64]:
    """Power in decibels relative to 1."""
    return np.asarray(10 * np.log10(np.maximum(power, POWER_FLOOR)))


def mfcc(
    power: NDArray[np.float64], filters: NDArray[np.float64], count: int
) -> NDArray[np.float64]:
    """Coefficients 0 to ``count - 1`` of power spectra, which have one row per frame.

    They are the orthonormal DCT-II of the bands' powers in decibels.
    """
    return _of_bands(power @ filters.T, count)


def _of_bands(power: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """The coefficients of the bands' powers, which are overwritten."""
    np.log(np.maximum(power, POWER_FLOOR, out=power), out=power)  # twice as fast as log10
    return np.asarray(power @ _cosines(power.shape[-1], count))


@functools.lru_cache(maxsize=16)
def _cosines(bands: int, count: int) -> NDArray[np.float64]:
    """The DCT-II, scaled to take natural logarithms to decibels."""
    cosines = np.cos(np.pi / bands * np.outer(np.arange(bands) + 0.5, np.arange(count)))
    cosines[:, 0] /= np.sqrt(2)
    return np.asarray(cosines * np.sqrt(2 / bands) * 10 / np.log(10))
