"""Putting a step of each kind to work, with a result that can be compared."""

from __future__ import annotations

import contextlib
import io
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from vagus._api import run
from vagus._authoring import toys
from vagus._authoring.examples import Example
from vagus._cache import digest
from vagus._contract import (
    Audit,
    Evaluator,
    Extractor,
    FittedStep,
    Model,
    Preprocessor,
    Reader,
    Recording,
    Scorer,
    Search,
    Splitter,
    Task,
    Windows,
)
from vagus._errors import VagusError
from vagus._extract import load_entry
from vagus._learn import Fitted, feature_frame, fit, row_index
from vagus._recipe import Learner


def exercise(step: Any, example: Example) -> Any:
    """Use a step as a run would, and return all that it made."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if isinstance(step, Reader):
            entries = step.cohort().entries
            if not entries:
                raise VagusError("It lists no recording in its example.")
            loaded = [load_entry(step, entry) for entry in entries[:2] if entry.features is None]
            return [[attrs.evolve(entry, parts=()) for entry in entries], loaded]
        if isinstance(step, FittedStep):
            return [each.predict(rows) for each, rows in fits(step, example)]
        if isinstance(step, Evaluator):
            return _study(step, example)
        assert example.recording is not None
        return on_recording(step, example.recording)


def windows_of(recording: Recording) -> Windows:
    """Three overlapping windows."""
    duration_s = recording.end_s - recording.start_s
    return Windows(recording.start_s + duration_s * np.array([0, 0.25, 0.5]), duration_s / 2)


def on_recording(step: Preprocessor | Extractor, recording: Recording) -> Any:
    """Call a step directly, without the runner's guards."""
    if isinstance(step, Preprocessor):
        return step.process(recording)
    found = step.extract(recording, windows_of(recording), list(step.columns()))
    return {name: np.asarray(values, dtype=float) for name, values in found.items()}


def toy_table(task: Task, example: Example) -> tuple[pd.DataFrame, Any]:
    """Features as selectors and models receive them, and their labels."""
    subjects, labels, numbers = toys.toy_rows(task)
    index = row_index(subjects, subjects, np.arange(len(subjects)) % toys.ROWS * 30.0)
    random = np.random.default_rng(1)
    arrays = {
        name: random.normal(size=(len(subjects), *shape)).astype(np.float32)
        for name, shape in example.arrays.items()
    }
    return feature_frame(numbers.to_numpy(copy=True), list(numbers), arrays, index), labels


def accepted_tasks(step: FittedStep) -> list[Task]:
    """The kinds of task that a step does not refuse."""
    counts = toys.SUBJECTS // 3
    tasks = [t for t in toys.TASKS if not list(step.check(t, dict.fromkeys(t.classes, counts)))]
    if not tasks:
        raise VagusError("Its check refuses every kind of task.")
    return tasks


def learner_of(step: Any) -> Learner:
    """A model alone, or a selector before a plain model."""
    return Learner((), step) if isinstance(step, Model) else Learner((step,), toys.ToyModel())


def fits(step: Any, example: Example) -> Iterator[tuple[Fitted, pd.DataFrame]]:
    """The step fitted for each task that it accepts, with rows of other subjects to predict."""
    learner = learner_of(step)
    for task in accepted_tasks(step):
        features, labels = toy_table(task, example)
        cut = len(labels) - 4 * toys.ROWS
        yield fit(learner, features.iloc[:cut], labels[:cut], task, 0), features.iloc[cut:]


def _study(step: Evaluator, example: Example) -> Any:
    recipe: dict[str, Any] = {
        "data": toys.ToyReader(),
        "target": {"column": "label"},
        "model": toys.ToyModel(),
        "evaluate": step if isinstance(step, Splitter) else toys.ToySplitter(),
        "score": step if isinstance(step, Scorer) else toys.ToyScorer(),
        "audit": [step] if isinstance(step, Audit) else [],
        "allow_leaks": ["shared-subjects"] * (getattr(step, "unit", "") == "row"),
    }
    if isinstance(step, Search):
        tried: list[Any] = []
        space = {"size": [1, 2, 3], "shape": ["flat", "round"]}
        step.search(space, lambda values: tried.append(dict(values)) or values["size"], 0)  # type: ignore[func-returns-value]
        if not tried or any(each[key] not in space[key] for each in tried for key in space):  # type: ignore[operator]
            raise VagusError("It must try values from the space, and at least one.")
        return tried
    with contextlib.redirect_stderr(io.StringIO()):
        done = run(recipe, set=example.recipe, jobs=0, cache=False)
    for message in done.findings.loc[done.findings["kind"] == "audit-failed", "message"]:
        raise VagusError(message)
    return [done.predictions, done.metrics, done.findings, done.tables]


def summary(result: Any) -> str:
    """A digest of whatever a step made or was given."""
    return digest(_plain(result))


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return [
            list(map(str, value.columns)),
            _plain([column.tolist() for _, column in value.items()]),
        ]
    if attrs.has(type(value)):
        return _plain(attrs.asdict(value, recurse=False))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isnan(value), np.nan, value)  # NaN has many bit patterns.
    return value
