"""The five biosignals: modes chosen by their power in six bands, then filtered or rectified."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

import vagus

Array = NDArray[Any]
Band = tuple[float, float]

# Álvarez Casado et al. 2024, section III-A.
BANDS_HZ: tuple[Band, ...] = ((0.1, 1.5), (1, 5), (5, 10), (10, 20), (20, 100), (250, 1000))
# Of a transform in single precision, as a share of its amplitude: ten times what was measured.
_SINGLE = 2e-6


class Biosignal(NamedTuple):
    """The bands whose modes it sums, its own rate, and for an envelope its low-pass."""

    bands_hz: tuple[Band, ...]
    rate_hz: float
    envelope_hz: float | None = None

    @property
    def span_hz(self) -> Band:
        return self.bands_hz[0][0], self.bands_hz[-1][1]


BIOSIGNALS = {
    "breath_wave": Biosignal(BANDS_HZ[0:1], 25),
    "pulse_wave": Biosignal(BANDS_HZ[1:2], 50),
    "chest_wave": Biosignal(BANDS_HZ[2:4], 100),
    "cardiac": Biosignal(BANDS_HZ[4:5], 100, envelope_hz=12),
    "respiratory": Biosignal(BANDS_HZ[5:6], 25, envelope_hz=2.5),
}


def power_spectrum(mode: Array, rate_hz: float) -> tuple[Array, Array]:
    """Frequencies and power density: one tapered periodogram, as 0.1 Hz needs the full length."""
    size = scipy.fft.next_fast_len(len(mode), real=True)
    spectrum = scipy.fft.rfft((mode - mode.mean()) * _taper(len(mode)), size)
    density = (spectrum.real**2 + spectrum.imag**2) * (2 / (rate_hz * len(mode)))
    return scipy.fft.rfftfreq(size, 1 / rate_hz), density


def band_powers(mode: Array, rate_hz: float) -> Array:
    """The mode's power in each of the six bands."""
    frequencies_hz, density = power_spectrum(mode, rate_hz)
    edges = np.searchsorted(frequencies_hz, BANDS_HZ)
    return np.array([density[low:high].sum() for low, high in edges]) * frequencies_hz[1]


def choose_modes(powers: Array, biosignal: Biosignal, min_share: float) -> Array:
    """The strongest mode in each of its bands, and all that hold ``min_share`` of one."""
    own = powers[:, [BANDS_HZ.index(band) for band in biosignal.bands_hz]]
    enough = np.minimum(min_share * own.sum(axis=0), own.max(axis=0, initial=0))
    return np.flatnonzero(((own >= enough) & (own > 0)).any(axis=1))


def mode_powers(modes: Array, rate_hz: float, min_share: float) -> Array:
    """Each mode's power in the six bands, precisely enough that the same modes are chosen.

    Single precision transforms four modes at once. It is trusted only if no rounding could carry
    a mode across ``min_share``.
    """
    length = modes.shape[1]
    size = scipy.fft.next_fast_len(length, real=True)
    edges = np.searchsorted(scipy.fft.rfftfreq(size, 1 / rate_hz), BANDS_HZ)
    rows, found = np.zeros((4, size), np.float32), []
    with np.errstate(all="ignore"):
        for first in range(0, len(modes), 4):
            for row, mode in zip(rows, modes[first : first + 4], strict=False):
                np.multiply(mode - mode.mean(), _taper(length), row[:length], casting="same_kind")
            for parts in scipy.fft.rfft(rows)[: len(modes) - first].view(np.float32):
                parts *= parts
                found.append([parts[2 * a : 2 * b].sum() for a, b in (*edges, (0, size))])
        powers, whole = np.hsplit(np.array(found, float), [len(BANDS_HZ)])
        # The last term covers squares too small for single precision.
        slack = (2 * _SINGLE * np.sqrt(powers * whole) + _SINGLE**2 * whole).sum(axis=0) + 1e-30
        above = powers - min_share * powers.sum(axis=0)
        if (np.abs(above) > 2 * slack).all() and (above > 0).any(axis=0).all():
            return powers * (2 / (length * size))
    return np.array([band_powers(mode, rate_hz) for mode in modes])


def derive(
    summed: Array, rate_hz: float, biosignal: Biosignal, times_s: Array, engine: vagus.Engine
) -> Array:
    """The biosignal at the given times, from the sum of its modes, which starts at time 0."""
    if biosignal.envelope_hz is None:
        slow, slow_hz = _decimate(summed, rate_hz, 2 * biosignal.rate_hz, engine)
        slow = _filter(slow, slow_hz, biosignal.span_hz, engine)
    else:
        rectified = np.abs(_filter(summed, rate_hz, biosignal.span_hz, engine))
        slow, slow_hz = _decimate(rectified, rate_hz, 2 * biosignal.rate_hz, engine)
        # Smoothing the logarithm keeps an envelope positive, and a click from outweighing a beat.
        logarithm = np.log(np.maximum(slow, 1e-3 * rectified.mean()))
        slow = np.exp(_filter(logarithm, slow_hz, biosignal.envelope_hz, engine))
    return np.interp(times_s, np.arange(len(slow)) / slow_hz, slow)


def _decimate(
    samples: Array, rate_hz: float, at_least_hz: float, engine: vagus.Engine
) -> tuple[Array, float]:
    factor = int(rate_hz // at_least_hz)
    if factor < 2:
        return samples, rate_hz
    taps = _anti_alias(factor)
    if engine == "reference":
        slow = scipy.signal.resample_poly(samples, 1, factor, window=taps, padtype="symmetric")
        return slow, rate_hz / factor
    from vagus_emd._filtering import decimate

    return decimate(samples, taps, factor), rate_hz / factor


def _filter(samples: Array, rate_hz: float, edges_hz: Band | float, engine: vagus.Engine) -> Array:
    settling = min(int(2 * rate_hz / np.min(edges_hz)), len(samples) - 1)
    if engine == "reference":
        kind = "bandpass" if isinstance(edges_hz, tuple) else "lowpass"
        sections = scipy.signal.butter(3, edges_hz, kind, fs=rate_hz, output="sos")
        return scipy.signal.sosfiltfilt(sections, samples, padtype="even", padlen=settling)
    from vagus_emd._filtering import zero_phase

    return zero_phase(samples, rate_hz, edges_hz, settling)


@lru_cache(maxsize=32)
def _anti_alias(factor: int) -> Array:
    # Short, because only the lowest fifth of the new band is kept.
    taps = np.sinc(np.arange(-3 * factor, 3 * factor + 1) / factor) * np.blackman(6 * factor + 1)
    return taps / taps.sum()


@lru_cache(maxsize=1)
def _taper(length: int) -> Array:
    """Tukey's window, which rises over the first tenth and falls over the last."""
    window, rise = np.ones(length), 0.1 * (length - 1)
    ramp = 0.5 - 0.5 * np.cos(np.pi * np.arange(np.ceil(rise)) / rise)
    window[: len(ramp)], window[length - len(ramp) :] = ramp, ramp[::-1]
    return window / np.sqrt(window @ window / length)
