"""The reader of Withings' archive."""

import itertools
import re
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

import vagus
from vagus_wearables._exports.archive import Member
from vagus_wearables._exports.export import Export
from vagus_wearables._nights import Diary, Track
from vagus_wearables._nights.stamps import dated, read_stamps

# 4 is sleep that was entered by hand, and 5 sleep of no stated stage.
STAGES = {0: "W", 1: "light", 2: "N3", 3: "REM", 4: "sleep", 5: "sleep"}
_SOURCES = ("bed mat", "watch or tracker")
_NO_REM = "This Withings device marks no REM sleep, so its light and deep sleep include that."


def _items(cell: Any) -> list[float]:
    texts = re.split(r"[,;]", str(cell).strip("[] "))
    return [np.nan if text.strip() in ("", "null") else float(text) for text in texts]


@attrs.frozen
class Withings(Export):
    """Withings' zip, its folder, or one ``raw_`` table of it; a recording for each night.

    It gives ``heart_rate``, steps as ``movement``, and the annotation ``stage``. A row has a start
    and lists of durations and values. Only a table's name tells what it holds.
    """

    app: ClassVar[str] = "Withings"
    names: ClassVar[str] = r"raw_(bed|hr|tracker|sleep-monitor)_(hr|sleep-state|steps)\.csv"

    @classmethod
    def is_own(cls, member: Member) -> bool:
        head = member.head().lower()
        return all(word in head for word in ("start", "duration", "value")) and bool(
            re.search(r"\[\d+[\],]", head)
        )

    def stem(self, path: Path) -> str:
        """The archive is named after its owner's initials."""
        return re.sub(r"^data_[^_]+_\d+$", "withings", super().stem(path))

    def parse(self, members: list[Member]) -> Diary:
        parts = []
        for member in members:
            with self.parsing(member):
                parts.append(_of_table(member))
        return Diary.joined(parts, sources=_SOURCES)


def _of_table(member: Member) -> Diary:
    name = member.name.lower()
    if not (kind := re.search(r"sleep.state|steps|(?<![a-z])hr(?![a-z])|heart", name)):
        raise vagus.VagusError(
            f"{member.name} is laid out as Withings' tables are, where only the name tells what "
            "they hold. Those read are raw_*_hr.csv and raw_*_sleep-state.csv."
        )
    columns = ["start", "duration", "value"]
    frame = member.table(expect=columns, text=["*"]).dropna(subset=columns)
    stamps = dated(read_stamps(frame["start"], member.name), member.name)
    starts_s: list[float] = []
    lengths_s: list[float] = []
    values: list[float] = []
    for start_s, durations, cell in zip(
        stamps.times_s, frame["duration"], frame["value"], strict=True
    ):
        own_s, own = _items(durations), _items(cell)
        if len(own_s) != len(own):
            raise vagus.VagusError(
                f"{member.name} has a row with {len(own_s)} durations and {len(own)} values."
            )
        starts_s += itertools.accumulate(own_s[:-1], initial=start_s)
        lengths_s += own_s
        values += own
    source = 0 if re.search("bed|monitor", name) else 1
    if kind[0] == "steps":
        return Diary(movement=Track.of(starts_s, values, lengths_s, source), clock=stamps.clock)
    if not kind[0].startswith("sleep"):
        return Diary(rates=Track.of(starts_s, values, source=source), clock=stamps.clock)
    codes = {value for value in values if np.isfinite(value)}
    if unknown := codes - STAGES.keys():
        raise vagus.VagusError(f"{member.name} has the stage {min(unknown):g}; known are 0 to 5.")
    meaning: dict[Any, str] = STAGES if codes & {2, 3} else STAGES | {1: "sleep"}
    ends_s = np.add(starts_s, lengths_s)
    stages = Track.of_stages(starts_s, ends_s, map(meaning.get, values), source)
    notes = (_NO_REM,) * (2 in codes and 3 not in codes)
    return Diary(stages=stages, clock=stamps.clock, notes=notes)
