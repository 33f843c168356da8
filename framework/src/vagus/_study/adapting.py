"""Fitting a saved model to a new clinic or device, from a few people."""

from __future__ import annotations

import datetime
import warnings
from typing import Any

import attrs
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from vagus._contract import deal_subjects
from vagus._errors import VagusError, suggest
from vagus._learn import (
    Fitted,
    People,
    Table,
    fit_correction,
    moments,
    pick_thresholds,
    subject_weights,
)
from vagus._recipe import Recipe, Threshold
from vagus._results import TrainedModel
from vagus._study.describing import described, digests_of, profiles_of, rows_for
from vagus._study.feature_tables import FeatureTables
from vagus._study.new_data import tables_for
from vagus._study.resources import Resources
from vagus._study.tuning import Judging, scored_frame

METHODS = ("threshold", "calibration", "scaling", "refit")
# Under so many people of each class, or twice as many in all, a comparison tells nothing.
_FEWEST_TO_TELL = 5
# From so many of each class, or three times as many in all, methods are tried against each other.
_FEWEST_TO_TRY = 15
_MOST_FOLDS, _INNER_FOLDS, _RESAMPLES = 30, 4, 200
# The features' new moments are drawn towards the old ones as if by so many more people.
_SCALING_PRIOR = 5
_DONE = {
    "threshold": "a new threshold",
    "calibration": "calibration",
    "scaling": "feature scaling",
    "refit": "a shrunken refit",
}
_UNLABELLED = (
    "Without labels, nothing shows whether that helps. It assumes the mix of classes of training."
)


@attrs.frozen(eq=False)
class _Clinic:
    """A model and the rows of its new data."""

    model: TrainedModel
    recipe: Recipe
    table: Table
    people: People
    level: str

    def subjects(self, rows: Any) -> Any:
        return self.people.group[self.table.member[rows]]

    def enough(self, rows: Any, fewest: int, times: int) -> bool:
        """Whether there are so many people of each class, or without such classes in all."""
        rows, classes = rows[~np.isnan(self.table.truth[rows])], self.model.task.classes
        if self.model.info["sequence"] or not classes:
            return len(np.unique(self.subjects(rows))) >= times * fewest
        each = (self.subjects(rows[self.table.truth[rows] == at]) for at in range(len(classes)))
        return min(len(np.unique(own)) for own in each) >= fewest

    def method_for(self, rows: Any) -> str:
        """The most that these people can bear."""
        if self.enough(rows, _FEWEST_TO_TRY, 3):
            rivals = [
                each for each in METHODS[1:] if each != "scaling" or self.model._description.moments
            ]
            return max(rivals, key=lambda each: self.merit(self.held_out(rows, each, _INNER_FOLDS)))
        if self.enough(rows, _FEWEST_TO_TELL, 2):
            return "refit"
        return "threshold" if self.recipe.methods[0].threshold else "calibration"

    def adapted(self, rows: Any, method: str | None) -> Fitted:
        """The model's chain, adapted on some rows."""
        method, fitted = method or self.method_for(rows), self.model._fitted
        features = rows_for(self.model, self.table, rows, self.people)
        if method == "scaling":
            fitted = attrs.evolve(fitted, rescaling=self.rescaling(features, self.subjects(rows)))
        if not (labelled := ~np.isnan(self.table.truth[rows])).any():
            return fitted
        output, rows = fitted.predict(features)[labelled], rows[labelled]
        truth, aim = self.table.truth[rows], self.recipe.methods[0].threshold
        if method != "threshold":
            inputs, weights = (
                fitted.selected(features)[labelled],
                subject_weights(self.subjects(rows)),
            )
            correction = fit_correction(
                output, truth, weights, inputs if method == "refit" else None
            )
            output = correction.apply(output, inputs)
            corrections = (*fitted.corrections, correction)
            fitted = attrs.evolve(fitted, corrections=corrections, thresholds=())
        if aim or method == "threshold":
            units = self.people.units(self.table.member[rows], self.level, self.model._aggregation)
            thresholds = pick_thresholds(aim or Threshold(), fitted.task, output, truth, units)
            fitted = attrs.evolve(fitted, thresholds=thresholds)
        return fitted

    def rescaling(self, features: pd.DataFrame, subjects: Any) -> Any:
        """The gain and offset that give each feature the moments that it had in training."""
        old, columns = self.model._description.moments, self.model._fitted.columns
        mean, deviation = moments(
            features[list(columns)].to_numpy(float), subject_weights(subjects)
        )
        # Covariates and unused columns stay as they are.
        own = [
            name in old and name.partition("=")[0] not in self.model._covariates for name in columns
        ]
        was = np.array([old.get(name, (0.0, 1.0)) for name in columns]).reshape(-1, 2).T
        trust = np.array(own) * (count := len(np.unique(subjects))) / (count + _SCALING_PRIOR)
        trust *= features[list(columns)].nunique().to_numpy() > 1
        gain = (was[1] / deviation) ** trust
        return np.array([gain, was[0] - gain * (was[0] + trust * (mean - was[0]))])

    def predictions(self, fitted: Fitted, rows: Any) -> pd.DataFrame:
        """The labelled ones of some rows, predicted and aggregated for the scorer."""
        table, judging = (
            self.table,
            Judging(fitted.task, 0, None, self.model._aggregation, self.level),
        )
        output = fitted.predict(rows_for(self.model, table, rows, self.people))
        labelled = ~np.isnan(table.truth[rows])
        return scored_frame(
            table, self.people, judging, rows[labelled], output[labelled], 0, fitted.thresholds
        )

    def held_out(self, rows: Any, method: str | None, folds: int) -> pd.DataFrame:
        """Predictions for people left out in turn, with the whole adaptation done without them."""
        labelled, subjects = ~np.isnan(self.table.truth[rows]), self.subjects(rows)
        given = subjects[labelled], self.table.truth[rows][labelled]
        fold_of = deal_subjects(*given, self.model.task, folds, self.recipe.options.seed)
        tests = (np.isin(subjects, given[0][fold_of == fold]) for fold in np.unique(fold_of))
        return pd.concat(self.predictions(self.adapted(rows[~t], method), rows[t]) for t in tests)

    def merit(self, predictions: pd.DataFrame) -> float:
        """The main metric, signed so that more is better."""
        scorer, task = self.recipe.scorer, self.model.task
        assert scorer is not None
        metric, more_is_better = next(iter(scorer.metrics(task).items()))
        return float(scorer.value(predictions, task, metric)) * (1 if more_is_better else -1)


