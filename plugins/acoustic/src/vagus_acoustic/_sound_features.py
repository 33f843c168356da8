"""The ``sound-features`` step."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterator, Mapping, Sequence

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import vagus
from vagus_acoustic import _frames, _melodic, _spectral, cepstrum
from vagus_acoustic._bands import MelBands, mel_bands
from vagus_acoustic._frames import Array, Curves, Grid
from vagus_acoustic._summaries import Statistic, check_statistics, difference, summarise

_MEL_BANDS = 40
_COEFFICIENTS = range(1, 14)
_SMOOTHING_MS = (100, 250, 500, 1000)
_MEDIAN_FRAMES = 5
_SPECTRAL = {
    _spectral.moments: ("centroid", "spread", "skewness", "kurtosis"),
    _spectral.noisiness: ("entropy", "flatness"),
    _spectral.partials: ("roughness", "irregularity"),
    _spectral.flux: ("flux", "flux_increase", "flux_halfwave"),
    _spectral.brightness: (
        *(f"brightness{edge}" for edge in _spectral.BRIGHTNESS_HZ),
        *("brightness400_ratio", "brightness800_ratio"),
    ),
    _spectral.rolloff: (
        *(f"rolloff{percent}" for percent in _spectral.ROLLOFF_PERCENT),
        *("rolloff_outlier_ratio", "rolloff_quartile_ratio"),
    ),
}
# Hamming's leakage would carry the loud low notes of the chest past the high-pass; Hann's does not.
_MELODIES = {
    "melodic_": ("hamming", _melodic.LOWEST_HZ),
    "melodic_high_": ("hann", _melodic.HIGH_PASS_HZ),
}
_ZERO_CROSSINGS = "spectral_zero_crossing_rate"


@attrs.frozen
class _Curve:
    """How a curve comes from a feature of single frames."""

    source: str
    change: bool = False
    mean_ms: int = 0
    median_frames: int = 1

    def history(self, grid: Grid) -> int:
        """Earlier frames that a value depends on."""
        return self.change + ("flux" in self.source) + self.median_frames + self._width(grid) - 2

    def of(self, values: Array, grid: Grid) -> Array:
        if self.change:
            return difference(values)
        width = max(self.median_frames, self._width(grid))
        if width == 1:
            return values
        if not self.mean_ms:
            padded = np.concatenate([np.full(width - 1, np.nan), values])
            return np.asarray(np.median(sliding_window_view(padded, width), axis=1))
        known, ones = ~np.isnan(values), np.ones(width)
        total, count = (np.convolve(each, ones) for each in (np.where(known, values, 0), known))
        return np.asarray((total / np.maximum(count, 1))[: len(values)] + 0 * values)

    def _width(self, grid: Grid) -> int:
        return max(round(self.mean_ms / 1000 * grid.rate_hz / grid.hop), 1)


_CURVES = {
    **{f"spectral_{n}": _Curve(f"spectral_{n}") for names in _SPECTRAL.values() for n in names},
    "spectral_flux_median": _Curve("spectral_flux", median_frames=_MEDIAN_FRAMES),
    _ZERO_CROSSINGS: _Curve(_ZERO_CROSSINGS),
    **{f"cepstral_mfcc{k}": _Curve(f"cepstral_mfcc{k}") for k in _COEFFICIENTS},
    **{f"cepstral_delta{k}": _Curve(f"cepstral_mfcc{k}", change=True) for k in _COEFFICIENTS},
    **{
        prefix + name + (f"_{ms}ms" if ms else ""): _Curve(prefix + name, mean_ms=ms)
        for prefix in _MELODIES
        for name in _melodic.NAMES
        for ms in (0, *_SMOOTHING_MS)
    },
}


@attrs.frozen
class SoundFeatures(vagus.Extractor):
    """25 spectral, 26 cepstral and 30 melodic features of Hamming frames, by five statistics.

    Frequencies are in hertz and coefficients in decibels. Only the flux changes with gain.
    The melodic features are pitch, inharmonicity and voicing, raw and in four moving averages,
    and again (``high``) above 400 Hz. Silent frames and those with a gap are left out.
    """

    citation = (
        "Pessoa et al., BRACETS, Comput. Methods Programs Biomed. 240, 2023, "
        "https://doi.org/10.1016/j.cmpb.2023.107720"
    )

    signal: str = vagus.param("audio", "The sound to describe.")
    frame_s: float = vagus.param(
        0.256, "Length of a frame; lengthened if it has under 160 samples.", above=0, at_most=10
    )
    overlap: float = vagus.param(
        0.9, "Share of a frame that the next one covers.", at_least=0, at_most=0.99
    )
    high_hz: float | None = vagus.param(
        None, "Where spectra end; by default 2000, or half a lower rate.", above=0
    )
    statistics: tuple[Statistic, ...] = vagus.param(
        ("mean", "median", "max", "min", "std"), "How the frames of a window are summarised."
    )
    engine: vagus.Engine = vagus.param(
        "fast", "The reference takes each window's spectra, and what else it can, from librosa."
    )

    def __attrs_post_init__(self) -> None:
        check_statistics(self.statistics)

    def check(self, rates_hz: vagus.Rates) -> Iterator[str]:
        if self.engine == "reference":
            vagus.reference_library("librosa")
        rate_hz = rates_hz[self.signal]
        faults = list(_frames.band_faults(self.signal, rate_hz, 0, self.high_hz))
        yield from faults
        if rate_hz and not faults and self._bands(self._grid(rate_hz)).any_empty:
            yield (
                f"frame_s = {self.frame_s:g} is too short for {_MEL_BANDS} mel bands up to "
                f"{_frames.upper_edge_hz(self.high_hz, rate_hz):g} Hz. Raise frame_s or high_hz."
            )

    def columns(self) -> list[str]:
        return [f"{self.signal}_{curve}_{each}" for curve in _CURVES for each in self.statistics]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, Array]:
        signal = _frames.sound(recording, self.signal)
        _frames.refuse(self.check(recording.rates_hz))
        grid = self._grid(signal.rate_hz)
        names = [column.removeprefix(f"{self.signal}_") for column in columns]
        asked = {curve: _CURVES[curve] for curve in (name.rpartition("_")[0] for name in names)}
        sources = {curve.source for curve in asked.values()}

        def curves_of(samples: Array) -> Curves:
            found = grid.curves(samples, lambda stretch: self._describe(stretch, grid, sources))
            for name in sources.intersection(f"spectral_{n}" for n in _SPECTRAL[_spectral.flux]):
                found[name] += difference(found["usable"])  # the frame before must be usable too
            return {name: curve.of(found[curve.source], grid) for name, curve in asked.items()}

        history = {name: curve.history(grid) for name, curve in asked.items()}
        share = self.engine == "fast"
        table = summarise(signal, windows, grid, curves_of, history, self.statistics, share=share)
        return {column: table[name] for column, name in zip(columns, names, strict=True)}

    def _grid(self, rate_hz: float) -> Grid:
        return Grid.of(rate_hz, self.frame_s, self.overlap, min_size=4 * _MEL_BANDS)

    def _bands(self, grid: Grid) -> MelBands:
        return mel_bands(grid, _MEL_BANDS, 0.0, _frames.upper_edge_hz(self.high_hz, grid.rate_hz))

    def _describe(self, stretch: Array, grid: Grid, sources: set[str]) -> Curves:
        """At least the named features of each frame of a stretch."""
        from vagus_acoustic import _kernels  # Numba is slow to import, and listing needs none

        bands = self._bands(grid)
        hz = np.arange(bands.bins) * grid.rate_hz / grid.size
        reference = self.engine == "reference"
        plain = functools.cache(lambda: np.fft.rfft(grid.cut(stretch)))

        @functools.cache
        def magnitude(window: str) -> Array:
            if not reference:
                return _kernels.magnitudes(plain(), grid.size, window, len(hz))
            spectra = _frames.librosa_spectra(grid, stretch, window)[:, : len(hz)]
            return np.asarray(np.abs(spectra) / _frames.taper(window, grid.size).sum())

        curves = {"usable": np.zeros(len(grid.cut(stretch)))}
        for family, names in _SPECTRAL.items():
            if not sources.isdisjoint(f"spectral_{name}" for name in names):
                measure = family if reference else _kernels.IN_PLACE_OF.get(family, family)
                curves |= _prefixed("spectral_", measure(magnitude("hamming"), hz))
        if _ZERO_CROSSINGS in sources:
            negative = stretch < -_spectral.SILENCE
            crossings = grid.count(negative[1:] != negative[:-1], grid.size - 1)
            curves[_ZERO_CROSSINGS] = crossings * grid.rate_hz / grid.size
        if any(source.startswith("cepstral_") for source in sources):
            mfcc = _librosa_mfcc if reference else cepstrum._of_bands
            values = mfcc(bands.of_power(magnitude("hamming") ** 2), _COEFFICIENTS.stop)
            curves |= {f"cepstral_mfcc{k}": values[:, k] for k in _COEFFICIENTS}
        for prefix, (window, above_hz) in _MELODIES.items():
            if not sources.isdisjoint(prefix + name for name in _melodic.NAMES):
                melody = _melodic.melody if reference else _kernels.melody
                curves |= _prefixed(prefix, melody(magnitude(window), hz, grid, window, above_hz))
        if reference:
            curves |= _librosa_spectral(stretch, magnitude("hamming").T, hz, grid, sources)
        return curves


def _prefixed(prefix: str, curves: Curves) -> Curves:
    return {prefix + name: values for name, values in curves.items()}


def _librosa_mfcc(power: Array, count: int) -> Array:
    librosa = vagus.reference_library("librosa")
    levels = librosa.power_to_db(power.T, amin=cepstrum.POWER_FLOOR, top_db=None)
    return np.asarray(librosa.feature.mfcc(S=levels, n_mfcc=count).T)


def _librosa_spectral(
    stretch: Array, magnitude: Array, hz: Array, grid: Grid, sources: Collection[str]
) -> Curves:
    """Those of the wanted spectral features that librosa has."""
    feature = vagus.reference_library("librosa").feature
    framing = {"frame_length": grid.size, "hop_length": grid.hop, "center": False}
    calls = {
        "spectral_centroid": lambda: feature.spectral_centroid(S=magnitude, freq=hz),
        "spectral_spread": lambda: feature.spectral_bandwidth(S=magnitude, freq=hz),
        "spectral_flatness": lambda: feature.spectral_flatness(
            S=magnitude, power=1, amin=_spectral.MAGNITUDE_FLOOR
        ),
        _ZERO_CROSSINGS: lambda: feature.zero_crossing_rate(stretch, **framing) * grid.rate_hz,
    }
    return {name: call()[0] for name, call in calls.items() if name in sources}
