"""Compiled forms of the costliest features of frames, each one pass over a spectrum.

Their namesakes in ``_spectral`` and ``_melodic`` define them, and serve the reference engine.
"""

from __future__ import annotations

import functools
import math

import numba
import numpy as np
from numpy.typing import NDArray

from vagus_acoustic import _melodic, _spectral
from vagus_acoustic._frames import COSINE_TERMS, Array, Curves, Grid, taper

# Sums may be reordered, so that they vectorise, but NaN and infinity keep their meaning.
summing_kernel = numba.njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
kernel = numba.njit(cache=True, error_model="numpy")
_MOST_TABLED_BINS = 1100  # a table of their pairs takes 10 MB


def magnitudes(spectra: NDArray[np.complex128], size: int, window: str, bins: int) -> Array:
    """The first bins of untapered spectra, as if their frames had a Hann or Hamming taper.

    Such a taper only mixes each bin with its neighbours, so one transform serves both.
    """
    centre, side = np.divide(COSINE_TERMS[window], taper(window, size).sum())
    found = np.empty((len(spectra), bins))
    _magnitudes(np.ascontiguousarray(spectra).view(float), size, centre, side / 2, found)
    return found


@kernel
def _magnitudes(parts: Array, size: int, centre: float, side: float, found: Array) -> None:
    bins = found.shape[1]
    inner = min(bins, size // 2)  # these have a neighbour above them
    mixed = np.empty(2 * bins)
    for frame in range(len(parts)):
        z, row = parts[frame], found[frame]
        mixed[0], mixed[1] = centre * z[0] + 2 * side * z[2], 0.0
        for i in range(2 * inner - 2):
            mixed[i + 2] = centre * z[i + 2] + side * (z[i] + z[i + 4])
        if bins > inner:
            at, mirror = 2 * inner, 2 * (size - bins)
            mixed[at] = centre * z[at] + side * (z[at - 2] + z[mirror])
            mixed[at + 1] = centre * z[at + 1] + side * (z[at - 1] - z[mirror + 1])
        for k in range(bins):
            row[k] = math.sqrt(mixed[2 * k] ** 2 + mixed[2 * k + 1] ** 2)


def moments(magnitude: Array, hz: Array) -> Curves:
    """Centroid, spread, skewness and kurtosis."""
    found = np.empty((4, len(magnitude)))
    _moments(magnitude, hz, found)
    return dict(zip(("centroid", "spread", "skewness", "kurtosis"), found, strict=True))


@summing_kernel
def _moments(magnitude: Array, hz: Array, found: Array) -> None:
    for frame in range(len(magnitude)):
        row = magnitude[frame]
        total = m1 = m2 = m3 = m4 = 0.0
        for k in range(len(row)):
            total += row[k]
            m1 += row[k] * hz[k]
        centroid = m1 / total
        for k in range(len(row)):
            offset = hz[k] - centroid
            weighted = row[k] * offset * offset
            m2 += weighted
            m3 += weighted * offset
            m4 += weighted * offset * offset
        spread = math.sqrt(m2 / total)
        found[0, frame], found[1, frame] = centroid, spread
        found[2, frame], found[3, frame] = m3 / total / spread**3, m4 / total / spread**4 - 3


def noisiness(magnitude: Array, hz: Array) -> Curves:
    """Entropy and flatness."""
    logs, ones = np.maximum(magnitude, _spectral.MAGNITUDE_FLOOR), np.ones(len(hz))
    np.log(logs, out=logs)
    total = magnitude @ ones
    return {
        "entropy": (np.log(total) - np.vecdot(magnitude, logs) / total) / np.log(len(hz)),
        "flatness": np.exp(logs @ ones / len(hz)) * len(hz) / total,
    }


def partials(magnitude: Array, hz: Array) -> Curves:
    """Roughness and irregularity."""
    if len(hz) > _MOST_TABLED_BINS:
        return _spectral.partials(magnitude, hz)
    found, room = np.empty((2, len(magnitude))), (len(magnitude), len(hz) // 2 + 1)
    peaks, places = np.zeros(room), np.zeros(room, np.uint16)
    _peaks(magnitude, peaks, places)
    count = min(_spectral.PARTIALS, peaks.shape[1])
    least = np.partition(peaks, -count, axis=1)[:, -count].copy()
    _partials(peaks, places, least, count, _dissonances(len(hz), hz[1]), found)
    return {"roughness": found[0], "irregularity": found[1]}


@functools.lru_cache(maxsize=4)
def _dissonances(bins: int, step_hz: float) -> Array:
    """Of every two bins, by the lower and the higher."""
    hz = np.arange(bins) * step_hz
    apart = np.abs(hz - hz[:, None]) * (0.24 / (0.0207 * hz[:, None] + 18.96))
    return np.asarray(np.exp(-3.51 * apart) - np.exp(-5.75 * apart))


@kernel
def _peaks(magnitude: Array, peaks: Array, places: NDArray[np.uint16]) -> None:
    """The heights and bins of the peaks, at the start of each row."""
    for frame in range(len(magnitude)):
        row, heights, bins, count = magnitude[frame], peaks[frame], places[frame], np.uintp(0)
        for k in range(len(row) - 2):
            # Every bin is written and most are overwritten, which is faster than a branch.
            heights[count], bins[count] = row[k + 1], k + 1
            count += np.uintp((row[k + 1] > row[k]) & (row[k + 1] >= row[k + 2]))
        heights[count] = 0.0


@kernel
def _partials(
    peaks: Array,
    places: NDArray[np.uint16],
    least: Array,
    most: int,
    dissonances: Array,
    found: Array,
) -> None:
    size, bins = np.empty(most + 1), np.empty(most + 1, np.uint16)
    for frame in range(len(peaks)):
        row, floor = peaks[frame], least[frame]
        count, ties = 0, most
        for k in range(len(row)):
            ties -= row[k] > floor
        for k in range(len(row)):
            if row[k] >= floor and row[k] > 0 and (row[k] > floor or ties > 0):
                ties -= row[k] == floor
                size[count], bins[count] = row[k], places[frame, k]
                count += 1
        size[count] = 0.0
        power = rough = steps = 0.0
        for low in range(count):
            power += size[low] ** 2
            steps += (size[low + 1] - size[low]) ** 2
            for high in range(low + 1, count):
                rough += size[low] * size[high] * dissonances[bins[low], bins[high]]
        found[0, frame], found[1, frame] = rough / power, steps / power


def flux(magnitude: Array, hz: Array) -> Curves:
    """The three measures of change from the frame before."""
    found = np.full((3, len(magnitude)), np.nan)
    _flux(magnitude, found)
    return dict(zip(("flux", "flux_increase", "flux_halfwave"), found, strict=True))


@summing_kernel
def _flux(magnitude: Array, found: Array) -> None:
    for frame in range(1, len(magnitude)):
        before, row = magnitude[frame - 1], magnitude[frame]
        squares = rise_squares = rises = 0.0
        for k in range(len(row)):
            change = row[k] - before[k]
            rise = change if change > 0 else 0.0
            squares += change * change
            rise_squares += rise * rise
            rises += rise
        found[0, frame], found[1, frame] = math.sqrt(squares), math.sqrt(rise_squares)
        found[2, frame] = rises


def rolloff(magnitude: Array, hz: Array) -> Curves:
    """The frequencies below which some shares of the summed magnitude lie."""
    levels = np.outer(_spectral.ROLLOFF_PERCENT, magnitude.sum(axis=1)) / 100
    bins, excesses = np.empty(levels.shape, np.intp), np.empty(levels.shape)
    _rolloff(magnitude, levels, bins, excesses)
    return _spectral.rolloff_curves(bins, excesses, hz)


@kernel
def _rolloff(magnitude: Array, levels: Array, bins: NDArray[np.intp], excesses: Array) -> None:
    for frame in range(len(magnitude)):
        row = magnitude[frame]
        k, below = 0, row[0]
        for which in range(len(levels) - 1, -1, -1):  # the lowest level is the last
            level = levels[which, frame]
            while below < level and k + 1 < len(row):
                k += 1
                below += row[k]
            bins[which, frame], excesses[which, frame] = k, (below - level) / row[k]


def melody(magnitude: Array, hz: Array, grid: Grid, window: str, above_hz: float) -> Curves:
    """Pitch, inharmonicity and voicing."""
    found = np.full((3, len(magnitude)), np.nan)
    if highest_hz := _melodic.highest_pitch_hz(hz, grid, above_hz):
        lags_s, even, odd, shapes = _thin_lags(grid, len(hz), window, highest_hz)
        gain = _melodic.high_pass(hz, above_hz)
        costs = _melodic.OCTAVE_COST * np.log2(lags_s)
        sums, differences = np.empty((2, len(magnitude), len(even)))
        _fold(magnitude, gain, sums, differences)
        correlation = np.hstack([sums @ even, differences @ odd]) @ shapes
        _melody(magnitude, gain, hz, correlation, lags_s, costs, found)
    return dict(zip(_melodic.NAMES, found, strict=True))


@functools.lru_cache(maxsize=8)
def _thin_lags(
    grid: Grid, bins: int, window: str, highest_hz: float
) -> tuple[Array, Array, Array, Array]:
    """The lags, and their matrix as factors, which are thin as the lags are so close.

    A spectrum folded about its middle has an even and an odd part, each of half that rank.
    """
    lags_s, cosines = _melodic.lags(grid, bins, window, highest_hz)
    lower, upper = cosines[: (bins + 1) // 2], cosines[::-1][: (bins + 1) // 2]
    bases, shapes = [], []
    for part in (lower + upper, lower - upper):
        part[bins // 2 :] /= 2  # a middle bin is in both halves
        left, strengths, right = np.linalg.svd(part / 2, full_matrices=False)
        kept = strengths > 1e-13 * strengths[0]
        bases.append(np.ascontiguousarray(left[:, kept] * strengths[kept]))
        shapes.append(right[kept])
    return lags_s, bases[0], bases[1], np.vstack(shapes)


@kernel
def _fold(magnitude: Array, gain: Array, sums: Array, differences: Array) -> None:
    """The high-passed power of each bin, plus and minus that of its mirror about the middle."""
    power = np.empty(len(gain))
    for frame in range(len(magnitude)):
        row, plus, minus = magnitude[frame], sums[frame], differences[frame]
        for k in range(len(row)):
            power[k] = (row[k] * gain[k]) ** 2
        for k in range(len(plus)):
            mirror = power[np.uintp(len(row) - 1 - k)]  # unsigned, so that it vectorises
            plus[k], minus[k] = power[k] + mirror, power[k] - mirror


@summing_kernel
def _melody(
    magnitude: Array,
    gain: Array,
    hz: Array,
    correlation: Array,
    lags_s: Array,
    costs: Array,
    found: Array,
) -> None:
    for frame in range(len(magnitude)):
        row, curve = magnitude[frame], correlation[frame]
        total = power = distance = 0.0
        for k in range(len(row)):
            total += row[k] * gain[k]
            power += (row[k] * gain[k]) ** 2
        best, period_s, voicing = -1e300, math.nan, math.nan
        for lag in range(len(curve) - 2):
            left, top, right = curve[lag], curve[lag + 1], curve[lag + 2]
            if (top > left) & (top >= right):
                shift = (left - right) / 2 / (left - 2 * top + right)
                height = (top - (left - right) * shift / 4) / power
                if height - costs[lag + 1] > best:
                    best, voicing = height - costs[lag + 1], height
                    period_s = lags_s[lag + 1] + shift * (lags_s[1] - lags_s[0])
        for k in range(len(row)):
            harmonic = hz[k] * period_s
            distance += row[k] * gain[k] * abs(harmonic - np.rint(harmonic))
        found[0, frame], found[1, frame] = 1 / period_s, 2 * distance / total
        found[2, frame] = voicing


IN_PLACE_OF = {
    _spectral.moments: moments,
    _spectral.noisiness: noisiness,
    _spectral.partials: partials,
    _spectral.flux: flux,
    _spectral.rolloff: rolloff,
}
