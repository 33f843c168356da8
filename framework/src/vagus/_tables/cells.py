"""Turning columns of text into numbers, however the numbers are spelt."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

_NA = ("na", "n/a", "#n/a", "#na", "#nv", "<na>", "n.a.")
_MISSING = ("", *_NA, "nan", "-nan", "null", "\\n", "?")
_DASHES = ("-", "--", "–", "—", ".")
# These can be labels, so they are missing only among numbers.
_NO_NUMBER = (*_MISSING, *_DASHES, "none", "unknown", "missing", "#div/0!", "#value!", "#num!")

_EXPONENT = r"([eE][-+]?\d+)?"
_PLAIN = rf"^[-+]?((\d+\.?\d*|\.\d+){_EXPONENT}|(?i:inf|infinity))$"
_GROUPED = {
    ",": r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$",
    ".": r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$",
}
_SPACED = "^[-+]?[1-9]\\d{0,2}([ '’\u00a0\u202f]\\d{3})+([.,]\\d*)?$"
_COMMA = rf"^[-+]?\d*,\d+{_EXPONENT}$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_ANY_NUMBER = "|".join((_PLAIN, _COMMA, _SPACED, *_GROUPED.values()))
_is_number = re.compile(_ANY_NUMBER, re.ASCII).match


class NotNumbers(Exception):
    """The cell at ``position`` is no number, or could be either of two."""

    def __init__(self, position: int, *, ambiguous: bool = False) -> None:
        self.position, self.ambiguous = position, ambiguous


def is_number(cell: str) -> bool:
    """Whether a trimmed cell is a number in any spelling."""
    return len(cell) < 400 and bool(_is_number(cell.replace("−", "-")))


def is_missing(cell: str) -> bool:
    """Whether a trimmed cell stands for a missing number."""
    return cell.lower() in _NO_NUMBER


def as_text(cells: pa.Array) -> pa.Array:
    """Trimmed text, with nulls for the markers of missing values."""
    cells = pc.utf8_trim_whitespace(cells)
    is_sign = pc.any(pc.equal(cells, "+")).as_py()
    return _without(cells, _MISSING if is_sign else _MISSING + _DASHES)


def only_looks_numeric(cells: pa.Array) -> bool:
    """Whether a column holds ids such as ``007``, or nothing but words such as ``None``."""
    cells = as_text(cells)
    if _trimmed_numbers(cells).null_count == len(cells):
        return _any(cells, r"^[^#]")
    return _any(cells, r"^0\d+$") and not _any(cells, r"\D")


def decimal_marks(columns: Iterable[pa.Array]) -> set[str]:
    """The marks that some number shows to be decimal: ``1,5`` does and ``1,500`` does not."""
    marks = set()
    for column in columns:
        cells = _trimmed_numbers(column)
        if not pc.all(pc.match_substring_regex(cells, _ANY_NUMBER)).as_py():
            continue
        telling = cells.filter(pc.invert(pc.match_substring_regex(cells, _EITHER)))
        for mark, other in (".,", ",."):
            if _any(telling, rf"^[^{mark}]*[{mark}][^.,]*$|[{other}].*[{other}]"):
                marks.add(mark)
    return marks


def as_numbers(cells: pa.Array, marks: set[str]) -> Any:
    """A float array with NaN for missing values, given the file's decimal marks."""
    with contextlib.suppress(pa.ArrowInvalid):  # Most columns need no respelling.
        if marks != {","}:
            return _floats(cells)
        if not pc.any(pc.match_substring(cells, ".")).as_py():
            return _floats(pc.replace_substring(cells, ",", "."))
    return _floats(_respelt(cells, marks))


def _floats(cells: pa.Array) -> Any:
    return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)


def _respelt(cells: pa.Array, marks: set[str]) -> pa.Array:
    cells = _trimmed_numbers(cells)
    if (position := pc.index(pc.match_substring_regex(cells, _ANY_NUMBER), False).as_py()) >= 0:
        raise NotNumbers(position)
    cells = pc.replace_substring_regex(cells, "^\\+|[ '’\u00a0\u202f]", "")
    either = pc.match_substring_regex(cells, _EITHER)
    if len(marks) != 1:
        marks = decimal_marks([cells])
    if len(marks) != 1:
        doubtful = pc.and_(either, pc.match_substring(cells, ","))
        if (position := pc.index(doubtful, True).as_py()) >= 0:
            raise NotNumbers(position, ambiguous=True)
    for mark, other in (".,", ",."):
        grouped = pc.match_substring_regex(cells, _GROUPED[mark])
        if marks != {other}:
            grouped = pc.and_not(grouped, either)
        cells = pc.if_else(grouped, pc.replace_substring(cells, mark, ""), cells)
    return pc.replace_substring(cells, ",", ".")


def _trimmed_numbers(cells: pa.Array) -> pa.Array:
    return _without(pc.replace_substring(pc.utf8_trim_whitespace(cells), "−", "-"), _NO_NUMBER)


def _without(cells: pa.Array, markers: tuple[str, ...]) -> pa.Array:
    missing = pc.is_in(pc.ascii_lower(cells), pa.array(markers))
    return pc.if_else(missing, pa.scalar(None, pa.string()), cells)


def _any(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())
