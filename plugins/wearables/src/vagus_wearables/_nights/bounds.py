"""Bounds that the user gives, for a night shift, a nap or the true time in bed."""

import re
from datetime import datetime
from typing import Any

import numpy as np

import vagus
from vagus_wearables._nights.clock import DAY_S, EPOCH, HOUR_S, Clock
from vagus_wearables._nights.finding import Span

ADVICE = (
    "For a night shift or a nap, give its bounds, as in --set data.bounds=08:00-15:30, "
    "or take everything with data.bounds=all."
)
_DAILY = r"([01]?\d|2[0-4]):([0-5]\d)\s*[-/]\s*([01]?\d|2[0-4]):([0-5]\d)"
_SECONDS = r"(-?\d+(?:\.\d+)?)\s*[-/]\s*(\d+(?:\.\d+)?)"


def bounds_param() -> Any:
    """The parameter ``bounds`` of a reader."""
    return vagus.param(
        None,
        "The time in bed, in place of finding it: 08:00-15:30 on every day, "
        "2024-05-12T13:00/2024-05-12T14:30, seconds as in 600-29400, or all.",
    )


def spans_of(bounds: str, clock: Clock, first_s: float, last_s: float) -> list[Span]:
    """The stretches that ``bounds`` names, cut to the time that the data cover."""
    if bounds == "all":
        return [(first_s, last_s)]
    if match := re.fullmatch(_SECONDS, bounds):
        zero_s = 0.0 if clock.kind == "none" else first_s
        spans = [(zero_s + float(match[1]), zero_s + float(match[2]))]
    elif match := re.fullmatch(_DAILY, bounds):
        if clock.kind == "none":
            raise vagus.VagusError("The file has no clock. Give bounds in seconds, as 600-29400.")
        start_s, end_s = (HOUR_S * int(match[at]) + 60 * int(match[at + 1]) for at in (1, 3))
        end_s += DAY_S * (end_s <= start_s)
        days_s = DAY_S * np.arange(first_s // DAY_S - 2, last_s // DAY_S + 2)
        spans = [(clock.time_s(day_s + start_s), clock.time_s(day_s + end_s)) for day_s in days_s]
    else:
        spans = [_dated(bounds, clock)]
    cut = [(max(start_s, first_s), min(end_s, last_s)) for start_s, end_s in spans]
    return [(float(start_s), float(end_s)) for start_s, end_s in cut if end_s > start_s]


def _dated(bounds: str, clock: Clock) -> Span:
    try:
        start, end = (datetime.fromisoformat(part.strip()) for part in bounds.split("/"))
    except ValueError:
        raise vagus.VagusError(
            f"bounds is {bounds!r}. Write 08:00-15:30, 2024-05-12T13:00/2024-05-12T14:30, "
            "seconds as in 600-29400, or all."
        ) from None
    if not clock.has_dates:
        raise vagus.VagusError("The file has no dates. Give bounds as 08:00-15:30 or in seconds.")
    start_s, end_s = (
        each.timestamp()
        if each.tzinfo and clock.kind != "local"
        else clock.time_s((each.replace(tzinfo=None) - EPOCH).total_seconds())
        for each in (start, end)
    )
    return start_s, end_s
