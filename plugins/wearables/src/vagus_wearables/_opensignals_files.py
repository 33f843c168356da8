"""The two files that OpenSignals writes, as devices and their counts."""

import csv
import json
import mmap
import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus_wearables._opensignals_phone import PLACES, evenly

MAX_SAMPLES = 500_000_000
MAX_LOST_S = 3600
_MAX_HEADER = 1 << 20


@attrs.frozen(eq=False)
class Channel:
    """One analogue channel as the converter counted it."""

    label: str
    sensor: str
    bits: int
    counts: NDArray[Any]


@attrs.frozen(eq=False)
class Device:
    """One hub or phone. Samples that never arrived are NaN."""

    rate_hz: float
    start: datetime | None
    channels: list[Channel]
    converted: bool
    notes: tuple[str, ...] = ()


Hub = tuple[Mapping[str, Any], Any, list[Channel]]
"""A hub's facts, its counter and its channels, a row at a time."""


def _device(facts: Mapping[str, Any], channels: list[Channel], lost: int = 0) -> Device:
    try:
        start = pd.Timestamp(f"{facts['date']} {facts['time']}").to_pydatetime(warn=False)
    except (KeyError, ValueError):
        start = None
    converted = bool(facts.get("convertedValues", 0))
    if not 0 < (rate_hz := float(facts["sampling rate"])) < 1e7:
        raise ValueError(f"a sampling rate of {rate_hz:g} Hz")
    notes = ("Samples were lost in transmission, and are invalid.",) if lost else ()
    return Device(rate_hz, start, channels, converted, notes)


def _bits(facts: Mapping[str, Any], count: int) -> list[int]:
    """BITalino lists a resolution for every column, and biosignalsplux for the analogue ones."""
    bits = [int(each) for each in facts["resolution"]][-count:]
    if count and not all(1 <= each <= 32 for each in bits):
        raise ValueError(f"resolutions of {bits} bits")
    return bits[:count]


def _steps(counter: NDArray[Any], facts: Mapping[str, Any]) -> NDArray[np.int64]:
    """Samples from row to row, by a counter that may wrap. A jump beyond belief is one step."""
    bits = 4 if "bitalino" in str(facts.get("device")) else 16
    longest = min(MAX_LOST_S * float(facts["sampling rate"]), max(1 << bits - 1, 15))
    steps = np.diff(np.nan_to_num(counter.astype(float)).clip(-1e15, 1e15)).astype(np.int64)
    steps = np.where(steps < 0, steps % (1 << bits), steps)
    steps[(steps == 0) | (steps > longest)] = 1
    return steps


def _hubs(hubs: Sequence[Hub]) -> Iterator[Device]:
    """Hubs that were recorded together, with lost samples in their places.

    OpenSignals keeps hubs in step by dropping a sample of the faster one, whose counter then skips.
    So a row's samples belong together, and time was lost only where every counter skips.
    """
    steps = [_steps(counter, facts) for facts, counter, _ in hubs]
    for facts, counter, channels in hubs:
        alike = [
            each
            for each, (other, rows, _) in zip(steps, hubs, strict=True)
            if (other["sampling rate"], len(rows)) == (facts["sampling rate"], len(counter))
        ]
        places = np.concatenate([[0], np.cumsum(np.min(alike, axis=0))])[: len(counter)]
        length = int(places.max(initial=-1)) + 1
        if length > max(20 * len(counter), 1_000_000):
            raise ValueError("a sample counter that skips most samples")
        placed = []
        for channel in channels:
            counts = np.full(length, np.nan)
            counts[places] = channel.counts
            counts[np.isinf(counts)] = np.nan
            placed.append(attrs.evolve(channel, counts=counts))
        yield _device(facts, placed, length - len(places))


def _phone(facts: Mapping[str, Any], clock: NDArray[Any], channels: list[Channel]) -> Device:
    """Files that the vendor's tools have joined are even already, and timed in seconds."""
    channels = [each for each in channels if each.sensor.casefold() not in PLACES]
    if not channels:
        raise ValueError("only places, which are never read")
    values = np.column_stack([channel.counts for channel in channels])
    values[np.isinf(values)] = np.nan
    device = _device(facts, channels)
    if clock.max() > 1e7:
        values, rate_hz = evenly(clock, values, channels[0].sensor, device.rate_hz)
        note = f"The phone's uneven readings were put on an even grid at {rate_hz:g} Hz."
        device = attrs.evolve(device, rate_hz=rate_hz, notes=(note,))
    channels = [attrs.evolve(c, counts=own) for c, own in zip(channels, values.T, strict=True)]
    return attrs.evolve(device, channels=channels, converted=True)


def _encoding(file: Path) -> str:
    with file.open("rb") as stream:
        head = stream.read(4)
    wide = "utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else None
    return wide or {0: "utf-16-be", 1: "utf-16-le"}.get(head.find(0), "utf-8-sig")


def _header(stream: TextIO) -> tuple[list[dict[str, Any]], list[int], int]:
    """Each device's facts, the lines that are no rows, and how many of those lie among rows."""
    devices, skipped, among = None, [], 0
    for number, line in enumerate(stream):
        if "#" not in line:
            if not line.strip(" \t\n,;"):
                skipped.append(number)
            continue
        if line.startswith('"#'):  # as a spreadsheet saves it
            line = line.strip(" \t\n").strip('"').replace('""', '"')
        in_header = number == len(skipped)
        is_comment = re.match(r"#\s*($|[^\d\s-])", line) and not re.search(r"\t[-\d]", line)
        if in_header and devices is None and re.match(r"#\s*{", line):
            devices = json.loads(line[1:_MAX_HEADER]).values()
        elif not is_comment or (not in_header and "OpenSignals" in line):
            raise ValueError(f"line {number + 1} is {line.strip()[:40]!r}, and no row of numbers")
        among += not in_header
        skipped.append(number)
    if devices is None:
        raise ValueError("no header line of JSON")
    return sorted(devices, key=lambda each: each.get("position", 0)), skipped, among


