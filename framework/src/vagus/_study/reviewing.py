"""The sixth stage: the audits' baselines and findings, and the core's own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from vagus._contract import Finding, Fold, Recording, Splitter, Variant, seeded
from vagus._errors import VagusError, suggest
from vagus._extract import load_entry
from vagus._learn import Table, aggregate, compacted, expanded, labels_column, threshold_columns
from vagus._plugins import explain
from vagus._recipe import Recipe, name_of
from vagus._study.cross_validation import (
    FittedFolds,
    HeldOut,
    cross_validate,
    nested_choice,
    variant_name,
)
from vagus._study.feature_tables import FeatureTables
from vagus._study.findings import own_findings
from vagus._study.labelled import column_name
from vagus._study.labels import is_target
from vagus._study.resources import Resources
from vagus._study.splits import make_splits

_FIRST_KINDS = ("leak", "unfamiliar", "shortcut", "duplicate", "subjects", "selection")
_MOST_WARNINGS = 5


@attrs.frozen(eq=False)
class Review:
    """All variants, with the baselines last; every table; and the findings, the gravest first."""

    variants: tuple[HeldOut, ...]
    tables: Mapping[str, pd.DataFrame]
    findings: tuple[Finding, ...]
    covariates: tuple[str, ...]


def review(
    recipe: Recipe, tables: FeatureTables, folds: FittedFolds, resources: Resources
) -> Review:
    """Run the audits. One that fails is reported, and costs nobody the finished folds."""
    study, found = _AuditedStudy(recipe, tables, folds, resources), list[Finding]()
    for audit in recipe.audits:
        try:
            with seeded(study.seed):
                found += list(audit.review(study))
        except Exception as error:
            found.append(
                Finding("audit-failed", f"The audit {name_of(audit)} failed. {explain(error)}")
            )
    variants = sorted(study.variants, key=lambda variant: variant.is_baseline)
    found += own_findings(recipe, tables, variants)
    found += [Finding("note", f"While fitting {said}") for said in folds.warnings[:_MOST_WARNINGS]]
    found.sort(key=lambda each: (*_FIRST_KINDS, each.kind).index(each.kind) + (each.kind == "note"))
    held_out = tuple(study.held_out[variant.name] for variant in variants)
    return Review(held_out, study.tables, tuple(found), study.covariates)


class _AuditedStudy:
    """The ``vagus.Study`` that audits read and add to. It holds copies, so no stage changes."""

    def __init__(
        self, recipe: Recipe, tables: FeatureTables, folds: FittedFolds, resources: Resources
    ) -> None:
        assert recipe.scorer is not None
        self._recipe, self._features, self._resources = recipe, tables, resources
        self.task, self.seed, self.scorer = tables.cohort.task, recipe.options.seed, recipe.scorer
        self.cohort, self.tables = tables.cohort.table.copy(), dict(folds.tables)
        self.covariates = tuple(
            name
            for name in tables.cohort.covariates
            if not any(is_target(name, source.target) for source in recipe.sources)
            and not any(s.target and column_name(s.target.column) == name for s in recipe.sources)
        )
        self.held_out = dict(folds.variants)
        self.variants = [each.variant for each in self.held_out.values()]

    def _of(self, variant: str) -> HeldOut:
        if variant not in self.held_out:
            raise VagusError(f"There is no variant {variant!r}. {suggest(variant, self.held_out)}")
        return self.held_out[variant]

    def _positions(self, variant: str) -> tuple[Table, Any]:
        """The labelled rows of a variant's setting."""
        table, setting = self._of(variant).first.table, self._of(variant).first.setting
        within = self._features.cohort.table["dataset"].isin([*setting.train, setting.test])
        return table, table.labelled[within.to_numpy()[table.member[table.labelled]]]

    def predictions(self, variant: str, level: str = "window") -> pd.DataFrame:
        return self._of(variant).at(level)

    def levels(self, variant: str) -> list[str]:
        return list(self._features.of[self._of(variant).first.method.name].levels)

    def rows(self, variant: str) -> pd.DataFrame:
        table, rows = self._positions(variant)
        named = self._features.cohort.table[["subject", "recording"]].iloc[table.member[rows]]
        truth = labels_column(self.task, table.truth[rows])
        return expanded(
            named.reset_index(drop=True).assign(start_s=table.start_s[rows], truth=truth)
        )

    def features(self, variant: str) -> pd.DataFrame:
        table, rows = self._positions(variant)
        return pd.DataFrame(table.numbers[rows], columns=list(table.columns), copy=False)

    def folds(self, variant: str) -> list[Fold]:
        table, rows = self._positions(variant)
        place = np.full(len(table.truth), -1, np.int32)
        place[rows] = np.arange(len(rows))
        folds = []
        for split in self._of(variant).first.splits:
            train, test = (side[side >= 0] for side in (place[each] for each in split.rows(table)))
            if len(test):
                folds.append(Fold(train, test, name=split.name, repeat=split.repeat))
        return folds

    def load(self, recording: str) -> Recording:
        for member in self._features.cohort.members:
            if member.name == recording:
                return load_entry(member.source.reader, member.entry)
        raise VagusError(f"There is no recording {recording!r}.")

    def score(self, predictions: pd.DataFrame, metric: str | None = None) -> float:
        metric = metric or next(iter(self.scorer.metrics(self.task)))
        return self.scorer.value(predictions, self.task, metric)

    def aggregate(self, frame: pd.DataFrame, level: str) -> pd.DataFrame:
        return expanded(aggregate(frame, level, self.task, self._recipe.methods[0].aggregation))

    def rerun(
        self, variant: str, *, splitter: Splitter | None = None, truth: Any = None
    ) -> pd.DataFrame:
        again, cohort = [], self._features.cohort
        for each in self._of(variant).evaluations:
            table = each.table if truth is None else self._relabelled(variant, each.table, truth)
            splits = each.splits
            if splitter is not None:
                splits = make_splits(self._recipe, cohort, splitter, each.setting, table, True)
            named = attrs.evolve(each.variant, name=variant)
            plan = attrs.evolve(each.plan, audits=(), folds=0)
            again.append(attrs.evolve(each, variant=named, table=table, splits=splits, plan=plan))
        rivals = cross_validate(again, self._features, self._resources)
        best = nested_choice(variant, rivals, self._features)[0] if rivals[1:] else rivals[0]
        return expanded(best.frame)

    def _relabelled(self, variant: str, table: Table, truth: Any) -> Table:
        own, rows = self._positions(variant)
        given = np.asarray(truth)
        codes = pd.Index(self.task.classes).get_indexer(given) if self.task.classes else given
        if np.array_equal(own.member, table.member):
            new = table.truth.copy()
            new[rows] = codes
        else:  # A rival of a nested choice has other rows, which take their recording's label.
            by_recording = np.full(len(self.cohort), np.nan)
            by_recording[own.member[rows]] = codes
            new = np.where(np.isnan(table.truth), np.nan, by_recording[table.member])
        return attrs.evolve(table, truth=new)

    def add(self, method: str, frame: pd.DataFrame, *, like: str) -> Variant:
        model = self._of(like)
        name = variant_name(method, model.first.setting)
        if name in self.held_out:
            raise VagusError(f"There is a variant {name!r} already.")
        frame = compacted(frame.assign(variant=name).reset_index(drop=True))
        if self.task.kind == "ordinal":
            frame["level"] = self.task.nearest_level(frame["prediction"])
        thresholds = threshold_columns(self.task)
        columns = [column for column in model.frame if column not in thresholds]
        if not name.startswith("baseline:"):  # A baseline copies the model's rows, not its rule.
            columns += [column for column in thresholds if column in frame]
        if absent := [column for column in columns if column not in frame]:
            raise VagusError(f"The predictions of {name} lack the column {absent[0]!r}.")
        spread = frame.groupby(["repeat", "subject"], observed=True)["fold"].nunique().max()
        leaks = ("shared-subjects",) * bool(spread > 1 or "shared-subjects" in model.variant.leaks)
        variant = attrs.evolve(model.variant, name=name, method=method, leaks=leaks, steps=())
        self.held_out[name] = HeldOut(variant, model.evaluations, frame[columns])
        self.variants.append(variant)
        return variant
