"""The reader of Garmin's exports, and of the JSON of Garmin Connect and its Health API."""

import re
from collections.abc import Iterator
from typing import Any, ClassVar

import attrs
import numpy as np

import vagus
from vagus_wearables._exports import garmin_fit
from vagus_wearables._exports.archive import Member, members_of
from vagus_wearables._exports.export import Export
from vagus_wearables._nights import Clock, Diary, Track
from vagus_wearables._nights.stamps import unix_s

LEVELS = {0: "N3", 1: "light", 2: "REM", 3: "W"}
NAMES = {"deep": "N3", "light": "light", "rem": "REM", "awake": "W"}
_MARKS = (
    r'"(startGMT|dailySleepDTO|heartRateValue\w+|sleepLevels\w*|timeOffsetHeartRateSamples'
    r'|sleepStartTimestampGMT)"'
)
_OTHER_MEASURES = r"stress|battery|hrv|resp|spo2|restless|oxygen"
_FIT, _UPLOADS = r".*\.fit", r"(?i:UploadedFiles.*\.zip)"
_MAX_UPLOADS_BYTES = 4 * 2**30
_BARE = "The list does not say what it holds, and was taken for heart rates, as Garmin's are."


def _objects(node: Any, depth: int = 0) -> Iterator[dict[str, Any]]:
    """Replies may be saved singly, in a list, or by date."""
    if isinstance(node, dict):
        yield node
    if isinstance(node, dict | list) and depth < 4:
        for child in node.values() if isinstance(node, dict) else node:
            if isinstance(child, dict | list):
                yield from _objects(child, depth + 1)


def _times_s(records: list[dict[str, Any]], key: str, name: str) -> Any:
    return unix_s([record[key] for record in records], name, key)


def _rates(records: list[dict[str, Any]], name: str) -> Diary:
    values = [record.get("value") for record in records]
    return Diary(rates=Track.of(_times_s(records, "startGMT", name), values))


def _spans(records: list[dict[str, Any]], name: str) -> tuple[Any, Any]:
    return _times_s(records, "startGMT", name), _times_s(records, "endGMT", name)


def _clock(item: dict[str, Any], name: str) -> Iterator[Diary]:
    for key in ("sleepStartTimestamp", "startTimestamp"):
        if item.get(f"{key}GMT") and item.get(f"{key}Local"):
            utc_s, local_s = (_times_s([item], key + end, name) for end in ("GMT", "Local"))
            yield Diary(clock=Clock.of_offsets(utc_s, local_s - utc_s))
    if "startTimeOffsetInSeconds" in item:
        start_s, offset_s = item["startTimeInSeconds"], item["startTimeOffsetInSeconds"]
        yield Diary(clock=Clock.of_offsets([start_s], [offset_s]))


def _of_object(item: dict[str, Any], name: str) -> Iterator[Diary]:
    yield from _clock(item, name)
    if records := item.get("sleepHeartRate"):
        yield _rates(records, name)
    if pairs := item.get("heartRateValues"):
        times_s = unix_s([pair[0] for pair in pairs], name)
        yield Diary(rates=Track.of(times_s, [pair[1] for pair in pairs]))
    if records := item.get("sleepLevels"):
        stages = [LEVELS.get(record["activityLevel"]) for record in records]
        yield Diary(stages=Track.of_stages(*_spans(records, name), stages))
    if records := item.get("sleepMovement"):
        starts_s, ends_s = _spans(records, name)
        levels = [record["activityLevel"] for record in records]
        yield Diary(movement=Track.of(starts_s, levels, ends_s - starts_s))
    if samples := item.get("timeOffsetHeartRateSamples"):
        times_s = unix_s([item["startTimeInSeconds"] + float(at) for at in samples], name)
        yield Diary(rates=Track.of(times_s, list(samples.values())))
    for level, runs in (item.get("sleepLevelsMap") or {}).items():
        starts_s, ends_s = (_times_s(runs, f"{e}TimeInSeconds", name) for e in ("start", "end"))
        yield Diary(stages=Track.of_stages(starts_s, ends_s, [NAMES.get(level)] * len(runs)))


def _of_bare_list(records: list[dict[str, Any]], name: str) -> Iterator[Diary]:
    """One list of a reply, saved alone. Stress and the like have the heart rate's form."""
    if "value" in records[0] and not re.search(_OTHER_MEASURES, name.lower()):
        diary = _rates(records, name)
        if len(diary.rates) and np.quantile(diary.rates.value, 0.1) >= 30:
            yield diary if re.search("heart|puls|hr", name.lower()) else diary.with_note(_BARE)
    elif "movement" not in name.lower() and all(
        record.get("activityLevel") in (-1, *LEVELS) for record in records
    ):
        yield from _of_object({"sleepLevels": records}, name)


def _of_binary(member: Member, alone: bool) -> list[Diary]:
    if garmin_fit.is_fit(member):
        return [garmin_fit.diary_of(member, alone)]
    if not re.fullmatch(_UPLOADS, member.name):
        return []
    parts, damaged = [], 0
    with member.on_disk(_MAX_UPLOADS_BYTES, ".zip") as path, members_of([path], _FIT) as inner:
        for each in inner:
            try:
                parts.append(garmin_fit.diary_of(each, with_activities=False))
            except ValueError:  # years of uploads hold a few that were cut short
                damaged += 1
    return [*parts, Diary(notes=(f"{damaged} damaged FIT files were left out.",) * bool(damaged))]


@attrs.frozen
class Garmin(Export):
    """Garmin's FIT files or JSON, singly, in a folder or in a zip; a recording for each night.

    It gives ``heart_rate`` and the annotation ``stage``, and from JSON the watch's own measure of
    ``movement``. The account's export has its FIT files in further zips, which are read too.
    """

    app: ClassVar[str] = "Garmin"
    names: ClassVar[str] = (
        rf".*(sleep|heart|puls|hr|dail|garmin|\d{{4}}-\d\d-\d\d).*\.json|{_FIT}|{_UPLOADS}"
    )

    @classmethod
    def is_own(cls, member: Member) -> bool:
        if member.name.lower().endswith(".fit"):
            return garmin_fit.is_fit(member)
        return bool(re.fullmatch(_UPLOADS, member.name) or re.search(_MARKS, member.head(16384)))

    def kind_of(self, member: Member) -> str | None:
        """A watch keeps each kind of FIT file in a folder of its own, under similar names."""
        return None if member.name.lower().endswith(".fit") else super().kind_of(member)

    @classmethod
    def chosen(cls, members: list[Member]) -> list[Member]:
        return list(filter(cls.is_own, super().chosen(members)))

    def parse(self, members: list[Member]) -> Diary:
        parts: list[Diary] = []
        people = set()
        for member in members:
            with self.parsing(member):
                if not member.name.lower().endswith(".json") and (
                    found := _of_binary(member, alone=len(members) == 1)
                ):
                    parts += found
                    continue
                content = member.json()
                if isinstance(content, list) and content and "startGMT" in content[0]:
                    parts += _of_bare_list(content, member.name)
                    continue
                for item in _objects(content):
                    parts += _of_object(item, member.name)
                    people |= {
                        str(item[key]) for key in ("userProfilePK", "userId") if item.get(key)
                    }
        if len(people) > 1:
            raise vagus.VagusError(
                f"The files around {members[0].name} are of {len(people)} Garmin accounts. "
                "Give each person's files a folder of their own."
            )
        diary = Diary.joined(parts, movement_kind="activity")
        if not len(diary.rates) and not len(diary.stages):
            return diary.with_note(
                "Garmin's nightly totals are not enough, and its activities are read only singly."
            )
        return diary
