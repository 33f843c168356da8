"""The extractor ``lung-sound-scores``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike

import vagus
from vagus_lungsound._network import OUTPUTS

_SHARES = {"mean": 1.0, "top_quarter": 0.25, "top_twentieth": 0.05}
_SUREST = 1e-6


@attrs.frozen
class LungSoundScores(vagus.Extractor):
    """How strongly ``lung-sound-events`` hears wheeze, crackle and breath in each window.

    A column is the log odds of the mean probability over all frames, or over the highest quarter
    or twentieth of them. Shares, unlike a maximum or a count, do not grow with a window's length.
    """

    def needs(self) -> Sequence[str]:
        return OUTPUTS

    def columns(self) -> Sequence[str]:
        return [f"{name}_{share}" for name in OUTPUTS for share in _SHARES]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, ArrayLike]:
        means = np.full((len(OUTPUTS), len(_SHARES), len(windows)), np.nan)
        for own, name in zip(means, OUTPUTS, strict=True):
            for row, frames in enumerate(windows.cut(recording.signal(name))):
                if len(ranked := np.sort(frames[np.isfinite(frames)])[::-1]):
                    counts = np.multiply(list(_SHARES.values()), len(ranked))
                    total = np.concatenate([[0], np.cumsum(ranked)])
                    own[:, row] = np.interp(counts, np.arange(len(total)), total) / counts
        odds = scipy.special.logit(means.clip(_SUREST, 1 - _SUREST))
        return dict(zip(self.columns(), odds.reshape(-1, len(windows)), strict=True))
