"""The sessions of Empatica's E4 wristband."""

import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import attrs
import numpy as np

import vagus
from vagus import tables
from vagus_wearables._beat_times import Array
from vagus_wearables._nights import bounds_param, checked
from vagus_wearables._nights.clock import UTC_NOTE, zone_named
from vagus_wearables._text_tables import first_lines, table_of

MAX_BYTES = 256 * 2**20
MAX_SPAN_S = 16 * 86400
_FILES = re.compile(r"(?:.*[\W_])?(BVP|IBI|HR|ACC|EDA|TEMP)\.csv", re.IGNORECASE)
_DATE = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?"
_START = rf"(?:[12]\d{{9}}(?:[.,]\d*)?|{_DATE})"
_RATE = r"(?:1|4|32|64)(?:[.,]0*)?"
_BY_RATE = {64: "BVP", 1: "HR", 32: "ACC"}
_SIGNALS = {"BVP": ("ppg", None), "EDA": ("eda", "µS"), "TEMP": ("temperature", "°C")}
_COUNTS_IN_G = 64


class _Part(NamedTuple):
    """One file. ``start_s`` is a Unix time, and intervals have no rate."""

    kind: str
    start_s: float
    rate_hz: float
    values: Array


@attrs.frozen
class Empatica(vagus.Reader):
    """An Empatica E4 session: one of its files, its folder or its zip, or a folder of sessions.

    It gives the signals ``ppg``, ``acc_x``, ``acc_y``, ``acc_z``, ``eda`` and ``temperature``, and
    the events ``heart_rate`` and ``beats``. The wristband lists only the intervals that it is sure
    of, and the first beat after each break is labelled ``gap``. A file may have 256 MB.
    """

    timezone: str | None = vagus.param(None, "The wearer's zone, such as Europe/Lisbon.")
    bounds: str | None = bounds_param()

    @classmethod
    def recognises(cls, file: Path) -> int:
        if file.is_dir():
            return 3 * bool(_sessions(file))
        if file.suffix.lower() == ".zip":
            return 3 * bool(_members(file))
        first, second = [*first_lines(file), "", ""][:2]
        sampled = re.fullmatch(rf"{_START}([ ,;\t]+{_START}){{0,2}}", first) and re.fullmatch(
            rf"{_RATE}([ ,;\t]+{_RATE}){{0,2}}", second
        )
        return 3 * bool(sampled or re.fullmatch(rf"{_START}[ ,;\t]+(IBI|{_DATE})", first))

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        if not file.is_dir():
            return [vagus.Entry(recording=file.stem, files=(file,))]
        entries = []
        for files in _sessions(file):
            place = files[0].with_suffix("") if _is_zip(files[0]) else files[0].parent
            name = place.relative_to(file).as_posix() if place != file else file.resolve().name
            name = f"{name}.zip" if _is_zip(files[0]) and place.is_dir() else name
            entries.append(vagus.Entry(recording=name, files=tuple(files)))
        if not entries:
            raise vagus.VagusError(
                f"{file} holds no BVP.csv, IBI.csv or HR.csv, nor a zip of them."
            )
        return entries

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        parts = [part for name, text in _texts(entry.files) if (part := _part(name, text))]
        if not parts:
            raise vagus.VagusError(f"{entry.files[0]} holds no samples and no intervals.")
        if len({part.kind for part in parts}) < len(parts):
            raise vagus.VagusError(f"{entry.files[0]} is among several sessions. Name one file.")
        zero_s = min(part.start_s for part in parts)
        signals, events = {}, {}
        for kind, start_s, rate_hz, values in parts:
            if kind == "IBI":
                events["beats"] = _beats(values, start_s - zero_s)
            elif kind == "HR":
                times_s = start_s - zero_s + np.arange(len(values)) / rate_hz
                read = vagus.Events(times_s, value=values[:, 0])
                events["heart_rate"] = read[np.isfinite(read.value)]
            elif kind == "ACC":
                for axis, counts in zip("xyz", values.T, strict=False):
                    signal = vagus.Signal(counts / _COUNTS_IN_G, rate_hz, "g", start_s - zero_s)
                    signals[f"acc_{axis}"] = signal
            else:
                name, unit = _SIGNALS[kind]
                signals[name] = vagus.Signal(values[:, 0], rate_hz, unit, start_s - zero_s)
        end_s = max(vagus.Recording(signals).end_s, vagus.Recording(events=events).end_s)
        if not 0 < end_s < MAX_SPAN_S:
            raise vagus.VagusError(f"The times of {entry.files[0]} span {end_s:g} s. Check them.")
        start = datetime.fromtimestamp(zero_s, zone_named(self.timezone) if self.timezone else UTC)
        recording = vagus.Recording(
            signals,
            events=events,
            meta={"start_time": start.isoformat()},
            notes=() if self.timezone else (UTC_NOTE,),
            span_s=(0.0, end_s),
        )
        return checked(recording, self.bounds)

    def cohort(self) -> vagus.Cohort:
        return vagus.Cohort(self.entries_in(self.existing_path()))


def _is_zip(file: Path) -> bool:
    return file.suffix.lower() == ".zip"


