"""Removing a drifting baseline."""

from typing import Any, Literal

import attrs
import numpy as np
import scipy
from numpy.typing import NDArray

import vagus


def less_sliding_mean(samples: NDArray[Any], size: int) -> NDArray[Any]:
    """Subtract the mean of the samples around each; ``size`` is made odd, so nothing shifts."""
    return samples - scipy.ndimage.uniform_filter1d(samples, size | 1, axis=0, mode="reflect")


def less_block_means(samples: NDArray[Any], size: int) -> NDArray[Any]:
    """Subtract from each block of ``size`` samples its own mean."""
    level, whole = np.empty_like(samples, order="C"), len(samples) // size * size
    for part, length in ((slice(whole), size), (slice(whole, None), len(samples) - whole)):
        if samples[part].size:
            blocks = samples[part].reshape(-1, length, *samples.shape[1:])
            means = blocks.mean(axis=1, keepdims=True, dtype=float).astype(level.dtype)
            np.subtract(blocks, means, out=level[part].reshape(blocks.shape))
    return level


@attrs.frozen
class RemoveLocalMean(vagus.Preprocessor):
    """Subtract the mean of each half second, against drift of the baseline.

    The thesis works in blocks, which leaves a step at the edge of each; a sliding mean does not.
    """

    citation = (
        "Braga 2022, MSc thesis, NOVA University Lisbon, section 3.2, "
        "https://hdl.handle.net/10362/152018"
    )

    signal: str = vagus.param("ppg", "The signal to level.")
    length_s: float = vagus.param(0.5, "Length of the mean.", above=0, at_most=3600)
    by: Literal["sliding", "blocks"] = vagus.param("sliding", "How the mean moves on.")
    output: str | None = vagus.param(None, "Name of the result; by default it replaces the input.")

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output or self.signal: rates_hz[self.signal]}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        signal = recording.signal(self.signal)
        size = max(2, round(self.length_s * signal.rate_hz))
        remove = less_sliding_mean if self.by == "sliding" else less_block_means
        level = signal.map_valid(lambda samples: remove(samples, size))
        return recording.with_signals({self.output or self.signal: level})
