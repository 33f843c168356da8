"""The reader of Google Fit's JSON."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

from vagus_wearables._exports.archive import Member, is_zip
from vagus_wearables._exports.export import Export
from vagus_wearables._nights import Diary, Track
from vagus_wearables._nights.diary import STAGES
from vagus_wearables._nights.stamps import LAST_S

# 5 is deep sleep here, though REM in polysomnography. 3 is out of bed.
SEGMENT_CODES = {1: "W", 2: "sleep", 3: "W", 4: "light", 5: "N3", 6: "REM"}
ACTIVITY_CODES = {72: "sleep", 109: "light", 110: "N3", 111: "REM", 112: "W"}
NAMES = {"sleep": "sleep", "sleep.awake": "W", "sleep.light": "light", "sleep.deep": "N3"}
NAMES |= {"sleep.rem": "REM"}
_LISTS = ("bucket", "dataset", "point", "Data Points", "segment", "session")
_MARKS = ("com.google.", "fitnessActivity", "startTimeNanos", "activityType")
_SOURCES = ("dataTypeName", "dataSourceId", "Data Source")


def _items(node: Any, kind: str, depth: int = 0) -> Iterator[tuple[dict[str, Any], str]]:
    """Every object of the known lists, and the data type that it or its parents state."""
    if isinstance(node, list) and depth < 10:
        for child in node:
            yield from _items(child, kind, depth + 1)
    elif isinstance(node, dict):
        kind = next((str(node[key]) for key in _SOURCES if key in node), kind)
        yield node, kind
        for key in _LISTS:
            yield from _items(node.get(key), kind, depth + 1)


def _unix_s(item: dict[str, Any], end: str) -> float:
    if f"{end}Time" in item:
        time = datetime.fromisoformat(item[f"{end}Time"])
        seconds = time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    elif (nanos := item.get(f"{end}TimeNanos")) is None:
        seconds = float(item[f"{end}TimeMillis"]) / 1e3
    else:
        seconds = float(nanos) / 1e9
    if not 0 <= seconds < LAST_S:
        raise ValueError(f"the time {seconds:g} s")
    return seconds


def _value(item: dict[str, Any]) -> dict[str, Any]:
    """Empty for a point that was deleted or never filled."""
    values = item["fitValue"] if "fitValue" in item else item["value"]
    return dict(values[0].get("value", values[0])) if values else {}


def _stage(item: dict[str, Any], kind: str) -> str | None:
    if "fitnessActivity" in item:
        return NAMES.get(item["fitnessActivity"])
    if "activity" in kind:
        return ACTIVITY_CODES.get(int(_value(item).get("intVal", 0)))
    if "sleep" in kind.lower() or "com.google" not in kind:
        return SEGMENT_CODES.get(int(_value(item).get("intVal", 0)))
    return None


def _of_file(content: Any, name: str, source: int) -> Diary:
    rows: dict[str, list[Any]] = {"rates": [], "stages": [], "beds": [], "movement": []}
    for item, kind in _items(content, name):
        is_point = "startTimeNanos" in item
        if not is_point and "fitnessActivity" not in item and item.get("activityType") != 72:
            continue
        start_s, end_s = _unix_s(item, "start"), _unix_s(item, "end")
        if not is_point and (item.get("segment") or "activityType" in item):
            if item.get("fitnessActivity", "sleep") == "sleep":
                rows["beds"].append((start_s, STAGES.index("sleep"), end_s - start_s))
        elif is_point and "heart_rate" in kind:
            rows["rates"].append((end_s, _value(item).get("fpVal"), 0))
        elif is_point and "step_count.delta" in kind:
            rows["movement"].append((start_s, _value(item).get("intVal"), end_s - start_s))
        elif stage := _stage(item, kind):
            rows["stages"].append((start_s, STAGES.index(stage), end_s - start_s))
    tracks: dict[str, Any] = {}
    for key, own in rows.items():
        starts_s, values, lengths_s = np.array(own, float).reshape(-1, 3).T
        tracks[key] = Track.of(starts_s, values, lengths_s, source)
    return Diary(**tracks)


@attrs.frozen
class GoogleFit(Export):
    """Google Fit's Takeout as a zip, a folder or one JSON file, or a reply of its REST API.

    Each night is a recording, with ``heart_rate``, steps as ``movement``, and the annotation
    ``stage``: W (also out of bed), light, N3, REM, and sleep where the stage is unspecified. Time
    between a session's segments is unscored. Times are in UTC.
    """

    app: ClassVar[str] = "Google Fit"
    names: ClassVar[str] = (
        r"(raw|derived)_com\.google\.(heart_rate\.bpm|sleep\.segment|step_count\.delta"
        r"|activity\.segment).*\.json|.*_sleep(\(\d+\))?\.json"
    )

    @classmethod
    def is_own(cls, member: Member) -> bool:
        head = member.head(65536)
        return any(mark in head for mark in _MARKS)

    @classmethod
    def recognises(cls, file: Path) -> int:
        if file.is_dir() or is_zip(file):
            return super().recognises(file)
        return 2 if super().recognises(file) else 1

    def parse(self, members: list[Member]) -> Diary:
        sources: defaultdict[str, int] = defaultdict(lambda: len(sources))
        parts = []
        for member in members:
            with self.parsing(member):
                content = member.json()
                name = str(content.get("Data Source", "")) if isinstance(content, dict) else ""
                if "resting_heart_rate" not in name:
                    parts.append(_of_file(content, member.name, sources[name]))
        diary = Diary.joined(parts, sources=tuple(sources))
        stages, beds = diary.stages[diary.stages.length_s > 0], diary.beds
        # A session is unspecified sleep only if no segment says more.
        reached_s = np.append(-np.inf, np.maximum.accumulate(stages.end_s))
        bare = beds[reached_s[np.searchsorted(stages.start_s, beds.end_s)] <= beds.start_s]
        return attrs.evolve(diary, stages=Track.joined([stages, bare]))
