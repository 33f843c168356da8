"""Choosing parameters and variants within a training set, on inner folds by subject."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vagus._contract import Scorer, Task, deal_subjects, seeded
from vagus._errors import VagusError
from vagus._learn import (
    People,
    Table,
    aggregate,
    expanded,
    fit,
    fit_correction,
    labels_column,
    pick_thresholds,
    prediction_columns,
    subject_weights,
)
from vagus._recipe import Aggregation, InnerFolds, Learner, Threshold, Tuning, identity, plain

_MOST_MEMOISED = 2_000_000


@attrs.frozen
class Judging:
    """What all fits of one method have in common."""

    task: Task
    seed: int
    scorer: Scorer | None
    aggregation: Aggregation
    level: str


class InnerScoring:
    """Scores learners on the training rows of one outer fold, and on no others."""

    def __init__(
        self, table: Table, people: People, rows: NDArray[np.intp], judging: Judging
    ) -> None:
        self.table, self.people, self.rows, self.judging = table, people, rows, judging
        self._losses: dict[str, float] = {}
        self._memos: dict[tuple[int, int], dict[str, Any]] = {}

    def loss(self, learner: Learner, inner: InnerFolds) -> float:
        """The pooled inner metric, signed so that less is better."""
        key = identity((learner, inner))
        if key not in self._losses:
            task, scorer = self.judging.task, self.judging.scorer
            assert scorer is not None
            more_is_better = scorer.metrics(task)
            metric = inner.metric or next(iter(more_is_better))
            outputs = self.outputs(learner, inner)
            predictions = scored_frame(self.table, self.people, self.judging, *outputs)
            value = float(scorer.value(predictions, task, metric))
            signed = -value if more_is_better[metric] else value
            self._losses[key] = signed if math.isfinite(signed) else math.inf
        return self._losses[key]

    def outputs(self, learner: Learner, inner: InnerFolds) -> tuple[Any, Any, Any]:
        """The rows that inner folds test, the output for each, and its fold."""
        table, people, task, seed = self.table, self.people, self.judging.task, self.judging.seed
        groups, truth, folds = (
            people.group[table.member[self.rows]],
            table.truth[self.rows],
            inner.folds,
        )
        if inner.validation_share:  # With fewer folds, if the first would lack a class.
            each = (len(np.unique(groups[truth == at])) for at in range(len(task.classes)))
            folds = max(2, min(round(1 / inner.validation_share), *each, len(groups)))
        fold_of = deal_subjects(groups, truth, task, folds, seed)
        small = len(self.rows) * len(table.columns) < _MOST_MEMOISED and not table.arrays
        tested, outputs, names = [], [], []
        for fold in range(1 if inner.validation_share else fold_of.max() + 1):
            train, test = self.rows[fold_of != fold], self.rows[fold_of == fold]
            if len(np.unique(table.truth[train])) < 2:
                continue
            memo = self._memos.setdefault((folds, fold), {}) if small else None
            fitted = fit(learner, table.frame(train, people), table.truth[train], task, seed, memo)
            outputs.append(fitted.predict(table.frame(test, people)))
            tested.append(test)
            names.append(np.full(len(test), fold))
        if not tested:
            raise VagusError("There are too few subjects for inner folds.")
        return np.concatenate(tested), np.concatenate(outputs), np.concatenate(names)

    def decision(self, learner: Learner, aim: Threshold) -> dict[str, Any]:
        """The ``corrections`` and ``thresholds`` that suit a learner's inner predictions."""
        rows, output, _ = self.outputs(learner, InnerFolds(folds=aim.folds))
        judging, member, truth = self.judging, self.table.member[rows], self.table.truth[rows]
        corrections = []
        if aim.calibrate:
            corrections = [
                fit_correction(output, truth, subject_weights(self.people.group[member]))
            ]
            output = corrections[0].apply(output, pd.DataFrame())
        units = self.people.units(member, judging.level, judging.aggregation)
        thresholds = pick_thresholds(aim, judging.task, output, truth, units)
        return {"corrections": tuple(corrections), "thresholds": thresholds}

    def tuned(self, learner: Learner, tuning: Tuning) -> tuple[Learner, pd.DataFrame]:
        """The learner with the best values, and every trial. Of equals, the first wins."""
        trials: dict[str, float] = {}
        errors: list[VagusError] = []

        def loss(values: Mapping[str, Any]) -> float:
            try:
                found = self.loss(learner.with_values(plain(values)), tuning.inner)
            except VagusError as error:
                errors.append(error)
                found = math.inf
            return trials.setdefault(json.dumps(plain(values)), found)

        with seeded(self.judging.seed):
            tuning.search.search(tuning.space, loss, self.judging.seed)
        if not trials or min(trials.values()) == math.inf:
            why = errors[0] if errors else "The metric is undefined on the inner folds."
            raise VagusError(f"[tune] found no values that work. {why}")
        best = min(trials, key=trials.__getitem__)
        table = pd.DataFrame({"parameters": list(trials), "loss": list(trials.values())})
        return learner.with_values(json.loads(best)), table.assign(
            chosen=table["parameters"] == best
        )


def scored_frame(
    table: Table,
    people: People,
    judging: Judging,
    rows: Any,
    output: Any,
    fold: Any = 0,
    thresholds: Sequence[float] = (),
) -> pd.DataFrame:
    """A model's output for some labelled rows, aggregated as a scorer takes it."""
    task, rule = judging.task, judging.aggregation
    columns = {
        "repeat": 0,
        "fold": fold,
        "subject": people.subject[table.member[rows]],
        "recording": people.recording[table.member[rows]],
        "start_s": table.start_s[rows],
        "truth": labels_column(task, table.truth[rows]),
    }
    frame = pd.DataFrame(columns | prediction_columns(task, output, rule, thresholds))
    return expanded(aggregate(frame, judging.level, task, rule))
