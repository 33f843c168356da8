"""What a file holds."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vagus._api.arguments import Changes, File, settings
from vagus._contract import Events
from vagus._extract import read, recognised
from vagus._results import write_figures


def inspect(file: File, set: Changes = None, *, plot: File | None = None) -> dict[str, Any]:
    """What a file holds: ``signals``, ``events``, ``annotations``, ``meta`` and ``notes``."""
    table = settings(set, ["data"]).get("data", {})
    if Path(file).exists() and "use" not in table:
        table["use"] = recognised(Path(file))
    recording = read(file, **table)
    if plot is not None:
        write_figures(recording, Path(plot))
    timed = recording.with_events(recording.annotations)
    return {
        "file": os.fspath(file),
        "reader": str(table["use"]),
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
