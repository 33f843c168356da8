"""Short frames on one grid for the whole recording, so that windows share them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator

import attrs
import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

import vagus

Array = NDArray[np.float64]
Curves = dict[str, Array]
"""Named features with one value per frame."""

CHEST_SOUND_HZ = 2000.0
# Short frames go in larger blocks, whose spectra still fit the processor's cache.
_FRAMES_AT_ONCE, _SHORT_FRAMES_AT_ONCE = 96, 256
_EXACT_SIZE = 2048
COSINE_TERMS = {
    "hann": (0.5, -0.5),
    "hamming": (0.54, -0.46),
    "blackmanharris": (0.35875, -0.48829, 0.14128, -0.01168),
}


@functools.lru_cache(maxsize=8)
def taper(name: str, size: int) -> Array:
    """A periodic window as SciPy gives it, without the second that importing that takes."""
    phase = 2 * np.pi * np.arange(size) / size
    return np.sum([a * np.cos(k * phase) for k, a in enumerate(COSINE_TERMS[name])], axis=0)


@functools.lru_cache(maxsize=8)
def _quick_size(size: int) -> int:
    """The next size with only small factors. 256 ms at 44.1 kHz has the factor 1129."""
    while (2 * 3 * 5 * 7) ** size.bit_length() % size:
        size += 1
    return size


@attrs.frozen
class Grid:
    """Frames of ``size`` samples that begin every ``hop`` samples."""

    rate_hz: float
    size: int
    hop: int

    @classmethod
    def of(cls, rate_hz: float, frame_s: float, overlap: float, min_size: int) -> Grid:
        """The grid for a rate. Frames of slow signals are lengthened to ``min_size`` samples."""
        size = max(round(frame_s * rate_hz), min_size)
        if size > _EXACT_SIZE:
            size = _quick_size(size)
        return cls(rate_hz, size, size - min(int(size * overlap + 1e-9), size - 1))

    def cut(self, samples: Array) -> Array:
        """A view with one whole frame in each row."""
        if len(samples) < self.size:
            return np.empty((0, self.size))
        count, step = (len(samples) - self.size) // self.hop + 1, samples.strides[0]
        return as_strided(samples, (count, self.size), (self.hop * step, step), writeable=False)

    def spectra(self, samples: Array, window: str) -> NDArray[np.complex128]:
        """The Fourier transform of each tapered frame."""
        return np.fft.rfft(self.cut(samples) * taper(window, self.size))

    def inside(self, bounds: NDArray[np.intp]) -> NDArray[np.intp]:
        """First and one-past-last frame that lie wholly within each span of samples."""
        first = -(-bounds[:, 0] // self.hop)
        stop = (bounds[:, 1] - self.size) // self.hop + 1
        return np.column_stack([first, np.maximum(stop, first)])

    def span(self, samples: Array, first: int, stop: int) -> Array:
        """The samples under the frames from ``first`` up to ``stop``."""
        return samples[first * self.hop : (stop - 1) * self.hop + self.size]

    def curves(
        self, samples: Array, describe: Callable[[Array], Curves], at_once: int | None = None
    ) -> Curves:
        """Describe every frame, ``at_once`` at a time. Flat frames and those with a gap are NaN.

        ``describe`` gets a stretch of samples and returns values for each of its frames. Stretches
        overlap by a frame, so a value may depend on the frame before.
        """
        at_once = at_once or (_FRAMES_AT_ONCE if self.size > _EXACT_SIZE else _SHORT_FRAMES_AT_ONCE)
        usable, whole = self._varying(samples), np.isfinite(samples).all()
        described: Curves = {}
        parts = []
        for first in range(0, len(usable), at_once):
            before, stop = max(first - 1, 0), min(first + at_once, len(usable))
            stretch = np.asarray(self.span(samples, before, stop), dtype=float)
            if not whole and not (finite := np.isfinite(stretch)).all():
                usable[before:stop] &= self.count(~finite, self.size) == 0
                stretch = np.where(finite, stretch, 0.0)
            with np.errstate(all="ignore"):
                described = describe(stretch)
            parts.append(np.array(list(described.values()), dtype=float)[:, first - stop :])
        if not parts:
            return {}
        table = np.concatenate(parts, axis=1)
        table[~(usable & np.isfinite(table))] = np.nan
        return dict(zip(described, table, strict=True))

    def _varying(self, samples: Array) -> NDArray[np.bool_]:
        """Which frames are not flat. Three samples settle it for nearly all."""
        frames = self.cut(samples)
        varying = (frames[:, 0] != frames[:, -1]) | (frames[:, 0] != frames[:, self.size // 2])
        doubtful = np.flatnonzero(~varying)
        for at in range(0, len(doubtful), _FRAMES_AT_ONCE):
            some = doubtful[at : at + _FRAMES_AT_ONCE]
            varying[some] = (frames[some] != frames[some, :1]).any(axis=1)
        return np.asarray(varying)

    def count(self, marks: NDArray[np.bool_], width: int) -> NDArray[np.intp]:
        """How many of the first ``width`` places of each frame are marked."""
        total = np.concatenate([[0], np.cumsum(marks)])
        return np.asarray((total[width:] - total[:-width])[:: self.hop])


def sound(recording: vagus.Recording, name: str) -> vagus.Signal:
    """The named signal, which must have one value per sample."""
    signal = recording.signal(name)
    if signal.samples.ndim != 1:
        raise vagus.VagusError(
            f"Sound features need one channel, but each sample of {name!r} has the shape "
            f"{signal.samples.shape[1:]}. Set `signal` to a single channel."
        )
    return signal


def upper_edge_hz(high_hz: float | None, rate_hz: float) -> float:
    """The edge asked for; by default that of chest sound, if the rate reaches it."""
    return min(CHEST_SOUND_HZ, rate_hz / 2) if high_hz is None else high_hz


def band_faults(
    name: str, rate_hz: float | None, low_hz: float, high_hz: float | None
) -> Iterator[str]:
    """Say why a signal cannot hold a band."""
    if rate_hz is None:
        yield f"{name!r} is a set of events. Set `signal` to a sampled signal."
    elif (edge_hz := upper_edge_hz(high_hz, rate_hz)) > rate_hz / 2:
        yield (
            f"high_hz = {edge_hz:g} is above half the rate of {name!r}, {rate_hz:g} Hz. "
            f"Lower it to {rate_hz / 2:g} or less."
        )
    elif low_hz >= edge_hz:
        yield (
            f"low_hz = {low_hz:g} is not below the band's upper edge, {edge_hz:g} Hz for "
            f"{name!r} at {rate_hz:g} Hz. Lower it."
        )


def refuse(faults: Iterable[str]) -> None:
    """Raise the first fault, for callers that did not run ``check``."""
    for fault in faults:
        raise vagus.VagusError(fault)


def librosa_spectra(grid: Grid, samples: Array, window: str) -> NDArray[np.complex128]:
    """What ``Grid.spectra`` gives, by the reference library."""
    spectra = vagus.reference_library("librosa").stft(
        samples, n_fft=grid.size, hop_length=grid.hop, window=window, center=False
    )
    return np.asarray(spectra.T)
