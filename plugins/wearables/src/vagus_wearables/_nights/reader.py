"""The base of readers whose files hold days or years of wear."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta, tzinfo
from pathlib import Path
from typing import Any, ClassVar

import attrs

import vagus
from vagus import tables
from vagus_wearables._nights.alive import FROZEN_S
from vagus_wearables._nights.bounds import bounds_param
from vagus_wearables._nights.clock import HOUR_S, Clock, zone_named
from vagus_wearables._nights.cutting import recording_of
from vagus_wearables._nights.diary import Diary
from vagus_wearables._nights.listing import Night, nights_of
from vagus_wearables._nights.memory import remembered

_LONGEST_STAGE_S = 20 * HOUR_S


# Without slots, so that a reader can be a TableReader too.
@attrs.frozen(slots=False, getstate_setstate=True)
class NightReader(vagus.Reader):
    """A recording for each night. A subclass parses its format in ``diary`` or ``diaries``."""

    apart_s: ClassVar[float] = 3 * HOUR_S
    """A longer time without a stage parts two nights."""

    always_dated: ClassVar[bool] = False
    """Whether even a lone night has its start in its name."""

    night: str | None = vagus.param(
        None, "Only this night, by the date of its evening (2024-05-11), or last."
    )
    bounds: str | None = bounds_param()
    timezone: str | None = vagus.param(None, "The wearer's zone, such as Europe/Lisbon.")
    source: str | None = vagus.param(
        None, "The device or app to prefer, by its number or a part of its name."
    )
    frozen_min: float = vagus.param(
        FROZEN_S / 60, "A heart rate that never changes for so long is no heart's.", above=0
    )

    def diary(self, files: tuple[Path, ...]) -> Diary:
        """What the files say of their one person."""
        raise NotImplementedError

    def diaries(self, files: tuple[Path, ...]) -> Mapping[str | None, Diary]:
        """The diary of each person, by id."""
        return {None: self.diary(files)}

    def files_at(self, path: Path) -> tuple[Path, ...]:
        """The files to read, given a file or a folder."""
        if path.is_dir():
            raise vagus.VagusError(f"{path} is a folder. Name a file in it.")
        return (path,)

    def stem(self, path: Path) -> str:
        """What the recordings' names begin with."""
        return path.resolve().name if path.is_dir() else path.stem

    @property
    def zone(self) -> tzinfo | None:
        return zone_named(self.timezone) if self.timezone else None

    def cohort(self) -> vagus.Cohort:
        entries, skipped = self._listing(self.existing_path())
        faults = {e.recording: e.options["fault"] for e in entries if "fault" in e.options}
        sound = [entry for entry in entries if entry.recording not in faults]
        return vagus.Cohort(sound, skipped=skipped | faults)

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        return self._listing(file)[0]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        if "fault" in entry.options:
            raise vagus.VagusError(entry.options["fault"])
        diary = self._diaries(entry.files, thorough=False)[entry.options.get("person")]
        night = Night(*entry.options["stretch"])
        recording = recording_of(diary, night, self._wanted(diary), 60 * self.frozen_min)
        return recording.with_meta(bounds=self.bounds) if self.bounds else recording

    def _diaries(self, files: tuple[Path, ...], thorough: bool) -> Mapping[str | None, Diary]:
        def parse() -> Mapping[str | None, Diary]:
            return {person: self._settled(diary) for person, diary in self.diaries(files).items()}

        key = attrs.evolve(self, path=None, night=None, bounds=None, source=None)
        return remembered(key, files, parse, thorough=thorough)

    def _settled(self, diary: Diary) -> Diary:
        """Apply ``timezone``, and drop the record of a sleep that was never stopped."""
        if self.zone and diary.clock.kind in ("utc", "zoned"):
            diary = attrs.evolve(diary, clock=Clock("zoned", zone=self.zone))
        stages, beds = (
            each[each.length_s <= _LONGEST_STAGE_S] for each in (diary.stages, diary.beds)
        )
        if len(stages) < len(diary.stages):
            diary = diary.with_note("Records of one stage that last over 20 hours were left out.")
        return attrs.evolve(diary, stages=stages, beds=beds)

    def _wanted(self, diary: Diary) -> list[int]:
        if self.source is None:
            return []
        if re.fullmatch(r"\d{1,3}", self.source) and 0 < int(self.source) <= len(diary.sources):
            return [int(self.source) - 1]
        part = " ".join(self.source.casefold().split())
        names = [" ".join(name.casefold().split()) for name in diary.sources]
        if not (found := [at for at, name in enumerate(names) if part in name]):
            raise vagus.VagusError(
                f"None of the export's {len(names) or 1} sources is {self.source!r}."
            )
        return found

    def _listing(self, path: Path) -> tuple[list[vagus.Entry], dict[str, str]]:
        """A person without a night keeps an entry, so that the reason is given with the rest."""
        files = self.files_at(path)
        diaries = self._diaries(files, thorough=True)
        entries: list[vagus.Entry] = []
        skipped: dict[str, str] = {}
        for person, diary in diaries.items():
            self._wanted(diary)
            stem = self.stem(path) + ("" if person is None else f"-{person}")
            skipped |= diary.skipped
            try:
                entries += self._entries(diary, stem, files, person, path.resolve().name)
            except vagus.VagusError as error:
                options = {"night": "none", "person": person, "fault": str(error)}
                entries.append(vagus.Entry(recording=stem, files=files, options=options))
        if all("fault" in entry.options for entry in entries):
            faults = [entry.options["fault"] for entry in entries]
            raise vagus.VagusError(faults[0] if faults else f"{path.name} holds no heart rate.")
        return entries, skipped

    def _entries(
        self, diary: Diary, stem: str, files: tuple[Path, ...], person: str | None, name: str
    ) -> list[vagus.Entry]:
        nights = nights_of(diary, self.bounds, self.apart_s, 60 * self.frozen_min, name)
        entries, clock = [], diary.clock
        for number, night in enumerate(nights, 1):
            options: dict[str, Any] = {"stretch": list(attrs.astuple(night)), "night": str(number)}
            tag = f"-night-{number}"
            if clock.has_dates:
                options["night"] = clock.evening(night.start_s).isoformat()
                tag = f"-{clock.shown(night.start_s):%Y-%m-%dT%H%M}"
            staged = night.by == "device" or (night.by == "user" and len(diary.stages) > 0)
            entries.append(
                vagus.Entry(
                    recording=stem + tag * (len(nights) > 1 or self.always_dated),
                    subject=person,
                    files=files,
                    options=options | ({} if person is None else {"person": person}),
                    annotations=("stage",) * staged,
                )
            )
        return entries if self.night is None else [_picked(entries, self.night, name)]


def _picked(entries: list[vagus.Entry], wanted: str, name: str) -> vagus.Entry:
    """The longest sleep of a date. Without any, the one that ended on that date's morning."""
    labels = [entry.options["night"] for entry in entries]
    tried = [labels[-1] if wanted == "last" else wanted]
    try:
        tried.append((date.fromisoformat(wanted) - timedelta(days=1)).isoformat())
    except (ValueError, OverflowError):
        tried.append(wanted)
    for label in tried:
        if own := [entry for entry in entries if entry.options["night"] == label]:
            return max(own, key=lambda e: e.options["stretch"][1] - e.options["stretch"][0])
    known = list(dict.fromkeys(labels))
    choices = tables.listed(known) if len(known) <= 6 else f"from {known[0]} to {known[-1]}"
    raise vagus.VagusError(f"{name} has no night {wanted}. Its nights are {choices}.")
