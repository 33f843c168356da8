"""Decoding text files."""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import TextIO

from vagus._errors import VagusError

MAX_TEXT_BYTES = 256 * 2**20
LEGACY = "cp1252"
MIXED = "utf-8 with stray bytes"

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(
    path: str | Path, *, encoding: str | None = None, max_bytes: int = MAX_TEXT_BYTES
) -> str:
    """Read a text file, with ``\\n`` for every line ending and no byte-order mark.

    A mark decides the encoding, then ``encoding``. Without either the file is UTF-16 if it
    looks so, UTF-8 if it is valid, and otherwise Windows-1252, or a mixture of the two.

    Args:
        path: The file.
        encoding: For text in a code page other than Windows-1252.
        max_bytes: A larger file is refused; 256 MB by default.

    Raises:
        VagusError: The file is absent, too large, no text, or not in the encoding given.

    >>> _ = Path("note.txt").write_bytes("sévère\\r\\n".encode("utf-16"))
    >>> vagus.tables.read_text("note.txt").split("\\n")
    ['sévère', '']
    """
    path = Path(path)
    head = first_bytes(path, max_bytes)
    found = detect_encoding(path, head, encoding)
    try:
        with open_text(path, found) as file:
            return file.read().lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError as error:
        raise undecodable(path, found) from error


def first_bytes(path: Path, max_bytes: int) -> bytes:
    """The start of a file, once it is known to be readable and within the limit."""
    try:
        if not path.is_file():
            fault = "is not a file" if path.exists() else "does not exist"
            raise VagusError(f"{path} {fault}. Check the path.")
        if (size := path.stat().st_size) > max_bytes:
            raise VagusError(
                f"{path} has {size:,} bytes, and the limit for such a file is {max_bytes:,}. "
                "Check that it is the right file, or split it."
            )
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise VagusError(f"{path} cannot be read: {error.strerror}.") from error


def detect_encoding(path: Path, head: bytes, given: str | None) -> str:
    """The encoding of a file that begins with ``head``."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, UnicodeError):
            raise VagusError(f"{given!r} is no encoding. Try 'utf-8' or 'cp1250'.") from None
        return given
    if 0 in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
            return "utf-16-le" if odd > even else "utf-16-be"
        raise VagusError(f"{path} is not a text file. Check the path, or save it as UTF-8 text.")
    if _is_utf8(path):
        return "utf-8"
    with path.open("rb") as file:
        sample = file.read(2**20).decode(errors="replace")
    stray = sample.count("\ufffd")
    valid = len(sample) - len(sample.encode("ascii", errors="ignore")) - stray
    return MIXED if valid > stray else LEGACY


def open_text(path: Path, encoding: str) -> TextIO:
    """Open a file for reading, with any line ending."""
    if encoding == MIXED:
        codecs.register_error(MIXED, _as_legacy)
        return path.open(encoding="utf-8", errors=MIXED)
    # Windows-1252 leaves five bytes undefined, and one of them should not cost the file.
    return path.open(encoding=encoding, errors="replace" if encoding == LEGACY else "strict")


def undecodable(path: Path, encoding: str) -> VagusError:
    """The error for bytes that contradict the encoding."""
    return VagusError(f"{path} is not valid {encoding} text. Save it again as UTF-8.")


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(LEGACY, errors="replace"), error.end


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with path.open("rb") as file:
            while block := file.read(2**20):
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True
