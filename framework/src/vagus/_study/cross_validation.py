"""The fifth stage: fitting each method on each fold, for its held-out predictions."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from vagus._contract import Variant
from vagus._errors import VagusError
from vagus._learn import Table, aggregate, compacted, expanded, labels_column, prediction_columns
from vagus._plugins import catalogue
from vagus._recipe import Method, Recipe, name_of, plain, steps_within
from vagus._study.feature_tables import FeatureTables
from vagus._study.folds import FoldJob, FoldResult, Plan, run_folds
from vagus._study.resources import Resources
from vagus._study.splits import Setting, Split, Splits
from vagus._study.tuning import Judging

NESTED = "nested-choice"


@attrs.frozen(eq=False)
class Evaluation:
    """One method on the folds of one setting, before it is fitted."""

    variant: Variant
    method: Method
    setting: Setting
    splits: Sequence[Split]
    table: Table
    plan: Plan


@attrs.frozen(eq=False)
class HeldOut:
    """A variant's predictions by window. A nested choice rests on several evaluations."""

    variant: Variant
    evaluations: tuple[Evaluation, ...]
    frame: pd.DataFrame
    results: Mapping[Split, FoldResult] = attrs.field(factory=dict)

    @property
    def first(self) -> Evaluation:
        """The evaluation whose folds, rows and aggregation are the variant's."""
        return self.evaluations[0]

    def at(self, level: str) -> pd.DataFrame:
        """The predictions by window, recording or subject."""
        judging = self.first.plan.judging
        return expanded(aggregate(self.frame, level, judging.task, judging.aggregation))


@attrs.frozen(eq=False)
class FittedFolds:
    """Every variant by name, with the tables and warnings that fitting gave."""

    variants: Mapping[str, HeldOut]
    tables: Mapping[str, pd.DataFrame] = attrs.field(factory=dict)
    warnings: tuple[str, ...] = ()


def fit_folds(
    recipe: Recipe, tables: FeatureTables, splits: Splits, resources: Resources
) -> FittedFolds:
    """Cross-validate every method in every setting. Each nested choice comes first in its own."""
    methods, evaluations = {method.name: method for method in recipe.methods}, []
    for (setting, name), own in splits.items():
        each = evaluation_of(recipe, tables, methods[name], setting, own)
        if each.method is recipe.methods[0]:  # Audits probe the first method's fits only.
            plan = attrs.evolve(each.plan, audits=recipe.audits, folds=len(own))
            each = attrs.evolve(each, plan=plan)
        evaluations.append(each)
    fitted = cross_validate(evaluations, tables, resources, "Folds")
    variants: list[HeldOut] = []
    gathered: dict[str, list[pd.DataFrame]] = {}
    for setting, group in itertools.groupby(fitted, lambda each: each.first.setting):
        peers = list(group)
        if rivals := [each for each in peers if each.first.plan.choose]:
            nested, choices = nested_choice(variant_name(NESTED, setting), rivals, tables)
            peers.insert(0, nested)
            gathered.setdefault("choices", []).append(choices)
        variants += peers
    warnings: list[str] = []
    for held_out in fitted:
        for split, result in held_out.results.items():
            warnings += (f"{held_out.variant.method}: {said}" for said in result.warnings)
            keys = {"variant": held_out.variant.name, "repeat": split.repeat, "fold": split.name}
            for name, columns in result.tables.items():
                gathered.setdefault(name, []).append(pd.DataFrame(keys | dict(columns)))
    return FittedFolds(
        {each.variant.name: attrs.evolve(each, results={}) for each in variants},
        {name: pd.concat(frames, ignore_index=True) for name, frames in gathered.items()},
        tuple(dict.fromkeys(warnings)),
    )


def plan_for(recipe: Recipe, tables: FeatureTables, method: Method) -> Plan:
    """How a method is fitted. Variants that leak take no part in a nested choice."""
    assert method.learner is not None
    choose = None if method.history else recipe.choose
    scorer = recipe.scorer if method.tuning or choose else None
    task, seed, level = tables.cohort.task, recipe.options.seed, tables.level(method)
    judging = Judging(task, seed, scorer, method.aggregation, level)
    return Plan(method.learner, method.tuning, choose, judging, method.threshold)


def evaluation_of(
    recipe: Recipe, tables: FeatureTables, method: Method, setting: Setting, splits: Sequence[Split]
) -> Evaluation:
    """A method on some folds, as the variant that the results will name."""
    leaks = ["shared-subjects"] * any(split.shares_subjects for split in splits)
    leaks += ["scored-history"] * bool(method.history)
    readers = [
        each.reader for each in recipe.sources if each.name in (*setting.train, setting.test)
    ]
    parts = [readers, method.chain, method.learner, method.tuning]
    steps = steps_within([*parts, None if setting.test else recipe.splitter, recipe.scorer])
    plan = plan_for(recipe, tables, method)
    variant = Variant(
        name=variant_name(method.name, setting),
        method=method.name,
        setting=setting.name,
        level=plan.judging.level,
        leaks=tuple(leaks),
        steps=tuple(map(_described, steps)),
    )
    return Evaluation(variant, method, setting, splits, tables.of[method.name].table, plan)


