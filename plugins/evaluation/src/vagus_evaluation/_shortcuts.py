"""The audit that asks how far one gets without the signal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus_evaluation import _wording as words
from vagus_evaluation._association import association
from vagus_evaluation._baselines import Baselines
from vagus_evaluation._covariates import audited, basis
from vagus_evaluation._dates import date_columns
from vagus_evaluation._metrics import Metrics, scorer_of
from vagus_evaluation._pairing import paired
from vagus_evaluation._strata import lean_predictions, scores_by_stratum
from vagus_evaluation._tallies import Floats
from vagus_evaluation._variants import headlines

ALL = "all-covariates"

# With less sign of a link than this, a covariate's baseline gives the constant answer. A fitted
# one would follow noise, and what a fold leaves out always lies against that noise.
_WORTH_FITTING_P = 0.2
# Beyond this, the constant answer is not stored and scored again under each such name.
_MAX_ROWS_REPEATED = 200_000
_POSSIBLE_P = 0.05
_MAX_DRAWS = 20_000


@attrs.frozen
class Shortcuts(vagus.Audit):
    """Scores baselines that use no signal, and names covariates that predict the target.

    On the headline variant's splits it adds ``baseline:commonest-class`` or ``baseline:mean``,
    one baseline for each covariate, ``baseline:all-covariates``, and for sequences
    ``baseline:previous-label``. Any column of dates counts as a covariate. It writes
    the tables ``shortcuts`` and ``strata``.
    """

    ignore: tuple[str, ...] = vagus.param(
        (), "Covariates not to audit, such as one that the target was derived from."
    )
    false_alarms: float = vagus.param(
        0.01,
        "The chance of any shortcut finding when no covariate goes with the target.",
        at_least=0.001,
        at_most=0.5,
    )
    margin: float = vagus.param(
        0.05,
        "How far above chance a shortcut's held-out balanced accuracy, or R², must be.",
        at_least=0,
        at_most=1,
    )

    def review(self, study: vagus.Study) -> Iterator[vagus.Finding]:
        dates = date_columns(study.cohort)
        for name, column in dates.items():
            if column.other is not None and name not in self.ignore:
                at = (column.values != column.other)[column.values.notna()].idxmax()
                yield vagus.Finding(
                    "note",
                    f"The dates in {name} could have the day or the month first. The audit took "
                    f"{study.cohort[name][at]} for {column.values[at]:%Y-%m-%d}.",
                )
        cohort = study.cohort.assign(**{name: each.values for name, each in dates.items()})
        covariates = [*study.covariates, *dates]
        for name in self.ignore:
            if name not in (*covariates, "dataset"):
                yield vagus.Finding(
                    "note",
                    f"The audit shortcuts was told to ignore {name!r}, which is no covariate. "
                    + vagus.suggest(name, study.covariates),
                )
        tests: list[dict[str, Any]] = []
        strata: list[dict[str, Any]] = []
        for variant in headlines(study.variants):
            baselines = Baselines(study, variant, cohort)
            constant = "commonest-class" if study.task.kind == "classes" else "mean"
            study.add(f"baseline:{constant}", baselines.constant(), like=variant.name)
            if (previous := baselines.previous_label()) is not None:
                study.add("baseline:previous-label", previous, like=variant.name)
            tested, at_level = baselines.cohort[baselines.tested], lean_predictions(study, variant)
            for test in self._test_covariates(study, variant, baselines, covariates):
                name, within = test["covariate"], []
                if name != ALL:
                    within = list(scores_by_stratum(study, variant, tested, name, at_level))
                if test["shortcut"]:
                    yield _finding(study, variant, test, within)
                elif test["possible"]:
                    yield vagus.Finding(
                        "note",
                        f"{words.in_setting(variant)}{name} may go with {study.task.name} "
                        f"({words.p_value(test['p_corrected'])} after correction), which is too "
                        "uncertain for a finding. Hold the score against that baseline.",
                    )
                tests.append(test)
                strata += within if len(within) > 1 else []
        for name, rows in (("shortcuts", tests), ("strata", strata)):
            if rows:
                study.tables[name] = pd.DataFrame(rows)

    def _test_covariates(
        self,
        study: vagus.Study,
        variant: vagus.Variant,
        baselines: Baselines,
        covariates: list[str],
    ) -> list[dict[str, Any]]:
        """Add each covariate's baseline, and judge it."""
        cohort, trained, tested = baselines.cohort, baselines.trained, baselines.tested
        names = audited(cohort[trained], covariates, study.task.name)
        names = audited(cohort[tested], names, study.task.name)
        bases = {name: basis(cohort[name]) for name in names if name not in self.ignore}
        bases = {name: columns for name, columns in bases.items() if columns.size}
        if not bases:
            return []
        draws = min(math.ceil(8 * (len(bases) + 1) / self.false_alarms), _MAX_DRAWS)

        def p_values(among: Any) -> tuple[Floats, Floats]:
            columns = [each[among] for each in bases.values()]
            labels, subject = baselines.labels[among], baselines.subject[among]
            return association(columns, labels, subject, draws, study.seed)

        in_training = p_values(trained)
        judged = tested if "->" in variant.setting else trained | tested
        p, corrected = in_training if (judged == trained).all() else p_values(judged)
        if len(bases) > 1:
            bases[ALL] = np.hstack(list(bases.values()))
        tests: list[dict[str, Any]] = []
        for position, (name, columns) in enumerate(bases.items()):
            fitted = bool(in_training[0][position] < _WORTH_FITTING_P)
            baseline, gain = "", 0.0
            if fitted or baselines.rows <= _MAX_ROWS_REPEATED:
                answers = baselines.from_covariates(columns) if fitted else baselines.constant()
                baseline = study.add(f"baseline:{name}", answers, like=variant.name).name
            if fitted:
                gain = _above_chance(study.predictions(baseline, variant.level), study.task)
            # All together are named only if none is on its own.
            explained = name == ALL and any(test["shortcut"] or test["possible"] for test in tests)
            large = fitted and gain >= self.margin and not explained
            shortcut = bool(large and corrected[position] <= self.false_alarms)
            tests.append(
                {
                    "variant": variant.name,
                    "covariate": name,
                    "baseline": baseline,
                    "fitted": fitted,
                    "above_chance": gain,
                    "p": p[position],
                    "p_corrected": corrected[position],
                    "shortcut": shortcut,
                    "possible": bool(large and not shortcut and corrected[position] <= _POSSIBLE_P),
                }
            )
        return sorted(tests, key=lambda test: -np.nan_to_num(test["above_chance"]))


