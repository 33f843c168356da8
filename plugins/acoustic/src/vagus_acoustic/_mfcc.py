"""The ``mfcc`` step."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

import vagus
from vagus_acoustic import _frames, cepstrum
from vagus_acoustic._bands import MelBands, mel_bands
from vagus_acoustic._frames import Array, Curves, Grid
from vagus_acoustic._summaries import Statistic, check_statistics, difference, summarise

_SUFFIXES = ("", "_delta", "_delta2")
_FRAMES_AT_ONCE = 1024  # the fast engine holds only their bands, not their spectra


@attrs.frozen
class Mfcc(vagus.Extractor):
    """Statistics of mel-frequency cepstral coefficients over the Hann frames in each window.

    Coefficients are in decibels and follow librosa, without its clipping at 80 dB below the
    loudest frame. Coefficient 0 is loudness; the others do not change with gain. Deltas are
    differences between neighbouring frames. Silent frames and those with a gap are left out.
    """

    citation = (
        "Davis and Mermelstein, IEEE Trans. Acoust. Speech Signal Process. 28(4), 1980, "
        "https://doi.org/10.1109/TASSP.1980.1163420"
    )

    signal: str = vagus.param("audio", "The signal to describe.")
    count: int = vagus.param(13, "Coefficients, counted from 0.", at_least=1)
    bands: int = vagus.param(26, "Mel bands.", at_least=2, at_most=512)
    frame_s: float = vagus.param(
        0.128,
        "Length of a frame; lengthened if it has under 4 samples a band.",
        above=0,
        at_most=600,
    )
    overlap: float = vagus.param(
        0.75, "Share of a frame that the next one covers.", at_least=0, at_most=0.99
    )
    low_hz: float = vagus.param(0.0, "Lower edge of the lowest band.", at_least=0)
    high_hz: float | None = vagus.param(
        None, "Upper edge of the highest band; by default 2000, or half a lower rate.", above=0
    )
    statistics: tuple[Statistic, ...] = vagus.param(
        ("mean", "std"), "How the frames of a window are summarised."
    )
    deltas: int = vagus.param(
        0, "1 adds first differences, 2 also second ones.", at_least=0, at_most=2
    )
    engine: vagus.Engine = vagus.param("fast", "The reference calls librosa for each window.")

    def __attrs_post_init__(self) -> None:
        check_statistics(self.statistics)
        if self.count > self.bands:
            raise vagus.VagusError(
                f"count = {self.count} exceeds bands = {self.bands}. Raise bands or lower count."
            )

    def check(self, rates_hz: vagus.Rates) -> Iterator[str]:
        if self.engine == "reference":
            vagus.reference_library("librosa")
        rate_hz = rates_hz[self.signal]
        faults = list(_frames.band_faults(self.signal, rate_hz, self.low_hz, self.high_hz))
        yield from faults
        if rate_hz and not faults and self._bands(self._grid(rate_hz)).any_empty:
            yield (
                f"bands = {self.bands} leaves some mel bands empty at {rate_hz:g} Hz. "
                "Use fewer bands, a wider range or a longer frame_s."
            )

    def columns(self) -> list[str]:
        return [f"{curve}_{statistic}" for curve in self._curves() for statistic in self.statistics]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, Array]:
        signal = _frames.sound(recording, self.signal)
        _frames.refuse(self.check(recording.rates_hz))
        grid, fast = self._grid(signal.rate_hz), self.engine == "fast"
        coefficients = self._coefficients if fast else self._librosa_coefficients
        names = [f"{self.signal}_mfcc{k}" for k in range(self.count)]

        def describe(stretch: Array) -> Curves:
            return dict(zip(names, coefficients(stretch, grid).T, strict=True))

        def curves_of(samples: Array) -> Curves:
            curves = grid.curves(samples, describe, _FRAMES_AT_ONCE if fast else None)
            for name, curve in list(curves.items()):
                for suffix in _SUFFIXES[1 : self.deltas + 1]:
                    curves[name + suffix] = curve = difference(curve)
            return curves

        asked = {column.rpartition("_")[0] for column in columns}
        history = {name: order for name, order in self._curves().items() if name in asked}
        table = summarise(signal, windows, grid, curves_of, history, self.statistics, share=fast)
        return {column: table[column] for column in columns}

    def _curves(self) -> dict[str, int]:
        return {
            f"{self.signal}_mfcc{k}{_SUFFIXES[order]}": order
            for order in range(self.deltas + 1)
            for k in range(self.count)
        }

    def _grid(self, rate_hz: float) -> Grid:
        return Grid.of(rate_hz, self.frame_s, self.overlap, min_size=4 * self.bands)

    def _bands(self, grid: Grid) -> MelBands:
        high_hz = _frames.upper_edge_hz(self.high_hz, grid.rate_hz)
        return mel_bands(grid, self.bands, self.low_hz, high_hz)

    def _coefficients(self, stretch: Array, grid: Grid) -> Array:
        return cepstrum._of_bands(self._bands(grid).of_samples(stretch, "hann"), self.count)

    def _librosa_coefficients(self, stretch: Array, grid: Grid) -> Array:
        librosa = vagus.reference_library("librosa")
        power = librosa.feature.melspectrogram(
            y=stretch,
            sr=grid.rate_hz,
            n_fft=grid.size,
            hop_length=grid.hop,
            center=False,
            n_mels=self.bands,
            fmin=self.low_hz,
            fmax=_frames.upper_edge_hz(self.high_hz, grid.rate_hz),
        )
        levels = librosa.power_to_db(power, amin=cepstrum.POWER_FLOOR, top_db=None)
        return np.asarray(librosa.feature.mfcc(S=levels, n_mfcc=self.count).T)