def cross_validate(
    evaluations: Sequence[Evaluation],
    tables: FeatureTables,
    resources: Resources,
    label: str | None = None,
) -> list[HeldOut]:
    """Run the folds of some evaluations together, showing progress under ``label``."""
    shared: dict[Table, int] = {}
    jobs: list[tuple[Evaluation, FoldJob]] = []
    for each in evaluations:
        at, present = shared.setdefault(each.table, len(shared)), np.unique(each.table.member)
        for split in each.splits:
            if split.by_row or np.isin(split.test, present).any():
                jobs.append((each, FoldJob(each.variant.name, each.plan, at, split)))
    done = run_folds([job for _, job in jobs], list(shared), tables.people, resources, label)
    results: dict[Evaluation, dict[Split, FoldResult]] = {each: {} for each in evaluations}
    for (each, job), result in zip(jobs, done, strict=True):
        results[each][job.split] = result
    return [held_out(each, own, tables.cohort.table) for each, own in results.items()]


def held_out(of: Evaluation, results: Mapping[Split, FoldResult], cohort: pd.DataFrame) -> HeldOut:
    """Join the folds' outputs into the rows of ``predictions.csv``."""
    if not results:
        raise VagusError(f"{of.variant.name} has no usable row to test on.")
    table, task = of.table, of.plan.judging.task
    tested = [split.rows(table)[1] for split in results]
    which = np.repeat(np.arange(len(tested)), [len(rows) for rows in tested])
    rows, repeat = np.concatenate(tested), np.array([split.repeat for split in results])[which]
    order = np.lexsort((rows, repeat))
    order = order[~np.isnan(table.truth[rows[order]])]
    rows, names = rows[order], ("dataset", "subject", "recording")
    output = np.concatenate([result.output for result in results.values()])[order]
    columns = {
        "variant": pd.Categorical([of.variant.name])[np.zeros(len(rows), np.int8)],
        "repeat": repeat[order],
        "fold": pd.Categorical([split.name for split in results])[which[order]],
        **{name: pd.Categorical(cohort[name])[table.member[rows]] for name in names},
        "start_s": table.start_s[rows],
        "truth": labels_column(task, table.truth[rows]),
    }
    thresholds = np.array([result.thresholds for result in results.values()])[which[order]]
    made = prediction_columns(task, output, of.method.aggregation, thresholds)
    frame = pd.DataFrame(columns | made)
    return HeldOut(of.variant, (of,), frame, results)


def nested_choice(
    name: str, rivals: Sequence[HeldOut], tables: FeatureTables
) -> tuple[HeldOut, pd.DataFrame]:
    """In each fold, the predictions of the variant that did best on its inner folds."""
    losses = pd.DataFrame(
        [
            (name, split.repeat, split.name, rival.variant.method, result.inner_loss)
            for rival in rivals
            for split, result in rival.results.items()
        ],
        columns=["variant", "repeat", "fold", "method", "loss"],
    )
    winners = losses.groupby(["repeat", "fold"], sort=False)["loss"].idxmin()
    losses["chosen"] = losses.index.isin(winners)
    parts = []
    for rival in rivals:
        won = losses[losses["chosen"] & (losses["method"] == rival.variant.method)]
        parts.append(rival.frame.merge(won[["repeat", "fold"]]))
    frame = compacted(pd.concat(parts).assign(variant=name))
    place = pd.Index(tables.cohort.table["recording"]).get_indexer(frame["recording"])
    frame = frame.iloc[np.lexsort((frame["start_s"], place, frame["repeat"]))]
    variant = attrs.evolve(rivals[0].variant, name=name, method=NESTED)
    evaluations = tuple(rival.first for rival in rivals)
    return HeldOut(variant, evaluations, frame.reset_index(drop=True)), losses


def variant_name(method: str, setting: Setting) -> str:
    """A method's name in one setting."""
    return f"{method} [{setting.name}]" if setting.name else method


def _described(step: Any) -> dict[str, Any]:
    known = catalogue().step_of(type(step))
    return {
        "kind": known.kind if known else "step",
        "use": str(name_of(step)),
        "summary": known.declaration.summary if known else "",
        "citation": step.citation,
        "parameters": {key: value for key, value in plain(step).items() if key != "use"},
    }
