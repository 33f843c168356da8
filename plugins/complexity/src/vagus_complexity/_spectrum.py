"""The ``spectrum`` step."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise

import attrs
import numpy as np
from numpy.lib.stride_tricks import as_strided

import vagus
from vagus_complexity._family import Bounds, Family, Values
from vagus_complexity._series import Array

Bands = tuple[tuple[float, ...], ...]

_SEGMENT_SAMPLES = 2000
_OCTAVES = 6
_WINDOWS_AT_ONCE = 64
_SAMPLES_AT_ONCE = 1 << 16  # so that they stay in the processor's cache


@attrs.frozen
class Spectrum(Family):
    """Power, energy, bands and shape of Welch's spectrum of each window.

    Segments are Hann-tapered, overlap by half and lose their mean. Powers are in the signal's
    unit squared; ``energy``, the integral of the squared signal, is in that times seconds.
    ``edge_hz`` has 95% of the power below it, and ``spectral_slope`` is on logarithmic axes.
    """

    citation = (
        "Welch, IEEE Trans. Audio Electroacoust. 15(2), 1967, "
        "https://doi.org/10.1109/TAU.1967.1161901"
    )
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
        spectral = list({*wanted} - {"energy"})
        table = np.empty((len(spectral), len(bounds)))
        for size in set(sizes.tolist()) if spectral else ():
            alike = np.flatnonzero(sizes == size)
            hz = np.arange(size // 2 + 1) * signal.rate_hz / size
            for at in range(0, len(alike), _WINDOWS_AT_ONCE):
                rows = alike[at : at + _WINDOWS_AT_ONCE]
                power = welch(signal.samples, bounds[rows], size)
                described = self._describe(power, hz, signal.rate_hz, {*spectral})
                table[:, rows] = [described[measure] for measure in spectral]
        values = dict(zip(spectral, table, strict=True))
        if "energy" in wanted:
            cuts = (signal.samples[first:stop] for first, stop in bounds.tolist())
            values["energy"] = np.array([cut.dot(cut) for cut in cuts]) / signal.rate_hz
        return values

    def _describe(self, power: Array, hz: Array, rate_hz: float, wanted: set[str]) -> Values:
        sums = _band_members(self.bands_hz, hz.tobytes(), rate_hz) @ power.T
        total, share = sums[0], power / sums[0, :, None]
        values, silent = {"total_power": total}, np.where(total > 0, 0, np.nan)
        for names, shape in _SHAPES.items():
            if not wanted.isdisjoint(names):
                values.update(zip(names, np.add(shape(share, hz), silent), strict=True))
        for k, (inside, part) in enumerate(zip(sums[1:], sums[1:] / total, strict=True), 1):
            values[f"band{k}_power"], values[f"band{k}_share"] = inside, part
        return values


@functools.lru_cache(maxsize=16)
def _band_members(bands_hz: Bands | None, frequencies: bytes, rate_hz: float) -> Array:
    """Which bins lie in the whole spectrum, and in each band. A band with no bin is NaN."""
    hz, edges = np.frombuffer(frequencies), [0, *(rate_hz / 2**k for k in range(_OCTAVES, 0, -1))]
    bands = [(0, np.inf), *(pairwise(edges) if bands_hz is None else bands_hz)]
    inside = np.array([(hz >= low) & ((hz < high) | (high >= rate_hz / 2)) for low, high in bands])
    return np.where(inside.any(axis=1, keepdims=True), inside, np.nan)


@np.errstate()  # restores the size of NumPy's buffer
def _shared_welch(x: Array, bounds: Bounds, size: int) -> Array:
    """Power in each bin. A segment that several windows have in common is transformed once."""
    hop, hann, ones = size - size // 2, _hann(size), np.ones(size)
    starts, first, stop = _segments(bounds, size, hop)
    every = as_strided(x, (len(x) - size + 1, size), x.strides * 2, writeable=False)
    step = min(max(_SAMPLES_AT_ONCE // size, 2), len(starts))
    # All segments pass through one allocation, as fresh memory costs more than a transform.
    scratch, spectra = np.empty((2, step, size // 2 + 1), complex)
    scratch = scratch.view(float).ravel()[: step * size].reshape(step, size)
    power = np.zeros((len(bounds), size // 2 + 1))
    np.setbufsize(256)  # NumPy copies rows that are shorter than this before it works on them
    for at in range(0, len(starts), step):
        some = starts[at : at + step]
        in_step = (some[1:] - some[:-1] == hop).all()
        cut = every[some[0] : some[-1] + 1 : hop] if in_step else every[some]
        tapered = np.subtract(cut, np.vecdot(cut, ones)[:, None] / size, out=scratch[: len(cut)])
        tapered *= hann
        parts = np.fft.rfft(tapered, out=spectra[: len(cut)]).view(float).ravel()
        parts *= parts
        each = np.add(parts[::2], parts[1::2], out=scratch.ravel()[: len(parts) // 2])
        places = np.arange(at, at + len(cut))
        power += ((places >= first) & (places < stop)).astype(float) @ each.reshape(len(cut), -1)
    power *= 2 / ((stop - first) * size * (hann @ hann))
    power[:, 0] /= 2
    power[:, (size + 1) // 2 :] /= 2
    return power


def _segments(bounds: Bounds, size: int, hop: int) -> tuple[Bounds, Bounds, Bounds]:
    """Where the distinct segments start, and as columns each window's first and one-past-last.

    They are ordered by their start modulo the hop, which makes those of a window neighbours.
    """
    counts, lap = (bounds[:, 1:] - bounds[:, :1] - size) // hop + 1, bounds.max()
    firsts = bounds[:, :1] % hop * lap + bounds[:, :1] // hop
    keys = np.sort(firsts + np.minimum(np.arange(counts.max()), counts - 1), axis=None)
    keys = np.append(keys[:-1][keys[:-1] != keys[1:]], keys[-1])
    first = keys.searchsorted(firsts)
    return keys % lap * hop + keys // lap, first, first + counts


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
    weighted = share * offset
    m2 = np.vecdot(weighted, offset)
    m3 = np.vecdot(np.multiply(weighted, offset, out=weighted), offset)
    m4 = np.vecdot(np.multiply(weighted, offset, out=weighted), offset)
    return centroid, np.sqrt(m2), m3 / m2**1.5, m4 / m2**2 - 3


def _quantiles(share: Array, hz: Array) -> tuple[Array, ...]:
    """Interpolated within the bin, so that a narrow spectrum does not give one constant."""
    below, rows, levels = share.cumsum(axis=1), np.arange(len(share)), np.array([[0.5], [0.95]])
    at = (below >= levels[..., None]).argmax(axis=2)
    excess = (below[rows, at] - levels) / share[rows, at]
    return tuple(np.minimum(np.maximum(hz[at] + (0.5 - excess) * hz[1], 0), hz[-1]))


def _tilt(share: Array, hz: Array) -> tuple[Array, ...]:
    levels, octaves = np.maximum(share[:, 1:], 1e-20), np.log(hz[1:])
    np.log(levels, out=levels)
    evenly = np.full(len(octaves), 1 / len(octaves))
    octaves -= octaves @ evenly
    flatness = np.exp(levels @ evenly) / (share[:, 1:] @ evenly)
    return flatness, levels @ octaves / (octaves @ octaves)


_SHAPES: dict[tuple[str, ...], Callable[[Array, Array], tuple[Array, ...]]] = {
    ("peak_hz", "peak_share"): _peak,
    ("centroid_hz", "spread_hz", "spectral_skewness", "spectral_kurtosis"): _moments,
    ("median_hz", "edge_hz"): _quantiles,
    ("spectral_flatness", "spectral_slope"): _tilt,
}
