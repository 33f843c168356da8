"""Our additions for real lung sounds: the loudness of eight bands, and how it moves."""

from __future__ import annotations

import numpy as np
import scipy

from vagus_heartsound.conditioning import Array, spectrogram
from vagus_quality._bank import measures
from vagus_quality._bank.lazy import Sound, Values, family, part

_FRAME_HZ = 50
_EDGES = (3, 6, 9, 13, 18, 24, 32, 44, 58)  # bins of 15.6 Hz, so from 47 to 900 Hz
_SWINGS_HZ = {"breath": (0.2, 1.2), "beat": (1.2, 3.5), "flutter": (3.5, 9)}


@part("texture_levels")
def levels(sound: Sound) -> Array:
    """Log power as time by band, against the median frame's total."""
    power = spectrogram(sound["x2"], 128, 2000 // _FRAME_HZ)[:, : _EDGES[-1]]
    bands = np.add.reduceat(power, _EDGES[:-1], axis=1)
    usual = np.median(bands.sum(axis=1)) + 1e-6 * bands.mean()
    return np.asarray(np.log(bands / usual + 1e-7))


@part("texture_slow")
def slow_levels(sound: Sound) -> Array:
    """The same without heart sounds, crackles and knocks."""
    rows = sound["texture_levels"].T
    return np.array([scipy.ndimage.median_filter(row, 13, mode="reflect") for row in rows]).T


def _by_band(measured: dict[str, Array]) -> Values:
    return {
        f"{name}{band}": value
        for name, values in measured.items()
        for band, value in enumerate(values, 1)
    }


@family("texture")
def loudness(sound: Sound) -> Values:
    level, slow = sound["texture_levels"], sound["texture_slow"]
    quiet, lower, median, upper, loud = np.quantile(slow, [0.1, 0.3, 0.5, 0.7, 0.9], axis=0)
    quick = level - slow
    return _by_band(
        {
            "median": median,
            "over_floor": upper - quiet[-1],
            "slope": np.diff(upper),
            "depth": median - quiet,
            "middle": upper - lower,
            "rise": loud - median,
            "peaks": np.quantile(level, 0.98, axis=0) - loud,
            "quick": quick.std(axis=0),
            "quick_skewness": measures.moment(quick, 3),
        }
    )


@family("texture")
def movement(sound: Sound) -> Values:
    level, slow = sound["texture_levels"], sound["texture_slow"]
    swings = np.abs(scipy.fft.rfft(level - level.mean(axis=0), 4 * len(level), axis=0)) ** 2
    hz = scipy.fft.rfftfreq(4 * len(level), 1 / _FRAME_HZ)
    measured = {
        name: np.log(swings[(hz >= low) & (hz < high)].mean(axis=0) / len(level))
        for name, (low, high) in _SWINGS_HZ.items()
    }
    sums = scipy.fft.irfft(swings, axis=0)
    alike = sums[: 4 * _FRAME_HZ] / sums[0]
    together, quickly = np.corrcoef(slow.T), np.corrcoef((level - slow).T)
    return _by_band(
        measured
        | {
            "persistence": alike[8],
            "opposition": alike[10 : 2 * _FRAME_HZ].min(axis=0),
            "return": (alike - np.minimum.accumulate(alike))[_FRAME_HZ // 2 :].max(axis=0),
            "together": np.diag(together, 2),
            "quickly_together": np.diag(quickly, 2),
        }
    )
