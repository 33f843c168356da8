"""What each segmenter observes at 50 Hz, and how it turns that into log likelihoods of states."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import scipy

import vagus
from vagus_heartsound import _convolution, envelopes
from vagus_heartsound._durations import FRAME_HZ
from vagus_heartsound.conditioning import (
    HEART_RATE_HZ,
    Array,
    frames,
    heart_sound,
    high_pass,
    resample,
    spectrogram,
    standardize,
)

Weights = Mapping[str, Array]

# Saved models name a method and hold none of these weights, so neither file may ever change.
# Better weights need a method of their own.
SHIPPED = Path(__file__).with_name("segmenter.npz")
SHIPPED_CONVOLUTION = Path(__file__).with_name("convolution.npz")
FORMAT = 2
"""Files of format 1 have no number. Format 2 may hold the convolution network, or it alone."""

HIDDEN = (64, 32)

_BAND_EDGES = (2, 3, 5, 8, 13, 22, 40)  # bins of 15.6 Hz
_REACH = 3
_INPUTS = 12 * (2 * _REACH + 1)
_NEARBY = 2 * FRAME_HZ + 1
_SHAPES = {
    "schmidt_mean": (4,),
    "schmidt_spread": (4,),
    "springer_slopes": (4, 4),
    "springer_intercepts": (4,),
    "network_prior": (4,),
    "network_weights0": (_INPUTS, HIDDEN[0]),
    "network_weights1": HIDDEN,
    "network_weights2": (HIDDEN[1], 4),
    "network_bias0": HIDDEN[:1],
    "network_bias1": HIDDEN[1:],
    "network_bias2": (4,),
}


def load_weights(path: Path | None = None) -> Weights:
    """Read what ``vagus fit-segmenter`` wrote; by default the shipped weights."""
    return _shipped() if path is None else _read(path)


@functools.cache
def _shipped() -> Weights:
    return {**_read(SHIPPED), **_read(SHIPPED_CONVOLUTION)}


def holds(weights: Weights, method: str) -> bool:
    """Whether there are weights for this method."""
    return any(name.startswith(method) for name in weights)


def _read(path: Path) -> Weights:
    try:
        with np.load(path, allow_pickle=False) as stored:
            if sum(member.file_size for member in stored.zip.infolist()) > 1_000_000:
                raise ValueError("it holds more than 1 MB")
            if "format" in stored and stored["format"] > FORMAT:
                raise ValueError("its format is of a later version of vagus-heartsound")
            shapes = dict(_convolution.SHAPES) if "convolution_first" in stored else {}
            if "network_prior" in stored or not shapes:
                shapes |= _SHAPES
            weights = {name: stored[name].astype(float) for name in shapes}
        for name, shape in shapes.items():
            if weights[name].shape != shape or not np.isfinite(weights[name]).all():
                raise ValueError(f"{name} is not {shape} finite numbers")
    except Exception as error:  # a damaged archive fails in a dozen ways
        raise vagus.VagusError(
            f"{path} holds no segmenter weights ({error}). Make them with vagus fit-segmenter."
        ) from None
    return weights


def _at_frame_rate(envelope: Array) -> Array:
    hop = HEART_RATE_HZ // FRAME_HZ
    return standardize(frames(envelope, hop, hop, centred=True).mean(axis=1))


def schmidt_observations(x: Array, rate_hz: float) -> Array:
    """The homomorphic envelope."""
    return _at_frame_rate(envelopes.homomorphic(heart_sound(x, rate_hz)))[:, None]


def springer_observations(x: Array, rate_hz: float) -> Array:
    """The homomorphic, Hilbert, 40 to 60 Hz and wavelet envelopes."""
    sound = heart_sound(x, rate_hz)
    names = ("homomorphic", "hilbert", "band_power", "wavelet")
    return np.column_stack([_at_frame_rate(envelopes.HEART[name](sound)) for name in names])


def network_observations(x: Array, rate_hz: float) -> Array:
    """Loudness in six bands from 25 to 620 Hz, and timbre, each against the nearest 2 s.

    Loudness finds the sounds. Timbre tells them apart, as S2 is the higher.
    """
    sound = high_pass(resample(x, rate_hz, 2000), 2000, 20)
    power = spectrogram(sound, 80, 2000 // FRAME_HZ, size=128)[:, : _BAND_EDGES[-1]]
    bands = np.add.reduceat(power, _BAND_EDGES[:-1], axis=1).T
    bands += 1e-5 * np.median(bands.sum(axis=0)) + 1e-9 * bands.mean() + 1e-300
    level = np.log(bands)
    contrast = level - [scipy.ndimage.median_filter(row, _NEARBY, mode="reflect") for row in level]
    weight = np.clip(contrast[:4].mean(axis=0), 0.01, 3) ** 2
    pitch = np.log(np.array(_BAND_EDGES[1:]) @ bands / bands.sum(axis=0))
    timbre = np.vstack([level[:5] - level[:5].mean(axis=0), 4 * pitch])
    usual = scipy.ndimage.uniform_filter1d(
        timbre * weight, _NEARBY
    ) / scipy.ndimage.uniform_filter1d(weight, _NEARBY)
    timbre = (timbre - usual) * np.sqrt(weight) / 2
    return np.asarray(np.vstack([np.clip(contrast, -6, 9) / 2, np.clip(timbre, -4, 4)]).T)


def in_context(observations: Array) -> Array:
    """Each frame with three neighbours on either side. Rhythm is left to the decoder."""
    padded = np.pad(observations, ((_REACH, _REACH), (0, 0)))
    return np.hstack([padded[shift : shift + len(observations)] for shift in range(2 * _REACH + 1)])


def schmidt(observations: Array, weights: Weights) -> Array:
    """A Gaussian for each state."""
    spread = weights["schmidt_spread"]
    distance = (observations - weights["schmidt_mean"]) / spread
    density = np.exp(-0.5 * distance**2) / spread + 1e-6
    return np.asarray(np.log(density / density.mean(axis=1, keepdims=True)))


def springer(observations: Array, weights: Weights) -> Array:
    """One-against-rest logistic regressions.

    Springer also multiplies by the observations' density. That is the same for all states, so
    it cannot change the path.
    """
    odds = observations @ weights["springer_slopes"] + weights["springer_intercepts"]
    return np.asarray(np.log(2) - np.logaddexp(0, -odds))


def network(observations: Array, weights: Weights) -> Array:
    """A perceptron's posterior over the states' prior."""
    layer = in_context(observations)
    for depth in range(3):
        layer = layer @ weights[f"network_weights{depth}"] + weights[f"network_bias{depth}"]
        layer = np.maximum(layer, 0) if depth < 2 else np.exp(layer - layer.max(axis=1)[:, None])
    ratio = layer / layer.sum(axis=1, keepdims=True) / weights["network_prior"]
    # An adult's S2 can sound like a child's S1, so timing must be able to overrule timbre.
    ratio = 0.75 * ratio + 0.25 * np.roll(ratio, 2, axis=1)
    # The floor keeps a burst of noise from outvoting the rhythm.
    return np.asarray(np.log(0.02 + 0.98 * ratio))


OBSERVE = {
    "convolution": _convolution.observations,
    "network": network_observations,
    "springer": springer_observations,
    "schmidt": schmidt_observations,
}
EMIT = {
    "convolution": _convolution.emissions,
    "network": network,
    "springer": springer,
    "schmidt": schmidt,
}
