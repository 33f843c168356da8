"""The reader of Sleep as Android's ``sleep-export.csv``."""

import bisect
import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from datetime import UTC, tzinfo
from itertools import pairwise
from typing import ClassVar

import attrs
import numpy as np

import vagus
from vagus_wearables._exports.archive import Member
from vagus_wearables._exports.export import Export
from vagus_wearables._intervals import Interval
from vagus_wearables._nights import Clock, Diary, Track
from vagus_wearables._nights.clock import HOUR_S, zone_named

STATES = {"LIGHT": "light", "DEEP": "N3", "REM": "REM", "AWAKE": "W", "TRACKING": "W", "BROKEN": ""}
_EVENT = re.compile(r"([A-Z][A-Z0-9_]*)-(\d{1,13})(?:-(-?\d+(?:[.,]\d*)?(?:E-?\d\d?)?))?")
_EDGE = re.compile(r"([A-Z]+)_(?:(START|PAUSED)|END|RESUMED)")
_FIXED = 15  # columns before those of movement and events


@attrs.frozen
class _Record:
    start_s: float
    zone: tzinfo
    length_s: float | None
    movement: list[float]
    events: list[tuple[float, str, str | None]]  # seconds from the start, label and any value


def _zone(name: str) -> tzinfo:
    try:
        return zone_named(name)
    except vagus.VagusError:
        return UTC


def _number(cell: str) -> float:
    return (
        float(cell.replace(",", ".")) if re.fullmatch(r"-?\d+([.,]\d*)?(E-?\d)?", cell) else np.nan
    )


def _records(member: Member) -> Iterator[_Record]:
    """Each record has a header row of its own. Comments and places are never kept."""
    text = member.text()
    separator = re.search(r'(?im)^\W*Id["\s]*?([,;\t|])', text)
    try:
        lines = csv.reader(
            io.StringIO(text, newline=None), delimiter=separator[1] if separator else ","
        )
        rows = [row for line in lines if any(row := [cell.strip() for cell in line])]
    except csv.Error as error:
        raise vagus.VagusError(f"{member.name} is not valid CSV: {error}") from error
    for header, row in pairwise(rows):
        if (names := [name.casefold() for name in header])[:2] != ["id", "tz"]:
            continue
        if len(row) < 2 or not re.fullmatch(r"[0-3]?[0-9]{1,12}", row[0]):
            raise vagus.VagusError(
                f"{member.name} has the Id {row[0][:40]!r}, not a time in milliseconds. A "
                "spreadsheet may have rounded it; use the file as the app wrote it."
            )
        # A row can be shorter than its header, so events are known by their form, not their place.
        matches = list(filter(None, map(_EVENT.fullmatch, row[_FIXED:])))
        events = [((int(match[2]) - int(row[0])) / 1e3, match[1], match[3]) for match in matches]
        events.sort(key=lambda event: event[0])
        cells = dict(zip(names, row, strict=False))
        hours = _number(cells.get("hours", ""))
        timed = [at for at, name in enumerate(names) if re.fullmatch(r"\d\d?:\d\d.*", name)]
        movement = [_number(cell) for cell in row[_FIXED : _FIXED + len(timed)]]
        length_s = hours * HOUR_S if 0 < hours < 48 else None
        yield _Record(int(row[0]) / 1e3, _zone(row[1]), length_s, movement, events)


def _intervals(record: _Record) -> Iterator[Interval]:
    """Pair starts and ends by counting, as a start can precede the previous end."""
    open_since: dict[str, deque[float]] = {state: deque() for state in STATES}
    for time_s, label, _ in record.events:
        if (edge := _EDGE.fullmatch(label)) and edge[1] in STATES:
            if edge[2]:
                open_since[edge[1]].append(time_s)
            elif open_since[edge[1]]:
                yield open_since[edge[1]].popleft(), time_s, STATES[edge[1]]
    changes_s = [at for at, label, _ in record.events if "_START" in label]
    for state, starts_s in open_since.items():
        for start_s in starts_s:  # never ended: it lasts until another state starts
            later = bisect.bisect(changes_s, start_s)
            end_s = changes_s[later] if later < len(changes_s) else np.inf
            yield start_s, end_s, STATES[state]


def _diary(record: _Record) -> Diary:
    """An alarm, or a state that was never ended, does not make the night longer."""
    intervals = list(_intervals(record))
    rates = [(at, _number(text)) for at, label, text in record.events if label == "HR" and text]
    ends_s = [end_s for _, end_s, _ in intervals if end_s < np.inf]
    if record.length_s is None:
        length_s = max([*ends_s, *(at for at, _ in rates), *(at for at, _, _ in intervals), 0.0])
    else:  # Hours is rounded
        length_s = max([record.length_s, *(at for at in ends_s if at < record.length_s + 60)])
    edges_s = np.clip(np.reshape([each[:2] for each in intervals], (-1, 2)), 0, length_s)
    firsts_s, lasts_s = record.start_s + edges_s.T
    stages = Track.of_stages(firsts_s, lasts_s, [each[2] for each in intervals])
    times_s, bpm = np.reshape(rates, (-1, 2)).T
    inside = (times_s >= 0) & (times_s <= length_s)
    slots = len(record.movement) if np.isfinite(record.movement).all() else 0
    starts_s = record.start_s + np.linspace(0, length_s, slots, endpoint=False)
    movement = Track.of(starts_s, record.movement[:slots], length_s / max(slots, 1))
    offset_s = Clock("zoned", zone=record.zone).offset_s(record.start_s)
    return Diary(
        rates=Track.of(record.start_s + times_s[inside], bpm[inside]),
        stages=stages,
        beds=Track.of([record.start_s], [0], length_s),
        movement=movement[movement.value >= 0] if slots > 1 else Track(),
        clock=Clock.of_offsets([record.start_s], [offset_s]),
    )


@attrs.frozen
class SleepAsAndroid(Export):
    """Sleep as Android's export or its zip: each night's stages, ``heart_rate`` and ``movement``.

    A night lasts from ``Id`` for ``Hours``. Its intervals overlap. Missing data win over wake
    (which includes paused tracking), wake over REM, REM over deep (N3) and deep over light.
    Records entered by hand have no events and are left out.
    """

    app: ClassVar[str] = "Sleep as Android"
    names: ClassVar[str] = r"sleep-export\.csv"
    apart_s: ClassVar[float] = 0.0
    always_dated: ClassVar[bool] = True

    @classmethod
    def is_own(cls, member: Member) -> bool:
        return bool(re.search(r"(?i)Id\W+Tz\W+From\W+To\W", member.head(1024)))

    def parse(self, members: list[Member]) -> Diary:
        nights, skipped = [], {}
        for member in members:
            for record in _records(member):
                if len((night := _diary(record)).stages) or len(night.rates):
                    nights.append(night)
                else:
                    start = night.clock.shown(record.start_s)
                    name = f"{member.name.rpartition('.')[0]}-{start:%Y-%m-%dT%H%M}"
                    skipped[name] = "The record has neither stages nor a heart rate."
        if not nights:
            raise vagus.VagusError(f"{members[0].name} has no night with stages or a heart rate.")
        return Diary.joined(nights, movement_kind="activity", skipped=skipped)
