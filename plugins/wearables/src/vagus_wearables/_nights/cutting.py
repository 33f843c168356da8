"""One night of a diary as a recording."""

from collections.abc import Callable
from typing import Any

import numpy as np

import vagus
from vagus import tables
from vagus_wearables._intervals import flatten
from vagus_wearables._nights import finding
from vagus_wearables._nights.clock import DAY_S, HOUR_S, UTC_NOTE, Array
from vagus_wearables._nights.diary import STAGES, Diary, Track
from vagus_wearables._nights.listing import Night
from vagus_wearables._nights.single import NOT_A_NIGHT, with_doubt, without_dead_readings
from vagus_wearables._readings import tidy

_ESTIMATED = (
    "The night's bounds were estimated from the heart rate, so latencies are rough. "
    "--set data.bounds=23:00-07:00 gives the true ones, or a night shift or a nap."
)


def _since(zero_s: float, times_s: Array) -> Array:
    """A Unix time is exact only to the microsecond."""
    return np.round(times_s - zero_s, 6) if zero_s else times_s


def _coverage(rates: Track) -> Any:
    """Half hours with a reading, in steps of a quarter; then how densely they were read."""
    return round(4 * np.log(len(np.unique(rates.start_s // 1800)))), len(rates)


def _detail(stages: Track) -> Any:
    """A source that tells stages apart wins over one that knows only sleep; then the longer."""
    fine = np.isin(stages.value, [STAGES.index("N3"), STAGES.index("REM")]).any()
    return bool(fine), float(stages.length_s.sum())


def _one_source(
    track: Track, wanted: list[int], merit: Callable[[Track], Any], what: str
) -> tuple[Track, list[str]]:
    """Where devices or apps report the same time, keep the best. Others fill only what it lacks."""
    if len(sources := np.unique(track.source).tolist()) < 2:
        return track, []
    own = {source: track[track.source == source] for source in sources}
    best, *others = sorted(sources, key=lambda at: (at in wanted, merit(own[at])), reverse=True)
    kept, rivals = own[best], [best]
    for source in others:
        if own[source].start_s[0] >= kept.end_s.max() or own[source].end_s.max() <= kept.start_s[0]:
            kept = Track.joined([kept, own[source]])
        else:
            rivals.append(source)
    numbers = tables.listed(sorted(source + 1 for source in rivals))
    note = (
        f"Several devices or apps give {what} (sources {numbers}), and {best + 1} was taken. "
        "--set data.source takes another, by its number or a part of its name."
    )
    return kept, [note] * (len(rivals) > 1)


def _hypnogram(stages: Track, night: Night, zero_s: float) -> tuple[vagus.Events, list[str]]:
    starts_s, ends_s = (
        _since(zero_s, np.clip(edge_s, night.start_s, night.end_s))
        for edge_s in (stages.start_s, stages.end_s)
    )
    names = [STAGES[int(place)] for place in stages.value]
    flat = flatten(list(zip(starts_s, ends_s, names, strict=True)))
    holes = float((flat.onset_s[1:] - flat.end_s[:-1]).sum()) > 300
    return flat, ["Time between the device's stages is unscored, neither sleep nor wake."] * holes


def _about_bounds(diary: Diary, night: Night) -> list[str]:
    clock, notes = diary.clock, []
    by_day = clock.knows_local_time and not finding.at_night(clock, night.start_s, night.end_s)
    if night.by == "estimate":
        notes.append(_ESTIMATED)
        first_s, last_s = diary.rates.start_s[[0, -1]]
        whole_days = len(diary.rates.between(night.start_s - HOUR_S, night.end_s + HOUR_S))
        if whole_days > len(diary.rates.between(night.start_s, night.end_s)) and (
            night.start_s <= first_s or night.end_s >= last_s
        ):
            notes.append("The export begins or ends in this night, so a part may be missing.")
        if by_day:
            notes.append("This sleep is by day: the heart rate is far lower then than at night.")
    if night.by == "device" and by_day:
        notes.append("The device marked this sleep by day: a nap, or the sleep of a night shift.")
    if clock.kind == "utc" and night.by != "device":
        notes.append(UTC_NOTE)
    return notes


def recording_of(diary: Diary, night: Night, wanted: list[int], frozen_s: float) -> vagus.Recording:
    """Heart rate, movement and the device's stages, from the sources ``wanted`` if they have any.

    Time zero is the night's start, unless the file has only bare seconds.
    """
    span_s = (night.start_s, night.end_s)
    zero_s = 0.0 if diary.clock.kind == "none" else night.start_s
    events, annotations, notes = {}, {}, [*diary.notes, *_about_bounds(diary, night)]
    if len(rates := diary.rates.between(*span_s)):
        rates, said = _one_source(rates, wanted, _coverage, "a heart rate")
        events["heart_rate"], _ = tidy(_since(zero_s, rates.start_s), rates.value)
        notes += said
    if len(moves := diary.movement.between(*span_s)):
        moves, _ = _one_source(moves, wanted or rates.source[:1].tolist(), len, "movement")
        moves = moves[np.unique(moves.start_s, return_index=True)[1]]
        onsets_s = _since(zero_s, moves.start_s)
        events["movement"] = vagus.Events(
            onsets_s, moves.length_s, diary.movement_kind, moves.value
        )
    stages = diary.stages.between(night.start_s - DAY_S, night.end_s)
    if len(stages := stages[(stages.end_s > night.start_s) & (stages.start_s < night.end_s)]):
        stages, said = _one_source(stages, wanted, _detail, "stages")
        annotations["stage"], holes = _hypnogram(stages, night, zero_s)
        notes += said + holes
    start_s, end_s = _since(zero_s, np.array(span_s)).tolist()
    recording = vagus.Recording(
        events=events,
        annotations=annotations,
        meta=diary.clock.meta(zero_s),
        notes=tuple(notes),
        span_s=(start_s, end_s),
    )
    if not len(rates) and (len(diary.rates) or diary.unused_rates):
        why = diary.unused_rates or "The export has no heart rate in this night."
        # With no such events at all, a model would only ask for a heart rate's channel.
        recording = recording.with_events({"heart_rate": vagus.Events()})
        return recording.with_meta(**{NOT_A_NIGHT: why})
    return with_doubt(without_dead_readings(recording, frozen_s), night.doubt)
