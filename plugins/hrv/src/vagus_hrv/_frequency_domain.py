"""The spectrum of the intervals, and its bands (Task Force 1996)."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection

import numpy as np
import scipy
from numpy.typing import NDArray

from vagus_hrv._intervals import Array, Tachogram, Values, entropy

RATE_HZ = 4
SEGMENT = 256
FFT_SIZE = 4096
BANDS_HZ = {"vlf": (0.003, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
MIN_INTERVALS = 5

_ALL_HZ = np.fft.rfftfreq(FFT_SIZE, 1 / RATE_HZ)
BINS = slice(*np.searchsorted(_ALL_HZ, [BANDS_HZ["vlf"][0], BANDS_HZ["hf"][1]]))
_HZ = _ALL_HZ[BINS]
# Only these need the density bin by bin, which costs as much as all else.
_OF_SHAPE = frozenset({"lf_peak_hz", "hf_peak_hz", "centroid_hz", "spectral_entropy"})
_SEGMENTS_AT_ONCE = 128  # they stay in the cache


def welch(beats: Tachogram, rows: NDArray[np.intp]) -> Array:
    """Density in ms²/Hz of the intervals, interpolated linearly at 4 Hz, for the given rows.

    It runs from 0 to 2 Hz in as few bins as hold it; ``_refinement`` leads to those of the bands.
    """
    first_s = beats.end_s.min[rows]
    samples = np.ceil((beats.end_s.max[rows] - first_s) * RATE_HZ - 1e-6).astype(int)
    sizes = np.minimum(samples, SEGMENT)
    counts = (samples - sizes) // (SEGMENT // 2) + 1
    owners = np.repeat(np.arange(len(rows)), counts)
    starts = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]) * (SEGMENT // 2)
    # Overlapping windows repeat intervals; each is a knot once.
    knots_s, once = np.unique(beats.end_s.values[beats.nn.known], return_index=True)
    knots = beats.nn.values[beats.nn.known][once]
    places = np.arange(sizes.max())
    # At twice a segment's length, a transform holds all that a longer, padded one does.
    half = max(1 << int(sizes.max() - 1).bit_length(), 16)
    coarse = np.zeros((len(rows), half + 1))
    for at in range(0, len(owners), _SEGMENTS_AT_ONCE):
        owner, start = owners[at : at + _SEGMENTS_AT_ONCE], starts[at : at + _SEGMENTS_AT_ONCE]
        size = sizes[owner, None]
        times_s = first_s[owner, None] + (start[:, None] + places) / RATE_HZ
        segments = np.interp(times_s, knots_s, knots) * (places < size)
        segments -= segments.sum(axis=1, keepdims=True) / size
        segments *= _tapers()[size[:, 0], : len(places)]
        parts = scipy.fft.rfft(segments, 2 * half)
        heads = np.flatnonzero(np.diff(owner, prepend=-1))
        power = parts.real**2 + parts.imag**2
        if len(heads) < len(owner):  # a product sums rows faster than reduceat
            power = (owner[heads, None] == owner).astype(float) @ power
        coarse[owner[heads]] += power
    return np.asarray(coarse * (2 / RATE_HZ / (0.375 * sizes * counts))[:, None])


def spectrum(
    beats: Tachogram,
    estimate: Callable[[Tachogram, NDArray[np.intp]], Array] | None = None,
    wanted: Collection[str] = _OF_SHAPE,
) -> Values:
    """Band powers in ms², their ratios, and where the power lies.

    Normal intervals must fill half the stretch that they span, and a band needs one period of
    its upper edge. ``estimate`` may give the density in the bands' bins, in place of ``welch``.
    """
    stretch_s = beats.end_s.max - beats.end_s.min
    enough = (beats.nn.count >= MIN_INTERVALS) & (beats.nn.total / 1000 >= stretch_s / 2)
    rows = np.flatnonzero(enough & (stretch_s >= 1 / BANDS_HZ["hf"][1]))
    found, to_bins = np.empty((0, len(_HZ))), None
    if len(rows):
        found = (estimate or welch)(beats, rows) * (beats.nn.sd[rows, None] > 0)
        to_bins = None if estimate else _refinement(found.shape[1] - 1)
    areas = np.full((len(stretch_s), len(BANDS_HZ)), np.nan)
    areas[rows] = found @ (_trapezoids() if to_bins is None else to_bins @ _trapezoids())
    areas = np.maximum(areas, 0)  # refining may round an empty band to below zero
    power = {
        band: np.where(stretch_s >= 1 / edges[1], area, np.nan)
        for (band, edges), area in zip(BANDS_HZ.items(), areas.T, strict=True)
    }
    total, lf, hf = areas.sum(axis=1), power["lf"], power["hf"]
    values = {
        "total_power": total,
        **power,
        "lfnu": 100 * lf / (lf + hf),
        "hfnu": 100 * hf / (lf + hf),
        "lf_hf": lf / hf,
        "lf_share": lf / total,
        "hf_share": hf / total,
    }
    if _OF_SHAPE.isdisjoint(wanted):
        return values
    density = np.full((len(stretch_s), len(_HZ)), np.nan)
    density[rows] = found if to_bins is None else np.maximum(found @ to_bins, 0)
    for band in ("lf", "hf"):
        bins = slice(*np.searchsorted(_HZ, BANDS_HZ[band]))
        peak_hz = _HZ[bins][density[:, bins].argmax(axis=1)]
        values[f"{band}_peak_hz"] = np.where(power[band] > 0, peak_hz, np.nan)
    shares = density / density.sum(axis=1, keepdims=True)
    return values | {"centroid_hz": shares @ _HZ, "spectral_entropy": entropy(shares)}


@functools.cache
def _trapezoids() -> Array:
    """For each band, a column of the weights that integrate a density over it."""
    weights = np.zeros((len(_HZ), len(BANDS_HZ)))
    for band, (first, stop) in enumerate(np.searchsorted(_HZ, [*BANDS_HZ.values()])):
        weights[first:stop, band] = RATE_HZ / FFT_SIZE
        weights[[first, stop - 1], band] /= 2
    return weights


@functools.cache
def _refinement(half: int) -> Array:
    """Takes the powers of ``2 * half`` points to the bands' bins, by their autocorrelation."""
    lags = scipy.fft.irfft(np.eye(half + 1))[:, :half]
    lags[:, 1:] *= 2  # negative lags mirror the positive
    return np.asarray(lags @ np.cos(2 * np.pi * np.outer(np.arange(half) / RATE_HZ, _HZ)))


@functools.cache
def _tapers() -> Array:
    """Row n is Hann's window of n samples, then zeros. Its squares sum to 0.375 n."""
    sizes, places = np.maximum(np.arange(SEGMENT + 1), 1)[:, None], np.arange(SEGMENT)
    return np.asarray((0.5 - 0.5 * np.cos(2 * np.pi * places / sizes)) * (places < sizes))
