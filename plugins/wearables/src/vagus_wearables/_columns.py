"""Finding columns under the names that exports give them."""

import contextlib
import re
from pathlib import Path

import pandas as pd

import vagus
from vagus import tables

TIME = (
    r"(phone |local |unix |elapsed |start |beat |peak )?(date ?)?time ?(stamp)?|t|date"
    r"|start ?(date)?|onset|seconds?|secs?|minutes?|ms|clock|zeit|tiempo"
)
_TIME_FIRST = r"(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?),? +(\w+[ ./-]+\w+[ ,./-]+\d+)"


def matching(frame: pd.DataFrame, pattern: str) -> list[str]:
    """The columns whose name fits, less its unit: ``HR (bpm)`` and ``hr_bpm`` fit ``hr``."""
    found = []
    for column in frame.columns:
        words = " ".join(re.sub(r"[(\[].*?[)\]]|[_.-]", " ", column.casefold()).split())
        if re.fullmatch(rf"(?:{pattern})(?: (?:s|ms|sec|min|bpm|utc))?", words):
            found.append(column)
    return found


def numbers(column: pd.Series, file: Path) -> pd.Series:
    """A column that must be numeric."""
    if pd.api.types.is_numeric_dtype(column):
        return column.astype(float)
    with contextlib.suppress(ValueError, TypeError):
        return pd.to_numeric(column).astype(float)
    values = pd.to_numeric(column.str.replace(r"(?i)\s*bpm$", "", regex=True), errors="coerce")
    if len(bad := column[values.isna() & column.notna()]):
        raise vagus.VagusError(
            f"{file.name}, column {column.name!r}: {bad.iloc[0][:40]!r} is not a number."
        )
    return values.astype(float)


def time_column(frame: pd.DataFrame, columns: list[str]) -> pd.Series:
    """The first of some columns of times, or a date and a time of day joined from two."""
    date, clock = (tables.find_column(columns, name) for name in ("date", "time"))
    if date and clock and not pd.api.types.is_numeric_dtype(frame[clock]):
        day = frame[date].astype("str").str.replace(r"[ T]00:00.*", "", regex=True)
        return (day + " " + frame[clock]).rename(clock)
    return date_before_time(frame[clock or columns[0]])


def date_before_time(column: pd.Series) -> pd.Series:
    """Turn round stamps such as ``22:30:00 11/05/2024``, which ring oximeters write."""
    first = next(iter(column.dropna()), "")
    if isinstance(first, str) and re.fullmatch(_TIME_FIRST, first):
        return column.str.replace(f"^{_TIME_FIRST}$", r"\2 \1", regex=True)
    return column


def times_of(frame: pd.DataFrame, columns: list[str], file: Path) -> tables.Times:
    """The times in ``time_column``."""
    return tables.read_times(time_column(frame, columns), file.name, serial_days=True)
