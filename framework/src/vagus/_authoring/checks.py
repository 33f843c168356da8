"""The checks of the conformance kit."""

from __future__ import annotations

import atexit
import contextlib
import functools
import shutil
import tomllib
import typing
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import tomli_w

from vagus._authoring import exercises, toys
from vagus._authoring.examples import Example, awkward_recordings, gap_of, made_up_recording
from vagus._authoring.exercises import exercise, on_recording, summary
from vagus._cache import fingerprint
from vagus._contract import (
    BASES,
    UNUSABLE,
    Extractor,
    Failure,
    FittedStep,
    Preprocessor,
    Reader,
    Recording,
    RecordingStep,
    Step,
    Training,
    prepare_estimator,
    seeded,
)
from vagus._errors import VagusError, listed, reason_of
from vagus._execute import Pool, Workers
from vagus._packing import pack
from vagus._plugins import Declaration, KnownStep, catalogue
from vagus._recipe import Aggregation, Chain, fields_of, make_step, plain, step_from
from vagus._results import TrainedModel, open_model, write_model


class Nonconforming(AssertionError):
    """A step breaks the contract."""


class NotChecked(Exception):
    """A check needs something that the plugin does not supply."""


def _require(holds: Any, message: str) -> None:
    if not holds:
        raise Nonconforming(message)


class Subject:
    """A step under test, with its example and a folder for files."""

    def __init__(self, name: str, example: Example, folder: Path) -> None:
        self.name, self.folder, self.known = name, folder, catalogue().step(name)
        self.step = make_step(name, **example.parameters)
        if isinstance(self.step, RecordingStep) and example.recording is None:
            example = attrs.evolve(example, recording=made_up_recording(self.step))
        self.example = example

    @functools.cached_property
    def result(self) -> Any:
        """What the step makes of its example."""
        if isinstance(self.step, Reader) and self.step.path is None:
            try:
                self.step.cohort()
            except VagusError:
                raise NotChecked("It needs files: declare some through vagus_examples.") from None
        with seeded(1):
            return exercise(self.step, self.fresh_example())

    def fresh_example(self) -> Example:
        """The example with samples of its own, which a bad step may spoil."""
        recording = self.example.recording
        if recording is None:
            return self.example
        signals = {n: s.with_samples(s.samples.copy()) for n, s in recording.signals.items()}
        own = attrs.evolve(
            recording, signals=signals, events=dict(recording.events), annotations={}
        )
        return attrs.evolve(self.example, recording=attrs.evolve(own, meta=dict(own.meta)))


def documented(subject: Subject) -> None:
    """The step has a summary and a docstring, and each parameter a sentence."""
    cls, known = type(subject.step), subject.known
    _require(isinstance(subject.step, BASES[known.kind]), f"It is declared as a {known.kind}.")
    _require(known.declaration.summary and cls.__doc__, "It needs a summary and a docstring.")
    bare = [name for name, field in fields_of(cls).items() if not field.metadata.get("doc")]
    _require(not bare, f"Document {listed(bare)} with vagus.param(default, 'What it means.').")


def deterministic(subject: Subject) -> None:
    """The same input gives the same result."""
    first = summary(subject.result)
    with seeded(2):
        again = summary(exercise(subject.step, subject.fresh_example()))
    _require(first == again, "Two calls gave different results. Seed it, and keep no state.")


def inputs_untouched(subject: Subject) -> None:
    """The step changes neither what it is given nor itself."""
    step, example = subject.step, subject.fresh_example()
    given: Any = example.recording
    if isinstance(step, Reader):
        _ = subject.result
        given = functools.partial(fingerprint, step.path)
    elif isinstance(step, FittedStep):
        task = exercises.accepted_tasks(step)[0]
        features, labels = exercises.toy_table(task, example)
        given = [features, labels.astype(int if task.classes else float)]
    before = summary([step, given() if callable(given) else given])
    if isinstance(step, FittedStep):
        training = Training(task, 0, features.index, given[1])
        built = prepare_estimator(step.build(training), training)
        method = next(
            name for name in ("fit_resample", "row_weights", "fit") if hasattr(built, name)
        )
        getattr(built, method)(*given)
        if method == "fit":
            (built.predict if hasattr(built, "predict") else built.transform)(features)
    else:
        exercise(step, example)
    after = summary([step, given() if callable(given) else given])
    _require(before == after, "It changed its input or itself. Work on a copy.")


