"""Text, tables and folders as people have them. Other code uses these through ``vagus.tables``."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from vagus._tables.request import Request

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    path: str | Path,
    *,
    expect: Sequence[str] = (),
    names: Sequence[str] = (),
    text: Sequence[str] = (),
    numbers: Sequence[str] = (),
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    float32: bool = False,
    max_rows: int | None = None,
    keep_empty: bool = False,
) -> pd.DataFrame:
    """Read delimited text, xlsx, xls, ods or Parquet, whatever its ending, as the clean table.

    Encoding, separator, decimal mark and header are detected. Titles, comments and empty rows
    are dropped, cells are trimmed, and markers such as ``NA`` become missing. A column holds
    numbers if all its cells are numbers, and text otherwise. Ids stay text: columns named
    like ``subject`` or ``file``, and those with values such as ``007``.

    Args:
        path: The file. Limits: 16 GB and 20,000 columns; a workbook, 512 MB once unpacked
            and 50 million cells in a sheet.
        expect: Columns that the header must have. They match whatever their case and
            spacing, and get the spelling given here.
        names: Names for the first columns, unless a header puts them elsewhere.
            With neither names nor header, columns are ``column_1``, ``column_2`` and so on.
        text: Names or patterns (``"*"``) of columns to keep as text.
        numbers: Names or patterns of columns that must be numbers, unless named in ``text``.
        separator: One character; a space means any run of blanks.
        decimal: ``"."`` or ``","``, for a file that does not settle what ``1,234`` means.
        encoding: For text in a code page other than Windows-1252.
        sheet: The worksheet; by default the first that has the expected columns.
        float32: Halve the memory of fractional columns that are not named in ``numbers``.
        max_rows: Read only so many rows.
        keep_empty: Keep rows of empty cells, where position is time. Blank lines are no rows.

    Returns:
        The table. Its ``attrs`` has ``notes`` (sentences on what was assumed or left out),
        ``header`` (whether the file had one) and ``units`` (from a row of units under the header).

    Raises:
        VagusError: The file is unreadable, ambiguous, beyond a limit or lacks a column.

    >>> _ = Path("people.csv").write_text("Our study\\n\\nSubject;BMI\\n007;21,5\\n8;NA\\n")
    >>> vagus.tables.read_table("people.csv", expect=["subject", "bmi"]).to_dict("list")
    {'subject': ['007', '8'], 'bmi': [21.5, nan]}
    """
    request = Request(**locals())
    from vagus._tables.reading import read

    return read(request)