def _above_chance(predictions: pd.DataFrame, task: vagus.Task) -> float:
    if task.kind != "classes":
        return Metrics().value(predictions, task, "r2")
    chance = 1 / predictions["truth"].nunique()
    return float(Metrics().value(predictions, task, "balanced_accuracy") - chance)


def _finding(
    study: vagus.Study,
    variant: vagus.Variant,
    test: Mapping[str, Any],
    strata: Sequence[Mapping[str, Any]],
) -> vagus.Finding:
    task, scorer = study.task, scorer_of(study)
    metric = scorer.main(task)
    frames = [study.predictions(name, variant.level) for name in (variant.name, test["baseline"])]
    (alone,) = scorer.estimates(frames[1], task, study.seed, [metric])
    difference = paired(frames, task, scorer, study.seed)
    assert difference is not None
    sign = 1 if scorer.formula(task, metric).more_is_better else -1
    summary = difference.summary()
    together = test["covariate"] == ALL
    name = "the covariates" if together else test["covariate"]
    claim = "The covariates together predict" if together else f"{name} alone predicts"
    lead, least_lead = (
        sign * summary["difference"],
        min(sign * summary["low"], sign * summary["high"]),
    )
    if lead <= 0:
        how = "at least as well as the signal does"
        meaning = f"This result is no evidence that the signal tells more than {name}."
    elif least_lead > 0:
        how = "clearly better than chance"
        meaning = f"The model is better, but part of its score may come from {name}."
    else:
        how = (
            "about as well as the signal does"
            if lead < -least_lead
            else "clearly better than chance"
        )
        meaning = f"The model is not clearly better, and may have learnt {name} instead."
    message = (
        f"{words.in_setting(variant)}{claim} {task.name} {how}: {words.metric_name(metric)} "
        f"{words.with_interval(alone['value'], alone['low'], alone['high'])} against the "
        f"model's {words.number(difference.first)}. {meaning}"
    )
    scores = [
        f"{words.number(each['value'])} for {each['stratum']}"
        for each in strata
        if math.isfinite(each["value"])
    ]
    if len(strata) > 1 and scores:
        message += f" Within strata of {name} the model scores {'; '.join(scores)}."
    if len(strata) > len(scores):
        which = "Each other stratum" if scores else f"Each stratum of {name}"
        message += f" {which} has one label only, so the model cannot be scored within it."
    return vagus.Finding("shortcut", message + words.leak_warning(variant))