def stable_names(subject: Subject) -> None:
    """Columns, signals and rates are the ones announced, whatever the input."""
    step, recording = subject.step, subject.fresh_example().recording
    if isinstance(step, Reader):
        for entry, loaded in zip(*subject.result, strict=False):
            announced = entry.rates_hz is None or dict(entry.rates_hz) == loaded.rates_hz
            _require(announced, f"It lists {entry.rates_hz} and loads {loaded.rates_hz}.")
    elif isinstance(step, Preprocessor) and recording:
        announced = recording.rates_hz | dict(step.provides(recording.rates_hz))
        made = subject.result.rates_hz
        wrong = {*announced.items()} ^ {*made.items()}
        names = sorted({name for name, _ in wrong} - {UNUSABLE})
        _require(not names, f"provides() and process() disagree on {listed(names)}.")
    elif isinstance(step, Extractor) and recording:
        names = list(step.columns())
        _require(names == list(step.columns()), "columns() changes from call to call.")
        _require(names and len(set(names)) == len(names), "Its columns need distinct names.")
        _require(set(subject.result) == set(names), "extract() and columns() name other columns.")
        few = names[:: 1 + len(names) // 4]
        found = step.extract(recording, exercises.windows_of(recording), few)
        other = [n for n in few if not np.allclose(found[n], subject.result[n], equal_nan=True)]
        _require(not other, f"{listed(other)} changes when fewer columns are asked for.")


def awkward_input(subject: Subject) -> None:
    """Short, flat and gapped input gives missing values or a clear error, and nothing else."""
    for what, attempt in _awkward_attempts(subject):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                attempt()
        except Nonconforming as error:
            raise Nonconforming(f"On {what} input, {error}") from None
        except Exception as error:
            # The runner wraps whatever a fitted step raises.
            cause = error.__cause__ if isinstance(subject.step, FittedStep) else error
            clear = isinstance(cause or error, VagusError) or "selector impute" in str(error)
            _require(clear, f"On {what} input it raised {reason_of(cause or error)}")


def _awkward_attempts(subject: Subject) -> Iterator[tuple[str, Callable[[], Any]]]:
    step, example = subject.step, subject.example
    if isinstance(step, RecordingStep) and example.recording:
        for what, recording in awkward_recordings(example.recording):
            yield what, functools.partial(_survives, step, what, recording)
    elif isinstance(step, FittedStep):
        for what, value in (("flat", 1.0), ("gapped", np.nan)):
            yield what, functools.partial(_fits_with, step, example, value)
    elif isinstance(step, Reader):
        yield "absent", lambda: exercise(attrs.evolve(step, path=subject.folder / "none"), example)
        for what, kept in (("empty", 0.0), ("truncated", 0.4)) if step.path else ():
            yield what, functools.partial(_reads_cut, subject, what, kept)


def _survives(step: Any, what: str, recording: Recording) -> None:
    result = on_recording(step, recording)
    if isinstance(step, Extractor):
        _require(set(step.columns()) <= set(result), "columns are lacking.")
        infinite = [name for name, values in result.items() if np.isinf(values).any()]
        _require(not infinite, f"{listed(infinite)} is infinite. Return NaN.")
        measured = set(step.needs()) & set(recording.signals)
        missing = any(np.isnan(values).any() for values in result.values())
        _require(what != "invalid" or not measured or missing, "it invents values. Return NaN.")
        return
    _require(isinstance(result, Recording), "it returned no Recording.")
    start_s, end_s = gap_of(recording)
    for name, signal in result.signals.items():
        _require(not np.isinf(signal.samples).any(), f"{name} is infinite.")
        if what == "gapped" and name in recording.signals:
            old = recording.signals[name]
            # A step may move a whole signal onto another's clock.
            moved_s = signal.start_s - old.start_s if len(signal) == len(old) else 0.0
            third_s = (end_s - start_s) / 3
            middle = signal.between(start_s + moved_s + third_s, end_s + moved_s - third_s)
            _require(not middle.valid.any(), f"the gap in {name} became signal.")
            _require(signal.valid.any(), f"the gap spoilt all of {name}. Use map_valid.")


def _fits_with(step: Any, example: Example, value: float) -> None:
    task = exercises.accepted_tasks(step)[0]
    features, labels = exercises.toy_table(task, example)
    features.iloc[:: 7 if np.isnan(value) else 1, toys.COLUMNS - 1] = value
    exercises.fit(exercises.learner_of(step), features, labels, task, 0).predict(features)


def _reads_cut(subject: Subject, what: str, kept: float) -> None:
    """Read a copy of the example whose recordings are cut short."""
    path, copy = subject.step.path, subject.folder / what
    root = path if path.is_dir() else path.parent
    shutil.copytree(root, copy)
    reader = attrs.evolve(subject.step, path=copy / path.relative_to(root))
    for file in reader.cohort().entries[0].files or [reader.path] * reader.path.is_file():
        if copy in file.parents:
            file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    exercise(reader, subject.example)


def cache_key(subject: Subject) -> None:
    """Whatever a user can change is a parameter, and changing one misses the cache."""
    step, cls = subject.step, type(subject.step)
    fields = {field.name for field in attrs.fields(cls)}
    hidden = [
        name
        for name, hint in typing.get_type_hints(cls).items()
        if name not in fields and (typing.get_origin(hint) or hint) is not typing.ClassVar
    ]
    hidden += [name for name in getattr(step, "__dict__", {}) if name not in fields]
    _require(not hidden, f"{listed(hidden)} is no attrs field, so the cache cannot see it change.")
    for name in fields_of(cls):
        value = getattr(step, name)
        names_file = isinstance(value, str) and "." in value and Path(value).is_file()
        _require(not names_file, f"Annotate {name} as Path, so that the file joins the cache key.")
        if isinstance(value, int | float | str):
            other = not value if isinstance(value, bool) else value + type(value)(1)  # type: ignore[operator]
            try:
                changed = attrs.evolve(step, **{name: other})
            except VagusError:
                continue
            _require(fingerprint(changed) != fingerprint(step), f"The cache overlooks {name}.")


def saving(subject: Subject) -> None:
    """The step and what it made survive a recipe, the cache and a saved model."""
    step = subject.step
    table = tomllib.loads(tomli_w.dumps(plain(step)))
    same = plain(step_from(table, Step, "")) == plain(step)
    _require(same, "Its parameters change when written to a recipe and read again.")
    if isinstance(step, Preprocessor):
        pack(subject.result.meta, [])
    if not isinstance(step, FittedStep):
        return
    for fitted, rows in exercises.fits(step, subject.example):
        file = subject.folder / "model.vagus"
        parts = {"chain": Chain((), None, ()), "covariates": {}, "aggregation": Aggregation()}
        write_model(TrainedModel(info=_INFO, fitted=fitted, **parts), file)  # type: ignore[arg-type]
        with _toy_model_known():
            again = open_model(file)._fitted.predict(rows)
        _require(np.allclose(again, fitted.predict(rows), atol=1e-5), "Saving changes predictions.")


@contextlib.contextmanager
def _toy_model_known() -> Iterator[None]:
    """A saved selector stands before the kit's own model, which no plugin declares."""
    name = toys.ToyModel.__name__
    catalogue().local[name] = KnownStep("model", "local", Declaration(name, "", ""), toys.ToyModel)
    try:
        yield
    finally:
        del catalogue().local[name]


def in_worker(subject: Subject) -> None:
    """The step gives the same result in a new process."""
    here = summary(subject.result)
    ((_, there),) = _workers().map(_exercised, [(subject.step, subject.fresh_example())], None)
    _require(not isinstance(there, Failure), f"In a worker: {getattr(there, 'reason', '')}")
    _require(here == there, "It gives another result in a worker process.")


def _exercised(task: tuple[Any, Example], _: None) -> str | Failure:
    try:
        with seeded(1):
            return summary(exercise(*task))
    except Exception as error:
        return Failure(reason_of(error))


@functools.cache
def _workers() -> Workers:
    workers = Workers(Pool(1))
    atexit.register(workers.close)
    return workers


_INFO = {
    "title": "",
    "variant": "",
    "packages": {},
    "reader": {"use": ""},
    "sequence": False,
    "ready_made": True,
    "trained_on": {"data": [], "recordings": 0, "subjects": 0},
}

CHECKS: tuple[Callable[[Subject], None], ...] = (
    *(documented, deterministic, inputs_untouched, stable_names),
    *(awkward_input, cache_key, saving, in_worker),
)
