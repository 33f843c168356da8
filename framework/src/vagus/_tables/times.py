"""Reading a column of times: seconds, Unix times, dates with times, or times of day."""

from __future__ import annotations

import re
import warnings
from datetime import UTC, datetime
from typing import Any

import attrs
import numpy as np
import pandas as pd

from vagus._errors import VagusError
from vagus._tables.summer_time import evenly_running

_DAY_S = 86400
_UNITS = {
    r"ms|msec|millis\w*": 1e-3,
    r"min|mins|minutes?": 60.0,
    r"h|hrs|hours?": 3600.0,
    r"us|usec|micros\w*": 1e-6,
    r"ns|nanos\w*": 1e-9,
}
_STOPWATCH = r"(\d{1,4}):(\d\d[.,]\d+)"
_UNIX_UNITS = ((3e17, 1e-9), (3e14, 1e-6), (3e11, 1e-3), (3e8, 1.0))
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
_TIME_BEFORE_DATE = r"(?i)^(\d\d?:[\d:.]+(?: ?[ap]m)?),? (\d+[./-].+|.*[a-z]{3}.* \d{4})$"
_NUMERIC_DATE = r"(\d\d?)([./-]) ?(\d\d?)[./-] ?(\d{4}|\d\d)(?:[ ,t]+(.+))?"


@attrs.frozen(eq=False)
class Times:
    """What ``read_times`` returns.

    Attributes:
        seconds: An array with NaN for empty cells. Clock times count from the earliest.
        meta: For clock times, the earliest as ``start_time``, or without a sure date as
            ``start_time_of_day``. It suits ``Recording.meta``.
        notes: Sentences on what was assumed.

    >>> vagus.tables.read_times(pd.Series(["2024-03-01 23:15"]), "night.csv").meta
    {'start_time': '2024-03-01T23:15:00'}
    """

    seconds: Any
    meta: dict[str, str] = attrs.field(factory=dict)
    notes: tuple[str, ...] = ()


def read_times(
    column: pd.Series, source: str, *, serial_days: bool = False, summer_time: bool = False
) -> Times:
    """Read a column of a table as times, in the order of its rows.

    Numbers are seconds, unless the column's name has a unit such as ``ms``, or they are large
    enough to be Unix times. Bare times of day may pass midnight. Whether the day or the month
    comes first is settled by the dates themselves, or else the date is left unknown.

    Args:
        column: Numbers or text, as ``read_table`` gives them.
        source: Names the file in messages.
        serial_days: Take numbers such as 45365.99 that span under 30 as a spreadsheet's dates.
            That is for tables too slow to last under 30 s.
        summer_time: The rows are successive readings of a local clock. Undo its changes to and
            from summer time, so that no hour is repeated or skipped.

    Raises:
        VagusError: A cell is not a time like the others.

    >>> vagus.tables.read_times(pd.Series(["23:59:30", "00:00:15"]), "night.csv").seconds.tolist()
    [0.0, 45.0]
    """
    times = _read(column, source, serial_days)
    start = times.meta.get("start_time")
    if not (summer_time and start) or (zero := datetime.fromisoformat(start)).tzinfo:
        return times
    seconds, notes = evenly_running(times.seconds, zero)
    return Times(seconds, times.meta, (*times.notes, *notes))


def _read(column: pd.Series, source: str, serial_days: bool) -> Times:
    if pd.api.types.is_numeric_dtype(column):
        low, high = column.min(), column.max()
        if serial_days and 25569 < low < high < min(low + 30, 73000):
            days = pd.to_datetime(column, unit="D", origin="1899-12-30")
            return _from_stamps(days.dt.round("10ms"))
        return _from_numbers(column, source)
    texts = column.astype("str").where(column.notna()).str.strip("[]'\" ")
    texts = texts.str.replace(r"\s+", " ", regex=True)
    texts = texts.str.replace(_TIME_BEFORE_DATE, r"\2 \1", regex=True)
    first = next(iter(texts.dropna()), "").lower()
    if re.fullmatch(_STOPWATCH, first):
        parts = texts.str.replace(",", ".").str.extract(f"^{_STOPWATCH}$").astype(float)
        _require(parts[0].notna(), texts, source)
        return Times((60 * parts[0] + parts[1]).to_numpy())
    if re.fullmatch(_CLOCK, first):
        return _from_times_of_day(texts, source)
    if re.fullmatch(_NUMERIC_DATE, first):
        return _from_numeric_dates(texts, source)
    with warnings.catch_warnings(action="ignore"):
        form = "ISO8601" if re.match(r"\d{4}-\d\d-", first) else None
        stamps = pd.to_datetime(texts, format=form, utc=True, errors="coerce")
    _require(stamps.notna(), texts, source)
    zone = pd.Timestamp(texts[stamps.idxmin()]).tzinfo if stamps.notna().any() else None
    return _from_stamps(stamps.dt.tz_convert(zone))


