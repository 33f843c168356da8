"""The nights of a diary: those that the device marked, and those that its heart rate shows."""

from typing import Literal

import attrs
import numpy as np

import vagus
from vagus_wearables._nights import alive, finding
from vagus_wearables._nights.bounds import ADVICE, spans_of
from vagus_wearables._nights.clock import DAY_S, Array
from vagus_wearables._nights.diary import Diary, Track
from vagus_wearables._nights.finding import Span
from vagus_wearables._readings import LONGEST_NIGHT_S

_LONGEST_EXPORT_S = 3660 * DAY_S


@attrs.frozen
class Night:
    """A stretch, and who set its bounds. ``doubt`` says why a whole short file is no night."""

    start_s: float
    end_s: float
    by: Literal["device", "file", "estimate", "user"]
    doubt: str | None = None


def nights_of(
    diary: Diary, bounds: str | None, apart_s: float, frozen_s: float, name: str
) -> list[Night]:
    """Every night in time order, or an error that says why there is none."""
    sleep, rates = Track.joined([diary.stages, diary.beds]), diary.rates
    if not len(sleep) and not len(rates):
        said = [f"{name} holds no heart rate or sleep to read.", *diary.notes]
        raise vagus.VagusError(" ".join(said))
    first_s = float(min([*sleep.start_s[:1], *rates.start_s[:1]]))
    last_s = float(max([sleep.end_s.max(initial=first_s), *rates.start_s[-1:]]))
    if last_s - first_s > _LONGEST_EXPORT_S * (20 if diary.clock.has_dates else 1):
        raise vagus.VagusError(f"The times of {name} span over ten years. Check their unit.")
    if bounds is not None:
        spans = spans_of(bounds, diary.clock, first_s, last_s)
        nights = [Night(*span, "user") for span in spans if _holds_data(diary, *span)]
        if not nights:
            raise vagus.VagusError(f"{name} holds nothing within the bounds {bounds}.")
        return nights
    marked = [span for span in _runs(sleep, apart_s) if _holds_data(diary, *span, worn=0.5)]
    live = _live(rates, frozen_s)
    if not marked and len(rates) and rates.start_s[-1] - rates.start_s[0] <= LONGEST_NIGHT_S:
        return _of_short_file(diary, live)
    estimated = finding.nights_in(live.start_s, live.value, diary.clock, marked)
    nights = [Night(*span, "device") for span in marked]
    nights += [Night(*span, "estimate") for span in estimated]
    if not nights:
        raise vagus.VagusError(f"No night is found in {name}: {_why_none(diary, live)}")
    return sorted(nights, key=lambda night: night.start_s)


def _of_short_file(diary: Diary, live: Track) -> list[Night]:
    first_s, last_s = (float(diary.rates.start_s[at]) for at in (0, -1))
    if last_s - first_s > finding.WHOLE_S:
        spans = finding.nights_in(live.start_s, live.value, diary.clock, [])
        if spans and spans[0] != (first_s, last_s):
            return [Night(*span, "estimate") for span in spans]
    return [Night(first_s, last_s, "file", finding.doubt(live.start_s, live.value, diary.clock))]


def _live(rates: Track, frozen_s: float) -> Track:
    keep = alive.plausible(rates.value)
    sources = np.flatnonzero(np.bincount(rates.source))
    for source in sources:
        own = keep & (rates.source == source)
        keep[own] = ~alive.frozen(rates.start_s[own], rates.value[own], frozen_s)[0]
    rates = rates if keep.all() else rates[keep]
    once = np.diff(rates.start_s, prepend=-np.inf) > 0
    return rates if once.all() else rates[once]


def _holds_data(diary: Diary, start_s: float, end_s: float, worn: float = 0.0) -> bool:
    """Whether a stretch has stages, or a heart rate in the share ``worn`` of its half hours."""
    stages, rates = (
        diary.stages.between(start_s - DAY_S, end_s),
        diary.rates.between(start_s, end_s),
    )
    if (stages.end_s > start_s).any():
        return True
    return len(rates) > 1 and len(np.unique(rates.start_s // 1800)) * 1800 >= worn * (
        end_s - start_s
    )


def _runs(track: Track, apart_s: float) -> list[Span]:
    """The spans that rows cover, where a pause of more than ``apart_s`` parts two."""
    if not len(track):
        return []
    reached_s: Array = np.maximum.accumulate(track.end_s)
    lasts = np.flatnonzero(np.append(track.start_s[1:], np.inf) - reached_s > apart_s)
    starts_s = track.start_s[np.append(0, lasts[:-1] + 1)]
    return list(zip(starts_s.tolist(), reached_s[lasts].tolist(), strict=True))


def _why_none(diary: Diary, live: Track) -> str:
    if diary.unused_rates:
        return diary.unused_rates
    if not len(diary.rates):
        return "it has times in bed, but neither stages nor a heart rate."
    if len(live) < 2:
        return "its heart rates are frozen, or not between 25 and 240 a minute."
    if (step_s := np.median(np.diff(live.start_s))) > finding.COARSEST_S:
        return f"the heart rate is read every {step_s / 60:.0f} minutes, which is too coarse."
    clock = diary.clock
    if not clock.knows_local_time:
        hint = " Give the local time with --set data.timezone=ZONE." * (clock.kind == "utc")
        return f"no two hours are low enough against the rest of the day.{hint} {ADVICE}"
    sample_s = live.start_s[:: 1 + len(live) // 2000]
    if np.mean([finding.at_night(clock, at, at + 1) for at in sample_s]) < 0.02:
        return f"the heart rate was read only by day. {ADVICE}"
    return f"no two hours at night are low against the rest of the day. {ADVICE}"
