"""Steps that give envelopes and their peaks."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, Literal

import attrs
import numpy as np

import vagus
from vagus_heartsound import envelopes, peaks, screening
from vagus_heartsound._step import SoundStep, stretches
from vagus_heartsound.conditioning import (
    HEART_RATE_HZ,
    LUNG_RATE_HZ,
    Array,
    heart_sound,
    lung_sound,
    resample,
    standardize,
)


def _envelope(sound: vagus.Signal, rate_hz: float, of: Callable[[Array], Array]) -> vagus.Signal:
    samples = np.full(round(sound.duration_s * rate_hz), np.nan)
    for start_s, x in stretches(sound, 0.25):
        place = samples[round((start_s - sound.start_s) * rate_hz) :]
        values = of(x)[: len(place)]
        place[: len(values)] = values
    return vagus.Signal(samples, rate_hz, start_s=sound.start_s)


def _marks(sound: vagus.Signal, label: str, find: Callable[[Array], Array]) -> vagus.Events:
    found = [
        start_s + find(x)
        for start_s, x in stretches(sound, 1.0)
        if screening.foreign(x, sound.rate_hz) != "steady noise"
    ]
    return vagus.Events(np.concatenate([[], *found]), label=label)


@attrs.frozen
class HeartEnvelope(SoundStep):
    """A standardised envelope at 1 kHz of the sound at 25 to 400 Hz, without its spikes."""

    method: Literal[
        "homomorphic", "hilbert", "shannon", "band_power", "broadband_power", "wavelet", "fourier"
    ] = vagus.param("homomorphic", "Which envelope.")
    output: str = vagus.param("heart_envelope", "Name of the envelope.")

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output: HEART_RATE_HZ}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound, outline = self.sound(recording), envelopes.HEART[self.method]
        envelope = _envelope(
            sound, HEART_RATE_HZ, lambda x: standardize(outline(heart_sound(x, sound.rate_hz)))
        )
        return recording.with_signals({self.output: envelope})


@attrs.frozen
class LungEnvelope(SoundStep):
    """An envelope at 2 kHz of the sound above 150 Hz."""

    method: Literal[
        "power_300_450",
        "power_150_450",
        "power_150_300",
        "hilbert",
        "homomorphic",
        "fractal_dimension",
        "log_variance",
        "spectral_magnitude",
        "low_band_energy",
    ] = vagus.param("power_300_450", "Which envelope.")
    output: str = vagus.param("lung_envelope", "Name of the envelope.")

    least_rate_hz: ClassVar[float] = 1000

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output: LUNG_RATE_HZ}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound, outline = self.sound(recording), envelopes.LUNG[self.method]
        envelope = _envelope(sound, LUNG_RATE_HZ, lambda x: outline(lung_sound(x, sound.rate_hz)))
        return recording.with_signals({self.output: envelope})


@attrs.frozen
class HeartPeaks(SoundStep):
    """Heart sounds as peaks, not told apart. ``gieraltowski-beats`` seeks one for each beat."""

    method: Literal["liang", "gieraltowski-sounds", "gieraltowski-beats"] = vagus.param(
        "liang", "Which detector."
    )
    output: str = vagus.param("heart_peaks", "Name of the events.")

    citation: ClassVar[str] = (
        "Liang et al. 1997, Computers in Cardiology, 105, "
        "https://ieeexplore.ieee.org/document/647841; Gierałtowski et al. 2015, Physiological "
        "Measurement 36(8), 1743"
    )

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output: None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound = self.sound(recording)
        beats = self.method == "gieraltowski-beats"

        def find(x: Array) -> Array:
            if self.method == "liang":
                return peaks.liang(heart_sound(x, sound.rate_hz))
            band = peaks.gieraltowski_band(resample(x, sound.rate_hz, HEART_RATE_HZ))
            return peaks.gieraltowski(band, sounds=not beats)

        found = _marks(sound, "beat" if beats else "sound", find)
        return recording.with_events({self.output: found})


@attrs.frozen
class BreathPeaks(SoundStep):
    """Peaks of a lung envelope. Inspiration and expiration may each give one."""

    envelope: Literal["power_300_450", "homomorphic"] = vagus.param(
        "power_300_450", "The envelope to search."
    )
    fastest_per_min: float = vagus.param(100.0, "The fastest breathing expected.", above=0)
    output: str = vagus.param("breath_peaks", "Name of the events.")

    least_rate_hz: ClassVar[float] = 1000

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output: None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound = self.sound(recording)

        def find(x: Array) -> Array:
            envelope = envelopes.LUNG[self.envelope](lung_sound(x, sound.rate_hz))
            return peaks.breaths(envelope, LUNG_RATE_HZ, self.fastest_per_min)

        return recording.with_events({self.output: _marks(sound, "breath", find)})
