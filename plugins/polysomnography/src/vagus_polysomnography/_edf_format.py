"""The bytes of EDF, EDF+ and BDF (Kemp et al. 1992; Kemp and Olivan 2003)."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import vagus

MAGIC = (b"0 ", b"\xffBIOSEMI")
MAX_CHANNELS = 4096
_BLOCK_BYTES = 1 << 23
_WIDTHS = {"label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8}
_WIDTHS |= {"digital minimum": 8, "digital maximum": 8, "filter": 80, "samples": 8}
# Onset, an optional duration, and texts that each end in byte 20.
_TIMED_LIST = re.compile(rb"([+-]\d{1,12}\.?\d*)(?:\x15(\d{0,12}\.?\d*))?\x14([^\x00]*)")


@attrs.frozen
class Channel:
    """One signal's place in a data record, and its calibration: ``gain * count + zero``."""

    label: str
    unit: str
    first_byte: int
    samples: int
    gain: float | None
    zero: float

    @property
    def is_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@attrs.frozen
class Header:
    """``records`` counts those that the file holds, and ``declared`` those it claims."""

    file: Path
    recording: str
    start: datetime | None
    discontinuous: bool
    sample_bytes: int
    records: int
    declared: int
    record_s: float
    channels: tuple[Channel, ...]

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(channel.samples for channel in self.channels)


def _text(raw: bytes) -> str:
    try:
        return raw.decode("utf-8").strip(" \0")
    except UnicodeDecodeError:
        return raw.decode("latin-1").strip(" \0")


def _number(raw: bytes, what: str, file: Path) -> float:
    try:
        if abs(value := float(_text(raw).replace(",", "."))) < 1e30:
            return value
    except ValueError:
        pass
    raise vagus.VagusError(f"{file.name} is damaged: its header gives {_text(raw)!r} as {what}.")


def _start(fixed: bytes) -> datetime | None:
    """Two-digit years run from 1985 to 2084, unless EDF+ gives the year in full."""
    try:
        day, month, year = re.findall(r"\d+|yy", _text(fixed[168:176]))
        hour, minute, second = map(int, re.findall(r"\d+", _text(fixed[176:184])))
        full = re.match(r"Startdate \d\d-\w{3}-(\d{4})", _text(fixed[88:168]))
        years = int(full[1]) if full else 1985 + (int(year) - 85) % 100
        return datetime(years, int(month), int(day), hour, minute, second)
    except ValueError:
        return None


def _channels(raw: bytes, count: int, sample_bytes: int, file: Path) -> Iterator[Channel]:
    fields, at = {}, 0
    for name, width in _WIDTHS.items():
        fields[name] = [raw[at + i * width : at + (i + 1) * width] for i in range(count)]
        at += count * width
    first_byte = 0
    for i, label in enumerate(map(_text, fields["label"])):
        samples = int(_number(fields["samples"][i], f"the samples of {label!r}", file))
        if samples < 0:
            raise vagus.VagusError(f"{file.name} is damaged: {label!r} has {samples} samples.")
        try:
            low, high, bottom, top = (
                _number(fields[f"{kind} {end}"][i], end, file)
                for kind in ("physical", "digital")
                for end in ("minimum", "maximum")
            )
        except vagus.VagusError:
            low = high = bottom = top = 0
        gain = (high - low) / (top - bottom) if abs(top - bottom) >= 1 and high != low else None
        zero = low - gain * bottom if gain else 0.0
        yield Channel(label, _text(fields["unit"][i]), first_byte, samples, gain, zero)
        first_byte += samples * sample_bytes


def read_header(file: Path) -> Header:
    """Read a header, and believe its lengths only as far as the file's size bears them out."""
    with file.open("rb") as stream:
        fixed = stream.read(256)
        if len(fixed) < 256 or not fixed.startswith(MAGIC):
            raise vagus.VagusError(f"{file.name} is not EDF or BDF: it begins {fixed[:8]!r}.")
        count = int(_number(fixed[252:], "the number of channels", file))
        if not 0 < count <= MAX_CHANNELS:
            raise vagus.VagusError(
                f"{file.name} declares {count} channels; from 1 to {MAX_CHANNELS} can be read."
            )
        raw = stream.read(256 * count)
    if len(raw) < 256 * count:
        raise vagus.VagusError(f"{file.name} ends within its header. Copy it again.")
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    channels = tuple(_channels(raw, count, sample_bytes, file))
    declared = int(_number(fixed[236:244], "the number of records", file))
    record_s = _number(fixed[244:252], "the length of a record", file)
    if not record_s > 1e-6 and not all(channel.is_annotations for channel in channels):
        raise vagus.VagusError(f"{file.name} is damaged: its records last {record_s:g} s.")
    record_bytes = sample_bytes * sum(channel.samples for channel in channels)
    held = (file.stat().st_size - 256 * (count + 1)) // record_bytes if record_bytes else 0
    records = min(held, declared) if declared > 0 else held  # -1 or 0 if never closed
    discontinuous = fixed[192:197] in (b"EDF+D", b"BDF+D")
    return Header(
        file,
        _text(fixed[88:168]),
        _start(fixed),
        discontinuous,
        sample_bytes,
        records,
        declared,
        record_s,
        channels,
    )


def read_bytes(header: Header, channels: Sequence[Channel]) -> list[NDArray[np.uint8]]:
    """Each channel's bytes, a row for each record. The others are never held in memory."""
    widths = [channel.samples * header.sample_bytes for channel in channels]
    found = [np.empty((header.records, width), np.uint8) for width in widths]
    size = header.record_bytes
    step = max(1, _BLOCK_BYTES // max(size, 1))
    with header.file.open("rb") as stream:
        stream.seek(256 * (len(header.channels) + 1))
        for first in range(0, header.records if channels else 0, step):
            count = min(step, header.records - first)
            block = np.frombuffer(stream.read(count * size), np.uint8).reshape(count, size)
            for channel, width, rows in zip(channels, widths, found, strict=True):
                rows[first : first + count] = block[:, channel.first_byte :][:, :width]
    return found


def physical(raw: NDArray[np.uint8], channel: Channel, sample_bytes: int) -> NDArray[Any]:
    """Calibrated samples, a row for each record; single precision holds 16 bits."""
    if sample_bytes == 2:
        counts = raw.view("<i2")
        samples, step = np.empty(counts.shape, np.float32), 1 + 2**16 // max(counts.shape[1], 1)
        for at in range(0, len(counts), step):  # in double precision, but never all at once
            samples[at : at + step] = counts[at : at + step] * (channel.gain or 1.0) + channel.zero
        return samples
    low, middle, high = raw[:, 0::3], raw[:, 1::3], raw[:, 2::3].view(np.int8)
    return (high * 65536.0 + middle * 256.0 + low) * (channel.gain or 1.0) + channel.zero


def record_onsets(raw: NDArray[np.uint8], file: Path) -> NDArray[np.float64]:
    """When each record starts, from the first timed list in it."""
    onsets = np.empty(len(raw))
    for number, row in enumerate(raw):
        if not (match := _TIMED_LIST.match(row.tobytes())):
            raise vagus.VagusError(f"{file.name} is damaged: record {number + 1} has no time.")
        onsets[number] = float(match[1])
    return onsets


def timed_texts(raw: NDArray[np.uint8]) -> Iterator[tuple[float, float, str]]:
    """Onset, duration and text of each annotation."""
    for onset, duration, texts in _TIMED_LIST.findall(raw.tobytes()):
        for text in filter(None, texts.split(b"\x14")):
            yield float(onset), float(duration.rstrip(b".") or 0), _text(text)
