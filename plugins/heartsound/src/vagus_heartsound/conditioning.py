"""Rates, bands and spikes: what is done to a chest sound before it is measured.

Functions take and return plain arrays of valid samples.
"""

from __future__ import annotations

import functools
import zlib
from typing import Any

import numpy as np
import scipy
import soxr
from numpy.typing import NDArray

import vagus
from vagus_heartsound._filters import butterworth

Array = NDArray[Any]

BANDS_HZ = {"heart": (50.0, 250.0), "lung": (200.0, 1000.0)}
HEART_RATE_HZ = 1000
LUNG_RATE_HZ = 2000
_COSINE_SHARE = {"hann": 0.5, "hamming": 0.46}


def mono(recording: vagus.Recording, name: str) -> vagus.Signal:
    """The named signal, which must have one channel."""
    sound = recording.signal(name)
    if sound.samples.ndim != 1:
        raise vagus.VagusError(
            f"{name!r} has frames of shape {sound.samples.shape[1:]}. Choose one channel."
        )
    return sound


def checksum(sound: vagus.Signal) -> int:
    """What a training recording is known by: a CRC-32 of its samples as 32-bit floats."""
    return zlib.crc32(sound.samples.astype("<f4").tobytes())


def resample(x: Array, rate_hz: float, to_hz: float) -> Array:
    """Change the sampling rate without aliasing."""
    x = np.ascontiguousarray(x, dtype=float)
    return x if rate_hz == to_hz else np.asarray(soxr.resample(x, rate_hz, to_hz))


def is_flat(x: Array) -> bool:
    """Whether there is nothing but a constant and rounding error."""
    return len(x) < 2 or bool(np.ptp(x) <= 1e-9 * np.abs(x).max())


def standardize(x: Array) -> Array:
    """Zero mean and unit variance; zeros for a constant."""
    return np.zeros(len(x)) if is_flat(x) else (x - x.mean()) / x.std(ddof=1)


def _both_ways(x: Array, rate_hz: float, order: int, cutoff_hz: float, kind: str) -> Array:
    edge = min(len(x) - 1, round(rate_hz / cutoff_hz))
    y = np.concatenate([x[edge:0:-1], x, x[-2 : -edge - 2 : -1]])
    for _ in range(2):
        # As if the level at the start had always been there.
        level = y[: edge + 1].mean()
        y = butterworth(y - level, order, cutoff_hz / rate_hz, kind)[::-1]
        y = y + level if kind == "lowpass" else y
    return y[edge : edge + len(x)]


def low_pass(x: Array, rate_hz: float, cutoff_hz: float, order: int = 2) -> Array:
    """Butterworth, forwards and backwards. A cutoff at or above Nyquist changes nothing."""
    return x if cutoff_hz >= rate_hz / 2 else _both_ways(x, rate_hz, order, cutoff_hz, "lowpass")


def high_pass(x: Array, rate_hz: float, cutoff_hz: float, order: int = 2) -> Array:
    """Butterworth, forwards and backwards."""
    return _both_ways(x, rate_hz, order, cutoff_hz, "highpass")


def band_pass(x: Array, rate_hz: float, low_hz: float, high_hz: float, order: int = 2) -> Array:
    """A low-pass and a high-pass, each of this order."""
    return high_pass(low_pass(x, rate_hz, high_hz, order), rate_hz, low_hz, order)


def despike(x: Array, rate_hz: float, block_s: float = 0.5, factor: float = 3.0) -> Array:
    """Schmidt's spike removal: zero half-waves until no block peaks far above the median one."""
    size = max(1, round(block_s * rate_hz))
    y = np.zeros(-(-len(x) // size) * size)
    y[: len(x)] = x
    blocks = y.reshape(-1, size)
    peaks = np.abs(blocks).max(axis=1)
    # Silent blocks would pull the median to zero, and all sound would count as spikes.
    sounding = peaks > 1e-3 * peaks.max(initial=0)
    while sounding.any() and peaks.max() > (limit := factor * np.median(peaks[sounding])) > 0:
        for index in np.flatnonzero(peaks > limit):
            block = blocks[index]
            half_wave = np.cumsum(np.diff(block > 0, prepend=False))
            block[np.isin(half_wave, half_wave[np.abs(block) > limit])] = 0.0
            peaks[index] = np.abs(block).max()
    return y[: len(x)]


def heart_sound(x: Array, rate_hz: float) -> Array:
    """The input of the heart envelopes: 1 kHz, 25 to 400 Hz, without spikes."""
    at_1k = resample(x, rate_hz, HEART_RATE_HZ)
    return despike(band_pass(at_1k, HEART_RATE_HZ, 25, 400), HEART_RATE_HZ)


def lung_sound(x: Array, rate_hz: float) -> Array:
    """The input of the lung envelopes: 2 kHz, above 150 Hz."""
    return high_pass(resample(x, rate_hz, LUNG_RATE_HZ), LUNG_RATE_HZ, 150)


def frames(x: Array, length: int, hop: int, *, centred: bool = False) -> Array:
    """A view with a frame in each row. Centred, row ``i`` lies around sample ``i * hop``."""
    if centred:
        x = np.pad(x, (length // 2, length - length // 2 - 1), mode="reflect")
    return np.lib.stride_tricks.sliding_window_view(x, length)[::hop]


def spectrogram(
    x: Array, length: int, hop: int, window: str = "hann", size: int | None = None
) -> Array:
    """Squared magnitudes of centred frames, as time by frequency."""
    spectra = scipy.fft.rfft(frames(x, length, hop, centred=True) * taper(window, length), size)
    return np.asarray(spectra.real**2 + spectra.imag**2)


@functools.lru_cache(maxsize=32)
def taper(name: str, length: int) -> Array:
    """A periodic window, by SciPy's name."""
    if name in _COSINE_SHARE and length > 1:  # which spares the slow import of scipy.signal
        share = _COSINE_SHARE[name]
        return 1 - share - share * np.cos(2 * np.pi * np.arange(length) / length)
    return np.asarray(scipy.signal.get_window(name, length))


def autocorrelation(x: Array) -> Array:
    """Biased, along the last axis, without the mean, and 1 at lag zero; zeros for a constant."""
    count = x.shape[-1]
    size = scipy.fft.next_fast_len(2 * count, real=True)
    spectrum = scipy.fft.rfft(x - x.mean(axis=-1, keepdims=True), size)
    sums = scipy.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., :count]
    return np.asarray(sums / np.maximum(sums[..., :1], np.finfo(float).tiny))


def runs(mask: Array) -> Array:
    """First and one-past-last index of each stretch of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
