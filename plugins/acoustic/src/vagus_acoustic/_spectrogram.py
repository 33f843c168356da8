"""The ``spectrogram`` step."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

import vagus
from vagus_acoustic import _frames, cepstrum
from vagus_acoustic._frames import Array, Grid

_MAX_CELLS = 50_000_000


@attrs.frozen
class Spectrogram(vagus.Extractor):
    """The start of each window as an image in decibels: frequency upwards, then time.

    The shape depends on the parameters alone; the defaults give BRACETS' 257 by 195. Frames are
    centred, and a shorter window is filled with silence. Frames that touch a gap are NaN, as is
    the whole image of a flat window.
    """

    citation = (
        "Pessoa et al., BRACETS, Comput. Methods Programs Biomed. 240, 2023, "
        "https://doi.org/10.1016/j.cmpb.2023.107720"
    )

    signal: str = vagus.param("audio", "The sound to draw.")
    rate_hz: float = vagus.param(
        4000.0, "The rate that the signal must have, as it fixes the shape.", above=0
    )
    length_s: float = vagus.param(5.0, "How much of each window is used.", above=0)
    frame_s: float = vagus.param(0.128, "Length of a frame.", above=0, at_most=600)
    overlap: float = vagus.param(
        0.8, "Share of a frame that the next one covers.", at_least=0, at_most=0.99
    )
    window: Literal["blackmanharris", "hann", "hamming"] = vagus.param(
        "blackmanharris", "The taper of a frame."
    )
    scale: Literal["linear", "mel"] = vagus.param("linear", "The frequency axis.")
    bands: int = vagus.param(64, "Rows on the mel scale.", at_least=2, at_most=512)
    range_db: float = vagus.param(
        100.0, "Levels further below the image's loudest are raised to this.", above=0
    )
    engine: vagus.Engine = vagus.param("fast", "The reference calls librosa for each window.")

    def __attrs_post_init__(self) -> None:
        cells = self._grid.size * (1 + self.length_s * self.rate_hz / self._grid.hop)
        if cells > _MAX_CELLS:
            raise vagus.VagusError(
                f"length_s = {self.length_s:g} at {self.rate_hz:g} Hz with overlap = "
                f"{self.overlap:g} gives too large an image. Lower one of them."
            )
        if self.scale == "mel" and not self._filters.any(axis=1).all():
            raise vagus.VagusError(
                f"bands = {self.bands} leaves some mel bands empty. Lower it or raise frame_s."
            )

    def check(self, rates_hz: vagus.Rates) -> Iterator[str]:
        if self.engine == "reference":
            vagus.reference_library("librosa")
        rate_hz = rates_hz[self.signal]
        yield from _frames.band_faults(self.signal, rate_hz, 0, None)
        if rate_hz and not np.isclose(rate_hz, self.rate_hz):
            yield (
                f"{self.signal!r} is at {rate_hz:g} Hz, but the spectrogram has rate_hz = "
                f"{self.rate_hz:g}. Add a `resample` step, or set rate_hz = {rate_hz:g}."
            )

    def columns(self) -> list[str]:
        return [f"{self.signal}_{'mel_' if self.scale == 'mel' else ''}spectrogram"]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, NDArray[np.float32]]:
        signal = _frames.sound(recording, self.signal)
        _frames.refuse(self.check(recording.rates_hz))
        grid, samples = self._grid, round(self.length_s * self.rate_hz)
        rows = self.bands if self.scale == "mel" else grid.size // 2 + 1
        images = np.full((len(windows), rows, 1 + samples // grid.hop), np.nan, np.float32)
        for image, cut in zip(images, windows.cut(signal), strict=True) if columns else ():
            used, padded = cut[:samples], np.zeros(samples + grid.size)
            padded[grid.size // 2 :][: len(used)] = used
            valid = used[np.isfinite(used)]
            if len(valid) and np.ptp(valid) > 0:
                image[:] = self._image(padded, grid)
        return dict.fromkeys(columns, images)

    @property
    def _grid(self) -> Grid:
        return Grid.of(self.rate_hz, self.frame_s, self.overlap, min_size=4)

    @property
    def _filters(self) -> Array:
        return cepstrum.mel_filters(self.rate_hz, self._grid.size, self.bands, 0, self.rate_hz / 2)

    def _image(self, padded: Array, grid: Grid) -> Array:
        invalid = ~np.isfinite(padded)
        transform = Grid.spectra if self.engine == "fast" else _frames.librosa_spectra
        spectra = transform(grid, np.where(invalid, 0, padded), self.window)
        power = spectra.real**2 + spectra.imag**2
        levels = cepstrum.decibels(power @ self._filters.T if self.scale == "mel" else power)
        levels[grid.count(invalid, grid.size) > 0] = np.nan
        return np.asarray(np.maximum(levels, np.fmax.reduce(levels, None) - self.range_db).T)
