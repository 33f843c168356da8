"""The reader of Oura's periods of sleep, from its export or its API."""

import json
import re
from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from vagus_wearables._exports.archive import Member
from vagus_wearables._exports.export import Export
from vagus_wearables._nights import Diary, Track
from vagus_wearables._nights.stamps import dated, read_stamps, unix_s

STAGES = {"1": "N3", "2": "light", "3": "REM", "4": "W"}
_PHASES_S = {"sleep_phase_30_sec": 30, "sleep_phase_5_min": 300}


def _of_period(period: Mapping[str, Any], name: str) -> Diary:
    start = dated(read_stamps([period["bedtime_start"]], name, name="bedtime_start"), name)
    stages, rates = Track(), Track()
    if key := next((key for key in _PHASES_S if period.get(key)), None):
        if not re.fullmatch("[0-4]+", phases := period[key]):
            raise ValueError(f"{key} is {phases[:20]!r}, as after saving from a spreadsheet")
        edges_s = start.times_s[0] + _PHASES_S[key] * np.arange(len(phases) + 1)
        stages = Track.of_stages(edges_s[:-1], edges_s[1:], map(STAGES.get, phases))
    if series := period.get("heart_rate"):
        series = json.loads(series) if isinstance(series, str) else series
        steps_s = float(series["interval"]) * np.arange(len(series["items"]))
        if not 0 < float(series["interval"]) <= 3600:
            raise ValueError(f"the heart rate's interval is {series['interval']}")
        rates = Track.of(unix_s([series["timestamp"]], name) + steps_s, series["items"])
    return Diary(stages=stages, rates=rates, clock=start.clock)


@attrs.frozen
class Oura(Export):
    """Oura's zip, its folder, its ``sleepmodel.csv``, or its API's JSON of sleep.

    Each night has a ``heart_rate`` every five minutes, and the annotation ``stage``.
    """

    app: ClassVar[str] = "Oura"
    names: ClassVar[str] = r"sleepmodel\.csv"

    @classmethod
    def is_own(cls, member: Member) -> bool:
        head = member.head(65536)
        return "bedtime_start" in head and any(key in head for key in _PHASES_S)

    def parse(self, members: list[Member]) -> Diary:
        parts = []
        for member in members:
            with self.parsing(member):
                if member.name.lower().endswith(".json"):
                    periods = member.json()
                    if isinstance(periods, dict):
                        periods = periods.get("data") or periods["sleep"]
                else:
                    frame = member.table(expect=["bedtime_start"], text=["*"])
                    periods = frame.fillna("").to_dict("records")
                kept = (each for each in periods if each.get("type") not in ("deleted", "rest"))
                parts += [_of_period(period, member.name) for period in kept]
        return Diary.joined(parts)
