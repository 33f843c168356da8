"""Our additions from the convolution segmenter, which learned from CirCor what can be annotated."""

from __future__ import annotations

import numpy as np
import scipy

from vagus_heartsound.segmentation import FRAME_HZ, frame_chances
from vagus_quality._bank.lazy import Sound, Values, family


@family("learned")
def certainty(sound: Sound) -> Values:
    """How sure the network is of each frame's state, and that annotators would mark the frame."""
    states, markable = frame_chances(sound["x2"], 2000)
    doubt = scipy.special.entr(states).sum(axis=1)
    found: dict[str, float] = {}
    for name, values in (("doubt", doubt), ("markable", markable)):
        by_second = scipy.ndimage.uniform_filter1d(values, FRAME_HZ)
        low, high = np.quantile(by_second, [0.15, 0.85])
        found |= {name: values.mean(), f"{name}_low": low, f"{name}_high": high}
    sure = (states**2).sum(axis=0) / states.sum(axis=0)
    return found | {"s1": sure[0], "s2": sure[2]}
