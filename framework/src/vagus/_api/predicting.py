"""Running a saved model on new recordings."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Any

import pandas as pd

from vagus._api.arguments import Changes, File, settings
from vagus._api.inputs import inputs
from vagus._contract import Entry, Reader
from vagus._errors import VagusError, listed
from vagus._execute import say
from vagus._extract import acquisition, load_entry, naming
from vagus._plugins import explain
from vagus._results import TrainedModel, open_model, write_table


def predict(
    model: File | TrainedModel,
    files: Any,
    set: Changes = None,
    out: File | None = None,
    *,
    rate_hz: float | None = None,
) -> pd.DataFrame:
    """A row for each recording, or for each epoch of a sequence."""
    tree = settings(set, ["data", "covariates"])
    table = tree.get("data", {}) | ({} if rate_hz is None else {"rate_hz": rate_hz})
    model = model if isinstance(model, TrainedModel) else open_model(model)
    results: dict[str, pd.DataFrame] = {}
    failures: list[str] = []
    notes: dict[str, list[str]] = {}
    for name, path, source in inputs(model, files, table):
        try:
            if isinstance(source, Exception):
                raise source
            results[name], said = _predicted(model, *source, tree.get("covariates", {}))
        except Exception as error:
            failures.append(
                str(naming(path, error)) if path else f"Recording {name}: {explain(error)}"
            )
            results[name], said = pd.DataFrame({"reason": failures[-1:]}), []
        for note in said:
            notes.setdefault(note, []).append(name)
    if len(failures) == len(results):
        raise VagusError("\n".join(list(dict.fromkeys(failures))[:3]) or "No file was given.")
    for note, names in notes.items():
        say(f"{listed(names, 3)}: {note}")
    frame = pd.concat(results, names=["recording"]).reset_index(level=0).reset_index(drop=True)
    frame = frame[sorted(frame.columns, key=lambda name: name == "reason")]
    if out is not None:
        write_table(frame, out)
    return frame


def _predicted(
    model: TrainedModel, reader: Reader, entry: Entry, covariates: Mapping[str, Any]
) -> tuple[pd.DataFrame, list[str]]:
    known, start_time = {**entry.covariates, **entry.labels}, None
    if entry.features is not None:
        windows = model._predict_ready_made(entry, known | dict(covariates))
    else:
        recording = load_entry(reader, entry)
        known |= acquisition(recording) if model._covariates else {}
        windows = model.predict(recording, known | dict(covariates))
        start_time = recording.meta.get("start_time")
    notes = windows.attrs["notes"]
    if not model.info["sequence"]:
        return model._whole(windows), notes
    if windows["prediction"].isna().all():
        raise VagusError(" ".join(notes))
    if start_time:
        zero = datetime.datetime.fromisoformat(start_time)
        times = [zero + datetime.timedelta(seconds=each) for each in windows["start_s"]]
        windows.insert(1, "clock_time", [time.isoformat(timespec="seconds") for time in times])
    return windows, notes
