"""Hidden semi-Markov segmentation of a heart sound into S1, systole, S2 and diastole."""

from __future__ import annotations

from typing import Literal

import attrs
import numpy as np
import scipy

import vagus
from vagus_heartsound import _convolution, _durations, _emissions, _viterbi, envelopes
from vagus_heartsound._durations import FRAME_HZ
from vagus_heartsound._emissions import Weights, load_weights
from vagus_heartsound.conditioning import HEART_RATE_HZ, Array, autocorrelation, heart_sound

__all__ = [
    "FRAME_HZ",
    "PRESETS",
    "STATES",
    "Segmentation",
    "frame_chances",
    "load_weights",
    "segment",
    "tempo",
    "warm_up",
]

Method = Literal["convolution", "network", "springer", "schmidt"]
Preset = Literal["any", "newborn", "child", "adult"]

STATES = ("S1", "systole", "S2", "diastole")
PRESETS = {"any": (35, 230), "newborn": (70, 220), "child": (55, 190), "adult": (35, 150)}
"""The slowest and fastest heart rate sought, per minute."""

# Neighbouring frames are far from independent, so their evidence is discounted.
_TRUST = {"convolution": 0.45, "network": 0.45, "springer": 1.0, "schmidt": 0.7}
_DOUBTFUL = 0.2  # a mean evidence under which the perceptron is asked for its own path
_SWIFT_PER_MIN = 160
_CHUNK, _MARGIN = 60 * FRAME_HZ, 5 * FRAME_HZ


@attrs.frozen(eq=False)
class Segmentation:
    """Each 20 ms frame's position in ``STATES``, and its log likelihood ratio against chance."""

    path: Array
    evidence: Array

    @property
    def edges_s(self) -> Array:
        """When each segment starts, and when the last one ends."""
        changes = np.flatnonzero(np.diff(self.path, prepend=-1, append=-1))
        return np.asarray(np.maximum(changes - 0.5, 0) / FRAME_HZ)

    @property
    def states(self) -> Array:
        """Each segment's position in ``STATES``."""
        return np.asarray(self.path[np.diff(self.path, prepend=-1) != 0])

    @property
    def mean_evidence(self) -> Array:
        """Each segment's mean log likelihood ratio."""
        segment_of = np.cumsum(np.diff(self.path, prepend=-1) != 0) - 1
        return np.asarray(np.bincount(segment_of, self.evidence) / np.bincount(segment_of))

    def centres_s(self, *states: int) -> Array:
        """Midpoints of the segments in these states, less those cut by either end."""
        edges = self.edges_s
        return np.asarray(((edges[1:] + edges[:-1]) / 2)[1:-1][np.isin(self.states[1:-1], states)])

    def cycles_s(self) -> Array:
        """A row for each whole cycle: the onsets of its four states, and its end."""
        firsts = np.flatnonzero(self.states[1:-4] == 0) + 1
        whole = (self.states[firsts[:, None] + np.arange(4)] == np.arange(4)).all(axis=1)
        return np.asarray(self.edges_s[firsts[whole, None] + np.arange(5)])


def tempo(
    envelope: Array, rate_hz: float, per_min: tuple[float, float]
) -> tuple[float, float, float]:
    """Schmidt's cycle and systolic interval in seconds, and the autocorrelation at that cycle.

    All are NaN if the envelope's autocorrelation has no peak in the range of rates.
    """
    a = autocorrelation(envelope)
    lags = np.arange(
        int(60 * rate_hz / per_min[1]), min(int(60 * rate_hz / per_min[0]), len(a) - 1)
    )
    lags = lags[(a[lags] > a[lags - 1]) & (a[lags] >= a[lags + 1])]
    if not len(lags):
        return np.nan, np.nan, np.nan
    # In so wide a range S1 to S2 passes for a cycle, so a lag gains if a systole fits within it.
    usual = rate_hz * _durations.usual_systole_s(lags / rate_hz)
    firsts, stops = (0.75 * usual).astype(int), np.minimum(1.2 * usual, lags / 2).astype(int) + 1
    systoles = [first + a[first:stop].argmax() for first, stop in zip(firsts, stops, strict=True)]
    best = np.argmax(a[lags] + 0.3 * a[systoles])
    return lags[best] / rate_hz, systoles[best] / rate_hz, float(a[lags[best]])


