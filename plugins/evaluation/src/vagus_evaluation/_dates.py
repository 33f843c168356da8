"""Telling a column of dates by its values, however they are spelt."""

from __future__ import annotations

import re
import unicodedata
from datetime import date, datetime, timedelta

import attrs
import pandas as pd

# How each month's name starts in English, German, Dutch, French, Spanish, Italian and Portuguese.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mae|maa|mrz|mrt",
    "apr|avr|abr",
    "may|mai|mei|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
)
_CLOCK = re.compile(
    r"t?(?<![\d:])(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?"
    r"(?:\s*(?:z|utc|gmt|[a-z]{1,2}[sde]t)\b)?(?:\s*[+-]\d\d(?::?\d\d)?(?![\d./-]))?"
)
_PACKED = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)(?:[t_ -]?(\d\d)[-.]?(\d\d)[-.]?(\d\d)?z?)?")
_DATE_NAME = re.compile(r"(?<![a-z])(date|datum|fecha|dob|timestamp|datetime)")
# Numbers that are dates only under such a name: their range, a unit in seconds, and their zero.
_COUNTS = (
    (10_000, 73_000, 86_400, datetime(1899, 12, 30)),
    (3e8, 4e9, 1, datetime(1970, 1, 1)),
    (3e11, 4e12, 1e-3, datetime(1970, 1, 1)),
)
_OWN_COLUMNS = ("recording", "subject", "group", "dataset", "truth", "duplicate_of")


@attrs.frozen(eq=False)
class Dates:
    """A column's dates. ``other`` is set if they read as well with day and month exchanged."""

    values: pd.Series
    other: pd.Series | None = None


def date_columns(cohort: pd.DataFrame, day_first: bool | None = None) -> dict[str, Dates]:
    """Every label and covariate that holds dates."""
    found = {n: dates_in(cohort[n], day_first) for n in cohort if n not in _OWN_COLUMNS}
    return {str(name): dates for name, dates in found.items() if dates}


def dates_in(column: pd.Series, day_first: bool | None = None) -> Dates | None:
    """The column as dates, or None unless most of its cells are. The rest become missing.

    Each cell may have its own spelling. Clock times are taken as written, whatever their zone.
    With dots the day comes first. Otherwise the order is the one in which more cells are dates,
    and if that leaves both, the one that puts them closer together.
    """
    known = column.dropna()
    named = _DATE_NAME.search(re.sub("(?<=[a-z])(?=[A-Z])", " ", str(column.name)).lower())
    readings = []
    for order in (True, False) if day_first is None else (day_first,):
        if any(_moment(cell, order, bool(named)) for cell in known.iloc[:: len(known) // 50 + 1]):
            read = {cell: _moment(cell, order, bool(named)) for cell in known.unique()}
            moments = [read.get(cell) for cell in column.astype(object).where(column.notna())]
            readings.append(pd.Series(moments, column.index, "datetime64[s]", column.name))
    readings = [each for each in readings if each.count() > len(known) / 2]
    if not readings:
        return None
    readings.sort(key=lambda each: (-each.count(), each.max() - each.min()))
    best, other = readings[0], readings[-1]
    return Dates(best, other if other.count() == best.count() and not other.equals(best) else None)


def _moment(cell: object, day_first: bool, named: bool) -> datetime | None:
    if isinstance(cell, date):
        cell = cell.isoformat()
    text = unicodedata.normalize("NFKD", str(cell)).lower().strip()
    text = re.sub(r"[\u0300-\u036f]|(?<=^\d{8})\.0$", "", text)
    try:
        if named and re.fullmatch(r"\d+(\.\d+)?", text):
            for low, high, unit_s, zero in _COUNTS:
                if low <= float(text) <= high:
                    return zero + timedelta(seconds=round(float(text) * unit_s))
        if packed := _PACKED.fullmatch(text):
            year, month, day, hour, minute, second = (int(each or 0) for each in packed.groups())
        else:
            clock = _CLOCK.search(text)
            hour, minute, second = (int(clock[at] or 0) if clock else 0 for at in (1, 2, 3))
            if clock and clock[4]:
                hour = hour % 12 + 12 * (clock[4] == "p")
            year, month, day = _day(_CLOCK.sub(" ", text).strip(" ,"), day_first)
        return datetime(year, month, day, hour, minute, second) if 1900 < year < 2100 else None
    except (ValueError, OverflowError):
        return None


def _day(text: str, day_first: bool) -> tuple[int, int, int]:
    """Year, month and day, the first if none is given. Raises ValueError if this is no date."""
    numbers, words = re.findall(r"\d+", text), re.findall("[a-z]+", text)
    months = [at for word in words for at, name in enumerate(_MONTHS, 1) if re.match(name, word)]
    if months and len(words) <= 5:
        # The last, since Tuesday starts like March in French, Spanish and Italian.
        month = months[-1]
        if len(numbers) == 1 and (len(numbers[0]) == 4 or re.fullmatch(r"[a-z]{3}-\d\d", text)):
            numbers.insert(0, "1")
        day, year = numbers[::-1] if numbers and len(numbers[0]) == 4 else numbers
    elif re.fullmatch(r"\d{4}[-/]\d\d|\d\d?/\d{4}", text):
        day, year, month = "1", max(numbers, key=len), int(min(numbers, key=len))
    elif re.fullmatch(r"([a-z]+[.,]* )?\d+([./_年月-] ?\d+){2}[.日]?", text):
        if len(numbers[0]) == 4:
            numbers.reverse()
        elif not (day_first or re.search(r"\d\.", text)):
            numbers[:2] = numbers[1::-1]
        day, month, year = numbers[0], int(numbers[1]), numbers[2]
    else:
        raise ValueError(text)
    if len(year) not in (2, 4):
        raise ValueError(text)
    return int(year) if len(year) == 4 else 1969 + (int(year) - 69) % 100, month, int(day)