def adapt_model(
    model: TrainedModel, recipe: Recipe, method: str | None, resources: Resources
) -> tuple[TrainedModel, FeatureTables]:
    """A new model, whose ``info["adapted"]`` ends with what was done and what it gained."""
    if method not in (None, "unlabelled", *METHODS):
        raise VagusError(
            f"There is no method {method!r}. {suggest(method, [*METHODS, 'unlabelled'])}"
        )
    if method in ("scaling", "unlabelled") and not model._description.moments:
        raise VagusError("The model holds no record of its features to scale to. Train it again.")
    if method == "threshold" and not model.task.classes:
        raise VagusError(f"A threshold needs classes, and {model.task.name} is {model.task.kind}.")
    if method == "unlabelled":
        sources = tuple(attrs.evolve(source, target=None) for source in recipe.sources)
        recipe = attrs.evolve(recipe, target=None, sources=sources)
    tables = tables_for(recipe, resources)
    table, people = tables.of[model.info["variant"]].table, tables.people
    rows, count = np.arange(len(table.truth)), len(np.unique(people.group[table.member]))
    if count < 2:
        raise VagusError("Adapting takes at least two people, or it would fit the one.")
    clinic = _Clinic(
        model, recipe, table, people, tables.level(recipe.methods[0]) if recipe.target else "window"
    )
    profiles = profiles_of(model, recipe, tables, table, resources)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        chosen = "scaling" if method == "unlabelled" else method or clinic.method_for(rows)
        fitted = clinic.adapted(rows, chosen)
        scores, verdict = _compared(clinic, rows, method) if recipe.target else ({}, _UNLABELLED)
    if any(digests_of(tables.cohort, at) & model._description.digests for at in profiles):
        verdict += " The model had met some of these recordings before, so scores are too high."
    done = _DONE[chosen] + " and a new threshold" * (
        chosen != "threshold" and fitted.thresholds not in ((), model._fitted.thresholds)
    )
    today, data = datetime.date.today().isoformat(), recipe.sources[0].name
    text = (
        f"Adapted on {today} to {len(profiles)} recordings of {count} subjects ({data}), by {done}."
    )
    record = {"date": today, "method": chosen, "subjects": count, "recordings": len(profiles)}
    record |= scores | {"text": f"{text} {verdict}"}
    info = {**model.info, "adapted": [*model.info.get("adapted", ()), record]}
    description = described(model, tables, table, profiles, model._description)
    return attrs.evolve(model, info=info, card=None, fitted=fitted, description=description), tables


def _compared(clinic: _Clinic, rows: Any, method: str | None) -> tuple[dict[str, Any], str]:
    """The main metric before and after, the interval of the gain, and all that in words."""
    assert clinic.recipe.scorer is not None
    metric, more_is_better = next(iter(clinic.recipe.scorer.metrics(clinic.model.task).items()))
    name, sign = metric.replace("_", " "), 1 if more_is_better else -1
    frames = [clinic.predictions(clinic.model._fitted, rows)]
    scores: dict[str, Any] = {"metric": metric, "before": sign * clinic.merit(frames[0])}
    too_few = "These people are too few to tell whether that helps."
    if not clinic.enough(rows, 2, 1):
        return scores, f"Before, the {name} was {scores['before']:.3f}. {too_few}"
    many = clinic.enough(rows, _FEWEST_TO_TRY, 3)
    # A choice by inner folds is made anew in each fold. One by the people's number stands.
    method = method if many else method or clinic.method_for(rows)
    frames.append(clinic.held_out(rows, method, _MOST_FOLDS // 3 if many else _MOST_FOLDS))
    scores["after"] = sign * clinic.merit(frames[1])
    change = f"from {scores['before']:.3f} to {scores['after']:.3f}"
    text = f"On people left out in turn, the {name} goes {change}"
    if not clinic.enough(rows, _FEWEST_TO_TELL, 2):
        return scores, f"{text}. {too_few}"
    places = [list(frame.groupby("subject").indices.values()) for frame in frames]
    random, gains = np.random.default_rng(clinic.recipe.options.seed), []
    for draw in random.integers(len(places[0]), size=(_RESAMPLES, len(places[0]))):
        drawn = (
            f.iloc[np.concatenate([own[at] for at in draw])]
            for f, own in zip(frames, places, strict=True)
        )
        gains.append(np.diff(list(map(clinic.merit, drawn)))[0])
    low, high = np.nanpercentile(gains, [2.5, 97.5])
    verdict = (
        "That is a clear gain."
        if low > 0
        else "That is worse: keep the original."
        if high < 0
        else too_few
    )
    scores |= {"gain_low": float(low), "gain_high": float(high)}
    # With no mistake at all, every resample agrees, and that is no interval.
    text += f" (95% interval of the gain {low:.3f} to {high:.3f})" * bool(high > low)
    return scores, f"{text}. {verdict}"
