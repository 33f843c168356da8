"""Steps that give the heart's states and both rates."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, Literal

import attrs
import numpy as np
import scipy

import vagus
from vagus_heartsound import _convolution, rates, screening
from vagus_heartsound._emissions import Weights, holds
from vagus_heartsound._step import SoundStep, stretches
from vagus_heartsound.conditioning import Array
from vagus_heartsound.segmentation import (
    FRAME_HZ,
    PRESETS,
    STATES,
    Method,
    Preset,
    load_weights,
    segment,
)

_SOURCES = (
    "Schmidt et al. 2010, Physiological Measurement 31(4), 513, "
    "https://doi.org/10.1088/0967-3334/31/4/004; Springer et al. 2015, IEEE Transactions on "
    "Biomedical Engineering 63(4), 822, https://doi.org/10.1109/TBME.2015.2475278"
)
_PRESET = "The rates sought, a minute: any 35-230, newborn 70-220, child 55-190, adult 35-150."
_WEIGHTS = "A file from vagus fit-segmenter; by default the weights fitted on CirCor."
# Together these pass most annotated beats that are heard behind a voice, and no synthesised speech.
_FAIR_EVIDENCE, _MARKABLE = 0.3, 0.6


def _markable(x: Array, rate_hz: float, times_s: Array, weights: Weights) -> Array:
    """The chance, over the 2 s around each time, that annotators would mark the sound."""
    odds = _convolution.outputs(_convolution.observations(x, rate_hz), weights)[1]
    chances = scipy.ndimage.uniform_filter1d(scipy.special.expit(odds), 2 * FRAME_HZ)
    count = max(1, round(len(x) / rate_hz / 8))
    for block, own in zip(np.array_split(x, count), np.array_split(chances, count), strict=True):
        if screening.foreign(block, rate_hz) in ("steady noise", "silence"):
            own[:] = 0  # the network never met these, and knows nothing of them
    return np.asarray(np.interp(times_s * FRAME_HZ, np.arange(len(chances)), chances))


@attrs.frozen
class HeartSegmentation(SoundStep):
    """Events ``S1``, ``systole``, ``S2`` and ``diastole``, by a hidden semi-Markov model.

    ``schmidt`` observes one envelope through Gaussians and ``springer`` four through logistic
    regression. Two are ours: ``network``, a small perceptron on six bands, and ``convolution``,
    the most accurate, which hears 1.4 s on either side. Each event's value is its mean log
    likelihood ratio, near 0 where the sound does not bear it out. Silence, steady noise, speech
    and anything under 1 s give no events.
    """

    method: Method = vagus.param("convolution", "The emission model.")
    preset: Preset = vagus.param("any", _PRESET)
    tempo: Literal["tracked", "autocorrelation"] = vagus.param(
        "tracked", "Let the decoder find and follow the rate, or fix it beforehand as published."
    )
    weights: Path | None = vagus.param(None, _WEIGHTS)
    output: str = vagus.param("heart_states", "Name of the events.")

    citation: ClassVar[str] = _SOURCES

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output: None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound, weights = self.sound(recording), load_weights(self.weights)
        rows = [np.empty((0, 4))]
        for start_s, x in stretches(sound, 1.0):
            found = segment(
                x,
                sound.rate_hz,
                self.method,
                PRESETS[self.preset],
                tracked=self.tempo == "tracked",
                weights=weights,
            )
            onsets_s, lengths_s = found.edges_s[:-1], np.diff(found.edges_s)
            kept = rates.from_chest(x, sound.rate_hz, np.maximum(onsets_s - 0.25, 0), 0.5)
            if self.method in ("convolution", "network"):
                evidence = rates.evidence(found, onsets_s - 1, 2)
                kept |= evidence >= rates.SURE_EVIDENCE
            if self.method == "convolution" and holds(weights, self.method) and not kept.all():
                kept |= (evidence >= _FAIR_EVIDENCE) & (
                    _markable(x, sound.rate_hz, onsets_s, weights) >= _MARKABLE
                )
            columns = start_s + onsets_s, lengths_s, found.states, found.mean_evidence
            rows.append(np.column_stack(columns)[kept])
        onset_s, duration_s, state, value = np.vstack(rows).T
        events = vagus.Events(onset_s, duration_s, np.array(STATES)[state.astype(int)], value)
        if not len(events):
            short = " It needs 1 s of sound." * (sound.duration_s < 1)
            recording = recording.with_note(f"No heart sounds were found.{short}")
        return recording.with_events({self.output: events})


def _with_rates(
    recording: vagus.Recording,
    sound: vagus.Signal,
    step: HeartRate | BreathingRate,
    measure: Callable[[Array, Array], Array],
) -> vagus.Recording:
    slack_s = 1 / sound.rate_hz
    grid_s = sound.start_s + np.arange(0, sound.duration_s - step.length_s + slack_s, step.hop_s)
    values = np.full(len(grid_s), np.nan)
    for start_s, x in stretches(sound, step.length_s):
        last_s = start_s + len(x) / sound.rate_hz - step.length_s
        inside = (grid_s > start_s - slack_s) & (grid_s < last_s + slack_s)
        values[inside] = measure(x, np.maximum(grid_s[inside] - start_s, 0))
    given = np.isfinite(values)
    what = step.output.replace("_", " ")
    if not len(grid_s):
        recording = recording.with_note(f"A {what} needs {step.length_s:g} s of sound.")
    elif not given.all():
        which = "Some windows have no" if given.any() else "No window has a"
        recording = recording.with_note(f"{which} {what}: no clear rhythm was heard.")
    events = vagus.Events(grid_s[given], step.length_s, step.output, values[given])
    return recording.with_events({step.output: events})


@attrs.frozen
class HeartRate(SoundStep):
    """An event for each window with a clear rhythm, whose value is beats a minute.

    ``convolution`` and ``segmentation`` count the cycles in the window, of a segmentation of the
    whole recording by the convolution network or the perceptron. The published methods hear the
    window alone. ``autocorrelation`` is Schmidt's estimate from its homomorphic envelope, and
    ``springer`` and ``schmidt`` segment it at that tempo and take the mean cycle.
    """

    method: rates.HeartMethod = vagus.param("convolution", "How the rate is found.")
    preset: Preset = vagus.param("any", _PRESET)
    length_s: float = vagus.param(3.0, "Length of a window.", at_least=1.5)
    hop_s: float = vagus.param(1.0, "Time between windows.", at_least=0.02)
    weights: Path | None = vagus.param(None, _WEIGHTS)
    output: str = vagus.param("heart_rate", "Name of the events.")

    citation: ClassVar[str] = _SOURCES

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output: None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound, weights = self.sound(recording), load_weights(self.weights)
        settings = self.length_s, self.method, PRESETS[self.preset], weights
        return _with_rates(
            recording, sound, self, lambda x, at: rates.heart_rates(x, sound.rate_hz, at, *settings)
        )


@attrs.frozen
class BreathingRate(SoundStep):
    """An event for each window with a clear rhythm, whose value is breaths a minute.

    ``peaks`` is the published count of peaks at 300 to 450 Hz, which doubles the rate when
    expiration is audible. ``cycles`` first finds the period in the surrounding 20 s.
    """

    method: rates.BreathMethod = vagus.param("cycles", "How the rate is found.")
    preset: Preset = vagus.param(
        "any", "The rates sought, a minute: any 7-90, newborn 15-100, child 12-70, adult 7-45."
    )
    length_s: float = vagus.param(6.0, "Length of a window.", at_least=2)
    hop_s: float = vagus.param(1.0, "Time between windows.", at_least=0.05)
    output: str = vagus.param("breathing_rate", "Name of the events.")

    least_rate_hz: ClassVar[float] = 1000

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output: None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound = self.sound(recording)
        settings = self.length_s, self.method, rates.BREATH_PRESETS[self.preset]
        return _with_rates(
            recording,
            sound,
            self,
            lambda x, at: rates.breathing_rates(x, sound.rate_hz, at, *settings),
        )
