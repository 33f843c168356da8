"""Reading the cells of an xlsx, xls or ods workbook. A cell that holds an error is empty."""

from __future__ import annotations

import datetime
import zipfile
from collections.abc import Iterator
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from vagus._errors import VagusError, reason_of, suggest
from vagus._tables.layout import Row, header_position, tidy, top_rows
from vagus._tables.request import Request

MAX_UNPACKED_BYTES = 512 * 2**20
MAX_PACKING_RATIO = 200
MAX_SHEET_CELLS = 50_000_000


def sheet_rows(request: Request) -> tuple[list[Row], list[str]]:
    """The rows of the wanted sheet, and a note if there was a choice."""
    try:
        _refuse_hostile(request.path)
        # From a stream, calamine tells the format by content and not by the file's ending.
        with request.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            return _choose(book, request)
    except (VagusError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        raise VagusError(
            f"{request.path} is not a readable workbook ({reason_of(error)}). "
            "Save it again as xlsx or CSV, without a password."
        ) from error


def _refuse_hostile(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        # zipfile never unpacks more than a member declares, so the declared sizes bind.
        size = sum(member.file_size for member in archive.infolist())
        if size > min(MAX_UNPACKED_BYTES, 2**24 + MAX_PACKING_RATIO * path.stat().st_size):
            raise VagusError(
                f"{path} unpacks to {size:,} bytes; the limits are {MAX_UNPACKED_BYTES:,} and "
                f"{MAX_PACKING_RATIO} times its size. Save the table as CSV or Parquet."
            )
        for member in archive.infolist():
            with archive.open(member) as part:
                tail = b""
                while block := part.read(2**20):
                    tail = tail[-8:] + block.replace(b"\0", b"")
                    if b"<!ENTITY" in tail:
                        raise VagusError(
                            f"{path} declares XML entities, which no spreadsheet needs. "
                            "Save the table again as xlsx or CSV."
                        )


def _choose(book: CalamineWorkbook, request: Request) -> tuple[list[Row], list[str]]:
    sheets = {s.name: s.visible for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet}
    if request.sheet is not None:
        if request.sheet not in sheets:
            advice = suggest(request.sheet, sheets)
            raise VagusError(f"{request.path} has no sheet {request.sheet!r}. {advice}")
        return list(_rows(book, request.sheet, request)), []
    shown = (title for title in sheets if sheets[title] == SheetVisibleEnum.Visible)
    tops = {title: top for title in shown if (top := top_rows(_rows(book, title, request)))}
    if not tops:
        return [], []

    def fitness(title: str) -> tuple[bool, bool]:
        is_table = sum(len(cells) > 1 for _, cells in tops[title]) > 1
        return header_position(tops[title], request.expect) is not None, is_table

    title = max(tops, key=fitness)
    notes = [f"{request.path.name}: read the sheet {title!r} of {len(tops)}."]
    return list(_rows(book, title, request)), notes if len(tops) > 1 else []


def _rows(book: CalamineWorkbook, title: str, request: Request) -> Iterator[Row]:
    sheet = book.get_sheet_by_name(title)
    if sheet.start is None:
        return
    if sheet.height * sheet.width > MAX_SHEET_CELLS:
        raise VagusError(
            f"{request.path} has a sheet of over {MAX_SHEET_CELLS:,} cells. Save it as CSV."
        )
    margin = [""] * sheet.start[1]  # calamine leaves out the empty columns on the left
    for line, values in enumerate(sheet.iter_rows(), 1):
        cells = [*margin, *map(_written, values)] if values.count("") < len(values) else []
        yield from tidy([(line, cells)], request.keep_empty)


def _written(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    # calamine gives a bare date for midnight, in a column whose other cells have times.
    return f"{value} 00:00:00" if type(value) is datetime.date else str(value)
