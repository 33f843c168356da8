"""Writing what one step made of one file."""

from __future__ import annotations

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vagus._contract import Events, Recording, Signal
from vagus._errors import VagusError, listed
from vagus._results.drawing import write_figures
from vagus._results.writing import drafting, write_table


def write_applied(result: Recording | pd.DataFrame, before: Recording, path: Path) -> None:
    """Write features, or the signals and events that changed, as the name's ending says."""
    ending = path.suffix.lower()
    if isinstance(result, pd.DataFrame):
        if ending == ".npz":
            _write_arrays(
                {name: np.stack(column.tolist()) for name, column in result.items()}, path
            )
        elif arrays := [name for name, dtype in result.dtypes.items() if dtype.kind == "O"]:
            raise VagusError(f"{listed(arrays)} holds arrays. Name a file that ends in .npz.")
        else:
            write_table(result, path)
        return
    signals = {n: s for n, s in result.signals.items() if s is not before.signals.get(n)}
    events = {n: e for n, e in result.events.items() if e is not before.events.get(n)}
    if ending == ".png":
        write_figures(result, path)
    elif ending == ".npz":
        _write_arrays(_as_arrays(signals if signals or events else result.signals, events), path)
    else:
        write_table(_event_table(events) if events or not signals else _signal_table(signals), path)


def _event_table(sets: Mapping[str, Events]) -> pd.DataFrame:
    tables = [
        pd.DataFrame(
            {
                "onset_s": events.onset_s,
                "duration_s": events.duration_s,
                "label": np.where(events.label == "", name, events.label),
                "value": events.value,
                "events": name,
            }
        )
        for name, events in (sets or {"": Events()}).items()
    ]
    table = pd.concat(tables, ignore_index=True)
    needless = ["value"] * bool(table["value"].isna().all()) + ["events"] * (len(sets) < 2)
    return table.drop(columns=needless)


def _signal_table(signals: Mapping[str, Signal]) -> pd.DataFrame:
    first = next(iter(signals.values()))
    timings = {(each.samples.shape, each.rate_hz, each.start_s) for each in signals.values()}
    if len(timings) > 1 or first.samples.ndim > 1:
        raise VagusError(
            f"{listed(signals)} will not fit one table. Name a file that ends in .npz."
        )
    return pd.DataFrame({"time_s": first.times_s} | {n: s.samples for n, s in signals.items()})


def _as_arrays(signals: Mapping[str, Signal], sets: Mapping[str, Events]) -> dict[str, Any]:
    arrays: dict[str, Any] = {name: signal.samples for name, signal in signals.items()}
    for name, signal in signals.items():
        arrays |= {f"{name}_rate_hz": signal.rate_hz, f"{name}_start_s": signal.start_s}
    for name, events in sets.items():
        parts = ("onset_s", "duration_s", "label", "value")
        arrays |= {f"{name}_{part}": getattr(events, part) for part in parts}
    return arrays


def _write_arrays(arrays: Mapping[str, Any], path: Path) -> None:
    # np.savez would mistake a signal called "file" for its own argument.
    with drafting(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, np.asarray(values), allow_pickle=False)
