"""Joining Fitbit's heart rate, which is timed in UTC, and its sleep logs, which are local."""

import contextlib
from datetime import tzinfo

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus_wearables._nights import Clock, Diary, Track
from vagus_wearables._nights.clock import DAY_S, HOUR_S, zone_named

_STEP_S = 1800
_OFFSETS_S = np.arange(-12 * HOUR_S, 14 * HOUR_S + 1, _STEP_S)
_POOLED_NIGHTS = 15
_KNOWN = "Fitbit times the heart rate in UTC and the sleep logs by the local clock"
_SETTING = "--set data.timezone=ZONE changes that."


def on_one_clock(
    diary: Diary, logs: list[Diary], zone: tzinfo | None, profile_zone: str | None, mixed: bool
) -> tuple[Diary, list[Diary]]:
    """The diary with its local time, and the logs moved to UTC. Unless ``mixed``, all is local."""
    clock, said = diary.clock, None
    profile = None
    with contextlib.suppress(vagus.VagusError):
        profile = zone_named(profile_zone) if profile_zone else None
    firsts_s = [_start_s(log) for log in logs if len(log.stages) or len(log.rates)]
    if zone:
        clock = Clock("zoned", zone=zone)
    elif not mixed:
        clock = Clock("local")
    elif clock.kind == "zoned" and not (profile and min(firsts_s, default=np.inf) < _since(clock)):
        pass
    elif profile:
        clock = Clock("zoned", zone=profile)
        said = f"The profile's time zone was taken for every night, journeys too. {_SETTING}"
    elif estimated := _from_dips(diary.rates, [log.stages for log in logs if len(log.stages)]):
        clock = estimated
        said = (
            f"{_KNOWN}. The offset was estimated from the heart rate's dips, and may be an hour "
            f"out. {_SETTING}"
        )
    elif logs:
        said = (
            f"{_KNOWN}, whose zone the export does not give. It was taken to be UTC too, which "
            f"puts them hours apart if it is not. {_SETTING}"
        )
    elif len(diary.rates):
        said = "Fitbit's archives time the heart rate in UTC, and this was taken to be so too."
    diary = attrs.evolve(diary, clock=clock, notes=(*diary.notes, *filter(None, [said])))
    return diary, [_moved(log, clock) for log in logs if len(log.stages) or len(log.rates)]


def _since(clock: Clock) -> float:
    return float(clock.changes_s[0]) - 2 * DAY_S


def _start_s(log: Diary) -> float:
    return float((log.stages if len(log.stages) else log.rates).start_s[0])


def _moved(log: Diary, clock: Clock) -> Diary:
    by_s = clock.time_s(_start_s(log)) - _start_s(log)
    stages, rates = (
        attrs.evolve(track, start_s=track.start_s + by_s) for track in (log.stages, log.rates)
    )
    return attrs.evolve(log, stages=stages, rates=rates)


def _from_dips(rates: Track, sleeps: list[Track]) -> Clock | None:
    """The offsets at which the logs of a fortnight cover the lowest heart rates."""
    starts_s, costs = [], []
    for sleep in sorted(sleeps, key=lambda each: each.start_s[0]):
        start_s, end_s = sleep.start_s[0], sleep.end_s.max()
        near = rates.between(start_s - 15 * HOUR_S, end_s + 13 * HOUR_S)
        level = pd.Series(near.value).groupby(near.start_s // 300 * 300).median()
        if end_s - start_s < 4 * HOUR_S or len(level) * 300 < 18 * HOUR_S:
            continue
        low, high = level.quantile([0.1, 0.75])
        totals = np.append(0, np.cumsum(np.where(level <= (low + high) / 2, -1, 1)))
        first, last = (np.searchsorted(level.index, at - _OFFSETS_S) for at in (start_s, end_s))
        starts_s.append(start_s - DAY_S / 2)
        costs.append(totals[last] - totals[first])
    if not costs:
        return None
    pooled = pd.DataFrame(costs).rolling(_POOLED_NIGHTS, center=True, min_periods=1).sum()
    # Few zones lie between whole hours, so those must fit clearly better.
    scores = pooled.to_numpy() * np.where(_OFFSETS_S % HOUR_S, 0.93, 1)
    return Clock.of_offsets(starts_s, _OFFSETS_S[scores.argmin(axis=1)])
