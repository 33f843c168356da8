"""The ``spectrum`` step."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import vagus
from vagus_complexity._family import Bounds, Family, Values
from vagus_complexity._series import Array

_SEGMENT_SAMPLES = 2000
_OCTAVES = 6
_WINDOWS_AT_ONCE = 64
_SAMPLES_AT_ONCE = 1 << 15  # so that they stay in the processor's cache


@attrs.frozen
class Spectrum(Family):
    """Power, energy, bands and shape of Welch's spectrum of each window.

    Segments are Hann-tapered, overlap by half and lose their mean. Powers are in the signal's
    unit squared; ``energy``, the integral of the squared signal, is in that times seconds.
    ``edge_hz`` has 95% of the power below it, and ``spectral_slope`` is on logarithmic axes.
    """

    citation = "Welch, IEEE Trans. Audio Electroacoust. 15(2), 1967"
    min_samples = 8

    segment_s: float | None = vagus.param(
        None, "Length of a segment; by default 2000 samples. At most the window.", above=0
    )
    bands_hz: tuple[tuple[float, ...], ...] | None = vagus.param(
        None,
        "Bands as [low, high]. By default the five octaves below half the rate, and the rest.",
    )

    def __attrs_post_init__(self) -> None:
        for band in self.bands_hz or ():
            if len(band) != 2 or not 0 <= band[0] < band[1]:
                raise vagus.VagusError(
                    f"bands_hz holds {list(band)}. Write a band as [low, high], as in [0.1, 1.5]."
                )

    def check(self, rates_hz: vagus.Rates) -> Iterator[str]:
        yield from super().check(rates_hz)
        for low, high in self.bands_hz or ():
            if (rate_hz := rates_hz[self.signal]) and high > rate_hz / 2:
                yield (
                    f"The band from {low:g} to {high:g} Hz is above half the rate of "
                    f"{self.signal!r}, {rate_hz:g} Hz. End it at {rate_hz / 2:g} Hz or below."
                )

    def measures(self) -> tuple[str, ...]:
        numbers = range(1, 1 + (_OCTAVES if self.bands_hz is None else len(self.bands_hz)))
        bands = (f"band{k}_{kind}" for kind in ("power", "share") for k in numbers)
        return ("total_power", "energy", *(name for names in _SHAPES for name in names), *bands)

    def values(self, signal: vagus.Signal, bounds: Bounds, wanted: Collection[str]) -> Values:
        welch = _shared_welch if self.engine == "fast" else _scipy_welch
        asked = round(self.segment_s * signal.rate_hz) if self.segment_s else _SEGMENT_SAMPLES
        sizes = np.minimum(bounds[:, 1] - bounds[:, 0], max(asked, self.min_samples))
        values = {measure: np.empty(len(bounds)) for measure in wanted}
        spectral = values.keys() - {"energy"}
        for size in set(sizes.tolist()) if spectral else ():
            alike = np.flatnonzero(sizes == size)
            hz = np.arange(size // 2 + 1) * signal.rate_hz / size
            for rows in np.split(alike, range(_WINDOWS_AT_ONCE, len(alike), _WINDOWS_AT_ONCE)):
                power = welch(signal.samples, bounds[rows], size)
                described = self._describe(power, hz, signal.rate_hz, spectral)
                for measure in spectral:
                    values[measure][rows] = described[measure]
        if "energy" in wanted:
            x = signal.samples
            values["energy"] = np.array([x[a:b] @ x[a:b] for a, b in bounds]) / signal.rate_hz
        return values

    def _describe(self, power: Array, hz: Array, rate_hz: float, wanted: set[str]) -> Values:
        total = power.sum(axis=1)
        values, share = {"total_power": total}, power / total[:, None]
        for names, shape in _SHAPES.items():
            if wanted.intersection(names):
                found = np.where(total > 0, shape(share, hz), np.nan)
                values.update(zip(names, found, strict=True))
        edges = [0, *(rate_hz / 2**k for k in range(_OCTAVES, 0, -1))]
        octaves = tuple(pairwise(edges))
        for k, (low, high) in enumerate(octaves if self.bands_hz is None else self.bands_hz, 1):
            first, stop = np.searchsorted(hz, [low, high if high < rate_hz / 2 else np.inf])
            inside = power[:, first:stop].sum(axis=1) if stop > first else total * np.nan
            values[f"band{k}_power"], values[f"band{k}_share"] = inside, inside / total
        return values


def _shared_welch(x: Array, bounds: Bounds, size: int) -> Array:
    """Power in each bin. A segment that several windows have in common is transformed once."""
    hop = size - size // 2
    counts = (bounds[:, 1] - bounds[:, 0] - size) // hop + 1
    owners = np.repeat(np.arange(len(bounds)), counts)
    places = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    starts, which = np.unique(bounds[owners, 0] + hop * places, return_inverse=True)
    hann, every = _hann(size), sliding_window_view(x, size)
    weights = np.zeros((len(bounds), len(starts)))
    weights[owners, which] = 1 / (counts[owners] * size * (hann @ hann))
    power, step = np.zeros((len(bounds), size // 2 + 1)), max(_SAMPLES_AT_ONCE // size, 1)
    for at in range(0, len(starts), step):
        segments = every[starts[at : at + step]]
        segments -= segments.sum(axis=1, keepdims=True) / size
        segments *= hann
        parts = np.ascontiguousarray(np.fft.rfft(segments)).view(float)
        parts *= parts
        power += weights[:, at : at + step] @ (parts[:, ::2] + parts[:, 1::2])
    power[:, 1 : (size + 1) // 2] *= 2
    return power


@functools.lru_cache(maxsize=8)
def _hann(size: int) -> Array:
    return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size) / size)


def _scipy_welch(x: Array, bounds: Bounds, size: int) -> Array:
    welch = vagus.reference_library("scipy.signal").welch
    return np.array([welch(x[first:stop], nperseg=size)[1] for first, stop in bounds]) / size


def _peak(share: Array, hz: Array) -> tuple[Array, ...]:
    return hz[share.argmax(axis=1)], share.max(axis=1)


def _moments(share: Array, hz: Array) -> tuple[Array, ...]:
    centroid = share @ hz
    offset = hz - centroid[:, None]
    squares = share * offset * offset
    m2, m3 = squares.sum(axis=1), np.einsum("ij,ij->i", squares, offset)
    m4 = np.einsum("ij,ij->i", squares * offset, offset)
    return centroid, np.sqrt(m2), m3 / m2**1.5, m4 / m2**2 - 3


def _quantiles(share: Array, hz: Array) -> tuple[Array, ...]:
    """Interpolated within the bin, so that a narrow spectrum does not give one constant."""
    below, rows = np.cumsum(share, axis=1), np.arange(len(share))
    found = []
    for level in (0.5, 0.95):
        at = (below >= level).argmax(axis=1)
        excess = (below[rows, at] - level) / share[rows, at]
        found.append(np.clip(hz[at] + (0.5 - excess) * hz[1], 0, hz[-1]))
    return tuple(found)


def _tilt(share: Array, hz: Array) -> tuple[Array, ...]:
    levels, octaves = np.log(np.maximum(share[:, 1:], 1e-20)), np.log(hz[1:])
    octaves -= octaves.mean()
    flatness = np.exp(levels.mean(axis=1)) / share[:, 1:].mean(axis=1)
    return flatness, levels @ octaves / (octaves @ octaves)


_SHAPES: dict[tuple[str, ...], Callable[[Array, Array], tuple[Array, ...]]] = {
    ("peak_hz", "peak_share"): _peak,
    ("centroid_hz", "spread_hz", "spectral_skewness", "spectral_kurtosis"): _moments,
    ("median_hz", "edge_hz"): _quantiles,
    ("spectral_flatness", "spectral_slope"): _tilt,
}
