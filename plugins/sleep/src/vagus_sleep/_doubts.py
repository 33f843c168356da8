"""Heart rates that hold no stages, and recordings that may be no night."""

from collections.abc import Iterable
from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd

import vagus
from vagus_sleep import _epochs
from vagus_sleep._smoothing import Array

# In 31 real nights of a watch, one value never lasted over five minutes of unbroken readings.
_FROZEN_S, _FROZEN_READINGS = 1200.0, 30
_CONSTANT_S = 600.0
_BIN_S, _STEADY_BINS, _STEADY_BPM = 10.0, 180, 1.0
_HIGH_BPM = 110.0
_DAY_HOURS = (9, 21)


def _repeated(times_s: Array, bpm: Array) -> Array:
    """Start and end of each long run of one value, as a watch off the wrist may repeat."""
    edges = np.flatnonzero(np.abs(np.diff(bpm, prepend=np.inf, append=np.inf)) > 1e-6)
    first, last = edges[:-1], edges[1:] - 1
    long = (last - first + 1 >= _FROZEN_READINGS) & (times_s[last] - times_s[first] >= _FROZEN_S)
    return np.column_stack([times_s[first], times_s[last] + 1e-3])[long]


def _too_steady(times_s: Array, bpm: Array) -> Array:
    """Half hours of beats as even as a pacemaker's, or as a lamp's flicker on an idle sensor."""
    means = pd.Series(bpm).groupby(times_s // _BIN_S * _BIN_S).mean()
    spans = means.rolling(_STEADY_BINS)
    last = np.flatnonzero(spans.max() - spans.min() < _STEADY_BPM)
    runs = np.split(last, np.flatnonzero(np.diff(last) > 1) + 1) if len(last) else []
    at_s = means.index.to_numpy()
    found = [(at_s[run[0] - _STEADY_BINS + 1], at_s[run[-1]] + _BIN_S) for run in runs]
    return np.array(found).reshape(-1, 2)


def without_frozen(
    recording: vagus.Recording, times_s: Array, bpm: Array, from_beats: bool
) -> vagus.Recording:
    """Mark where the rate never changes, or refuse it if that is everywhere."""
    inside = (times_s >= recording.start_s) & (times_s <= recording.end_s)
    if inside.sum() < 3:
        return recording
    if np.ptp(times_s[inside]) > _CONSTANT_S and np.ptp(bpm[inside]) < 0.5:
        raise vagus.VagusError(
            f"The heart rate is {bpm[inside][0]:.0f} a minute throughout, so it tells nothing of "
            "sleep. The sensor may have been off the body, or the heart paced."
        )
    frozen_s = (_too_steady if from_beats else _repeated)(times_s, bpm)
    if len(frozen_s):
        return recording.with_unusable(frozen_s, "the heart rate is frozen")
    return recording


def require_enough(recording: vagus.Recording, rate: vagus.Signal) -> None:
    """Stages are told by comparing the parts of a night, which a scrap of it does not allow."""
    left_s = (rate.valid & ~_epochs.unusable(recording, rate.times_s)).sum() / rate.rate_hz
    if not left_s or (left_s < 3600 and rate.duration_s > 7200):
        why = ", ".join(np.unique(recording.events.get("unusable", vagus.Events()).label))
        raise vagus.VagusError(
            f"Only {left_s / 60:.0f} of its {rate.duration_s / 60:.0f} minutes have a usable heart "
            f"rate{f' ({why})' if why else ''}, too few to stage."
        )


def _by_day(recording: vagus.Recording) -> bool:
    if text := recording.meta.get("start_time"):
        if (zero := datetime.fromisoformat(text)).utcoffset() == timedelta(0):
            return False  # UTC says nothing of the local hour
        clock = zero.time()
    elif text := recording.meta.get("start_time_of_day"):
        clock = time.fromisoformat(text)
    else:
        return False
    hour = (clock.hour + clock.minute / 60 + recording.start_s / 3600) % 24
    return bool(
        _DAY_HOURS[0] <= hour <= _DAY_HOURS[1] - (recording.end_s - recording.start_s) / 3600
    )


def night_cautions(recording: vagus.Recording, rate: vagus.Signal) -> Iterable[str]:
    """Say so if the recording seems not to be one night."""
    if not 3600 <= rate.duration_s <= 16 * 3600:
        yield "The recording is under 1 or over 16 hours long, but sleep models expect one night."
    if np.nanmedian(rate.samples) > _HIGH_BPM:
        yield (
            f"The heart rate is mostly over {_HIGH_BPM:.0f} a minute, as in exercise or infancy. "
            "Sleep models find sleep in any recording, so the stages may mean nothing."
        )
    if _by_day(recording):
        yield (
            "By its clock it was recorded in the daytime. Sleep models find sleep in any "
            "recording, so the stages mean nothing unless the person was in bed."
        )
