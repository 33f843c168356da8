"""The default scorer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus_evaluation._formulas import Formula, formulas
from vagus_evaluation._resampling import imagined_subjects, interval, resampled
from vagus_evaluation._tallies import Codes, Floats, Rows

_NEEDS = {
    "cost": "Give score.costs.",
    "weighted_accuracy": "It needs the classes Present, Unknown and Absent, or CirCor's outcome.",
    **dict.fromkeys(("icbhi_score", "sprsound_score"), "Name the normal class in score.normal."),
    **dict.fromkeys(
        ("abnormal_recall", "auroc_normal"),
        "It needs over two classes, of which one is called normal or named in score.normal.",
    ),
}


@attrs.frozen
class Metrics(vagus.Scorer):
    """Metrics pooled over all test rows, with 95% intervals by resampling subjects.

    ``fold_mean`` and ``fold_sd`` are taken over the ``folds`` folds in which the metric is
    defined, if those are at least half. A subject's rows from all repeats are resampled together,
    so repeats do not narrow an interval as new subjects would. Ordinal predictions are rounded to
    the nearest level for the metrics of classes, and not for the errors.

    A class named normal adds the challenges' ``icbhi_score`` and ``sprsound_score``, and among
    more than two classes their sensitivity ``abnormal_recall`` and ``auroc_normal``, normal
    against the rest. CirCor's classes of murmur or outcome add its ``weighted_accuracy``.
    """

    citation = (
        "Intervals after Rubin (1981). The Bayesian bootstrap. Annals of Statistics 9, 130-134. "
        "https://doi.org/10.1214/aos/1176345338"
    )

    metric: str | None = vagus.param(
        None,
        "The main metric, which heads the results and is tuned. By default balanced_accuracy for "
        "classes, mse for an ordinal target and mae for a continuous one.",
    )
    costs: Mapping[str, Mapping[str, float]] | None = vagus.param(
        None,
        "True class to predicted class to the cost of that answer, which adds the metric cost. "
        "Other mistakes cost 1 and right answers 0. Labels that [target] regroups may be named; "
        "a class then gets the mean of their costs.",
    )
    normal: str | None = vagus.param(
        None, "The class that the challenge scores take for normal, if it has another name."
    )
    resamples: int = vagus.param(
        2000, "Resamples behind each interval.", at_least=100, at_most=100_000
    )

    def metrics(self, task: vagus.Task) -> dict[str, bool]:
        known = formulas(task, self.costs, self.normal)
        main = {self.metric: self.formula(task, self.metric)} if self.metric else {}
        return {name: formula.more_is_better for name, formula in (main | known).items()}

    def main(self, task: vagus.Task) -> str:
        """Name of the main metric."""
        return next(iter(self.metrics(task)))

    def formula(self, task: vagus.Task, metric: str) -> Formula:
        """How a metric follows from its tally."""
        known = formulas(task, self.costs, self.normal)
        if metric not in known:
            hint = _NEEDS.get(metric) or vagus.suggest(metric, known)
            raise vagus.VagusError(
                f"There is no metric {metric!r} for a target of the kind {task.kind!r}. {hint}"
            )
        return known[metric]

    def value(self, predictions: pd.DataFrame, task: vagus.Task, metric: str) -> float:
        formula, rows = self.formula(task, metric), Rows(predictions, task)
        if formula.tally == "ranks":
            return rows.exact_auroc(ranked=formula.ranked)
        return float(formula.of(rows.total(formula.tally)))

    def score(self, predictions: pd.DataFrame, task: vagus.Task, seed: int) -> pd.DataFrame:
        return pd.DataFrame(self.estimates(predictions, task, seed, list(self.metrics(task))))

    def estimates(
        self, predictions: pd.DataFrame, task: vagus.Task, seed: int, metrics: Sequence[str]
    ) -> list[dict[str, Any]]:
        """The rows of ``score`` for some metrics."""
        rows = Rows(predictions, task)
        subject, names = pd.factorize(predictions["subject"], sort=True)
        fold, repeats = _folds(predictions)
        folds = int(fold.max(initial=-1)) + 1
        known = formulas(task, self.costs, self.normal)
        tallies: dict[str, tuple[Floats, Floats]] = {}
        for name in {known[metric].tally for metric in metrics}:
            tally = rows.tally(name, subject, len(names))
            totals = resampled(tally, self.resamples, seed)
            totals += imagined_subjects(name, tally, task, self.resamples, seed, repeats)
            tallies[name] = tally.sum(0), totals
        by_fold = {name: rows.tally(name, fold, folds) for name in tallies.keys() - {"ranks"}}

        found = []
        for metric in metrics:
            formula = known[metric]
            total, totals = tallies[formula.tally]
            value, draws = float(formula.of(total)), formula.of(totals)
            if formula.tally == "ranks":
                exact = rows.exact_auroc(ranked=formula.ranked)
                value, draws = exact, np.clip(draws + exact - value, 0, 1)
                members = pd.Series(fold).groupby(fold).indices.values()
                of_folds = np.array([rows.exact_auroc(each, formula.ranked) for each in members])
            else:
                of_folds = formula.of(by_fold[formula.tally])
            of_folds = of_folds[np.isfinite(of_folds)]
            enough = len(of_folds) >= max(folds / 2, 1)
            low, high = interval(value, draws, len(names))
            found.append(
                {
                    "metric": metric,
                    "value": value,
                    "low": low,
                    "high": high,
                    "fold_mean": of_folds.mean() if enough else np.nan,
                    "fold_sd": of_folds.std(ddof=1) if enough and len(of_folds) > 1 else np.nan,
                    "folds": len(of_folds),
                    "subjects": len(names),
                }
            )
        return found


def scorer_of(study: vagus.Study) -> Metrics:
    """The study's scorer, or the default one if it is another plugin's."""
    return study.scorer if isinstance(study.scorer, Metrics) else Metrics()


def _folds(predictions: pd.DataFrame) -> tuple[Codes, int]:
    """A number for each row's fold, distinct between repeats, and the number of repeats."""
    repeat, fold = (
        pd.factorize(predictions[name], use_na_sentinel=False)[0]
        if name in predictions
        else np.zeros(len(predictions), dtype=np.intp)
        for name in ("repeat", "fold")
    )
    both = pd.factorize(repeat * (fold.max(initial=0) + 1) + fold)[0]
    return np.asarray(both), int(repeat.max(initial=0)) + 1
