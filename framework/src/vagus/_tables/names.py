"""Telling when two spellings of an id or a column are one."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from vagus._errors import VagusError, suggest

_WHOLE_NUMBER = re.compile(r"0*([0-9]+)(?:\.0)?")


def normal_id(value: object) -> str:
    """The form in which an id is compared. A missing ``value`` gives an empty string.

    >>> [vagus.tables.normal_id(each) for each in ("007", 7.0, " P01 ", None)]
    ['7', '7', 'p01', '']
    """
    if value is None or (isinstance(value, float) and value != value):
        return ""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).split()).casefold()
    return number[1] if (number := _WHOLE_NUMBER.fullmatch(text)) else text


def one_spelling(values: Iterable[object]) -> list[str | None]:
    """Spell each id or label of ``values`` as its first equal is spelt. Missing ones give None.

    >>> vagus.tables.one_spelling(["007", "P1", "7", "p1 ", None])
    ['007', 'P1', '007', 'P1', None]
    """
    first: dict[str, str | None] = {"": None}
    return [first.setdefault(normal_id(value), str(value).strip()) for value in values]


def column_key(name: object) -> str:
    """A column's name without case, spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFC", str(name))).casefold()


def find_column(columns: Iterable[object], *names: str) -> str | None:
    """Which of ``columns`` has the first of ``names``, whatever its case and spacing, or None.

    >>> vagus.tables.find_column(["File", "Subject ID"], "subject", "subject_id")
    'Subject ID'
    """
    spellings = [str(column) for column in columns]
    by_key = {column_key(column): column for column in reversed(spellings)}
    for name in names:
        if name in spellings:
            return name
        if column_key(name) in by_key:
            return by_key[column_key(name)]
    return None


def require_column(columns: Iterable[object], name: str, source: object) -> str:
    """Which of ``columns`` has this ``name``, whatever its case and spacing.

    Raises:
        VagusError: None has. It names ``source``, such as the file, and the nearest column.

    >>> vagus.tables.require_column(["file", "subjet"], "subject", "list.csv")
    Traceback (most recent call last):
    vagus._errors.VagusError: list.csv has no column 'subject'. Did you mean 'subjet'?
    """
    spellings = [str(column) for column in columns]
    if (found := find_column(spellings, name)) is None:
        raise VagusError(f"{source} has no column {name!r}. {suggest(name, spellings)}")
    return found
