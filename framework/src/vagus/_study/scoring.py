"""Testing a saved model on labelled recordings, with nothing fitted but the baselines."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from vagus._contract import deal_subjects
from vagus._errors import listed
from vagus._learn import compacted
from vagus._recipe import Learner, Recipe
from vagus._results import Run, TrainedModel, main_scores, write_run
from vagus._study.cross_validation import FittedFolds, HeldOut, evaluation_of, held_out
from vagus._study.describing import digests_of, profiles_of, rows_for
from vagus._study.feature_tables import FeatureTables
from vagus._study.folds import FoldResult
from vagus._study.new_data import tables_for
from vagus._study.reporting import as_run, timed
from vagus._study.resources import Resources
from vagus._study.reviewing import review
from vagus._study.splits import Split, settings_of

_BASELINE_FOLDS = 5
# A difference between two classes' recalls that is worth a finding.
_LOPSIDED = 0.4
_NO_RECORD = (
    "The model was saved without a record of its training set, so Vagus cannot tell whether "
    "these people were in it, or whether their recordings are familiar."
)


def score_model(
    model: TrainedModel, recipe: Recipe, resources: Resources, out: Path | None, overwrite: bool
) -> Run:
    """Walk a study's stages with the model's predictions in place of fitted folds."""
    (method,), timings = recipe.methods, dict[str, float]()
    recipe = attrs.evolve(recipe, methods=(attrs.evolve(method, threshold=None),))
    with timed(timings, "extraction"):
        tables = tables_for(recipe, resources)
    learner = Learner(tuple(each.step for each in model._fitted.stages), model._fitted.model)
    recipe = attrs.evolve(recipe, methods=(attrs.evolve(recipe.methods[0], learner=learner),))
    cohort, table = tables.cohort, tables.of[method.name].table
    profiles = profiles_of(model, recipe, tables, table, resources)
    verdicts = {at: model._description.judge(profile) for at, profile in profiles.items()}
    judged = pd.DataFrame.from_dict(verdicts, orient="index", columns=["familiar", "why"])
    judged = judged.reindex(cohort.table.index).astype({"familiar": "boolean"})
    known = [at for at in profiles if digests_of(cohort, at) & model._description.digests]
    with timed(timings, "predictions"):
        whole = _predicted(model, recipe, tables, bool(known))
    if len(np.unique(tables.people.group[table.member])) < 2:  # No baseline can be fitted.
        recipe = attrs.evolve(recipe, audits=())
    reviewed = review(recipe, tables, FittedFolds({method.name: whole}), resources)
    familiar = cohort.table["recording"][judged["familiar"].fillna(False)]
    parts = [whole.frame["recording"].isin(familiar)] if 0 < len(familiar) < len(verdicts) else []
    variants = [_part(whole, rows) for rows in parts]
    reviewed = attrs.evolve(reviewed, variants=(whole, *variants, *reviewed.variants[1:]))
    run = as_run(recipe, tables, reviewed, resources.store, timings)
    found = [
        *_training_overlap(model, cohort.table["recording"][known]),
        *_familiarity(run, judged),
    ]
    found += _lean(run)
    share = (~judged["familiar"]).mean()
    run = attrs.evolve(
        run,
        info={
            **run.info,
            "saved_model": repr(model),
            "unfamiliar": None if pd.isna(share) else share,
        },
        cohort=run.cohort.assign(**judged),
        findings=pd.concat(
            [pd.DataFrame(found, columns=["kind", "message"]), run.findings], ignore_index=True
        ),
    )
    return run if out is None else write_run(run, out, overwrite)[0]


def _predicted(model: TrainedModel, recipe: Recipe, tables: FeatureTables, leaks: bool) -> HeldOut:
    """The model's predictions, in folds by subject that only the baselines are fitted on."""
    (method,), people, task = recipe.methods, tables.people, model.task
    table = tables.of[method.name].table
    member, everyone = table.member[table.labelled], np.flatnonzero(tables.cohort.remains)
    splits = [Split("1", 0, everyone, everyone)]
    if len(np.unique(groups := people.group[member])) > 1:
        fold_of = deal_subjects(groups, table.truth[table.labelled], task, _BASELINE_FOLDS, 0)
        splits = [
            Split(
                f"{fold + 1}",
                0,
                np.unique(member[fold_of != fold]),
                np.unique(member[fold_of == fold]),
            )
            for fold in range(fold_of.max() + 1)
        ]
    evaluation = evaluation_of(recipe, tables, method, settings_of(recipe)[0], splits)
    variant = attrs.evolve(evaluation.variant, leaks=("trained-on",) * leaks)
    results, fitted = {}, model._fitted
    for split in splits:
        output = fitted.predict(rows_for(model, table, split.rows(table)[1], people))
        results[split] = FoldResult(output, fitted.thresholds)
    return held_out(attrs.evolve(evaluation, variant=variant), results, tables.cohort.table)


def _part(whole: HeldOut, rows: pd.Series) -> HeldOut:
    name = f"{whole.variant.name}, familiar only"
    frame = compacted(whole.frame[rows].assign(variant=name).reset_index(drop=True))
    return HeldOut(attrs.evolve(whole.variant, name=name, method=name), whole.evaluations, frame)


def _training_overlap(model: TrainedModel, names: pd.Series) -> Iterator[tuple[str, str]]:
    met = f"{len(names)} of these recordings, or their subjects, were in the model's training set"
    if len(names):
        yield "leak", f"{met}: {listed(names)}."
    elif not model._description.digests:
        yield "subjects", _NO_RECORD


def _familiarity(run: Run, judged: pd.DataFrame) -> Iterator[tuple[str, str]]:
    told, odd = judged["familiar"].count(), judged["why"][~judged["familiar"].fillna(True)]
    if told and odd.empty:
        yield "note", f"All {told} recordings are like those that the model knows."
    elif told:
        scores = main_scores(run).query("not baseline")
        both = zip(("with them", "without them"), scores["value"], strict=False)
        values = " and ".join(f"{value:.3f} {which}" for which, value in both if pd.notna(value))
        message = (
            f"{len(odd)} of {told} recordings ({len(odd) / told:.0%}) are unlike those that the "
            f"model knows. The {scores['metric'].iloc[0].replace('_', ' ')} is {values}. In "
            f"{run.cohort['recording'][odd.index[0]]}, for one, {odd.iloc[0].split(';')[0]}. "
            "cohort.csv has every reason, and vagus adapt fits a model to a new clinic or device."
        )
        yield "unfamiliar", message


def _lean(run: Run) -> Iterator[tuple[str, str]]:
    """A model that finds nearly all of one class and few of the other has the wrong threshold."""
    rows = run.predictions_at()
    if len(run.task.classes) == 2:
        found = (rows["truth"] == rows["prediction"]).groupby(rows["truth"]).mean().sort_values()
        if found.iloc[-1] - found.iloc[0] > _LOPSIDED:
            shares = " but ".join(f"{found[name]:.0%} of {name!r}" for name in found.index[::-1])
            yield "threshold", f"The model finds {shares} here. vagus adapt sets a new threshold."
