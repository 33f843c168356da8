"""Finding where a device's local clock changed to or from summer time."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

_HOUR_S = 3600
_LONGEST_STEP_S = 900  # a longer pause over the spring change may be a real one
# Between them, these zones change their clocks at every date and hour that is in wide use.
_ZONES = (
    "Europe/London Europe/Berlin Europe/Helsinki America/New_York Australia/Sydney "
    "Pacific/Auckland America/Santiago America/Sao_Paulo America/Mexico_City Asia/Jerusalem "
    "Africa/Cairo"
)


def evenly_running(seconds: Any, zero: datetime) -> tuple[Any, tuple[str, ...]]:
    """Undo each step of an hour that rows make when clocks made it somewhere, and say so."""
    rows = np.flatnonzero(np.isfinite(seconds))
    steps_s, even, notes = np.diff(seconds[rows]), seconds.copy(), []
    back = np.flatnonzero((steps_s < 0) & (steps_s > -_HOUR_S - 1))
    forward = np.flatnonzero((steps_s >= _HOUR_S) & (steps_s <= _HOUR_S + _LONGEST_STEP_S))
    if len(back) > max(1, len(rows) / 100):  # the rows are in no order of time
        return seconds, ()
    seen = set()
    for at in np.sort(np.r_[back, forward])[:1000]:
        before, after = (zero + timedelta(seconds=seconds[row]) for row in rows[at : at + 2])
        change_s = _HOUR_S if after > before else -_HOUR_S
        moments = [before + (after - before) / 2] if after > before else [before, after]
        if after.date() not in seen and _changed(moments, change_s):
            seen.add(after.date())
            even[rows[at + 1] :] -= change_s
            notes.append(
                f"The clock was taken to go {'forward' if change_s > 0 else 'back'} an hour on "
                f"{after:%Y-%m-%d}, for summer time. Write offsets, as in +01:00, if it did not."
            )
    return even, tuple(notes)


def _changed(moments: list[datetime], change_s: int) -> bool:
    """Whether one zone skipped or repeated all these local times."""
    try:
        zones = [ZoneInfo(name) for name in _ZONES.split()]
    except ZoneInfoNotFoundError:
        return False
    return any(
        all(
            each.replace(tzinfo=zone).timestamp() - each.replace(tzinfo=zone, fold=1).timestamp()
            == change_s
            for each in moments
        )
        for zone in zones
    )
