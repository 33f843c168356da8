"""The spectral features of each frame. Spectra are magnitudes, with one row per frame."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from vagus_acoustic._frames import Array, Curves

BRIGHTNESS_HZ = (100, 200, 400, 800)
ROLLOFF_PERCENT = (95, 75, 25, 5)
MAGNITUDE_FLOOR = 1e-15
SILENCE = 1e-10  # a sample this near zero counts as positive, as in librosa
PARTIALS = 20


def moments(magnitude: Array, hz: Array) -> Curves:
    """The spectrum as a distribution over frequency."""
    share = magnitude / magnitude.sum(axis=1, keepdims=True)
    centroid = share @ hz
    offset = hz - centroid[:, None]
    m2 = _dot(weighted := share * offset, offset)
    m3 = _dot(weighted := weighted * offset, offset)
    m4 = _dot(weighted * offset, offset)
    return {
        "centroid": centroid,
        "spread": np.sqrt(m2),
        "skewness": m3 / m2**1.5,
        "kurtosis": m4 / m2**2 - 3,
    }


def noisiness(magnitude: Array, hz: Array) -> Curves:
    """Entropy and flatness, both 1 for a level spectrum and near 0 for a tone."""
    logs, total = np.log(np.maximum(magnitude, MAGNITUDE_FLOOR)), magnitude.sum(axis=1)
    return {
        "entropy": (np.log(total) - _dot(magnitude, logs) / total) / np.log(len(hz)),
        "flatness": np.exp(logs.mean(axis=1)) * len(hz) / total,
    }


def partials(magnitude: Array, hz: Array) -> Curves:
    """Sethares' roughness and Jensen's irregularity of the 20 strongest peaks, over their power."""
    inner = magnitude[:, 1:-1]
    peaks = inner * ((inner > magnitude[:, :-2]) & (inner >= magnitude[:, 2:]))
    count = min(PARTIALS, peaks.shape[1])
    strongest = np.argpartition(-peaks, count - 1, axis=1)[:, :count]
    absent = np.take_along_axis(peaks, strongest, axis=1) == 0
    strongest = np.take_along_axis(strongest, (strongest + absent * len(hz)).argsort(), axis=1)
    size, at_hz = np.take_along_axis(peaks, strongest, axis=1), hz[1:][strongest]
    low, high = np.triu_indices(count, 1)
    apart = np.abs(at_hz[:, high] - at_hz[:, low]) * (0.24 / (0.0207 * at_hz + 18.96))[:, low]
    dissonance = np.exp(-3.51 * apart) - np.exp(-5.75 * apart)
    power, steps = _dot(size, size), np.diff(size, append=0)
    return {
        "roughness": _dot(size[:, low] * size[:, high], dissonance) / power,
        "irregularity": _dot(steps, steps) / power,
    }


def flux(magnitude: Array, hz: Array) -> Curves:
    """Change from the frame before: its length, the length of its rises, and their sum."""
    change = np.diff(magnitude, axis=0, prepend=np.nan)
    rise = np.maximum(change, 0)
    return {
        "flux": np.sqrt(_dot(change, change)),
        "flux_increase": np.sqrt(_dot(rise, rise)),
        "flux_halfwave": rise.sum(axis=1),
    }


def brightness(magnitude: Array, hz: Array) -> Curves:
    """Shares of the summed magnitude above some frequencies, if the spectrum reaches them."""
    total = magnitude.sum(axis=1)
    sums = (hz > np.array(BRIGHTNESS_HZ)[:, None]).astype(float) @ magnitude.T
    above = {
        edge: each / total if hz[-1] > edge else total * np.nan
        for edge, each in zip(BRIGHTNESS_HZ, sums, strict=True)
    }
    ratios = {f"brightness{edge}_ratio": above[edge] / above[100] for edge in (400, 800)}
    return {f"brightness{edge}": share for edge, share in above.items()} | ratios


def rolloff(magnitude: Array, hz: Array) -> Curves:
    """The frequencies below which some shares of the summed magnitude lie.

    They are interpolated within the bin: chest sound is so low that whole bins give constants.
    """
    below, frames = np.cumsum(magnitude, axis=1), np.arange(len(magnitude))
    bins, excesses = [], []
    for percent in ROLLOFF_PERCENT:
        level = below[:, -1] * percent / 100
        bins.append(k := (below >= level[:, None]).argmax(axis=1))
        excesses.append((below[frames, k] - level) / magnitude[frames, k])
    return rolloff_curves(np.array(bins), np.array(excesses), hz)


def rolloff_curves(bins: NDArray[np.intp], excesses: Array, hz: Array) -> Curves:
    """From the bin in which each level is reached, and the share of it that lies beyond."""
    starts, ends = np.maximum(hz - hz[1] / 2, 0), np.minimum(hz + hz[1] / 2, hz[-1])
    at = dict(zip(ROLLOFF_PERCENT, ends[bins] - excesses * (ends - starts)[bins], strict=True))
    ratios = {"rolloff_outlier_ratio": at[5] / at[95], "rolloff_quartile_ratio": at[25] / at[75]}
    return {f"rolloff{percent}": edge for percent, edge in at.items()} | ratios


def _dot(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", a, b))
