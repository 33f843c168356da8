"""The reader of Fitbit's exports: from Google Takeout, the older archive, and the Web API."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_wearables._columns import numbers
from vagus_wearables._exports.archive import Member
from vagus_wearables._exports.export import Export
from vagus_wearables._exports.fitbit_clock import on_one_clock
from vagus_wearables._nights import Clock, Diary, Track
from vagus_wearables._nights.even_stamps import MONTH_FIRST, even_stamps
from vagus_wearables._nights.stamps import dated, offsets_in, read_stamps, unix_s

# Fitbit's own minutes asleep leave out "restless" too.
LEVELS = {"wake": "W", "awake": "W", "restless": "W", "asleep": "sleep"}
LEVELS |= {"light": "light", "deep": "N3", "rem": "REM"}
_MARKS = r'"value"\s*:\s*\{[^}]*"bpm"|"dateOfSleep"|"activities-heart"|sleep_stage_type'
_SHORT_WAKES = {
    True: "Fitbit's short wakes, of up to three minutes, count as wake, as in its own totals. "
    "--set data.short_wakes=false leaves them out.",
    False: "Fitbit's short wakes, of up to three minutes, are left out of its stages. "
    "--set data.short_wakes=true counts them as wake.",
}


def _stage(level: str) -> str | None:
    if (name := level.strip().lower()) not in LEVELS and not re.search("unknown|unspecified", name):
        raise ValueError(f"the sleep level {level!r} is unknown")
    return LEVELS.get(name)


def _utc_s(cells: list[str], source: str) -> Any:
    """The archive writes month/day/year in every language."""
    if even := even_stamps(cells, MONTH_FIRST):
        return even[0]
    return dated(read_stamps(cells, source, "month-first", "dateTime"), source).times_s


def _rates(times_s: Any, bpm: Any) -> Track:
    """Single precision holds whole numbers, and years of readings are tens of millions."""
    track = Track.of(times_s, bpm)
    value, length_s = (column.astype(np.float32) for column in (track.value, track.length_s))
    return Track(track.start_s, value, length_s, track.source)


def _without_twins(members: list[Member]) -> list[Member]:
    """Takeout may hold a day's heart rate both as JSON and as CSV."""
    names = {member.name for member in members}

    def is_twin(name: str) -> bool:
        if not (match := re.fullmatch(r"heart_rate-(\d{4}-\d\d-\d\d)\.json", name)):
            return False
        days = (date.fromisoformat(match[1]) + timedelta(days) for days in (-1, 0, 1))
        return all(f"heart_rate_{day}.csv" in names for day in days)

    return [member for member in members if not is_twin(member.name)]


