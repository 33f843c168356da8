"""What a file holds."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vagus._api.arguments import Changes, File, settings
from vagus._contract import Entry, Events, Reader, Recording
from vagus._errors import VagusError, suggest
from vagus._extract import (
    advice_on_picking,
    entries_of,
    load_entry,
    naming,
    pickers,
    reader_for,
    recognised,
)
from vagus._results import write_figures

_MOST_LOADED = 20
_PARTS = ("signals", "events", "annotations")


def inspect(
    file: File, set: Changes = None, *, plot: File | None = None, recording: str | None = None
) -> dict[str, Any]:
    """What a file, a zip or a folder holds.

    Args:
        file: Its path.
        set: The reader's parameters, as in ``{"data.rate_hz": 100}``.
        plot: A PNG for the figures of the recording.
        recording: The name of the one to describe, where there are several.

    Returns:
        ``file`` and ``reader``. For one recording, its ``duration_s``, ``signals``, ``events``,
        ``annotations``, ``meta`` and ``notes``. For several, ``recordings`` has a row for each,
        and the last of the ``notes`` says how to pick one.

    Raises:
        VagusError: If the file cannot be read, or is ambiguous.

    >>> pd.DataFrame({"time_s": [0, 0.5, 1], "ppg": [1, 2, 3]}).to_csv("wave.csv", index=False)
    >>> vagus.inspect("wave.csv")["duration_s"]
    1.5
    """
    path, table = Path(file), settings(set, ["data"]).get("data", {})
    if path.exists() and "use" not in table:
        table["use"] = recognised(path)
    entries = entries_of(reader := reader_for(path, **table))
    names = [entry.recording for entry in entries]
    if recording is not None and recording not in names:
        raise VagusError(f"{path} has no recording {recording!r}. {suggest(recording, names)}")
    found = {"file": os.fspath(file), "reader": str(table["use"])}
    if recording is None and len(entries) > 1:
        listing = _listing(reader, entries)
        if plot is not None:
            raise VagusError(f"{path} holds {len(entries)} recordings. {listing['notes'][-1]}")
        return found | listing
    try:
        loaded = load_entry(reader, entries[names.index(recording) if recording else 0])
    except Exception as error:
        raise naming(path, error) from error
    if plot is not None:
        write_figures(loaded, Path(plot))
    return found | _described(loaded)


def _listing(reader: Reader, entries: list[Entry]) -> dict[str, Any]:
    """Many recordings are loaded only if the reader is made for picking among them."""
    picks, rows, notes = pickers(reader, entries), [], Counter[str]()
    for entry, values in zip(entries, picks, strict=True):
        row: dict[str, Any] = {"recording": entry.recording, **values}
        rows.append(row)
        if entry.features is None and (values or len(entries) <= _MOST_LOADED):
            try:
                facts = _described(load_entry(reader, entry))
            except VagusError as error:
                notes[f"{entry.recording}: {error}"] = len(entries)
                continue
            parts = [
                each["name"] for kind in _PARTS for each in facts[kind] if each.get("count", 1)
            ]
            start = facts["meta"].get("start_time")
            row |= {"start_time": start, "duration_s": facts["duration_s"], "holds": parts}
            notes.update(dict.fromkeys(facts["notes"], 1))
    said = [f"{n} of {len(rows)}: " * (n < len(rows)) + note for note, n in notes.items()]
    advice = advice_on_picking(picks[-1]) or f"Pick one as in --recording {entries[-1].recording}."
    return {"recordings": rows, "notes": [*said, advice]}


def _described(recording: Recording) -> dict[str, Any]:
    timed = recording.with_events(recording.annotations)
    return {
        "duration_s": timed.end_s - timed.start_s,
        "signals": [
            {
                "name": name,
                "rate_hz": signal.rate_hz,
                "unit": signal.unit,
                "samples": len(signal),
                "shape": list(signal.samples.shape),
                "start_s": signal.start_s,
                "duration_s": signal.duration_s,
                "invalid_s": float(np.count_nonzero(~signal.valid) / signal.rate_hz),
            }
            for name, signal in recording.signals.items()
        ],
        "events": _counted(recording.events),
        "annotations": _counted(recording.annotations),
        "meta": dict(recording.meta),
        "notes": list(recording.notes),
    }


def _counted(sets: Mapping[str, Events]) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "count": len(events),
            "labels": dict(Counter(label for label in events.label.tolist() if label)),
        }
        for name, events in sets.items()
    ]