def frame_chances(x: Array, rate_hz: float) -> tuple[Array, Array]:
    """What the shipped convolution network makes of each 20 ms frame, before any decoding.

    Returns the chances of ``STATES``, as frame by state, and the chance that CirCor's annotators
    would have marked the frame at all.
    """
    states, odds = _convolution.outputs(_convolution.observations(x, rate_hz), load_weights())
    return states, scipy.special.expit(odds)


def segment(
    x: Array,
    rate_hz: float,
    method: Method = "network",
    per_min: tuple[float, float] = PRESETS["any"],
    *,
    tracked: bool = True,
    weights: Weights | None = None,
) -> Segmentation:
    """Segment at least half a second of valid samples. Noise too gets a path, with no evidence.

    Args:
        x: The sound, unfiltered.
        rate_hz: Its sampling rate.
        method: The emission model. ``convolution`` is the most accurate. With ``weights`` that
            hold no convolution network, it means ``network``.
        per_min: The slowest and fastest heart rate sought.
        tracked: Whether the decoder finds the tempo and follows it. Otherwise one tempo is
            read from the autocorrelation, as published.
        weights: From ``load_weights``; by default those fitted on CirCor.
    """
    weights = weights or load_weights()
    if method == "convolution" and not _emissions.holds(weights, method):
        method = "network"
    if not _emissions.holds(weights, method):
        raise vagus.VagusError(f"These weights serve only the method convolution, not {method}.")
    emissions = _emissions.EMIT[method](_emissions.OBSERVE[method](x, rate_hz), weights)
    durations = _durations.drifting_tempo(*per_min)
    if not tracked:
        envelope = envelopes.homomorphic(heart_sound(x, rate_hz))
        cycle_s, systole_s, _ = tempo(envelope, HEART_RATE_HZ, per_min)
        if np.isfinite(cycle_s):
            durations = _durations.fixed_tempo(cycle_s, systole_s)
    found = _decoded(emissions, _TRUST[method], durations)
    if method != "convolution":
        return found
    # A network that hears the rhythm would vouch for its own path, even through noise.
    judge = weights if _emissions.holds(weights, "network") else load_weights()
    emissions = _emissions.network(_emissions.network_observations(x, rate_hz), judge)
    found = Segmentation(found.path, emissions[np.arange(len(emissions)), found.path])
    if found.evidence.mean() >= _DOUBTFUL and _per_min(found) < _SWIFT_PER_MIN - 20:
        return found
    # CirCor has few of the fastest hearts, and the convolution network skips their beats.
    rival = _decoded(emissions, _TRUST["network"], durations)
    faster = _per_min(rival) > max(_SWIFT_PER_MIN, 1.03 * _per_min(found))
    return rival if faster and rival.evidence.mean() > found.evidence.mean() else found


def _per_min(found: Segmentation) -> float:
    return len(found.states) / len(STATES) * 60 * FRAME_HZ / len(found.path)


def warm_up() -> None:
    """Compile the decoder now, for work that must not pause for it after some minutes of sound."""
    _viterbi.compiled()
    _decoded(np.zeros((FRAME_HZ, 4)), 1.0, _durations.fixed_tempo(1.0, 0.3))


def _decoded(emissions: Array, trust: float, durations: _durations.Durations) -> Segmentation:
    path = np.empty(len(emissions), dtype=np.int64)
    for start in range(0, len(path), _CHUNK):
        first = max(0, start - _MARGIN)
        part = trust * emissions[first : start + _CHUNK + _MARGIN]
        cumulative = np.ascontiguousarray(np.pad(part.cumsum(axis=0), ((1, 0), (0, 0))).T)
        path[start : start + _CHUNK] = _viterbi.decode(cumulative, *durations)[start - first :][
            :_CHUNK
        ]
    return Segmentation(path, emissions[np.arange(len(path)), path])