@attrs.frozen
class Fitbit(Export):
    """Fitbit's export as a zip, a folder or one of its files; a recording for each night.

    It gives ``heart_rate``, steps as ``movement``, and the annotation ``stage``. The archive's
    heart rate is timed in UTC, and its sleep logs by the local clock. They are joined by
    ``timezone``, the offsets of newer tables, the profile's zone, or else the heart rate's dips.
    """

    app: ClassVar[str] = "Fitbit"
    names: ClassVar[str] = (
        r"(heart_rate|sleep|steps)-\d{4}-\d\d-\d\d\.json|heart_rate_\d{4}-\d\d-\d\d\.csv"
        r"|UserSleepStages_.*\.csv|Profile\.csv"
    )
    sureness: ClassVar[int] = 4  # a Takeout with Google Fit too has only a copy there

    short_wakes: bool | None = vagus.param(
        None, "Count wakes of up to three minutes; by default, if the log's own summary does."
    )

    @classmethod
    def is_own(cls, member: Member) -> bool:
        return bool(re.search(_MARKS, member.head(), re.IGNORECASE))

    @classmethod
    def chosen(cls, members: list[Member]) -> list[Member]:
        """A table of heart rates is Fitbit's by its name here, though alone it is for ``watch``."""
        table = next((each for each in members if each.name.startswith("heart_rate_")), None)
        return members if table and "beats per minute" in table.head() else super().chosen(members)

    def parse(self, members: list[Member]) -> Diary:
        parts, logs, rows, zone_name = [], [], [], None
        with self.parsing(members[0]):
            members = _without_twins(members)
        for member in members:
            with self.parsing(member):
                if re.match(r"\W*?[\[{]", member.head()) or member.name.lower().endswith(".json"):
                    found = list(self._of_json(member.json(), member.name))
                    logs += [part for part in found if part.clock.kind == "local"]
                    parts += [part for part in found if part.clock.kind != "local"]
                elif member.name.lower() == "profile.csv":
                    zone_name = _profile_zone(member)
                elif "sleep_stage_type" in member.head().lower():
                    expect = [
                        "sleep_id",
                        "sleep_stage_type",
                        "sleep_stage_start",
                        "sleep_stage_end",
                    ]
                    rows.append((member.table(expect=expect, text=["*"]), member))
                else:
                    frame = member.table(expect=["timestamp", "beats per minute"])
                    bpm = numbers(frame["beats per minute"], member.file)
                    parts.append(Diary(rates=_rates(unix_s(frame["timestamp"], member.name), bpm)))
        sessions = []
        for frame, member in rows:
            with self.parsing(member):
                sessions += _sessions(frame, member.name)
        tabled = [diary for _, diary in sorted(sessions, key=lambda each: each[0], reverse=True)]
        diary = Diary.joined(parts, clock=Clock.joined([each.clock for each in tabled]))
        diary, logs = on_one_clock(diary, logs, self.zone, zone_name, bool(parts or tabled))
        return Diary.joined([diary, *_apart([*tabled, *logs])], clock=diary.clock)

    def _of_json(self, content: Any, name: str) -> Iterator[Diary]:
        if isinstance(content, dict) and "activities-heart" in content:
            day = content["activities-heart"][0]["dateTime"]
            points = content["activities-heart-intraday"]["dataset"]
            times_s = unix_s([f"{day} {point['time']}" for point in points], name)
            rates = _rates(times_s, [point["value"] for point in points])
            yield Diary(rates=rates, clock=Clock("local"))
            return
        records = content.get("sleep", [content]) if isinstance(content, dict) else content
        if records and "dateOfSleep" in records[0]:
            yield from (self._of_log(log, name) for log in records)
        elif records:
            times_s = _utc_s([record["dateTime"] for record in records], name)
            values = [record["value"] for record in records]
            if isinstance(values[0], dict):
                yield Diary(rates=_rates(times_s, [value["bpm"] for value in values]))
            elif "steps" in name.lower():
                yield Diary(movement=Track.of(times_s, values, 60))

    def _of_log(self, log: dict[str, Any], name: str) -> Diary:
        """Within a log, times count on from its start, whatever the clocks do that night."""
        levels = log.get("levels") or {}
        runs, short = levels.get("data") or [], levels.get("shortData") or []
        counted = "summary" in levels if self.short_wakes is None else self.short_wakes
        runs = runs + short * counted
        starts_s = unix_s([run["dateTime"] for run in runs], name, "dateTime")
        ends_s = starts_s + [float(run["seconds"]) for run in runs]
        stages = Track.of_stages(starts_s, ends_s, [_stage(run["level"]) for run in runs])
        notes = (_SHORT_WAKES[counted],) * bool(short)
        return Diary(stages=stages, clock=Clock("local"), notes=notes)


def _profile_zone(member: Member) -> str | None:
    """The one cell that is read of the profile."""
    try:
        frame = member.table(text=["*"], max_rows=1)
    except vagus.VagusError:
        return None
    column = tables.find_column(frame.columns, "timezone")
    return str(frame[column].iloc[0]) if column and len(frame) else None


def _sessions(frame: pd.DataFrame, name: str) -> list[tuple[tuple[str, ...], Diary]]:
    """Each sleep of a table of stages, after a key by which the newest scoring is the highest."""
    starts_s, ends_s = (
        dated(read_stamps(frame[f"sleep_stage_{edge}"], name), name).times_s
        for edge in ("start", "end")
    )
    offset, *ages = (
        tables.find_column(frame.columns, column)
        for column in ("start_utc_offset", "algorithm_version", "sleep_stage_last_updated")
    )
    offsets_s = offsets_in(frame[offset]) if offset else np.full(len(frame), np.nan)
    stages = frame["sleep_stage_type"].fillna("unknown").map(_stage).to_numpy()
    newness = frame[[age for age in ages if age]].fillna("").to_numpy()
    return [
        (
            tuple(newness[rows[0]]),
            Diary(
                stages=Track.of_stages(starts_s[rows], ends_s[rows], stages[rows]),
                clock=Clock.of_offsets(starts_s[rows], offsets_s[rows]),
            ),
        )
        for rows in frame.groupby("sleep_id").indices.values()
    ]


def _apart(sleeps: list[Diary]) -> Iterator[Diary]:
    """One night may be there in two formats, or scored twice. The first is kept."""
    spans_s = np.full((len(sleeps), 2), np.nan)
    for at, sleep in enumerate(sleeps):
        if len(sleep.stages):
            start_s, end_s = sleep.stages.start_s[0], sleep.stages.end_s.max()
            if np.any((spans_s[:, 0] < end_s - 60) & (spans_s[:, 1] > start_s + 60)):
                continue
            spans_s[at] = start_s, end_s
        yield sleep
