"""How many fits a study takes, and about how long, before any feature is computed.

Fits are timed on random tables of the study's width and a few sizes, so the time is a rough one.
"""

from __future__ import annotations

import contextlib
import time
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vagus._contract import Failure, Task
from vagus._errors import VagusError
from vagus._execute import duration
from vagus._learn import feature_frame, fit, history_columns, row_index
from vagus._plugins import explain
from vagus._recipe import InnerFolds, Learner, Method, Recipe, plain
from vagus._study.cohort import Member
from vagus._study.extraction import extract, ready_made_columns
from vagus._study.labelled import LabelledCohort
from vagus._study.resources import Resources
from vagus._study.splits import Setting, make_splits, settings_of
from vagus._study.truth import declared_task

# A table grows fourfold until a fit takes this long, and the rest is extrapolated.
_FIRST_ROWS, _ENOUGH_S = 120, 0.15
_MOST_LEARNERS, _PROBES, _LIMIT_S, _BUDGET_S = 12, 3, 30.0, 15.0

_Shape = tuple[int, list[str], dict[str, tuple[int, ...]]]


def estimate(recipe: Recipe, cohort: LabelledCohort, resources: Resources) -> str:
    """A sentence on the fits that ``run`` would make without a cache. Audits may add more."""
    task = cohort.truth.task if cohort.truth else recipe.target and declared_task(recipe.target)
    task = task or Task("classes", classes=("first", "second"))
    folds = sum(_folds(recipe, cohort, each) for each in settings_of(recipe))
    probes = [
        cohort.kept[at]
        for at in np.unique(np.linspace(0, len(cohort.kept) - 1, _PROBES).astype(int))
    ]
    facts = extract(probes, [], resources, recipe.options.timeout_s).facts.values()
    duration_s = float(np.mean([each.get("duration_s", 0) for each in facts] or [0]))
    work: list[tuple[float, Learner, _Shape]] = []
    for method in recipe.methods:
        assert method.learner is not None
        trials, inner = _trials(method), _inner_fits(method.tuning.inner if method.tuning else None)
        others = 1 + (0 if method.history else _inner_fits(recipe.choose))
        others += method.threshold.folds if method.threshold else 0
        shape = _shape(method, cohort.kept, duration_s, resources)
        work.append((folds * others, method.learner, shape))
        timed = trials[:: 1 + len(trials) // _PROBES]
        for values in timed:
            learner = method.learner
            with contextlib.suppress(VagusError):
                learner = learner.with_values(plain(values))
            work.append((folds * inner * len(trials) / len(timed), learner, shape))
    count = round(sum(each[0] for each in work))
    text = f"{count:,} fit{'s' * (count != 1)} in {folds} fold{'s' * (folds != 1)}"
    seconds = _seconds(work, task, resources)
    if seconds is None:
        return f"{text}. They could not be timed on made-up rows."
    return f"{text}: very roughly {duration(seconds)} on one core, beside extracting the features."


def _folds(recipe: Recipe, cohort: LabelledCohort, setting: Setting) -> int:
    splitter = recipe.splitter
    assert splitter is not None
    if setting.test:
        return 1
    if cohort.truth and splitter.unit == "recording":
        return len(make_splits(recipe, cohort, splitter, setting))
    # Labels or rows are not there yet, but the number of folds hardly depends on them.
    units = cohort.table[cohort.remains & cohort.table["dataset"].isin(setting.train)]
    with contextlib.suppress(Exception):
        units = units.assign(truth=np.arange(len(units), dtype=float)).reset_index(drop=True)
        return len(list(splitter.split(units, Task("continuous"), recipe.options.seed)))
    return int(getattr(splitter, "folds", 1))


def _inner_fits(inner: InnerFolds | None) -> int:
    return 0 if inner is None else 1 if inner.validation_share else inner.folds


def _trials(method: Method) -> list[Mapping[str, Any]]:
    """The values that a search would try, found by letting it run on a made-up loss."""
    tried: dict[str, Mapping[str, Any]] = {}

    def loss(values: Mapping[str, Any]) -> float:
        return float(len(tried.setdefault(repr(values), values)) + len(tried) % 7)

    if method.tuning:
        method.tuning.search.search(method.tuning.space, loss, 0)
    return list(tried.values())


def _shape(
    method: Method, members: Sequence[Member], duration_s: float, resources: Resources
) -> _Shape:
    """About the rows that a fold trains on, its columns, and the shapes of its array columns."""
    ready_made = [len(m.entry.features) for m in members if m.entry.features is not None]
    windowing, each = method.chain.windowing, 1.0
    if windowing:  # Spans of events are taken to come every two seconds.
        each = max(duration_s / (windowing.hop_s or windowing.length_s or 2), 1)
    shapes = {}
    if method.learner and method.learner.model.takes_arrays:  # Only a real row shows those.
        ((block,),) = extract(members[:1], [method.chain], resources, _LIMIT_S).blocks.values()
        shapes = {name: each.shape[1:] for name, each in getattr(block, "arrays", {}).items()}
    names = ready_made_columns(members[0]) or [*method.chain.names, *method.options.covariates]
    names += history_columns(np.zeros(1), method.history)
    rows = round(0.8 * (sum(ready_made) or each * len(members)))
    return rows, [name for name in names if name not in shapes], shapes


def _seconds(
    work: Sequence[tuple[float, Learner, _Shape]], task: Task, resources: Resources
) -> float | None:
    """The time of all fits. Those not timed, for lack of time, count as the mean of the others."""
    sample = sorted(work, key=lambda each: -each[0])
    sample = sample[:: 1 + (len(sample) - 1) // _MOST_LEARNERS]
    timed, deadline = [], time.monotonic() + _BUDGET_S
    for count, *fitting in sample:
        if time.monotonic() < deadline:
            ((_, seconds),) = resources.workers.map(_timed_fit, [fitting], task, _LIMIT_S)
            timed += [] if isinstance(seconds, Failure) else [(seconds, count)]
    if not timed:
        return None
    each, counts = zip(*timed, strict=True)
    return float(np.average(each, weights=counts) * sum(item[0] for item in work))


def _timed_fit(fitting: tuple[Learner, _Shape], task: Task) -> float | Failure:
    (learner, (rows, names, shapes)), random = fitting, np.random.default_rng(0)

    def seconds(count: int) -> float:
        subject = np.arange(count) * min(count, 30) // count
        truth = (np.arange(count) % (len(task.classes) or 5)).astype(float)
        truth = np.resize(task.levels, count) if task.levels else truth
        numbers = random.normal(size=(count, len(names)))
        numbers += 0.3 * truth[:, None] * random.normal(size=len(names))
        arrays = {n: random.random((count, *shape), np.float32) for n, shape in shapes.items()}
        index = row_index(subject, subject, np.arange(count) * 30.0)
        frame = feature_frame(numbers, names, arrays, index)
        started = time.process_time()
        fit(learner, frame, truth, task, 0).predict(frame.iloc[: count // 4])
        return max(time.process_time() - started, 1e-4)

    try:
        with warnings.catch_warnings(action="ignore"):
            count, power = _FIRST_ROWS, 1.0
            took = min(seconds(count), seconds(count))  # The first imports and compiles.
            while took < _ENOUGH_S * (1 + 9 * (count == _FIRST_ROWS)) and 2 * count < rows:
                before, count = took, 4 * count
                took = seconds(count)
                power = float(np.clip(np.log(took / before) / np.log(4), 0.5, 2))
    except (Exception, SystemExit) as error:
        return Failure(explain(error))
    return float(took * (rows / count) ** power)
