"""Splitting delimited text into cells."""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from vagus._errors import VagusError
from vagus._tables.cells import is_number
from vagus._tables.layout import SAMPLE_ROWS, Layout, Row, header_position, tidy
from vagus._tables.request import Request
from vagus._tables.text import open_text

MAX_LINE_CHARACTERS = 2**20
_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT_START = re.compile(r'^# +([^ "]+)')
_EXCEL_HINT = re.compile(r'\ufeff?"?sep=(.)"?\s*', re.IGNORECASE)


def detect_separator(request: Request, encoding: str) -> str:
    """The separator that gives the expected header, or else the most even rows."""
    if request.separator is not None:
        if len(request.separator) != 1 or request.separator in '"\r\n':
            raise VagusError(f"A separator is one character, not {request.separator!r}.")
        return request.separator
    lines = list(itertools.islice(_lines(request, encoding), SAMPLE_ROWS))
    if lines and (hint := _EXCEL_HINT.fullmatch(lines[0])) and hint[1] != '"':
        return hint[1]
    scores = {separator: _score(lines, separator, request) for separator in _SEPARATORS}
    best = max(_SEPARATORS, key=scores.__getitem__)
    if scores[best] < (False, 0.5) or (best == "," and _is_one_column(lines, request)):
        return "\t"
    return best


def rows(request: Request, encoding: str, separator: str) -> Iterator[Row]:
    """Every row that is not empty, however uneven."""
    lines = _lines(request, encoding)
    first = ["" if _EXCEL_HINT.fullmatch(line) else line for line in itertools.islice(lines, 1)]
    line = 0
    try:
        for line, cells in _split(itertools.chain(first, lines), separator):
            if any("\n" in cell for cell in cells) and _swallows_rows(cells, separator):
                raise csv.Error
            yield from tidy([(line, cells)], request.keep_empty and bool(cells))
    except csv.Error as error:
        raise VagusError(
            f'{request.path}, near line {line}: a quotation mark (") is never closed, or a cell '
            "is too long. Close or remove the mark."
        ) from error


def even_batches(
    request: Request, encoding: str, separator: str, layout: Layout
) -> Iterator[list[pa.Array]]:
    """Columns of text, block by block, at many times the speed of ``rows``.

    Raises:
        pyarrow.ArrowInvalid: The rows are uneven.
    """
    reading = pyarrow.csv.ReadOptions(
        column_names=layout.columns,
        skip_rows=layout.skip_lines,
        encoding="utf8" if encoding.startswith("utf-8") else encoding,
        block_size=4 * 2**20,
        use_threads=False,
    )
    parsing = pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True)
    converting = pyarrow.csv.ConvertOptions(
        column_types=dict.fromkeys(layout.columns, pa.string()),
        strings_can_be_null=True,
        null_values=["", "NA"],
    )
    with pa.OSFile(str(request.path)) as file:
        for batch in pyarrow.csv.open_csv(file, reading, parsing, converting):
            if not request.keep_empty and all(column.null_count for column in batch.columns):
                batch = batch.filter(pc.is_valid(pc.coalesce(*batch.columns)))
            yield batch.columns


def _lines(request: Request, encoding: str) -> Iterator[str]:
    with open_text(request.path, encoding) as file:
        while line := file.readline(MAX_LINE_CHARACTERS):
            if len(line) == MAX_LINE_CHARACTERS:
                raise VagusError(
                    f"{request.path} has a line of over {MAX_LINE_CHARACTERS:,} characters. "
                    "A table needs one line for each row."
                )
            yield line.rstrip("\x1a")  # the end of a DOS file


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (_COMMENT_START.sub(r'"# \1"', line.replace("\t", " ").strip()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """An unclosed quotation mark takes in the rest of the file, with its last line ending."""
    last = cells[-1]
    later_lines = last.split("\n")[1:]
    return (
        any(later_lines)
        and all(separator in line for line in later_lines if line)
        and (last.endswith("\n") or len(later_lines) > 1)
    )


def _score(lines: list[str], separator: str, request: Request) -> tuple[bool, float]:
    try:
        raw = [row for row in _split(lines, separator) if any(map(str.strip, row[1]))]
    except csv.Error:
        return False, 0.0
    tidied = list(tidy(raw))
    widths = Counter(len(cells) for _, cells in raw if not cells[0].startswith("#"))
    even = max((count for width, count in widths.items() if width > 1), default=0)
    share = even / max(widths.total(), 1)
    has_header = bool(request.expect) and header_position(tidied, request.expect) is not None
    if separator == " ":
        # Blanks also occur inside cells, so they separate only where that yields numbers.
        cells = [cell for _, row in tidied for cell in row]
        if not (has_header or request.names or any(map(is_number, cells))):
            return False, 0.0
        if any(cell.endswith((",", ";")) for cell in cells[-20:]):
            return False, 0.0
        return has_header, share - 0.01
    if separator == ",":
        # Decimal commas split evenly too, but leave the true separator inside the cells.
        last = tidied[-1][1] if tidied else []
        if any(re.fullmatch(r"[-\d.]+([ \t;]+[-\d.]+)+", cell) for cell in last):
            share -= 0.3
    elif share:
        share = max(share, 0.9 * (1 - widths[1] / widths.total()))
    return has_header, share


def _is_one_column(lines: list[str], request: Request) -> bool:
    """Whether ``1,5`` is a number: it is under a header that names one column."""
    filled = [line.strip() for line in lines if line.strip()]
    words = [line for line in filled if not is_number(line)]
    if len(request.names) > 1 or len(words) > 3 or len(words) == len(filled):
        return False
    return "," not in words[-1] if words else request.decimal == ","
