"""Fitting and predicting folds in workers, reusing those that the cache holds."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from vagus._cache import Store, core_code, digest, fingerprint
from vagus._contract import Audit, Failure, FittedFold, seeded
from vagus._errors import VagusError, user_warnings
from vagus._execute import counting
from vagus._learn import Fitted, People, Table, details_of, fit
from vagus._plugins import explain
from vagus._recipe import InnerFolds, Learner, Threshold, Tuning, name_of
from vagus._study.resources import Resources
from vagus._study.splits import Split
from vagus._study.tuning import InnerScoring, Judging


@attrs.frozen
class Plan:
    """Everything but the rows that decides a fold's result."""

    learner: Learner
    tuning: Tuning | None
    choose: InnerFolds | None
    judging: Judging
    threshold: Threshold | None = None
    audits: tuple[Audit, ...] = ()
    folds: int = 0


@attrs.frozen(eq=False)
class FoldJob:
    """One variant on one split. ``table`` is a position among the shared tables."""

    variant: str
    plan: Plan
    table: int
    split: Split


@attrs.frozen(eq=False)
class FoldResult:
    """The output for a split's test rows, and the inner loss if variants are to be chosen among."""

    output: Any
    thresholds: Sequence[float] = ()
    inner_loss: float | None = None
    tables: Mapping[str, Mapping[str, Any]] = attrs.field(factory=dict)
    warnings: Sequence[str] = ()


@attrs.frozen(eq=False)
class Chosen:
    """What inner folds settled: the parameters, the fitted chain's decision, and their loss."""

    learner: Learner
    inner_loss: float | None = None
    decision: Mapping[str, Any] = attrs.field(factory=dict)
    tables: Mapping[str, pd.DataFrame] = attrs.field(factory=dict)

    def fit(self, table: Table, people: People, rows: Any, judging: Judging) -> Fitted:
        """Fit on all the rows that were chosen on."""
        task, seed = judging.task, judging.seed
        fitted = fit(self.learner, table.frame(rows, people), table.truth[rows], task, seed)
        return attrs.evolve(fitted, **self.decision)


def run_folds(
    jobs: Sequence[FoldJob],
    tables: Sequence[Table],
    people: People,
    resources: Resources,
    label: str | None = None,
) -> list[FoldResult]:
    """Every job's result, in order. Each is stored as it finishes, so a stopped run goes on."""
    keys = _keys(jobs, tables, people) if resources.store.folder else [""] * len(jobs)
    results = [resources.store.get("folds", key) for key in keys]
    waiting = [position for position, result in enumerate(results) if result is None]
    tasks = [(keys[position], jobs[position]) for position in waiting]
    needed = {job.table: tables[job.table] for _, job in tasks}
    done = resources.workers.map(_run_fold, tasks, (needed, people, resources.store))
    for at, result in counting(done, label, len(tasks), len(jobs) - len(tasks)) if label else done:
        job = jobs[waiting[at]]
        if isinstance(result, Failure):
            raise VagusError(f"{job.variant} failed in fold {job.split.name}. {result.reason}")
        results[waiting[at]] = result
    return [FoldResult(**result) for result in results]


def _keys(jobs: Sequence[FoldJob], tables: Sequence[Table], people: People) -> list[str]:
    common = digest(
        core_code("_study", "_learn", "_recipe"), people.recording, people.subject, people.group
    )
    plans = {id(job.plan): job.plan for job in jobs}
    codes = {
        key: fingerprint([plan, searched_steps(plan.learner, plan.tuning)])
        for key, plan in plans.items()
    }
    used = {job.table for job in jobs}
    contents = {at: digest(tables[at].fingerprint, tables[at].truth) for at in used}
    return [
        digest(common, codes[id(job.plan)], contents[job.table], attrs.astuple(job.split)[2:])
        for job in jobs
    ]


