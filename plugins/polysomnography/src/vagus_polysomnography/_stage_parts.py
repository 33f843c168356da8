"""The recordings, people and nights that share one table of stages."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_polysomnography._stage_times import Clock, Unit
from vagus_polysomnography._stages import EPOCH_S

_PEOPLE = tuple(
    f"{who}{suffix}"
    for who in ("subject", "patient", "participant", "person", "user")
    for suffix in ("", "_id")
)
_APART_S = 6 * 3600  # longer than the pauses of a day of nap tests


class Part(NamedTuple):
    """A recording's name, and the options that find its rows."""

    name: str
    options: dict[str, Any]


def parts_of(frame: pd.DataFrame, file: Path, unit: Unit | None) -> list[Part]:
    """A part for each name in ``recording``; else for each person's each night."""
    if "recording" in frame and len(names := frame["recording"].dropna().unique()):
        return [Part(str(name), {"recording": str(name)}) for name in names]
    wholes = [Part(file.stem, {})]
    if (whose := _whose(frame)) is not None:
        wholes = [Part(f"{file.stem}-{each}", {"person": each}) for each in whose.unique()]
    return [
        part
        for whole in wholes
        for part in _nights(whole, rows_of(frame, whole.options, file, unit), file, unit)
    ]


def picked(parts: list[Part], wanted: Mapping[str, str | None], file: Path) -> list[Part]:
    """The parts of the person and night that were asked for. A lone one needs no picking."""
    for key, value in wanted.items():
        known = [part.options[key] for part in parts if key in part.options]
        if value is not None and known:
            value = known[-1] if (key, value) == ("night", "last") else tables.normal_id(value)
            if value not in known:
                hint = f"It has {tables.listed(dict.fromkeys(known))}."
                raise vagus.VagusError(f"{file.name} has no {key} {value}. {hint}")
            parts = [part for part in parts if part.options.get(key) == value]
    return parts


def rows_of(
    frame: pd.DataFrame, options: Mapping[str, Any], file: Path, unit: Unit | None
) -> pd.DataFrame:
    """The rows of one part."""
    if "recording" in options:
        return frame[frame["recording"].astype(str) == options["recording"]]
    if "person" in options:
        frame = frame[_whose(frame) == options["person"]]
    if "span_s" in options:
        onsets_s = Clock(frame, unit, EPOCH_S, file.name).read()[0].seconds
        frame = frame[(onsets_s >= options["span_s"][0]) & (onsets_s <= options["span_s"][1])]
    return frame


def _whose(frame: pd.DataFrame) -> pd.Series | None:
    if column := tables.find_column(frame, *_PEOPLE, "id"):
        ids = frame[column].ffill().bfill().map(tables.normal_id)
        if 1 < ids.nunique() <= len(frame) / 3:  # else it numbers the rows
            return ids
    return None


def _nights(whole: Part, frame: pd.DataFrame, file: Path, unit: Unit | None) -> Iterator[Part]:
    try:
        times, lengths_s = Clock(frame, unit, EPOCH_S, file.name).read()
    except (vagus.VagusError, ValueError):  # loading says why
        times, lengths_s = tables.Times(None), None
    if "start_time" not in times.meta:
        yield whole
        return
    order = np.argsort(times.seconds)[: np.isfinite(times.seconds).sum()]
    onsets_s = times.seconds[order]
    ends_s = onsets_s + (0 if lengths_s is None else np.nan_to_num(lengths_s[order]))
    breaks = np.flatnonzero(onsets_s[1:] - np.maximum.accumulate(ends_s)[:-1] >= _APART_S) + 1
    for own_s in np.split(onsets_s, breaks):
        start = datetime.fromisoformat(times.meta["start_time"]) + timedelta(seconds=own_s[0])
        night = {
            "night": (start - timedelta(hours=12)).date().isoformat(),
            "span_s": [float(own_s[0]), float(own_s[-1])],
        }
        own = Part(f"{whole.name}-{start:%Y-%m-%dT%H%M}", whole.options | night)
        yield own if len(breaks) else whole
