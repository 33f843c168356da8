"""Our additions on the samples as recorded. Resampling hides clipping, and all above 1 kHz."""

from __future__ import annotations

import numpy as np
import scipy

from vagus_heartsound.conditioning import Array, frames, high_pass, taper
from vagus_heartsound.envelopes import hilbert
from vagus_quality._bank.lazy import Sound, Values, family, part

_LOWEST_HZ = 25  # rumble below this is not heard
_CHEST_HZ = 1000  # the chest wall hardly passes more
_STEP_HZ = 4
_LOW_HZ = 150  # tones below this count a quarter, as the ear is duller there and a heart may ring
_HELD_MS, _WAVER = 60, 0.06  # a beep's level varies by under this share for this long
_BANDS_HZ = (2, 10, 14, 22, 30, 46, 70, 120, 250, 400, 600, 800)


@family("original")
def clipping(sound: Sound) -> Values:
    """The percentage of samples within 1.5% of the range from either extreme."""
    x = sound.samples
    margin = 0.015 * np.ptp(x)
    return {"clipping": 100 * np.mean((x >= x.max() - margin) | (x <= x.min() + margin))}


@part("original_spectrum")
def spectrum(sound: Sound) -> tuple[Array, Array]:
    """Frequencies about 4 Hz apart, and Welch's estimate at them."""
    length = round(sound.rate_hz / _STEP_HZ)
    size = scipy.fft.next_fast_len(length, real=True)
    spectra = scipy.fft.rfft(
        frames(sound.samples, length, length // 2) * taper("hann", length), size
    )
    power = (spectra.real**2 + spectra.imag**2).mean(axis=0)
    return scipy.fft.rfftfreq(size, 1 / sound.rate_hz), power + 1e-12 * power.max()


def _low_beeps(sound: Sound) -> float:
    """Power of low beeps over that of the rest. Unlike a heart sound, a beep holds its level."""
    x = high_pass(sound["x1"], 1000, _LOWEST_HZ)
    envelope = hilbert(x)
    mean, square = (
        scipy.ndimage.uniform_filter1d(each, _HELD_MS) for each in (envelope, envelope**2)
    )
    held = square < (1 + _WAVER**2) * mean**2
    held = scipy.ndimage.maximum_filter1d(held, 2 * _HELD_MS)
    return float(x[held] @ x[held] / (x[~held] @ x[~held] + 1e-3 * x @ x))


@family("original")
def interference(sound: Sound) -> Values:
    """Decibels, against the rest of the sound, of steady or beeping tones and of all above 1 kHz.

    A tone is a line in the mean spectrum. A wheeze glides, and so leaves hardly any. Low beeps
    pass for heartbeats there, and are found by their level.
    """
    hz, power = sound["original_spectrum"]
    above = power[hz > _CHEST_HZ].sum()
    hz, power = hz[hz < 1.2 * _CHEST_HZ], power[hz < 1.2 * _CHEST_HZ]
    # Short beeps make broad lines, but at the lowest frequencies so does the heart.
    narrow, broad = (scipy.ndimage.median_filter(power, bins, mode="mirror") for bins in (15, 51))
    around = np.where(hz < _LOW_HZ, narrow, broad)
    smooth, chest = (
        np.where(power > 5 * around, around, power),
        (hz >= _LOWEST_HZ) & (hz <= _CHEST_HZ),
    )
    tones, rest = (
        ((power - smooth) * np.where(hz < _LOW_HZ, 0.25, 1))[chest].sum(),
        smooth[chest].sum(),
    )
    return {
        "tones_db": 10 * np.log10(1e-4 + max(tones / rest, _low_beeps(sound))),
        "airborne_db": 10 * np.log10(1e-4 + above / rest),
    }


@family("original")
def filtering(sound: Sound) -> Values:
    """Decibels of each band over the next, in which a filter shows, and whether one is stated."""
    hz, power = sound["original_spectrum"]
    total = np.interp(_BANDS_HZ, hz + hz[1] / 2, np.cumsum(power))
    levels = 10 * np.log10(np.diff(total) + 1e-10 * total[-1])
    steps = {f"band_{low}_db": -step for low, step in zip(_BANDS_HZ, np.diff(levels), strict=False)}
    return steps | {"stated_filter": sound.filtered}