def _text_devices(file: Path) -> list[Device]:
    with file.open(encoding=_encoding(file), errors="replace") as stream:
        described, skipped, among = _header(stream)
        stream.seek(0)
        rows = pd.read_csv(
            stream,
            sep=r"\s+",
            header=None,
            index_col=False,
            skiprows=skipped,
            quoting=csv.QUOTE_NONE,
        )
    width = sum(len(facts["column"]) for facts in described)
    if rows.shape[1] != width:
        raise ValueError(f"{rows.shape[1]} columns where its header lists {width}")
    if rows.iloc[-1].isna().any():  # the recording was cut off within a row
        rows = rows.iloc[:-1]
    if not np.isfinite(rows[0].to_numpy(float)).all():
        raise ValueError("a row without its sample counter")
    joined = any(facts.get("device") == "android" for facts in described)
    first, hubs, phones = 0, [], []
    for facts in described:
        labels, last = facts["label"], first + len(facts["column"])
        counter, channels = rows[first].to_numpy(float), []
        for label, sensor, bits, column in zip(
            labels,
            facts["sensor"],
            _bits(facts, len(labels)),
            range(last - len(labels), last),
            strict=True,
        ):
            counts = rows.pop(column).to_numpy(float)
            if (
                not (facts.get("convertedValues") or joined)
                and (counts[np.isfinite(counts)] % 1).any()
            ):
                raise ValueError(f"fractions in {label}, which its header calls raw counts")
            channels.append(Channel(str(label), str(sensor), bits, counts))
        if facts.get("device") == "android":
            phones.append(_phone(facts, counter, channels))
        else:
            hubs.append((facts, counter, channels))
        first = last
    devices = [*_hubs(hubs), *phones]
    if among:
        notes = (*devices[0].notes, "Comments among the rows were passed over.")
        devices[0] = attrs.evolve(devices[0], notes=notes)
    return devices


def _inside(group: Any, name: str) -> Any:
    """A member of a group, unless it is a link or its data lie in another file."""
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"no {name!r} of its own")
    member = group[name]
    if isinstance(member, h5py.Dataset):
        if member.dtype.kind not in "iuf":
            raise ValueError(f"no numbers in {name!r}")
        stored = member.id.get_storage_size() * (1000 if member.compression else 1)
        if member.external or member.is_virtual or member.size > min(MAX_SAMPLES, stored):
            raise ValueError(f"{member.size:,} samples in {name!r} that it does not hold")
    return member


def _attributes(member: Any) -> dict[str, Any]:
    """Those that are numbers or text. HDF5 can crash on a damaged type of another class."""
    from h5py import h5t

    found = {}
    for key in member.attrs:
        kind = member.attrs.get_id(key).get_type().get_class()
        if kind in (h5t.INTEGER, h5t.FLOAT, h5t.STRING, h5t.ENUM):
            value = member.attrs[key]
            found[key] = value.decode("latin-1") if isinstance(value, bytes) else value
    return found


def _check_heaps(file: Path) -> None:
    """HDF5 never returns from a heap of texts in which an object has no length."""
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at = -1
        while (at := data.find(b"GCOL\x01", at + 1)) >= 0:
            end = min(at + int.from_bytes(data[at + 8 : at + 16], "little"), len(data))
            place = at + 16
            while place + 16 <= end:
                index, size = struct.unpack_from("<H6xQ", data, place)
                # Object 0 is the free space, whose size counts its own header.
                place += 16 + -(-size // 8) * 8 if index else size
                if place > end or not (index or size):
                    raise ValueError("a damaged heap of texts")


def _h5_devices(file: Path) -> list[Device]:
    import h5py

    _check_heaps(file)
    with h5py.File(file, "r") as root:
        # These files have no positions, but hubs are written in the order of the text's columns.
        groups, hubs = [_inside(root, name) for name in root], []
        for group in sorted(groups, key=lambda each: h5py.h5o.get_info(each.id).addr):
            facts = _attributes(group)
            numbers = list(facts["channels"])
            raw, channels = _inside(group, "raw"), []
            for number, bits in zip(numbers, _bits(facts, len(numbers)), strict=True):
                data = _inside(raw, f"channel_{number}")
                label, sensor = (str(_attributes(data)[key]) for key in ("label", "sensor"))
                channels.append(Channel(label, sensor, bits, data[()].ravel().astype(float)))
            count = len(channels[0].counts) if channels else 0
            # The counter sticks at 65,535 in these files, and shows no loss from there on.
            counter = _inside(raw, "nSeq")[()].ravel() if "nSeq" in raw else []
            hubs.append((facts, counter if len(counter) == count else np.arange(count), channels))
    return list(_hubs(hubs))


def read_devices(file: Path) -> list[Device]:
    """The devices of a TXT or H5 file, in the order of their columns."""
    read = _h5_devices if file.suffix.lower() in (".h5", ".hdf5") else _text_devices
    try:
        return read(file)
    except ImportError as error:
        raise vagus.VagusError(
            f"{file} is HDF5, which needs h5py. Install it with `pip install h5py`, or use the "
            ".txt that OpenSignals saves beside it."
        ) from error
    except KeyError as error:
        raise vagus.VagusError(f"{file.name} lacks the OpenSignals entry {error}.") from error
    except (
        ValueError,
        TypeError,
        AttributeError,
        OSError,
        RuntimeError,
        OverflowError,
        IndexError,
    ) as error:
        raise vagus.VagusError(f"{file.name} is no readable OpenSignals file: {error}") from error
