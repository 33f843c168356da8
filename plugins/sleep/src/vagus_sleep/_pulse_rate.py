"""One evenly sampled heart rate, from beats or from a device's readings."""

from collections.abc import Iterable, Sequence
from typing import Literal

import attrs
import numpy as np
import scipy

import vagus
from vagus_sleep._doubts import night_cautions, require_enough, without_frozen
from vagus_sleep._smoothing import Array, around

RATE_HZ = 1.0
PLAUSIBLE_BPM = (25.0, 240.0)
LONGEST_S = 16 * 86400
_LONGEST_HOLE_S = 900.0  # stages within a shorter one are guessed from the time around it


def steady_intervals(beats: vagus.Events) -> tuple[Array, Array]:
    """End times and lengths of the intervals within a quarter of their neighbours' median.

    That leaves out missed and extra beats, but follows the quick surge of an arousal.
    """
    lengths = np.diff(beats.onset_s)
    if not len(lengths):
        return lengths, lengths
    usual = scipy.ndimage.median_filter(lengths, 7, mode="mirror")
    keep = np.abs(lengths - usual) <= 0.25 * usual
    keep &= (lengths >= 60 / PLAUSIBLE_BPM[1]) & (lengths <= 60 / PLAUSIBLE_BPM[0])
    keep &= ~np.isin(beats.label[1:], ("gap", "rejected"))
    return beats.onset_s[1:][keep], lengths[keep]


def evenly(
    times_s: Array, values: Array, span_s: tuple[float, float], rate_hz: float, max_gap_s: float
) -> vagus.Signal:
    """Interpolate between readings at most ``max_gap_s`` apart; all else is invalid."""
    start_s, end_s = span_s
    if end_s - start_s > LONGEST_S:
        raise vagus.VagusError(
            f"The recording spans {(end_s - start_s) / 86400:.0f} days, and the limit is "
            f"{LONGEST_S // 86400}. Check the unit of its times."
        )
    grid = start_s + np.arange(max(int(np.ceil((end_s - start_s) * rate_hz)), 0)) / rate_hz
    if len(times_s) < 2:
        return vagus.Signal(np.full(len(grid), np.nan), rate_hz, start_s=start_s)
    samples = np.interp(grid, times_s, values, left=np.nan, right=np.nan)
    following = np.clip(np.searchsorted(times_s, grid, side="right"), 1, len(times_s) - 1)
    samples[np.diff(times_s)[following - 1] > max_gap_s] = np.nan
    return vagus.Signal(samples, rate_hz, start_s=start_s)


def _cautions(rate: vagus.Signal, spacing_s: float) -> Iterable[str]:
    if spacing_s > 15:
        yield "Heart-rate readings are over 15 s apart, which hides the swings that mark REM sleep."
    if rate.valid.mean() < 0.8:
        yield "Over a fifth of the night has no heart rate; stages there are guessed from the time."


