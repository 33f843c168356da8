"""The heart rate of a night at any density, and the stretches in which there is none to trust."""

from collections.abc import Iterable

import attrs
import numpy as np

import vagus
from vagus_sleep import _epochs
from vagus_sleep._doubts import night_cautions, require_enough, without_frozen
from vagus_sleep._pulse_rate import RATE_HZ, RateStep, evenly, steady_intervals
from vagus_sleep._smoothing import Array, around

READINGS = "pulse_readings"
SPARSEST_S = 720.0  # some watches read every ten minutes, and not on the dot


def usual_spacing_s(times_s: Array) -> float:
    """The time between readings that holds for half of the night, however many others crowd."""
    steps_s = np.sort(np.diff(times_s))
    steps_s = steps_s[: max(1, np.searchsorted(steps_s, 3 * SPARSEST_S))]
    return float(steps_s[np.searchsorted(np.cumsum(steps_s), steps_s.sum() / 2)])


@attrs.frozen
class NightRate(RateStep):
    """Heart rate at 1 Hz from beats, or from readings up to 12 minutes apart, even or not.

    It takes the sources that ``pulse-rate`` takes, and adds the events ``pulse_readings``, which
    say when the rate was measured. Between readings the rate is interpolated. These stretches are
    marked unusable instead, and so get no stage: a longer hole than ``max_gap_s``, over a minute in
    which a running sensor finds no pulse, and a rate that is frozen for 20 minutes or more.
    What is unusable already is never read or filled.
    """

    max_gap_s: float = vagus.param(
        900.0, "Longest hole to bridge; it rises to 4 times the usual spacing.", above=0
    )
    max_lost_s: float = vagus.param(
        60.0, "Longest hole to bridge in a pulse wave or an evenly sampled rate.", above=0
    )

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output: RATE_HZ, READINGS: None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        span_s = (recording.start_s, recording.end_s)
        recording = self._without_scant_beats(recording.with_span(*span_s))
        times_s, bpm, from_beats = self.measured(recording)
        recording = without_frozen(recording, times_s, bpm, from_beats)
        trusted = ~_epochs.unusable(recording, times_s)
        times_s, bpm = times_s[trusted], bpm[trusted]
        inside = (times_s >= span_s[0]) & (times_s <= span_s[1])
        if inside.sum() < 2:
            raise vagus.VagusError(
                "No heart rate could be had: there are no "
                + ("regular beats" if from_beats else "readings of 25 to 240 a minute")
                + (", but where it is frozen or unusable." if not trusted.all() else ".")
            )
        if (spacing_s := usual_spacing_s(times_s[inside])) > SPARSEST_S:
            raise vagus.VagusError(
                f"The heart rate is read every {spacing_s / 60:.0f} minutes, too seldom to follow "
                "sleep. Record at least every 5 minutes, and better every few seconds."
            )
        max_gap_s = max(self.max_gap_s, 4 * spacing_s)
        if self._sensor_runs(recording, from_beats):
            max_gap_s = max(self.max_lost_s, 1.5 * spacing_s)
        samples = self._bridged(times_s, bpm, span_s, max_gap_s)
        rate = vagus.Signal(samples, RATE_HZ, "bpm", span_s[0])
        marked = _epochs.unusable(recording, rate.times_s)
        if len(lost_s := rate.with_samples(np.where(marked, 1.0, samples)).invalid):
            recording = recording.with_unusable(lost_s, "no heart rate")
        samples = np.where(marked, np.nan, samples)
        if from_beats:
            samples = np.where(np.isnan(samples), np.nan, around(samples, self.smooth_s * RATE_HZ))
        rate = rate.with_samples(samples)
        require_enough(recording, rate)
        for note in (*_hole_cautions(rate, times_s, spacing_s), *night_cautions(recording, rate)):
            recording = recording.with_note(note)
        readings = vagus.Events(times_s[inside], label="beat" * from_beats, value=bpm[inside])
        return recording.with_signals({self.output: rate}).with_events({READINGS: readings})

    def _without_scant_beats(self, recording: vagus.Recording) -> vagus.Recording:
        """Some wristbands give a rate all night, and single beats only while they are sure."""
        if self.beats not in recording.events or self.readings not in recording.rates_hz:
            return recording
        steps_s = np.diff(self._readings(recording)[0])
        read_s = steps_s[steps_s <= self.max_gap_s].sum()
        if steady_intervals(recording.events[self.beats])[1].sum() >= read_s / 2:
            return recording
        events = {name: each for name, each in recording.events.items() if name != self.beats}
        note = "Beats cover under half as much as the device's own heart rate, which is used."
        return attrs.evolve(recording, events=events).with_note(note)

    def _sensor_runs(self, recording: vagus.Recording, from_beats: bool) -> bool:
        """Whether a hole is a failed measurement, and not a pause between two."""
        if from_beats:
            return bool(recording.signals) or "gap" in recording.events[self.beats].label
        return self.readings in recording.signals

    @staticmethod
    def _bridged(
        times_s: Array, bpm: Array, span_s: tuple[float, float], max_gap_s: float
    ) -> Array:
        """Interpolate, and hold the first and last reading for half as long as a hole may be."""
        reach_s = max_gap_s / 2
        times_s = np.concatenate([[times_s[0] - reach_s], times_s, [times_s[-1] + reach_s]])
        return evenly(times_s, np.pad(bpm, 1, "edge"), span_s, RATE_HZ, max_gap_s).samples


def _hole_cautions(rate: vagus.Signal, times_s: Array, spacing_s: float) -> Iterable[str]:
    steps_s = np.diff(times_s)
    following = np.clip(np.searchsorted(times_s, rate.times_s[rate.valid]), 1, len(steps_s))
    if (steps_s[following - 1] > max(300, 6 * spacing_s)).any():
        yield (
            "The heart rate has holes of over five minutes. Stages there are guessed from the "
            "time around them."
        )