def _require(understood: pd.Series, cells: pd.Series, source: str) -> None:
    if len(bad := cells[cells.notna() & ~understood]):
        raise VagusError(
            f"{source}, column {cells.name!r}: {str(bad.iloc[0])[:40]!r} is not a time like the "
            "others. Write seconds, 23:15:00 or 2024-03-01 23:15:00 throughout."
        )


def _from_numbers(column: pd.Series, source: str) -> Times:
    _require(column.abs() < 1e19, column, source)
    values = column.to_numpy(dtype=float)
    for least, unit_s in _UNIX_UNITS:
        if least < column.min() <= column.max() < 30 * least:
            start = datetime.fromtimestamp(column.min() * unit_s, UTC)
            return Times((values - column.min()) * unit_s, {"start_time": start.isoformat()})
    words = re.findall(r"[a-z]+", re.sub("[µμ]", "u", str(column.name).lower()))
    units = [unit for name, unit in _UNITS.items() if words and re.fullmatch(name, words[-1])]
    return Times(values * (units[0] if units else 1.0))


def _seconds_of_day(texts: pd.Series) -> pd.Series:
    parts = texts.str.lower().str.extract(f"^{_CLOCK}$")
    hour, minute = parts[0].astype(float), parts[1].astype(float)
    second = parts[2].str.replace(",", ".").astype(float).fillna(0)
    hour = hour.where(parts[3].isna(), hour % 12 + 12 * (parts[3] == "p"))
    return (3600 * hour + 60 * minute + second).where((hour <= 24) & (minute < 60) & (second < 61))


def _from_times_of_day(texts: pd.Series, source: str) -> Times:
    seconds = _seconds_of_day(texts)
    _require(seconds.notna(), texts, source)
    seconds[seconds.notna()] = np.unwrap(seconds.dropna(), period=_DAY_S)
    start = pd.Timestamp(0) + pd.Timedelta(seconds=seconds.min() % _DAY_S)
    meta = {"start_time_of_day": start.time().isoformat()}
    return Times((seconds - seconds.min()).to_numpy(), meta)


def _from_numeric_dates(texts: pd.Series, source: str) -> Times:
    parts = texts.str.lower().str.extract(f"^{_NUMERIC_DATE}$")
    one, two, year = (parts[position].astype(float) for position in (0, 2, 3))
    year = year.where(year > 99, 1969 + (year - 69) % 100)
    clock = pd.to_timedelta(_seconds_of_day(parts[4].fillna("0:00")), unit="s")
    readings = [
        pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce") + clock
        for day, month in ((one, two), (two, one))
    ]
    if parts[1].dropna().iloc[0] == ".":  # nobody writes the month first with dots
        readings.pop()
    # The wrong order spreads one night over months.
    readings.sort(key=lambda each: (each.isna().sum(), each.max() - each.min()))
    best, other = readings[0], readings[-1]
    _require(best.notna(), texts, source)
    times = _from_stamps(best)
    if best.equals(other) or not (other - other.min()).equals(best - best.min()):
        return times
    note = f"{source}: the dates could have the day or the month first, so only times are used."
    return Times(times.seconds, {"start_time_of_day": best.min().time().isoformat()}, (note,))


def _from_stamps(stamps: pd.Series) -> Times:
    seconds = (stamps - stamps.min()).dt.total_seconds().to_numpy()
    return Times(seconds, {"start_time": stamps.min().isoformat()} if stamps.notna().any() else {})
