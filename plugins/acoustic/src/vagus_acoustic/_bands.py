"""The power of frames in mel bands, without multiplying by the zeros around each band."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from vagus_acoustic import cepstrum
from vagus_acoustic._frames import Array, Grid, taper

# The three were chosen by timing.
_BANDS_AT_ONCE = 9
_SAMPLES_AT_ONCE = 1 << 17
_BUFFER = 256  # NumPy copies rows that are shorter than its buffer before it multiplies them


@attrs.frozen(eq=False)
class MelBands:
    """Mel filters for a grid.

    Attributes:
        groups: Some neighbouring bands, the bins under them, and their weights by band and bin.
        bins: How many bins reach up to the top of the highest band.
        any_empty: Whether some band holds no bin.
    """

    grid: Grid
    count: int
    groups: list[tuple[slice, slice, Array]]
    bins: int
    any_empty: bool

    def of_power(self, power: Array) -> Array:
        """From power spectra, which have one row per frame."""
        found = np.empty((self.count, len(power)))
        for bands, bins, weights in self.groups:
            np.matmul(weights, power.T[bins], out=found[bands])
        return found.T

    def of_samples(self, samples: Array, window: str) -> Array:
        """From the tapered frames of a sound.

        A few frames at a time pass through the same two arrays, as fresh memory for each would
        cost more than its transform.
        """
        size, frames = self.grid.size, self.grid.cut(samples)
        step = min(max(_SAMPLES_AT_ONCE // size, 8), len(frames))
        # One allocation, which the C library keeps for the next call; two it would give back.
        scratch, spectra = np.empty((2, step, size // 2 + 1), complex)
        scratch = scratch.view(float).ravel()
        found = np.empty((len(frames), self.count), order="F")
        # Whole rows go in one sweep, which is faster unless much of each lies above the bands.
        bins = self.bins if self.bins < size // 3 else size // 2 + 1
        with np.errstate():  # restores the buffer's size
            np.setbufsize(_BUFFER)
            for at in range(0, len(frames), step):
                some = frames[at : at + step]
                tapered = scratch[: some.size].reshape(some.shape)
                np.multiply(some, taper(window, size), out=tapered)
                parts = np.fft.rfft(tapered, out=spectra[: len(some)]).view(float)[:, : 2 * bins]
                np.square(parts, out=parts)
                power = scratch[: len(some) * bins].reshape(-1, bins)
                np.add(parts[:, ::2], parts[:, 1::2], out=power)
                found[at : at + step] = self.of_power(power)
        return found


@functools.lru_cache(maxsize=16)
def mel_bands(grid: Grid, count: int, low_hz: float, high_hz: float) -> MelBands:
    """The filters of ``cepstrum.mel_filters``, in groups."""
    filters = cepstrum.mel_filters(grid.rate_hz, grid.size, count, low_hz, high_hz)
    top = min(int(high_hz * grid.size / grid.rate_hz + 1e-9) + 1, filters.shape[1])
    groups = []
    for first in range(0, count, _BANDS_AT_ONCE):
        bands = slice(first, first + _BANDS_AT_ONCE)
        used = np.flatnonzero(filters[bands, :top].any(axis=0))
        bins = slice(used[0], used[-1] + 1) if len(used) else slice(0)
        groups.append((bands, bins, np.ascontiguousarray(filters[bands, bins])))
    return MelBands(grid, count, groups, top, not filters.any(axis=1).all())
