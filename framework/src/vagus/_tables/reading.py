"""From a file to a data frame: choosing the format, and gathering typed columns."""

from __future__ import annotations

import array
import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from vagus._errors import VagusError, reason_of
from vagus._tables import cells, delimited
from vagus._tables.layout import Layout, Row, find_layout, top_rows, with_expected, with_names
from vagus._tables.request import MAX_CELLS, MAX_COLUMNS, MAX_TABLE_BYTES, Request
from vagus._tables.text import LEGACY, MIXED, detect_encoding, first_bytes, undecodable
from vagus._tables.workbook import sheet_rows

Batch = tuple[Sequence[int], list[pa.Array]]
"""Line numbers, and the text of each column on those lines."""

LARGE_BYTES = 2**18
_BATCH_CELLS = 500_000
_MIN_ROW_VECTOR = 30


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
    if request.decimal not in (None, ".", ","):
        raise VagusError(f"The decimal mark is '.' or ',', not {request.decimal!r}.")
    head = first_bytes(request.path, MAX_TABLE_BYTES)
    if head.startswith(b"PAR1\x15"):
        return _read_parquet(request)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):  # xlsx or ods, and xls
        rows, notes = sheet_rows(request)
        layout = find_layout(top_rows(rows), request)
        layout.notes.extend(notes)
        return _gather(lambda: _batches(rows, layout, request), layout, request, always_point=True)
    encoding = detect_encoding(request.path, head, request.encoding)
    try:
        frame = _read_delimited(request, encoding)
    except UnicodeError as error:
        raise undecodable(request.path, encoding) from error
    if encoding in (LEGACY, MIXED) and request.encoding is None:
        frame.attrs["notes"].append(
            f"{request.path.name} has bytes that are not UTF-8, read as Windows-1252. "
            "If its accents look wrong, set encoding or save it as UTF-8."
        )
    return frame


def _read_delimited(request: Request, encoding: str) -> pd.DataFrame:
    separator = delimited.detect_separator(request, encoding)
    rows = functools.partial(delimited.rows, request, encoding, separator)
    top = top_rows(rows())
    if len(top) == 1 and len(top[0][1]) >= _MIN_ROW_VECTOR and all(map(cells.is_number, top[0][1])):
        return _read_row_vector(top[0], request)
    layout = find_layout(top, request)
    unsettled = not (layout.header or request.names or request.separator or request.decimal)
    if unsettled and separator == "," and all(cells.is_number(",".join(row)) for _, row in top):
        layout.notes.append(
            f"{request.path.name} was read as two columns. If it is one, with decimal commas, "
            "set decimal to ','."
        )

    def even_batches() -> Iterator[Batch]:
        line = layout.skip_lines + 1
        for columns in delimited.even_batches(request, encoding, separator, layout):
            yield range(line, line := line + len(columns[0])), columns

    is_large = request.path.stat().st_size > LARGE_BYTES and request.max_rows is None
    if is_large and separator != " " and separator.isascii():
        with contextlib.suppress(pa.ArrowInvalid, UnicodeError):
            return _gather(even_batches, layout, request)
    return _gather(lambda: _batches(rows(), layout, request), layout, request)


def _read_row_vector(row: Row, request: Request) -> pd.DataFrame:
    """One long line of numbers, as MATLAB writes a series, is one column."""
    line, values = row
    rows = [(line, [value]) for value in values]
    layout = find_layout(top_rows(rows), request)
    layout.notes.append(f"{request.path.name} is one line of numbers, read as one column.")
    return _gather(lambda: _batches(rows, layout, request), layout, request)


