"""Hypnograms from files or predictions, and putting two on one clock."""

from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import attrs
import pandas as pd

import vagus
from vagus import tables
from vagus_sleep._night import nights_of, starts_of

Source: TypeAlias = str | Path | pd.DataFrame | vagus.Recording
_FEW = 5


@attrs.frozen
class Night:
    """Stages, and the clock at their time zero: a date and time, a time of day, or unknown.

    ``notes`` say what its reader assumed.
    """

    name: str
    stages: vagus.Events
    start: datetime | time | None = None
    notes: tuple[str, ...] = ()


def _of_recording(name: str, recording: vagus.Recording) -> list[Night]:
    start: datetime | time | None = None
    if text := recording.meta.get("start_time"):
        start = datetime.fromisoformat(text)
    elif text := recording.meta.get("start_time_of_day"):
        start = time.fromisoformat(text)
    stages = recording.annotations.get("stage", vagus.Events())
    return [Night(name, stages, start, recording.notes)] if len(stages) else []


def of_predictions(predictions: pd.DataFrame) -> list[Night]:
    """The nights in the table of ``vagus.predict``."""
    nights = nights_of(predictions)
    starts = starts_of(predictions) if nights else {}
    return [Night(name, stages, starts.get(name)) for name, stages in nights.items()]


def stored_nights(path: Path, **reader: Any) -> list[Night]:
    """The nights whose stages a file or folder holds, which may be none."""
    step = vagus.reader_for(path, **reader)
    entries = step.cohort().entries if path.is_dir() else step.entries_in(path)
    if (
        len(entries) > _FEW
        and path.suffix.lower() == ".csv"
        and (table := _predicted(path)) is not None
    ):
        return of_predictions(table)
    if len(entries) > 1:
        entries = [entry for entry in entries if "stage" in entry.annotations]
    return [n for entry in entries for n in _of_recording(entry.recording, step.load(entry))]


def _predicted(path: Path) -> pd.DataFrame | None:
    """The CSV of ``predict``, read once for all of its nights."""
    try:
        tables.read_table(
            path, expect=(needed := ["recording", "start_s", "prediction"]), max_rows=1
        )
        table = tables.read_table(path, expect=needed)
    except vagus.VagusError:
        return None
    table["prediction"] = table["prediction"].replace("deep", "N3")
    return table if nights_of(table) else None


def read_nights(source: Source, **reader: Any) -> list[Night]:
    """The staged nights of a file, an export, a loaded recording or ``vagus.predict``'s table.

    Args:
        source: Where the stages are. An export may be a zip or a folder.
        reader: The reader's parameters, such as ``night="2024-05-11"``.
    """
    if isinstance(source, pd.DataFrame):
        nights, name = of_predictions(source), "The table"
    elif isinstance(source, vagus.Recording):
        nights, name = _of_recording("recording", source), "The recording"
    else:
        nights, name = stored_nights(Path(source), **reader), Path(source).name
    if not nights:
        raise vagus.VagusError(
            f"{name} holds no sleep stages. To stage a recording, run: "
            "vagus predict sleep-heart-rate FILE --out stages.csv"
        )
    return nights


def dated_starts(nights: Sequence[Night]) -> dict[str, datetime]:
    """The starts of the nights that have a date."""
    return {night.name: night.start for night in nights if isinstance(night.start, datetime)}


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise vagus.VagusError(f"{name!r} is no time zone. Write it as Europe/Lisbon.") from None


def _with_dates(nights: Sequence[Night], anchor: datetime) -> list[datetime]:
    """Give a bare time of day the date that puts it nearest to the other hypnogram's start."""
    starts = []
    for night in nights:
        if isinstance(start := night.start, time):
            start = datetime.combine(anchor.date(), start)
            start += timedelta(days=round((anchor.replace(tzinfo=None) - start) / timedelta(1)))
        starts.append(start or anchor)
    return starts


def common_clock(
    first: Sequence[Night], second: Sequence[Night], timezone: str | None
) -> tuple[list[datetime] | None, list[str]]:
    """When each night of both starts, and what was assumed. None if a clock is unknown."""
    nights = [*first, *second]
    dated = [night.start for night in nights if isinstance(night.start, datetime)]
    if len(dated) < len(nights) and len(nights) > 2:
        raise vagus.VagusError(
            "There are several nights, and some have no date to match them by. "
            "Compare one night with one."
        )
    if any(night.start is None for night in nights):
        return None, ["A hypnogram has no clock time, so both were taken to start together."]
    zone = _zone(timezone) if timezone else None
    anchor = dated[0] if dated else datetime.combine(datetime(2000, 1, 1), nights[0].start)  # type: ignore[arg-type]
    starts = _with_dates(nights, anchor.astimezone(zone) if zone and anchor.tzinfo else anchor)
    zoned = [start for start in starts if start.tzinfo]
    if zone:
        return [start if start.tzinfo else start.replace(tzinfo=zone) for start in starts], []
    if len(zoned) == len(starts):
        return starts, []
    if any(not start.utcoffset() for start in zoned):
        raise vagus.VagusError(
            "One hypnogram is timed in UTC, and the other by a clock of unknown zone. "
            "Give that zone, as in --timezone Europe/Lisbon."
        )
    notes = ["The hypnogram without a time zone was taken to share the other's."] if zoned else []
    return [start.replace(tzinfo=UTC) for start in starts], notes
