"""A heart sound cut into cycles, each with its spectrum at the same points of every phase."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
import scipy
import soxr
from numpy.typing import NDArray

import vagus

Array = NDArray[Any]

RATE_HZ = 2000
EDGES_HZ = np.array([31, 78, 125, 172, 234, 313, 453])
"""Higher bands add little, and the stethoscope of CirCor rings at 560 Hz after each heart sound."""

POINTS = {"S1": 4, "systole": 10, "S2": 4, "diastole": 10}
"""The states in order, and at how many points each is measured."""

# Positions among a cycle's 28 points. Those next to S1 and S2 still hold some of the sound.
SOUNDS, SYSTOLE, DIASTOLE = [1, 2, 15, 16], slice(5, 12), slice(21, 27)
LEAST_CYCLES = 3

_LENGTH, _HOP, _SIZE = 32, 10, 128  # frames of 16 ms keep S1 out of early systole
_PAUSES = np.r_[5:12, 19:27]
_TOUCHING_S = 0.03


@attrs.frozen(eq=False)
class Cycles:
    """Each cycle's four onsets and end, the segmenter's evidence, and its decibels."""

    edges_s: Array
    evidence: Array
    levels: Array  # cycle by point by band

    @classmethod
    def of(cls, sound: vagus.Signal, states: vagus.Events) -> Cycles:
        """The whole cycles that meet no gap."""
        edges_s, evidence = _whole_cycles(states)
        found = cls(edges_s, evidence, _levels(sound, edges_s))
        return found[np.flatnonzero(np.isfinite(found.levels).all(axis=(1, 2)))]

    def __len__(self) -> int:
        return len(self.edges_s)

    def __getitem__(self, which: Array) -> Cycles:
        return Cycles(self.edges_s[which], self.evidence[which], self.levels[which])

    def typical(self) -> Array:
        """The quiet and the usual cycle, each as point by band.

        A murmur returns in every beat and noise does not. So the two fifths with the loudest pauses
        are left out, and each point gets the mean of its lowest third and of its middle half.
        """
        count = max(LEAST_CYCLES, round(0.6 * len(self)))
        pauses = self.levels[:, _PAUSES, 2:].mean(axis=(1, 2))
        ranked = np.sort(self.levels[np.argsort(pauses, kind="stable")[:count]], axis=0)
        parts = ranked[: count // 3], ranked[count // 5 : count - count // 3]
        return np.stack([part.mean(axis=0) for part in parts])


def _whole_cycles(states: vagus.Events) -> tuple[Array, Array]:
    """For each unbroken cycle, the onsets of its four states and its end, and its evidence."""
    at = np.arange(max(0, len(states) - 3))[:, None] + np.arange(4)
    in_order = (states.label[at] == list(POINTS)).all(axis=1)
    touching = (np.abs(states.onset_s[at[:, 1:]] - states.end_s[at[:, :-1]]) < _TOUCHING_S).all(1)
    at = at[in_order & touching]
    edges_s = np.column_stack([states.onset_s[at], states.end_s[at[:, -1]]])
    return edges_s, np.nan_to_num(states.value[at].mean(axis=1), nan=1.0)


def _levels(sound: vagus.Signal, edges_s: Array) -> Array:
    """Decibels as cycle by point by band. A cycle that meets a gap holds NaN."""
    if sound.samples.ndim != 1:
        raise vagus.VagusError("The sound has several channels. Choose one.")
    if not len(edges_s) or sound.valid.sum() < _SIZE:
        return np.full((len(edges_s), sum(POINTS.values()), len(EDGES_HZ) - 1), np.nan)
    samples = np.where(sound.valid, sound.samples - np.mean(sound.samples[sound.valid]), 0.0)
    x = soxr.resample(samples.astype(float), sound.rate_hz, RATE_HZ)
    # The first difference keeps rumble from leaking into the bands above it.
    x = np.pad(np.diff(x, prepend=x[0]), _LENGTH // 2)
    cut = np.lib.stride_tricks.sliding_window_view(x, _LENGTH)[::_HOP]
    power = np.abs(scipy.fft.rfft(cut * np.hanning(_LENGTH + 1)[:-1], _SIZE)) ** 2
    bins = np.rint(EDGES_HZ * _SIZE / RATE_HZ).astype(int)
    bands = np.add.reduceat(power[:, : bins[-1]], bins[:-1], axis=1)
    bands = scipy.ndimage.uniform_filter1d(bands, 3, axis=0)
    decibels = 10 * np.log10(np.maximum(bands, 0) + 1e-8 * bands.mean() + 1e-300)
    places = np.concatenate(
        [state + (np.arange(count) + 0.5) / count for state, count in enumerate(POINTS.values())]
    )
    state = places.astype(int)
    times_s = edges_s[:, state] + (places - state) * np.diff(edges_s)[:, state] - sound.start_s
    found = decibels[np.clip(np.rint(times_s * RATE_HZ / _HOP).astype(int), 0, len(bands) - 1)]
    for first_s, last_s in sound.invalid:
        found[(edges_s[:, 0] < last_s) & (edges_s[:, -1] > first_s)] = np.nan
    return np.asarray(found)