@attrs.frozen
class RateStep(vagus.Preprocessor):
    """What the steps that make a heart rate share: where it comes from."""

    beats: str = vagus.param("beats", "The events that mark beats.")
    readings: str = vagus.param("heart_rate", "A device's heart rate, used without beats.")
    prefer: Literal["beats", "readings"] = vagus.param("beats", "Which to use if there are both.")
    output: str = vagus.param("pulse_rate", "Name of the new signal.")
    smooth_s: float = vagus.param(8.0, "Width of the smoothing of a rate from beats.", at_least=0)

    def needs(self) -> Sequence[str]:
        return ()

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        if self.beats not in rates_hz and self.readings not in rates_hz:
            yield (
                f"There are neither beats ({self.beats!r}), a heart rate ({self.readings!r}) nor "
                f"a pulse wave. The recording holds: {', '.join(rates_hz) or 'no signal'}. "
                "Name one with --set data.channels.ppg=LABEL or data.channels.heart_rate=LABEL."
            )

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output: RATE_HZ}

    def measured(self, recording: vagus.Recording) -> tuple[Array, Array, bool]:
        """Times and plausible rates, and whether they come from single beats."""
        for fault in self.check(recording.rates_hz):
            raise vagus.VagusError(fault)
        if why := recording.meta.get("not_a_night"):
            raise vagus.VagusError(why)
        count = len(recording.events.get(self.beats, ()))
        if self.readings in recording.rates_hz and (count < 2 or self.prefer == "readings"):
            times_s, bpm = self._readings(recording)
            if count < 2 or len(times_s) > 1:
                return times_s, bpm, False
        if self.beats not in recording.events:
            raise vagus.VagusError(f"{self.beats!r} is a signal, and must be events.")
        times_s, lengths = steady_intervals(recording.events[self.beats])
        return times_s, 60 / lengths, True

    def _readings(self, recording: vagus.Recording) -> tuple[Array, Array]:
        if self.readings in recording.events:
            events = recording.events[self.readings]
            times_s, bpm = events.onset_s, events.value
        else:
            signal = recording.signal(self.readings)
            times_s, bpm = signal.times_s, signal.samples.astype(float)
        keep = (bpm >= PLAUSIBLE_BPM[0]) & (bpm <= PLAUSIBLE_BPM[1])
        return times_s[keep], bpm[keep]


@attrs.frozen
class PulseRate(RateStep):
    """Heart rate at 1 Hz, in beats a minute, from whichever source the recording has.

    Beats come first, then a device's readings, as a signal or as events with values. The rate
    from beats is smoothed much as a watch smooths it, so that one model can serve both.
    A recording without any heart rate, or with a constant one, is refused, and a frozen stretch or
    a hole of over 15 minutes is marked unusable. For sparser readings, see ``night-rate``.
    """

    max_gap_s: float = vagus.param(
        60.0,
        "Longer gaps stay invalid; it rises to 2.5 times the usual spacing.",
        above=0,
    )

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        times_s, bpm, from_beats = self.measured(recording)
        span_s = (recording.start_s, recording.end_s)
        within_s = times_s[(times_s >= span_s[0]) & (times_s <= span_s[1])]
        spacing_s = float(np.median(np.diff(within_s))) if len(within_s) > 1 else 0.0
        max_gap_s = max(self.max_gap_s, 2.5 * spacing_s if spacing_s <= 120 else 0)
        rate = evenly(times_s, bpm, span_s, RATE_HZ, max_gap_s)
        if spacing_s > 120:
            raise vagus.VagusError(
                f"The heart rate is read every {spacing_s / 60:.0f} minutes, too seldom to follow "
                "sleep. Record at least once a minute, and better every few seconds."
            )
        if not rate.valid.any():
            raise vagus.VagusError(
                "No heart rate could be had: there are no "
                + ("regular beats." if from_beats else "readings of 25 to 240 a minute.")
            )
        recording = without_frozen(recording, times_s, bpm, from_beats)
        holes_s = evenly(times_s, bpm, span_s, RATE_HZ, _LONGEST_HOLE_S).invalid
        if len(holes_s := holes_s[holes_s[:, 1] - holes_s[:, 0] > _LONGEST_HOLE_S]):
            recording = recording.with_unusable(holes_s, "no heart rate")
        require_enough(recording, rate)
        if from_beats and self.prefer == "readings":
            recording = recording.with_note("The device gives no heart rate; the beats' is used.")
        for note in (*_cautions(rate, spacing_s), *night_cautions(recording, rate)):
            recording = recording.with_note(note)
        samples = rate.samples
        if from_beats:
            samples = np.where(rate.valid, around(samples, self.smooth_s * RATE_HZ), np.nan)
        signal = vagus.Signal(samples, RATE_HZ, "bpm", rate.start_s)
        return recording.with_span(*span_s).with_signals({self.output: signal})
