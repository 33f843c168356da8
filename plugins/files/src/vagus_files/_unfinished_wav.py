"""WAV files whose recorder stopped before it wrote their length into the header."""

from __future__ import annotations

import io
import re
import struct
from typing import Any, BinaryIO

_HEAD_BYTES = 2**16
_LEAST_LOST_BYTES = 4096  # fewer after the samples are a tag or padding


class _Overlaid(io.RawIOBase):
    """A stream with other bytes at its start."""

    def __init__(self, stream: BinaryIO, head: bytes) -> None:
        self.stream, self.head = stream, head

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self.stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        at, data = self.stream.tell(), self.stream.read(len(buffer))
        own = self.head[at : at + len(data)]
        buffer[: len(data)] = own + data[len(own) :]
        return len(data)


def finished(stream: BinaryIO) -> io.RawIOBase | None:
    """The file with its true length in the header; None if it has that, or is no WAV."""
    head, total = bytearray(stream.read(_HEAD_BYTES)), stream.seek(0, io.SEEK_END)
    try:
        if (first := _first_sample(head)) is None or total <= first or total >= 2**32:
            return None
        (whole,), (size,) = (struct.unpack_from("<I", head, at) for at in (4, first - 4))
        end = first + size + size % 2
        stream.seek(min(end, total))
        after = stream.read(_LEAST_LOST_BYTES)
        if end > total:
            unfinished = whole + 8 <= first
        else:
            # Some recorders write the length now and then, and so leave one that is too small.
            stale = whole + 8 <= end and len(after) == _LEAST_LOST_BYTES and any(after)
            unfinished = (stale or not size) and not _is_metadata(after, total - end)
    finally:
        stream.seek(0)
    if not unfinished:
        return None
    struct.pack_into("<I", head, 4, total - 8)
    struct.pack_into("<I", head, first - 4, total - first)
    return _Overlaid(stream, bytes(head[:first]))


def _first_sample(head: bytearray) -> int | None:
    at = 12 if head[:4] == b"RIFF" and head[8:12] == b"WAVE" else len(head)
    while at + 8 <= len(head):
        name, size = struct.unpack_from("<4sI", head, at)
        if name == b"data":
            return at + 8
        at += 8 + size + size % 2
    return None


def _is_metadata(after: bytes, room: int) -> bool:
    named = re.match(rb"[\w ]{4}.{4}", after, re.DOTALL)
    fits = named is not None and int.from_bytes(after[4:8], "little") <= room
    return fits or after.startswith((b"ID3", b"TAG", b"APETAGEX", b"RIFF"))