def _batches(rows: Iterable[Row], layout: Layout, request: Request) -> Iterator[Batch]:
    width = len(layout.columns)
    body = (
        (line, row)
        for line, row in rows
        if line > layout.skip_lines and not (row and (row == layout.header or _is_comment(row)))
    )
    wanted = itertools.islice(body, request.max_rows)
    while batch := list(itertools.islice(wanted, _BATCH_CELLS // width)):
        for line, row in batch:
            if len(row) > width:
                raise VagusError(
                    f"{request.path}, line {line}: {len(row)} cells, but the table has {width} "
                    f"columns, so {row[width]!r} is in none. Name every column, and put "
                    "quotation marks around a cell that holds the separator."
                )
        columns = zip(*(row + [""] * (width - len(row)) for _, row in batch), strict=True)
        yield [line for line, _ in batch], [pa.array(each, pa.string()) for each in columns]


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(("# ", "```")) or (len(row) == 1 and row[0] == "#")


def _gather(
    batches: Callable[[], Iterable[Batch]],
    layout: Layout,
    request: Request,
    always_point: bool = False,
) -> pd.DataFrame:
    text = {name for name in layout.columns if request.wants_text(name)}
    while (pieces := _convert(batches(), layout.columns, text, request, always_point)) is None:
        pass
    columns = {}
    for name in layout.columns:
        column = _joined(pieces.pop(name, []), name in text)
        if name not in layout.unnamed or column.notna().any():
            columns[name] = column
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs = {"notes": layout.notes, "header": bool(layout.header), "units": layout.units}
    return frame


def _convert(
    batches: Iterable[Batch], names: list[str], text: set[str], request: Request, always_point: bool
) -> dict[str, Any] | None:
    """Each column's pieces; None if one joined ``text`` too late, and all must be read again."""
    pieces: dict[str, Any] = {}
    numbers = {name for name in names if request.wants_numbers(name)}
    marks: set[str] = set()
    for index, (lines, columns) in enumerate(batches):
        if not index:
            top = {name: column[:2000] for name, column in zip(names, columns, strict=True)}
            free = top.keys() - numbers - text
            text.update(name for name in free if cells.only_looks_numeric(top[name]))
            shown = cells.decimal_marks(top[name] for name in top.keys() - text)
            marks = {request.decimal} if request.decimal else shown
            if always_point and marks == {","}:
                marks = {".", ","}
        known = len(text)
        for name, column in zip(names, columns, strict=True):
            if name not in text:
                try:
                    values = cells.as_numbers(column, marks)
                except cells.NotNumbers as fault:
                    if fault.ambiguous or name in numbers:
                        where = f"{request.path}, line {lines[fault.position]}, column {name!r}"
                        raise _no_number(where, column[fault.position].as_py(), fault) from None
                    text.add(name)
                else:
                    # One growing buffer, since joining pieces would hold the table twice.
                    code = "f" if request.float32 and name not in numbers else "d"
                    buffer = pieces.setdefault(name, array.array(code))
                    buffer.frombytes(_cast(values, code).tobytes())
                    continue
            if index and len(text) > known:
                return None
            pieces.setdefault(name, []).append(cells.as_text(column))
    return pieces


def _no_number(where: str, cell: str, fault: cells.NotNumbers) -> VagusError:
    if fault.ambiguous:
        return VagusError(
            f"{where}: {cell!r} could be {cell.replace(',', '.')} or {cell.replace(',', '')}. "
            "Set decimal to ',' or '.', or save the numbers with a decimal point."
        )
    return VagusError(f"{where}: {cell[:60]!r} is not a number. Mend it or leave the cell empty.")


def _cast(values: Any, code: str) -> Any:
    with np.errstate(over="ignore"):
        return values.astype(code, copy=False)


def _joined(pieces: Any, is_text: bool) -> pd.Series:
    if is_text:
        return pa.chunked_array(pieces, pa.string()).to_pandas()
    values = np.asarray(pieces)
    if values.dtype == np.float64 and _are_whole(values[:100]) and _are_whole(values):
        values = values.astype(np.int64)
    return pd.Series(values, copy=False)


def _are_whole(values: Any) -> bool:
    return bool(((np.abs(values) < 2**53) & (values == np.rint(values))).all())


def _read_parquet(request: Request) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(request.path) as file:
            stored = [name for name in file.schema_arrow.names if not name.startswith("__index_")]
            if len(stored) > MAX_COLUMNS or file.metadata.num_rows * len(stored) > MAX_CELLS:
                raise VagusError(
                    f"{request.path} is beyond the limits of {MAX_COLUMNS:,} columns and "
                    f"{MAX_CELLS:,} cells. Split it."
                )
            names = with_expected(with_names(stored, request.names), request)
            # A column at a time, so that the table is never in memory twice.
            columns = {
                name: _typed(file.read([key]).column(0)[: request.max_rows], name, request)
                for key, name in zip(stored, names, strict=False)
            }
    except (pa.ArrowException, OSError, ValueError) as error:
        raise VagusError(
            f"{request.path} is not a readable Parquet table ({reason_of(error)})."
        ) from error
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs = {"notes": [], "header": True, "units": {}}
    return frame


def _typed(column: pa.ChunkedArray, name: str, request: Request) -> pd.Series:
    kind = column.type
    is_number = pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    if pa.types.is_nested(kind):
        return column.to_pandas()
    if request.wants_text(name) or not (is_number or request.wants_numbers(name)):
        return cells.as_text(column.cast(pa.string())).to_pandas()
    values = (column if pa.types.is_floating(kind) else column.cast(pa.float64(), False)).to_numpy()
    narrow = request.float32 and not request.wants_numbers(name)
    return _joined(_cast(values, "f") if narrow else values, is_text=False)
