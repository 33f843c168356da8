"""The step that marks beats in a pulse wave."""

from collections.abc import Iterable, Sequence
from typing import Literal

import attrs
import numpy as np

import vagus
from vagus_ppg._naming import SLOWEST_WAVE_HZ, usual_signal
from vagus_ppg._upstrokes import Array, falls_steeply, pulse_band, upstrokes

_HYSTERESIS = 0.22  # how far quality may sag within a stretch of pulses


def _events(stretches: Sequence[Array]) -> vagus.Events:
    """Join unbroken stretches of beats; ``gap`` marks the first beat after a break."""
    stretches = [times_s for times_s in stretches if len(times_s)]
    labels = np.full(sum(map(len, stretches)), "beat")
    labels[np.cumsum([len(times_s) for times_s in stretches[:-1]], dtype=int)] = "gap"
    return vagus.Events(np.concatenate([[], *stretches]), label=labels)


def _share_with_beats(beats: vagus.Events, ppg: vagus.Signal) -> float:
    unbroken_s = np.diff(beats.onset_s)[beats.label[1:] != "gap"].sum()
    return float(unbroken_s / ppg.duration_s)


@attrs.frozen
class PpgBeats(vagus.Preprocessor):
    """Mark each beat of a pulse wave, raw or cleaned, at any rate from 8 Hz.

    Beats are the steep rises of the wave between 0.5 and 6 Hz. The rhythm of the strong ones
    decides which weak ones count. A mark is timed by the steepest rise, which jitters least, and
    moved by the recording's median delay to the systolic peak. Gaps, flat spans, noise and movement
    get no beats, and the first beat after one is labelled ``gap``. The reference engine is
    NeuroKit2's default, the method of Elgendi et al. 2013, which marks beats in noise too.
    """

    citation = (
        "The reference engine is that of Elgendi et al. 2013, PLoS ONE 8(10):e76585, "
        "https://doi.org/10.1371/journal.pone.0076585"
    )

    signal: str = vagus.param("ppg", "The pulse wave. 'ppg' also finds labels such as Pleth.")
    output: str = vagus.param("beats", "Name of the events.")
    polarity: Literal["auto", "up", "down"] = vagus.param(
        "auto", "Which way a pulse points; raw light intensity points down."
    )
    min_quality: float = vagus.param(
        0.72,
        "A stretch whose pulses never correlate this well is noise; -1 keeps all.",
        at_least=-1,
        at_most=1,
    )
    optional: bool = vagus.param(False, "Do nothing without a pulse wave, or if there are beats.")
    engine: vagus.Engine = vagus.param("fast", "Our detector, or NeuroKit2's.")

    def needs(self) -> Sequence[str]:
        return () if self.signal == "ppg" else (self.signal,)

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        if self._idle(rates_hz):
            return
        if self.engine == "reference":
            vagus.reference_library("neurokit2")
        name = self._source(rates_hz)
        if name is None or (rate_hz := rates_hz.get(name)) is None:
            yield (
                f"There is no pulse wave named {self.signal!r}. Set signal to its name. "
                f"The recording holds: {', '.join(rates_hz) or 'no signal'}."
            )
        elif rate_hz < SLOWEST_WAVE_HZ:
            yield f"{name!r} is sampled at {rate_hz:g} Hz; beats need {SLOWEST_WAVE_HZ:g} or more."

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {} if self._idle(rates_hz) else {self.output: None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        for fault in self.check(recording.rates_hz):
            raise vagus.VagusError(fault)
        if self._idle(recording.rates_hz):
            return recording
        ppg = recording.signal(name := self._source(recording.rates_hz) or self.signal)
        if ppg.samples.ndim != 1:
            raise vagus.VagusError(f"{name!r} has several channels, and beats are found in one.")
        if name != self.signal:
            recording = recording.with_note(f"Beats were found in {name!r}.")
        if self.engine == "reference":
            return recording.with_events({self.output: self._reference(ppg)})
        wave = pulse_band(ppg)
        if self.polarity == "down" or (self.polarity == "auto" and falls_steeply(wave)):
            wave = wave.with_samples(-wave.samples)
            recording = recording.with_note("The pulses point down, so the wave was turned over.")
        beats = self._fast(wave)
        if not len(beats):
            recording = recording.with_note(f"No pulse was found in {name!r}.")
        elif _share_with_beats(beats, ppg) < 0.5:
            recording = recording.with_note(
                f"Over half of {name!r} has no pulse: it is movement, noise or flat."
            )
        return recording.with_events({self.output: beats[beats.onset_s < ppg.end_s]})

    def _source(self, rates_hz: vagus.Rates) -> str | None:
        return usual_signal("ppg", rates_hz) if self.signal == "ppg" else self.signal

    def _idle(self, rates_hz: vagus.Rates) -> bool:
        return self.optional and (self.output in rates_hz or self._source(rates_hz) is None)

    def _fast(self, wave: vagus.Signal) -> vagus.Events:
        stretches, delays_s = [], []
        for run in wave.valid_runs():
            rises_s, peaks_s, quality = upstrokes(wave.samples[run], wave.rate_hz)
            pulses = np.flatnonzero(quality >= self.min_quality - _HYSTERESIS)
            first_s, end_s = (wave.start_s + at / wave.rate_hz for at in (run.start, run.stop))
            for part in np.split(pulses, np.flatnonzero(np.diff(pulses) > 1) + 1):
                # A few may be alike by chance.
                if (quality[part] >= self.min_quality).sum() >= np.clip(len(quality) // 2, 3, 8):
                    delays_s.append((peaks_s - rises_s)[part])
                    stretches.append((first_s + rises_s[part], end_s))
        if not stretches:
            return vagus.Events()
        delay_s = np.median(np.concatenate(delays_s))
        return _events([at_s[at_s + delay_s < end_s] + delay_s for at_s, end_s in stretches])

    def _reference(self, ppg: vagus.Signal) -> vagus.Events:
        neurokit2 = vagus.reference_library("neurokit2")
        if ppg.rate_hz <= 16:
            raise vagus.VagusError(f"NeuroKit2 needs over 16 Hz, not {ppg.rate_hz:g}.")
        stretches = []
        for run in ppg.valid_runs():
            samples = ppg.samples[run].astype(float) * (-1 if self.polarity == "down" else 1)
            if len(samples) >= 2 * ppg.rate_hz and np.ptp(samples) > 0:
                clean = neurokit2.ppg_clean(samples, sampling_rate=ppg.rate_hz)
                try:
                    peaks = neurokit2.ppg_findpeaks(clean, sampling_rate=ppg.rate_hz)["PPG_Peaks"]
                except IndexError:  # its way of finding none
                    continue
                stretches.append(ppg.start_s + (run.start + peaks) / ppg.rate_hz)
        return _events(stretches)
