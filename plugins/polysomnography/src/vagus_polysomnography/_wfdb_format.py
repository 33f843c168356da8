"""WFDB headers and annotation files. The library ``wfdb`` refuses years of two digits."""

import re
from datetime import datetime, time
from pathlib import Path

import attrs
import numpy as np

import vagus
from vagus import tables

MAX_BYTES = 64 << 20
# The mnemonics of the annotation codes that mark a beat.
BEATS = dict(enumerate("NLRaVFJASEj/Q", 1)) | {25: "B", 30: "?", 34: "e", 35: "n", 38: "f", 41: "r"}
_SKIP, _AUX = 59, 63
_NUMBER = r"\d{1,9}(?:\.\d*)?(?:[eE][+-]?\d)?"


@attrs.frozen
class Channel:
    """One line of a header. A gain of 0, or none, marks it as not ``calibrated``."""

    file: str
    format: str
    per_frame: int
    unit: str | None
    label: str
    calibrated: bool


@attrs.frozen
class Header:
    """``start`` is in ISO 8601, and only a time of day if the header has no date."""

    lines: tuple[str, ...]
    rate_hz: float
    frames: int
    start: str | None
    channels: tuple[Channel, ...]
    segments: tuple[str, ...]
    comments: tuple[str, ...]


def _start(fields: list[str]) -> str | None:
    try:
        hour, minute, second = ["0", "0", *fields[0].split(":")][-3:]
        whole, micro = divmod(round(float(second) * 1e6), 1_000_000)
        clock = time(int(hour), int(minute), whole, micro)
        if len(fields) == 1:
            return clock.isoformat()
        day, month, year = map(int, fields[1].split("/"))
        year = year if year > 99 else 1969 + (year - 69) % 100
        return datetime.combine(datetime(year, month, day), clock).isoformat()
    except (ValueError, IndexError, OverflowError):
        return None


def _channel(line: str, file: Path) -> Channel:
    fields = line.split(maxsplit=8)
    form = re.match(r"(\d{1,3})(?:x([1-9]\d{0,5}))?", fields[1]) if len(fields) > 1 else None
    if not form or Path(fields[0]).name != fields[0]:
        raise vagus.VagusError(
            f"{file.name} has the line {line[:60]!r}, where a signal file in the same folder and "
            "its format should be."
        )
    gain, _, unit = "".join(fields[2:3]).partition("/")
    calibrated = re.match(r"[-+0.]*[1-9]", gain) is not None
    label = "".join(fields[8:])
    return Channel(fields[0], form[1], int(form[2] or 1), unit or None, label, calibrated)


def read_header(file: Path) -> Header:
    """Read a ``.hea`` file."""
    text = tables.read_text(file, max_bytes=MAX_BYTES)
    every = [line.strip() for line in text.splitlines() if line.strip()]
    lines = [line for line in every if not line.startswith("#")]
    first = re.match(
        rf"[^\s/]+(/\d+)?\s+(\d{{1,5}})(?:\s+({_NUMBER})\S*(?:\s+(\d{{1,12}})(.*))?)?$",
        lines[0] if lines else "",
    )
    if not first or not float(first[3] or 250):
        raise vagus.VagusError(f"{file.name} is no WFDB header: it begins {lines[:1]!r:.70}.")
    rest = lines[1:]
    if not first[1] and len(rest) < int(first[2]):
        raise vagus.VagusError(f"{file.name} declares {first[2]} signals and lists {len(rest)}.")
    return Header(
        tuple(lines),
        float(first[3] or 250),  # the format's own default
        int(first[4] or 0),
        _start((first[5] or "").split()),
        () if first[1] else tuple(_channel(line, file) for line in rest[: int(first[2])]),
        tuple(line.split()[0] for line in rest) if first[1] else (),
        tuple(line.lstrip("# ") for line in every if line.startswith("#")),
    )


@attrs.frozen
class Marks:
    """An annotation file: each mark's sample, code and note, and the rate if it states one."""

    samples: list[int]
    codes: list[int]
    notes: dict[int, str]
    rate_hz: float | None


def read_marks(file: Path) -> Marks:
    """Read MIT format: words of a 6-bit code and 10 bits of time since the last mark."""
    if (size := file.stat().st_size) > MAX_BYTES:
        raise vagus.VagusError(f"{file.name} has {size:,} bytes, and the limit is {MAX_BYTES:,}.")
    raw = file.read_bytes()
    words = np.frombuffer(raw, "<u2", len(raw) // 2).tolist()
    samples: list[int] = []
    codes, notes = [], {}
    now = at = 0
    while at < len(words) and words[at]:
        code, number = divmod(words[at], 1024)
        extra = 2 if code == _SKIP else (number + 1) // 2 if code == _AUX else 0
        if at + extra >= len(words):
            raise vagus.VagusError(f"{file.name} ends within an annotation. Copy it again.")
        if code == _SKIP:
            now += ((words[at + 1] << 16 | words[at + 2]) ^ 1 << 31) - (1 << 31)
        elif code == _AUX:
            text = raw[2 * at + 2 : 2 * at + 2 + number]
            notes[len(samples) - 1] = text.decode("latin-1").strip("\0 ")
        elif code < _SKIP:
            now += number
            samples.append(now)
            codes.append(code)
        at += 1 + extra
    stated = re.match(rf"## time resolution: ({_NUMBER})", notes.get(0, ""))
    notes = {mark: text for mark, text in notes.items() if mark >= 0 and text[:3] != "## "}
    return Marks(samples, codes, notes, float(stated[1]) if stated else None)
