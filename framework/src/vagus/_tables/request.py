"""What a caller asks of a table, and the limits on any table."""

from __future__ import annotations

import fnmatch
from collections.abc import Sequence
from pathlib import Path

import attrs

from vagus._tables.names import column_key

MAX_TABLE_BYTES = 16 * 2**30
MAX_COLUMNS = 20_000
MAX_CELLS = 1_000_000_000

_ID_COLUMNS = {
    f"{thing}{suffix}"
    for thing in ("subject", "patient", "participant", "record", "recording", "file")
    for suffix in ("", "id", "name")
} | {"id", "path"}


@attrs.frozen
class Request:
    """The arguments of ``read_table``."""

    path: Path = attrs.field(converter=Path)
    expect: tuple[str, ...] = attrs.field(converter=tuple)
    names: tuple[str, ...] = attrs.field(converter=tuple)
    text: tuple[str, ...] = attrs.field(converter=tuple)
    numbers: tuple[str, ...] = attrs.field(converter=tuple)
    separator: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    float32: bool
    max_rows: int | None
    keep_empty: bool

    def wants_text(self, column: str) -> bool:
        """Whether a column stays text even if it holds only numbers."""
        is_id = column_key(column) in _ID_COLUMNS and column not in self.numbers
        return is_id or _matches(column, self.text)

    def wants_numbers(self, column: str) -> bool:
        """Whether text in a column is an error."""
        return _matches(column, self.numbers) and not self.wants_text(column)


def _matches(column: str, patterns: Sequence[str]) -> bool:
    key = column_key(column)
    return any(key == each or fnmatch.fnmatchcase(key, each) for each in map(column_key, patterns))
