"""The reader of Samsung Health's download."""

import re
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_wearables._columns import numbers
from vagus_wearables._exports.archive import Member
from vagus_wearables._exports.export import Export
from vagus_wearables._nights import Clock, Diary, Track
from vagus_wearables._nights.stamps import offsets_in, unix_s

STAGES = {40001: "W", 40002: "light", 40003: "N3", 40004: "REM"}
_MINUTES = r".*\.binning_data\.json"
_LONGEST_READING_S = 900
_COARSE = (
    "Samsung's table has the heart rate only as hourly summaries, which are too coarse for sleep. "
    "The single minutes are in the export's folder jsons: give the whole folder or zip."
)


def _is_minutes(member: Member) -> bool:
    return member.name.lower().endswith(".json")


@attrs.frozen
class Samsung(Export):
    """Samsung Health's folder, a zip of it, or one of its tables; a recording for each night.

    It gives ``heart_rate``, steps as ``movement``, and the annotation ``stage``. The tables' times
    are in UTC, and ``time_offset`` gives the local time. Hourly summaries of the heart rate are
    never used; its minutes are in the JSON files that they name.
    """

    app: ClassVar[str] = "Samsung Health"
    names: ClassVar[str] = (
        r"com\.samsung\.s?health\.(sleep_stage|(tracker\.)?(heart_rate|pedometer_step_count))"
        rf"[.\d]*\.csv|{_MINUTES}"
    )

    @classmethod
    def is_own(cls, member: Member) -> bool:
        head = member.head().lower()
        return not _is_minutes(member) and bool(
            re.search(r"com\.samsung\.s?health\.(sleep_stage|tracker\.heart_rate|heart_rate)", head)
            or (re.search(r"time.offset", head) and re.search(r"\b4000[1-4]\b", head))
        )

    @classmethod
    def chosen(cls, members: list[Member]) -> list[Member]:
        own = [m for m in members if not _is_minutes(m) or "heart_rate" in m.folder + m.name]
        return own if any(cls.is_own(each) for each in own if not _is_minutes(each)) else []

    def files_at(self, path: Path) -> tuple[Path, ...]:
        if path.is_file() and "heart_rate" in path.name:
            folders = sorted((path.parent / "jsons").glob("*heart_rate"))
            return (path, *(file for each in folders for file in tables.find_files(each, "*.json")))
        return super().files_at(path)

    def kind_of(self, member: Member) -> str | None:
        return None if _is_minutes(member) else super().kind_of(member)

    def stem(self, path: Path) -> str:
        """The download is named after its account."""
        return re.sub(r"(?i)^(samsunghealth)_.*", r"\1", super().stem(path))

    def parse(self, members: list[Member]) -> Diary:
        parts, minutes = [], []
        for member in members:
            with self.parsing(member):
                if not _is_minutes(member):
                    parts.append(_of_table(member))
                elif isinstance(content := member.json(), list):
                    minutes += [
                        (float(each["start_time"]) / 1e3, float(each["heart_rate"]))
                        for each in content
                        if each.get("heart_rate") and 0 < each["start_time"] < 4e12
                    ]
        diary = Diary.joined([*parts, Diary(rates=Track.of(*np.reshape(minutes, (-1, 2)).T))])
        if minutes or not diary.unused_rates:
            return attrs.evolve(diary, unused_rates="")
        return diary.with_note(_COARSE)


def _of_table(member: Member) -> Diary:
    # Naming a column keeps the title row from being taken for the header.
    frame = member.table(expect=re.findall(r"(?i)[\w.]*start_time", member.head())[:1])
    frame = frame.rename(
        columns=lambda name: str(name).lower().rpartition(".")[2].replace(" ", "_")
    )
    frame = frame.loc[:, ~frame.columns.duplicated()]
    if frame.empty:
        return Diary()
    starts_s = unix_s(frame[tables.require_column(frame, "start_time", member.name)], member.name)
    ends_s = unix_s(frame["end_time"], member.name) if "end_time" in frame else starts_s
    offsets_s: Any = offsets_in(frame["time_offset"]) if "time_offset" in frame else np.nan
    clock = Clock.of_offsets(starts_s, offsets_s)
    source = pd.factorize(frame["deviceuuid"].fillna(""))[0] if "deviceuuid" in frame else 0
    if "stage" in frame:
        codes = numbers(frame["stage"], member.file)
        if unknown := set(codes.dropna()) - {*STAGES, 40000}:
            raise vagus.VagusError(
                f"{member.name} has the stage {min(unknown):g}; known are 40001 to 40004."
            )
        stages = Track.of_stages(starts_s, ends_s, codes.map(STAGES), source)
        return Diary(stages=stages, clock=clock)
    name = "count" if "count" in frame else tables.require_column(frame, "heart_rate", member.name)
    values, lengths_s = numbers(frame[name], member.file), np.nan_to_num(ends_s - starts_s)
    if name == "count":
        return Diary(movement=Track.of(starts_s, values, lengths_s, source), clock=clock)
    rates = Track.of(starts_s, values, lengths_s)
    brief = rates.length_s <= _LONGEST_READING_S
    return Diary(rates=rates[brief], clock=clock, unused_rates="" if brief.all() else _COARSE)
