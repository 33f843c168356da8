"""The reader of Apple Health's export, and of the tables that people make from it."""

import functools
import io
import re
from collections import defaultdict
from collections.abc import Iterator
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
from vagus_wearables._nights.stamps import dated, evenly_running, read_stamps

MAX_XML_BYTES = 16 * 2**30
# By the end of the name in XML, and by HealthKit's number, which some converters write.
STAGES = {"awake": "W", "core": "light", "deep": "N3", "rem": "REM", "inbed": "bed"}
STAGES |= {"": "sleep", "unspecified": "sleep", "0": "bed", "1": "sleep", "2": "W"}
STAGES |= {"3": "light", "4": "N3", "5": "REM"}
_KINDS = ("HeartRate", "SleepAnalysis", "StepCount")
_LONGEST_READING_S = 900  # other apps write a day's mean as one record
_CHUNK = 2**23
# Several releases of iOS write XML that no parser accepts, so records are searched for as text.
# The first choice takes a record in Apple's own order at once, and the second any other whole.
_TYPE = rf"HK(?:Quantity|Category)TypeIdentifier(?:{'|'.join(_KINDS)})"
_BETWEEN = "".join(
    f'(?: {n}="[^"]*")?' for n in ("sourceVersion", "device", "unit", "creationDate")
)
_RECORD = re.compile(
    rf'<Record\s(?:type="({_TYPE})" sourceName="([^"]*)"{_BETWEEN}'
    r' startDate="([^"]*)" endDate="([^"]*)" value="([^"]*)"'
    rf"|((?:(?!type=)[^<]*\s)?type=[\"']{_TYPE}[\"'][^<]*))"
)
_COLUMNS = ("type", "sourceName", "startDate", "endDate", "value")
_ATTRIBUTE = re.compile(r"""(\w{1,20})=(?:"([^"]*)"|'([^']*)')""")


def _cells(record: str) -> tuple[str | None, ...]:
    found = {name: one or other for name, one, other in _ATTRIBUTE.findall(record[:10_000])}
    return tuple(map(found.get, _COLUMNS))


def _batches(member: Member, notes: list[str]) -> Iterator[pd.DataFrame]:
    """The wanted records of an XML file of any size, a few thousand at a time."""
    member.require_at_most(MAX_XML_BYTES)
    with member.opened() as stream:
        wide = stream.read(2) in (b"\xff\xfe", b"\xfe\xff")
    with member.opened() as stream:
        text = io.TextIOWrapper(stream, "utf-16" if wide else "utf-8", "replace", newline="")
        rest = ""
        while chunk := text.read(_CHUNK):
            whole, mark, rest = (rest[-_CHUNK:] + chunk).rpartition("<")
            rest = mark + rest
            if records := _RECORD.findall(whole):
                rows = [_cells(each[-1]) if each[-1] else each[:-1] for each in records]
                yield pd.DataFrame(rows, columns=_COLUMNS, dtype=object)
    if not rest.startswith("</HealthData"):
        notes.append("The XML breaks off before its end, so records may be missing.")


def _is_xml(member: Member) -> bool:
    return bool(re.search(r"<(!DOCTYPE )?HealthData\b", member.head()))


def _kinds_in_table(member: Member) -> set[str]:
    head = member.head().lower()
    if not all(re.search(name, head) for name in (r"start.?date", r"end.?date", "value")):
        return set()
    return {kind for kind in _KINDS if re.search(rf"(identifier|\b){kind.lower()}\b", head)} | (
        {"SleepAnalysis"} if "hkcategoryvaluesleep" in head else set()
    )