def _sessions(folder: Path) -> list[list[Path]]:
    """The files of each session in or below a folder."""
    found: dict[Path, list[Path]] = {}
    for file in tables.find_files(folder, "*.csv", "*.zip"):
        if (_is_zip(file) or _FILES.fullmatch(file.name)) and Empatica.recognises(file):
            found.setdefault(file if _is_zip(file) else file.parent, []).append(file)
    return list(found.values())


def _members(file: Path) -> list[zipfile.ZipInfo]:
    try:
        with zipfile.ZipFile(file) as archive:
            listed = [(PurePosixPath(each.filename).name, each) for each in archive.infolist()]
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return []
    own = [(name, each) for name, each in listed if _FILES.fullmatch(name) and name[0] != "."]
    is_session = any(name.upper().endswith(("BVP.CSV", "IBI.CSV")) for name, _ in own)
    return [each for _, each in own if is_session]


def _texts(files: Sequence[Path]) -> Iterator[tuple[str, str]]:
    """The name and text of each file. A zip's are unpacked one by one, under a name of ours."""
    if not _is_zip(files[0]):
        yield from ((str(file), tables.read_text(file, max_bytes=MAX_BYTES)) for file in files)
        return
    members = _members(files[0])
    if len(members) > len(_BY_RATE) + len(_SIGNALS):
        raise vagus.VagusError(
            f"{files[0]} holds several sessions. Unpack it, and name the folder."
        )
    for member in members:
        name = f"{files[0]}/{PurePosixPath(member.filename).name}"
        if member.file_size > MAX_BYTES:
            raise vagus.VagusError(f"{name} has over {MAX_BYTES:,} bytes once unpacked.")
        try:
            with zipfile.ZipFile(files[0]) as archive, tempfile.TemporaryDirectory() as folder:
                with archive.open(member) as stream:
                    (copy := Path(folder, "member.csv")).write_bytes(stream.read(MAX_BYTES))
                text = tables.read_text(copy, max_bytes=MAX_BYTES)
        except (
            zipfile.BadZipFile,
            zlib.error,
            OSError,
            EOFError,
            RuntimeError,
            ValueError,
        ) as error:
            raise vagus.VagusError(f"{name} cannot be unpacked: {error}") from error
        yield name, text


def _part(name: str, text: str) -> _Part | None:
    """Row 1 is the start, and row 2 the rate, except in the file of intervals."""
    if not text.strip():
        return None  # as the intervals are when the wristband was sure of none
    if not (top := re.match(rf'(?:sep=.\n)?[\s,;"]*({_START})(.*)\n?', text)):
        raise vagus.VagusError(f"{name} does not begin with a Unix time, as an E4's files do.")
    start_s, body = _unix_s(top[1], name), text[top.end() :]
    if not body.strip():
        return None
    named = _FILES.fullmatch(Path(name).name)
    is_intervals = "IBI" in top[2] or len(re.findall(_START, top[0])) == 2
    is_one_column = len(re.findall(_START, top[0])) == 1 and not is_intervals
    comma = "," if is_one_column and "." not in body and re.search(r"\d,\d", body) else None
    # The blank first line keeps the line numbers in messages true.
    frame = table_of(f"\n{body}", name, numbers=["*"], keep_empty=not is_intervals, decimal=comma)
    values = frame.to_numpy(float, copy=True)
    values[np.isinf(values)] = np.nan
    if is_intervals:
        if values.shape[1] != 2 or frame.attrs["header"]:
            raise vagus.VagusError(f"{name} must have a time and an interval in each row.")
        values = values[np.isfinite(values).all(axis=1) & (values[:, 1] > 0)]
        return _Part("IBI", start_s, 0, values) if len(values) else None
    filled = np.flatnonzero(np.isfinite(values).any(axis=1))
    if len(filled) < 2:
        return None
    values = values[filled[0] : filled[-1] + 1]
    if frame.attrs["header"] or not 0.1 <= (rate_hz := values[0, 0]) <= 1000:
        raise vagus.VagusError(f"{name} has no sampling rate in its second row.")
    kind = named[1].upper() if named and named[1].upper() != "IBI" else _BY_RATE.get(rate_hz)
    if kind is None:
        raise vagus.VagusError(f"{name} could be EDA.csv or TEMP.csv. Give it its name again.")
    return _Part(kind, start_s, rate_hz, values[1:])


def _unix_s(text: str, name: str) -> float:
    if "-" not in text:
        return float(text.replace(",", "."))
    try:
        if 1971 <= (start := datetime.fromisoformat(text)).year < 2200:
            return start.replace(tzinfo=UTC).timestamp()
    except ValueError:
        pass
    raise vagus.VagusError(f"{name} begins with {text!r}, which is no date.")


def _beats(rows: Array, offset_s: float) -> vagus.Events:
    """A row has the time of a beat, and its distance from the one before, which may have no row."""
    ends_s, first = np.unique(rows[:, 0], return_index=True)
    starts_s = ends_s - rows[first, 1]
    after_break = starts_s - np.r_[-np.inf, ends_s[:-1]] > 0.1
    labels = ["", *["gap"] * (after_break.sum() - 1), *[""] * len(ends_s)]
    return vagus.Events(offset_s + np.r_[starts_s[after_break], ends_s], label=labels)
