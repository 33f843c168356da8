"""Running a saved model on new recordings."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Mapping
from typing import Any

import pandas as pd

from vagus._api.arguments import Changes, File, settings
from vagus._api.inputs import inputs
from vagus._contract import Entry, Reader, Recording
from vagus._errors import VagusError, listed
from vagus._execute import say
from vagus._extract import acquisition, load_entry, naming
from vagus._plugins import explain
from vagus._results import TrainedModel, Unpredictable, open_model, write_table

# The column ``why`` has the others.
_MOST_EXPLAINED = 3
_LAST = ("familiar", "why", "reason")


def predict(
    model: File | TrainedModel,
    files: Any,
    set: Changes = None,
    out: File | None = None,
    *,
    rate_hz: float | None = None,
    strict: bool = False,
) -> pd.DataFrame:
    """Run a saved model on new recordings, and say which are unlike those it was trained on.

    Args:
        model: A model, its file or a shipped name.
        files: A file, folder or manifest; a ``Recording`` or an array of samples with time first;
            a list of either sort; or a data frame as for ``run``. Files of different kinds are one
            recording if the model needs them together, as it may a sound and its EIT.
        set: The reader's parameters under ``data.``, and under ``covariates.`` any that the model
            needs and the file does not hold.
        out: A table to write.
        rate_hz: The sampling rate of arrays, and of files that state none.
        strict: Whether to leave the prediction for an unfamiliar recording empty.

    Returns:
        A row for each recording, or for each epoch of a sequence: ``prediction``, ``p_CLASS``,
        ``familiar`` (missing if the model cannot tell) and ``why`` not. A recording that fails has
        a ``reason`` and no prediction.

    Raises:
        VagusError: If every recording fails.

    >>> ill = np.arange(12) % 2  # Simulated noise, louder in the ill.
    >>> arrays = [np.random.default_rng(n).normal(0, 1 + ill[n], 500) for n in range(12)]
    >>> frame = pd.DataFrame({"subject": range(12), "ill": ill, "rate_hz": 100, "samples": arrays})
    >>> loudness = {"use": "statistics", "columns": ["audio_std"]}
    >>> recipe = {"target": {"column": "ill"}, "features": [loudness], "model": "logistic"}
    >>> model = vagus.train(recipe, data=frame, jobs=0)
    >>> said = vagus.predict(model, [arrays[1], np.sin(np.arange(500))], rate_hz=100)
    >>> said["prediction"].tolist(), said["familiar"].tolist()
    (['1', '0'], [True, False])
    """
    tree = settings(set, ["data", "covariates"])
    table = tree.get("data", {}) | ({} if rate_hz is None else {"rate_hz": rate_hz})
    model = model if isinstance(model, TrainedModel) else open_model(model)
    if strict and not model._description.cohorts:
        raise VagusError("--strict needs a model that knows what is familiar. Train it again.")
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
            if isinstance(error, Unpredictable) and model._description.cohorts:
                results[name] = results[name].assign(familiar=pd.array([False]), why=str(error))
        for note in said:
            notes.setdefault(note, []).append(name)
    if len(failures) == len(results):
        raise VagusError("\n".join(list(dict.fromkeys(failures))[:3]) or "No file was given.")
    for note, names in notes.items():
        say(f"{listed(names, 3)}: {note}")
    frame = pd.concat(results, names=["recording"]).reset_index(level=0).reset_index(drop=True)
    if failures:  # The first may have put its columns first.
        frame = frame[
            sorted(frame.columns, key=lambda name: (name in _LAST) and 1 + _LAST.index(name))
        ]
    frame = _judged(frame, strict)
    if out is not None:
        write_table(frame, out)
    return frame


def _judged(frame: pd.DataFrame, strict: bool) -> pd.DataFrame:
    """Count the unfamiliar recordings, and if ``strict`` take their predictions away."""
    odd = ~frame["familiar"].to_numpy(bool, na_value=True)
    if odd.any():
        reasons, total = frame[odd].drop_duplicates("recording"), frame["recording"].nunique()
        for row in reasons.iloc[:_MOST_EXPLAINED].itertuples():
            say(f"{row.recording} is unfamiliar: {row.why.rstrip('.')}.")
        advice = "They get no prediction." if strict else "Do not trust their predictions."
        say(f"Unfamiliar to the model: {len(reasons)} of {total} recordings. {advice}")
    made = frame.columns[frame.columns.get_loc("prediction") : frame.columns.get_loc("familiar")]
    return frame.assign(**{name: frame[name].mask(odd) for name in made}) if strict else frame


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
        raise Unpredictable(" ".join(notes))
    if start_time:
        zero = datetime.datetime.fromisoformat(start_time)
        times = [zero + datetime.timedelta(seconds=each) for each in windows["start_s"]]
        windows.insert(1, "clock_time", [time.isoformat(timespec="seconds") for time in times])
    return windows, notes


def only_recording(model: TrainedModel, files: Any, set: Changes) -> Recording | None:
    """The only recording given, as the model sees it, for figures of where its evidence lies."""
    found = list(itertools.islice(inputs(model, files, settings(set).get("data", {})), 2))
    if len(found) != 1 or isinstance(source := found[0][2], Exception) or model.info["ready_made"]:
        return None
    return None if model.info["sequence"] else model.preprocess(load_entry(*source))