def searched_steps(learner: Learner | None, tuning: Tuning | None) -> list[Learner]:
    """Steps and files that only the search's space names count in the key too."""
    found = []
    for key, values in (tuning.space if tuning else {}).items():
        for value in values if isinstance(values, list) else ():
            try:
                if learner and not isinstance(value, int | float):
                    found.append(learner.with_values({key: value}))
            except VagusError:
                continue
    return found


def _run_fold(
    task: tuple[str, FoldJob], shared: tuple[Mapping[int, Table], People, Store]
) -> dict[str, Any] | Failure:
    (key, job), (tables, people, store) = task, shared
    try:
        with user_warnings() as said, seeded(job.plan.judging.seed):
            result = _fit_and_predict(job, tables[job.table], people)
        result["warnings"] = sorted({line[:200] for line in said})[:5]
        store.put("folds", key, result)
    except (Exception, SystemExit) as error:
        return Failure(explain(error))
    return result


def tune_on_all_rows(
    plans: Sequence[Plan], tables: Sequence[Table], people: People, resources: Resources
) -> list[Chosen]:
    """What each plan chooses, from workers if there is anything to try."""
    found: dict[int, Any] = {at: Chosen(plan.learner) for at, plan in enumerate(plans)}
    tasks = [
        (at, plan) for at, plan in enumerate(plans) if plan.tuning or plan.choose or plan.threshold
    ]
    for position, result in resources.workers.map(_tuned, tasks, (tables, people)):
        if isinstance(result, Failure):
            raise VagusError(result.reason)
        found[tasks[position][0]] = result
    return list(found.values())


def _tuned(task: tuple[int, Plan], shared: tuple[Sequence[Table], People]) -> Any:
    (at, plan), (tables, people) = task, shared
    try:
        with warnings.catch_warnings(action="ignore"):
            return _chosen(plan, tables[at], people, tables[at].labelled)
    except (Exception, SystemExit) as error:
        return Failure(explain(error))


def _chosen(plan: Plan, table: Table, people: People, rows: Any) -> Chosen:
    """Tune on training rows, score the result there if variants compete, and set its threshold."""
    inner, learner, tables = InnerScoring(table, people, rows, plan.judging), plan.learner, {}
    if plan.tuning:
        learner, tables["tuning"] = inner.tuned(learner, plan.tuning)
    loss = inner.loss(learner, plan.choose) if plan.choose else None
    return Chosen(
        learner, loss, inner.decision(learner, plan.threshold) if plan.threshold else {}, tables
    )


def _fit_and_predict(job: FoldJob, table: Table, people: People) -> dict[str, Any]:
    plan, (train, test) = job.plan, job.split.rows(table)
    task, seed = plan.judging.task, plan.judging.seed
    if len(np.unique(table.truth[train])) < 2:
        raise VagusError("Its usable training rows have fewer than two different labels.")
    chosen = _chosen(plan, table, people, train)
    fitted = chosen.fit(table, people, train, plan.judging)
    output = fitted.predict(table.frame(test, people))
    tables = {**chosen.tables, **details_of(fitted)}
    scored = test[~np.isnan(table.truth[test])]
    if probing := [audit for audit in plan.audits if type(audit).probe is not Audit.probe]:
        labels = table.truth[scored].astype(int if task.kind == "classes" else float)
        sides = table.frame(train, people), table.frame(scored, people)
        fold = FittedFold(task, seed, plan.folds, *sides, labels, fitted.used, fitted.predict)
        for audit in probing:
            try:
                tables |= audit.probe(fold)
            except Exception as error:
                raise VagusError(f"{name_of(audit)}: {explain(error)}") from error
    stored = {name: _columns(frame) for name, frame in tables.items()}
    return {
        "output": output,
        "thresholds": fitted.thresholds,
        "inner_loss": chosen.inner_loss,
        "tables": stored,
    }


def _columns(frame: pd.DataFrame) -> dict[str, Any]:
    def cell(value: Any) -> Any:
        return value if value is None or isinstance(value, int | float) else str(value)

    return {
        str(name): values if values.dtype.kind in "biuf" else [cell(value) for value in values]
        for name, values in ((name, frame[name].to_numpy()) for name in frame.columns)
    }