@attrs.frozen
class AppleHealth(Export):
    """Apple Health's ``export.zip``, its XML or tables made from it; a recording for each night.

    It gives ``heart_rate``, steps as ``movement``, and the annotation ``stage``: W, light (Apple's
    core), N3, REM, and sleep where the stage is unspecified. "In bed" is no stage, and gives the
    bounds of nights without any. Of several devices or apps, one serves each night.
    """

    app: ClassVar[str] = "Apple Health"
    # The XML is named in the phone's language.
    names: ClassVar[str] = r"(?!.*_cda).*\.xml|.*(heart.?rate|sleep.?analysis|step.?count).*\.csv"

    @classmethod
    def is_own(cls, member: Member) -> bool:
        if member.name.lower().endswith(".xml"):
            return _is_xml(member)
        head = member.head().lower()
        return bool(_kinds_in_table(member)) or ("typeidentifier" in head and "enddate" in head)

    @classmethod
    def chosen(cls, members: list[Member]) -> list[Member]:
        xmls = [member for member in members if member.name.lower().endswith(".xml")]
        if own := list(filter(_is_xml, sorted(xmls, key=lambda each: -each.size)[:40])):
            return own
        kinds = {member: _kinds_in_table(member) for member in members[:40] if member not in xmls}
        listed = [kind for found in kinds.values() for kind in found]
        # Two tables of one kind may be of two people.
        once = len(listed) == len(set(listed)) and {"HeartRate", "SleepAnalysis"} <= set(listed)
        return [member for member, found in kinds.items() if found and once]

    def parse(self, members: list[Member]) -> Diary:
        if len(members) > 1 and _is_xml(members[0]):
            names = tables.listed(member.name for member in members)
            raise vagus.VagusError(f"There are several exports ({names}). Name one.")
        sources: defaultdict[str, int] = defaultdict(lambda: len(sources))
        parts: list[Diary] = []
        notes: list[str] = []
        for member in members:
            with self.parsing(member):
                is_xml = member.name.lower().endswith(".xml") or _is_xml(member)
                for frame in _batches(member, notes) if is_xml else [_table(member)]:
                    parts += self._of_records(frame, member, sources)
        diary = Diary.joined(parts, sources=tuple(sources)).with_note(*notes)
        return attrs.evolve(diary, beds=_unstaged(diary.beds, diary.stages))

    def _of_records(
        self, frame: pd.DataFrame, member: Member, sources: dict[str, int]
    ) -> Iterator[Diary]:
        kinds = {
            label: re.sub(r"^HK\w+?TypeIdentifier", "", str(label)).lower()
            for label in frame["type"].unique()
        }
        for kind in _KINDS:
            own = frame["type"].isin([label for label in kinds if kinds[label] == kind.lower()])
            rows = frame[own].dropna(subset=["startDate", "endDate", "value"])
            if rows.empty:
                continue
            starts_s, ends_s, clock, notes = self._times(rows, member, kind == "HeartRate")
            codes, names = pd.factorize(rows["sourceName"].fillna(""))
            source = np.array([min(sources[name], 30_000) for name in names])[codes]
            tracks: dict[str, Any]
            if kind == "SleepAnalysis":
                stages = [_stage(value, member.name) for value in rows["value"]]
                beds = ["sleep" if stage == "bed" else None for stage in stages]
                tracks = {"stages": Track.of_stages(starts_s, ends_s, stages, source)}
                tracks["beds"] = Track.of_stages(starts_s, ends_s, beds, source)
            else:
                values = numbers(rows["value"], member.file)
                track = Track.of(starts_s, values, ends_s - starts_s, source)
                brief = track[track.length_s <= _LONGEST_READING_S]
                tracks = {"rates": brief} if kind == "HeartRate" else {"movement": track}
            yield Diary(**tracks, clock=clock, notes=notes)

    def _times(
        self, rows: pd.DataFrame, member: Member, successive: bool
    ) -> tuple[Any, Any, Clock, tuple[str, ...]]:
        cells = pd.concat([rows["startDate"], rows["endDate"]], ignore_index=True)
        stamps = dated(read_stamps(cells.rename("startDate"), member.name), member.name)
        starts_s, ends_s = np.split(stamps.times_s, 2)
        if stamps.clock.kind == "local" and (successive or self.zone):
            stamps = evenly_running(attrs.evolve(stamps, times_s=starts_s), self.zone)
            starts_s, ends_s = stamps.times_s, ends_s + stamps.times_s - starts_s
        if str(cells.iloc[0]).endswith(" +0000") and stamps.clock.kind == "utc":
            return starts_s, ends_s, Clock("zoned"), stamps.notes  # Apple writes local offsets
        return starts_s, ends_s, stamps.clock, stamps.notes


def _table(member: Member) -> pd.DataFrame:
    frame = member.table(expect=["startDate", "endDate", "value"], text=["type", "sourceName"])
    for name, default in (("type", "SleepAnalysis"), ("sourceName", "")):
        column = tables.find_column(frame.columns, name)
        frame[name] = frame[column].astype("str") if column else default
    return frame


@functools.lru_cache(maxsize=64)
def _stage(value: Any, source: str) -> str:
    name = re.sub(r"hkcategoryvaluesleepanalysis|asleep|\W", "", tables.normal_id(value).lower())
    if name not in STAGES:
        raise vagus.VagusError(f"{source} has the unknown sleep stage {str(value)[:60]!r}.")
    return STAGES[name]


def _unstaged(beds: Track, stages: Track) -> Track:
    """The times in bed with no stage near. A phone writes them from the sleep schedule alone."""
    reached_s = np.append(-np.inf, np.maximum.accumulate(stages.end_s))
    latest_s = reached_s[np.searchsorted(stages.start_s, beds.end_s + 3 * 3600)]
    return beds[(latest_s < beds.start_s - 3 * 3600) & (beds.length_s <= 16 * 3600)]
