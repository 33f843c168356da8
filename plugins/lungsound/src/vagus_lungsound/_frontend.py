"""The picture of a sound that the network reads.

A wheeze is narrow in frequency and a crackle in time, so there are two window lengths. Levels
are relative to each band's median, which takes out the gain and much of a stethoscope's colour.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

Array = NDArray[np.float32]

RATE_HZ = 4000
LOWEST_HZ, HIGHEST_HZ = 60.0, 1100.0  # SPRSound's stethoscope passes almost nothing higher
LOWEST_RATE_HZ = 2500
SHORTEST_S = 3.0  # about one breath, without which a band has no usual level
BANDS = 48
PLANES = 3
HOP = 64
_LONG, _SHORT = 256, 48  # 64 ms and 12 ms
_SHORT_PER_HOP = 4
_DEPTH = 1e-7  # nothing is raised from more than 70 dB below the strongest band


def picture(samples: NDArray[Any], rate_hz: float) -> Array:
    """Frames of 16 ms by bands by planes, in tens of decibels. The sound must not be constant.

    The planes are the long window's level, and the highest and lowest of four short windows.
    """
    sound = samples - samples.mean()
    sound = (sound / np.abs(sound).max()).astype(np.float32)
    if rate_hz != RATE_HZ:
        sound = soxr.resample(sound, rate_hz, RATE_HZ)
    frames = len(sound) // HOP
    power = _power(sound, _LONG, HOP, frames, _LONG)
    total = power.sum(axis=1)
    live = total > 1e-9 * total.max()  # a dropout must not set the usual level
    usual = ndimage.uniform_filter1d(np.median(power[live], axis=0), 3)
    floor = np.float32(_DEPTH * usual.max() + 1e-20)
    slow = _relative(power @ _bank(_LONG) + floor, live)
    # Without whitening, a short window would smear the loud low bands over the faint high ones.
    quick = _power(
        _whitened(sound, usual + floor), _SHORT, HOP // _SHORT_PER_HOP, frames * _SHORT_PER_HOP, 128
    )
    quick = _relative(quick @ _bank(128) + np.float32(1e-3), live.repeat(_SHORT_PER_HOP))
    quick = quick.reshape(frames, _SHORT_PER_HOP, BANDS)
    return np.clip(np.stack([slow, quick.max(axis=1), quick.min(axis=1)], axis=-1), -3, 5)


def _power(sound: Array, window: int, hop: int, frames: int, size: int) -> Array:
    padded = np.pad(sound, ((window - hop) // 2, window), mode="reflect")
    taper = np.hanning(window + 2)[1:-1].astype(np.float32)
    pieces = sliding_window_view(padded, window)[::hop][:frames] * (taper / np.linalg.norm(taper))
    return np.asarray(np.abs(fft.rfft(pieces, size)) ** 2)


def _whitened(sound: Array, usual: Array) -> Array:
    size = fft.next_fast_len(len(sound) + _LONG, real=True)
    gain = np.interp(fft.rfftfreq(size), fft.rfftfreq(_LONG), usual**-0.5).astype(np.float32)
    return np.asarray(fft.irfft(fft.rfft(sound, size) * gain, size)[: len(sound)])


def _relative(power: Array, live: NDArray[np.bool_]) -> Array:
    level = np.log10(power)
    return np.asarray(level - np.median(level[live], axis=0))


@functools.cache
def _bank(size: int) -> Array:
    """Triangles evenly spaced on the mel scale, none narrower than a bin."""
    centres = np.geomspace(LOWEST_HZ + 700, HIGHEST_HZ + 700, BANDS) - 700
    widths = np.maximum(np.gradient(centres), RATE_HZ / size)
    weights = np.maximum(0, 1 - np.abs(fft.rfftfreq(size, 1 / RATE_HZ)[:, None] - centres) / widths)
    return np.asarray(weights / weights.sum(axis=0), np.float32)
