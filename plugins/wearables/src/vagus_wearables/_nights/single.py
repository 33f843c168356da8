"""The checks of one recording's heart rate, before anything stages it."""

import numpy as np

import vagus
from vagus_wearables._nights import alive
from vagus_wearables._nights.bounds import ADVICE, spans_of
from vagus_wearables._nights.clock import Array, Clock
from vagus_wearables._nights.finding import doubt

NOT_A_NIGHT = "not_a_night"


def without_dead_readings(
    recording: vagus.Recording, frozen_s: float | None = None
) -> vagus.Recording:
    """Drop frozen readings, and mark them and long gaps as unusable."""
    rates = recording.events.get("heart_rate")
    if rates is None or not len(rates):
        return recording
    span_s = (recording.start_s, recording.end_s)
    real = np.flatnonzero(alive.plausible(rates.value))
    held, spans_s = alive.frozen(rates.onset_s[real], rates.value[real], frozen_s or alive.FROZEN_S)
    gaps_s = alive.gaps(rates.onset_s[real], *span_s)
    if len(spans_s):
        kept = ~np.isin(np.arange(len(rates)), real[held])
        recording = recording.with_events({"heart_rate": rates[kept]}).with_span(*span_s)
        recording = recording.with_unusable(spans_s, alive.FROZEN).with_note(
            f"One heart rate is repeated for {(frozen_s or alive.FROZEN_S) / 60:g} minutes or "
            "more, as by a watch off the wrist. Those readings are dropped, and that time is not "
            "staged." + " --set data.frozen_min=N changes the limit." * bool(frozen_s)
        )
    if len(gaps_s):
        recording = recording.with_unusable(gaps_s, alive.ABSENT)
        recording = recording.with_note("Gaps of over an hour in the heart rate are not staged.")
    return recording


def with_doubt(recording: vagus.Recording, why: str | None) -> vagus.Recording:
    """Say that a recording is no night. It can still be read, but sleep models refuse it."""
    if why is None:
        return recording
    return recording.with_meta(**{NOT_A_NIGHT: f"No night is found: {why}. {ADVICE}"})


def _rates(recording: vagus.Recording) -> tuple[Array, Array]:
    if len(rates := recording.events.get("heart_rate", vagus.Events())):
        times_s, bpm = rates.onset_s, rates.value
    else:
        beats_s = recording.events.get("beats", vagus.Events()).onset_s
        times_s, bpm = beats_s[1:], 60 / np.maximum(np.diff(beats_s), 1e-3)
    real = alive.plausible(bpm)
    return times_s[real], bpm[real]


def checked(recording: vagus.Recording, bounds: str | None) -> vagus.Recording:
    """Apply ``bounds`` to one recording of ``heart_rate`` or ``beats``, or judge it a night."""
    clock, zero_s = Clock.of_meta(recording.meta)
    if bounds is None:
        recording = without_dead_readings(recording)
        times_s, bpm = _rates(recording)
        return with_doubt(recording, doubt(times_s + zero_s, bpm, clock))
    spans = spans_of(bounds, clock, recording.start_s + zero_s, recording.end_s + zero_s)
    if len(spans) != 1:
        raise vagus.VagusError(
            f"The bounds {bounds} fit the recording {len(spans)} times, not once."
        )
    chosen = recording.with_span(*np.subtract(spans[0], zero_s)).with_meta(bounds=bounds)
    return without_dead_readings(chosen)
