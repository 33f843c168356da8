"""Reading a column of times onto one evenly running clock."""

import contextlib
import re
from datetime import timedelta, tzinfo
from typing import Any, Literal
from zoneinfo import ZoneInfo

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_wearables._columns import date_before_time
from vagus_wearables._nights.clock import EPOCH, HOUR_S, Array, Clock
from vagus_wearables._nights.even_stamps import even_stamps

DateOrder = Literal["day-first", "month-first"]
LAST_S = 4.2e9  # the year 2103
_OFFSET = r"(?:Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d:?\d\d)$"
_SLASHED = r"^(\d\d?)[/-](\d\d?)[/-](\d{4}|\d\d)\b"
# Between them, these zones change their clocks at every date and hour that is in wide use.
_CHANGING = (
    "Europe/London Europe/Berlin Europe/Helsinki America/New_York Australia/Sydney "
    "Pacific/Auckland America/Santiago America/Sao_Paulo America/Mexico_City Asia/Jerusalem "
    "Africa/Cairo"
)


@attrs.frozen(eq=False)
class Stamps:
    """Times on a clock, in the order of their rows, with NaN for empty cells."""

    times_s: Array
    clock: Clock
    notes: tuple[str, ...] = ()


def offsets_in(cells: Any) -> Array:
    """Seconds east of UTC, from texts that end like ``+02:00`` or ``UTC-0400``; else NaN."""
    codes, endings = pd.factorize(pd.Series(cells, dtype=object).astype("str").str[-6:])
    found = np.full(len(endings) + 1, np.nan)
    for at, ending in enumerate(endings):
        if match := re.search(r"([+-])(\d\d):?(\d\d)$", ending):
            found[at] = int(f"{match[1]}1") * (HOUR_S * int(match[2]) + 60 * int(match[3]))
        elif ending.endswith(("Z", "UTC", "GMT")):
            found[at] = 0
    return np.asarray(found[codes])


def read_stamps(
    cells: Any, source: str, dates: DateOrder | None = None, name: str = "time"
) -> Stamps:
    """Read times as they are written. Those without an offset are on a ``local`` clock."""
    column = cells if isinstance(cells, pd.Series) else pd.Series(cells, name=name)
    if not (filled := column.notna().to_numpy()).any():
        return Stamps(np.full(len(column), np.nan), Clock())
    if even := even_stamps(column[filled].to_numpy()):
        stamps, offsets_s = Stamps(even[0], Clock("local")), even[1]
    else:
        stamps, offsets_s = _of_any_form(column[filled], source, dates)
    read_s, clock = stamps.times_s, stamps.clock
    if clock.has_dates and not -LAST_S < np.nanmin(read_s) <= np.nanmax(read_s) < LAST_S:
        raise vagus.VagusError(f"{source}, column {column.name!r}: a date is centuries away.")
    if offsets_s is not None and clock.has_dates:
        read_s = read_s - offsets_s
        clock = Clock.of_offsets(read_s, offsets_s) if offsets_s.any() else Clock()
    times_s = np.full(len(column), np.nan)
    times_s[filled] = read_s
    return Stamps(times_s, clock, stamps.notes)


def _of_any_form(
    column: pd.Series, source: str, dates: DateOrder | None
) -> tuple[Stamps, Array | None]:
    """The times without their offsets from UTC, and any such offsets."""
    offsets_s = None
    with contextlib.suppress(ValueError, TypeError):
        column = pd.to_numeric(column) if re.fullmatch(r"[\d.]+", column.iloc[0]) else column
    if not pd.api.types.is_numeric_dtype(column):
        column = column.astype("str")
        if re.search(rf":\d\d.*{_OFFSET}", column.iloc[0]):
            if len(bare := column[np.isnan(offsets_s := offsets_in(column))]):
                raise vagus.VagusError(
                    f"{source}: {bare.iloc[0][:40]!r} has no offset from UTC, unlike other times."
                )
            column = column.str.replace(rf"\s*{_OFFSET}", "", regex=True)
        column = _plainly(date_before_time(column), dates)
    times = tables.read_times(column, source, serial_days=True)
    clock, zero_s = Clock.of_meta(times.meta)
    times_s = np.asarray(times.seconds, float) + zero_s
    if not np.isfinite(times_s).any():
        raise vagus.VagusError(f"{source}, column {column.name!r}: no cell holds a time.")
    return Stamps(times_s, clock, _order_notes(column, times_s, clock) or times.notes), offsets_s


def unix_s(cells: Any, source: str, name: str = "time") -> Array:
    """Dates with times, of a format that is known to mean UTC unless it says otherwise."""
    return dated(read_stamps(cells, source, name=name), source).times_s


def dated(stamps: Stamps, source: str) -> Stamps:
    """Refuse times that lack a sure date."""
    if not stamps.clock.has_dates:
        raise vagus.VagusError(
            f"The times of {source} have no sure date. A spreadsheet may have rewritten them; "
            "use the file as the app wrote it."
        )
    return stamps


