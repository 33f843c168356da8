"""What the columns of a user's table mean, judged by their names and cells."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from vagus import tables

SUBJECT_NAMES = tuple(
    f"{who}{suffix}"
    for who in ("subject", "patient", "participant", "person")
    for suffix in ("", "_id", "_number", "_no")
)
_COVARIATE_WORDS = (
    "age sex gender bmi weight height ethnicity smoker smoking device stethoscope recorder "
    "microphone sensor site hospital centre center clinic ward operator location position "
    "posture subset dataset source batch campaign"
)
_DATE_WORDS = {"date", "datum", "fecha", "dob", "timestamp", "datetime"}
_DAY = r"(?:[0-2]?\d|3[01])"
_MONTH_NAME = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"(?:19|20)\d\d"
_DATE = (
    rf"(?:{_DAY}[./-] ?{_DAY}[./-] ?(?:{_YEAR}|\d\d)|{_YEAR}[./-]{_DAY}[./-]{_DAY}"
    rf"|{_DAY}\.?[ -]{_MONTH_NAME}[ -](?:{_YEAR}|\d\d)|{_MONTH_NAME} {_DAY},? {_YEAR})"
    r"\.?(?:[ ,t]+\d\d?:\d\d.*)?"
)
# Dates as numbers: 20210314, a spreadsheet's count of days, and Unix seconds or milliseconds.
_DATE_NUMBERS = ((19000101, 21000101), (10_000, 73_000), (3e8, 4e9), (3e11, 4e12))


def matching(columns: Sequence[str], patterns: Iterable[str], file: Path) -> list[str]:
    """The columns that have these names or fit these patterns, each of which must fit some."""
    found: set[str] = set()
    for pattern in patterns:
        fitting = [each for each in columns if fnmatch.fnmatchcase(each.lower(), pattern.lower())]
        found.update(fitting or [tables.require_column(columns, pattern, file)])
    return [column for column in columns if column in found]


def words_of(column: str) -> list[str]:
    """The lower-case words of a column's name."""
    return re.findall(r"[^\W_]+", column.lower()) or [""]


def covariate_columns(frame: pd.DataFrame, given: Sequence[str] | None, file: Path) -> list[str]:
    """The columns named as covariates; by default dates, and those with a word such as age."""
    if given is not None:
        return matching(list(frame), given, file)
    usual = set(_COVARIATE_WORDS.split())
    return [each for each in frame if set(words_of(each)) & usual or holds_dates(frame[each])]


def holds_dates(column: pd.Series) -> bool:
    """Whether most cells are dates. Other numbers than 20210314 need a name such as ``date``."""
    if pd.api.types.is_numeric_dtype(column):
        known = column.dropna()
        if len(known) and known.between(19500101, 20991231).all() and not (known % 1).any():
            days = pd.to_datetime(known.astype(int).astype(str), format="%Y%m%d", errors="coerce")
            if days.notna().all():
                return True
        named = _DATE_WORDS & set(words_of(re.sub("(?<=[a-z])(?=[A-Z])", " ", str(column.name))))
        return bool(named) and any(low <= column.median() <= high for low, high in _DATE_NUMBERS)
    cells = column.dropna()[:1000].astype(str)
    return len(cells) > 0 and bool(cells.str.lower().str.fullmatch(_DATE).mean() > 0.5)


def stray_text(column: pd.Series) -> bool:
    """Whether a column was read as text although most of it looks like numbers."""
    cells = column.dropna()[:1000]
    if pd.api.types.is_numeric_dtype(column) or not len(cells) or holds_dates(column):
        return False
    return bool(cells.astype(str).str.fullmatch(r"[-+]?[.,]?\d[\d.,]*([eE].\d+)?").mean() > 0.5)


def plain_values(column: pd.Series) -> list[Any]:
    """Python values, with None for missing ones and one spelling for each text."""
    values = column.astype(object).where(column.notna(), None).tolist()
    if pd.api.types.is_numeric_dtype(column):
        whole = (column.dropna() % 1 == 0).all()
        return [int(each) if whole and each is not None else each for each in values]
    return tables.one_spelling(values)
