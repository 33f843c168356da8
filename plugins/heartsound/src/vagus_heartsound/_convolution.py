"""The segmenter's convolution network, run from plain arrays. It hears 1.4 s on either side."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import scipy

from vagus_heartsound._dilated import Stack
from vagus_heartsound._durations import FRAME_HZ
from vagus_heartsound.conditioning import Array, high_pass, resample, spectrogram

RATE_HZ = 2000
BAND_EDGES = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 52])
"""In bins of 15.6 Hz, so from 16 to 800 Hz."""

BANDS = len(BAND_EDGES) - 1
STACK = Stack("convolution", 2 * BANDS, 40, (1, 2, 4, 8, 16, 32, 1, 4), 5)
SHAPES = {"convolution_prior": (4,), **STACK.shapes}

_NEARBY = 3 * FRAME_HZ + 1


def band_powers(x: Array, rate_hz: float, frame_hz: int = FRAME_HZ) -> Array:
    """Power in 40 ms frames, as time by band, with a mean of 1."""
    sound = high_pass(resample(x, rate_hz, RATE_HZ), RATE_HZ, 20)
    power = spectrogram(sound, 80, RATE_HZ // frame_hz, size=128)[:, : BAND_EDGES[-1]]
    bands = np.add.reduceat(power, BAND_EDGES[:-1], axis=1)
    return np.asarray(bands / (bands.mean() or 1.0), dtype=np.float32)


def inputs(bands: Array) -> Array:
    """Each band's level against its own of the nearest 3 s, and against that of all bands.

    The last two axes are time and band.
    """
    usual = np.median(bands.mean(axis=-1, keepdims=True), axis=-2, keepdims=True)
    level = np.log(bands + 1e-4 * usual + 1e-8)
    nearby = scipy.ndimage.uniform_filter1d(level, _NEARBY, axis=-2)
    colour = level - nearby.mean(axis=-1, keepdims=True)
    return np.concatenate([(level - nearby) / 2, colour / 4], axis=-1).clip(-5, 5)


def observations(x: Array, rate_hz: float) -> Array:
    """What the network takes from a sound."""
    return inputs(band_powers(x, rate_hz))


def outputs(seen: Array, weights: Mapping[str, Array]) -> tuple[Array, Array]:
    """Each frame's chances of the four states, and the log odds that annotators would mark it."""
    scores = STACK.scores(seen, weights)
    return scipy.special.softmax(scores[:, :4], axis=1), scores[:, 4]


def emissions(seen: Array, weights: Mapping[str, Array]) -> Array:
    """The log of the posterior over the states' prior."""
    ratio = outputs(seen, weights)[0] / weights["convolution_prior"]
    # The floor keeps a burst of noise from outvoting the rhythm.
    return np.asarray(np.log(0.02 + 0.98 * ratio))