def _plainly(column: pd.Series, dates: DateOrder | None) -> pd.Series:
    """Put a settled order beyond doubt, as a date with dots always has the day first."""
    first = column.dropna().iloc[0]
    if re.match(r"(?i)\d{4}-\d\d-\d\d\W.*\d\s*[ap]\.?m", first):
        column = column.str.replace("[\u202f\xa0]", " ", regex=True)
        return column.str.replace(r"^(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", regex=True)
    if dates:
        order = r"\1.\2.\3" if dates == "day-first" else r"\2.\1.\3"
        return column.str.replace(_SLASHED, order, regex=True)
    return column


def _order_notes(column: pd.Series, times_s: Array, clock: Clock) -> tuple[str, ...]:
    if not (match := re.match(_SLASHED, str(column.iloc[int(np.nanargmin(times_s))]))):
        return ()
    if not clock.has_dates:
        return (
            "The dates could have the day or the month first, so only times are used. "
            "--set data.dates=day-first or month-first settles it.",
        )
    days = pd.to_datetime(np.unique(times_s[np.isfinite(times_s)] // 86400), unit="D")
    if days.day.max() > 12 or (days.day == days.month).all():
        return ()
    moved = days[days.day != days.month][0]
    match = re.match(_SLASHED, str(column[times_s >= moved.timestamp()].iloc[0])) or match
    taken, other = ("day", "month") if int(match[1]) == moved.day else ("month", "day")
    return (
        f"The dates were read with the {taken} first, as the other order spreads them over "
        f"months. --set data.dates={other}-first changes that.",
    )


def evenly_running(stamps: Stamps, zone: tzinfo | None) -> Stamps:
    """Undo the changes of summer time in a device's successive readings of a local clock.

    Without a zone, a change is recognised where the readings step back or forward by an hour at
    a moment when clocks did so somewhere.
    """
    if stamps.clock.kind != "local":
        return stamps
    rows = np.flatnonzero(np.isfinite(stamps.times_s))
    if np.sum(np.sign(np.diff(stamps.times_s[rows]))) < 0:  # newest first
        rows = rows[::-1]
    local_s, times_s = stamps.times_s[rows], stamps.times_s.copy()
    again = local_s <= np.maximum.accumulate(np.append(-np.inf, local_s))[:-1]
    if zone:
        index = pd.to_datetime(np.floor(local_s), unit="s")
        placed = index.tz_localize(zone, ambiguous=~again, nonexistent=timedelta(hours=1))
        times_s[rows] = (placed - pd.Timestamp(0, tz="UTC")).total_seconds() + local_s % 1
        return Stamps(times_s, Clock("zoned", zone=zone), stamps.notes)
    changes_s, offsets_s, notes = [-np.inf], [0.0], list(stamps.notes)
    for hour_s, step_s in sorted([*_set_back(local_s, again), *_set_forward(local_s)]):
        second_pass = again & (local_s >= hour_s)
        times_s[rows[(local_s >= hour_s + HOUR_S) | second_pass]] -= step_s
        changes_s.append(hour_s + max(-step_s, 0) - offsets_s[-1])
        offsets_s.append(offsets_s[-1] + step_s)
        notes.append(
            f"The clock was taken to go {'forward' if step_s > 0 else 'back'} an hour on "
            f"{EPOCH + timedelta(seconds=hour_s):%Y-%m-%d}, for summer time; that night's times "
            "count on from its start. --set data.timezone=ZONE says where it was."
        )
    return Stamps(times_s, Clock("local", np.array(changes_s), np.array(offsets_s)), tuple(notes))


def _changed_somewhere(hour_s: float, step_s: int) -> bool:
    """Whether a zone skipped (``step_s`` above 0) or repeated the local hour from ``hour_s``."""
    middle = EPOCH + timedelta(seconds=hour_s + HOUR_S / 2)
    return any(
        zone.utcoffset(middle.replace(fold=1)) == (before + timedelta(seconds=step_s))
        for zone in map(ZoneInfo, _CHANGING.split())
        if (before := zone.utcoffset(middle)) is not None
    )


def _set_back(local_s: Array, again: Any) -> list[tuple[float, int]]:
    hours_s, counts = np.unique(local_s[again] // HOUR_S * HOUR_S, return_counts=True)
    # Rows that are all written twice repeat the hours around too.
    alone = ~np.isin(hours_s + HOUR_S, hours_s[counts > 0.2 * counts.max(initial=0)])
    return [
        (hour_s, -HOUR_S)
        for hour_s in hours_s[alone & (counts > 2)]
        if _changed_somewhere(hour_s, -HOUR_S)
    ]


def _set_forward(local_s: Array) -> list[tuple[float, int]]:
    ordered = np.unique(local_s)
    steps_s = np.diff(ordered)
    before_s = ordered[:-1][(steps_s > HOUR_S) & (steps_s <= HOUR_S + 900)]
    return [
        (hour_s, HOUR_S)
        for hour_s in (before_s // HOUR_S + 1) * HOUR_S
        if _changed_somewhere(hour_s, HOUR_S)
        and not np.any((ordered >= hour_s) & (ordered < hour_s + HOUR_S))
    ]
