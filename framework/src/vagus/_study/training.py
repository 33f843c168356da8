"""Fitting a recipe's headline method on the whole cohort."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

from vagus._cache import versions_of
from vagus._contract import Rates, Reader
from vagus._errors import VagusError
from vagus._recipe import Recipe, plain
from vagus._results import TrainedModel, drafting, open_model, write_model
from vagus._study.cohort import Member
from vagus._study.cross_validation import plan_for
from vagus._study.describing import described, profiles_of, rows_for
from vagus._study.feature_tables import FeatureTables
from vagus._study.folds import tune_on_all_rows
from vagus._study.resources import Resources


def train_model(recipe: Recipe, tables: FeatureTables, resources: Resources) -> TrainedModel:
    """Fit the first variant, or with ``[choose]`` the one that does best on inner folds."""
    plans = [plan_for(recipe, tables, method) for method in recipe.methods]
    rows = [tables.of[method.name].table for method in recipe.methods]
    tried = tune_on_all_rows(plans, rows, tables.people, resources)
    best = int(np.argmin([each.inner_loss or 0.0 for each in tried]))
    method, table, learner = recipe.methods[best], rows[best], tried[best].learner
    cohort, labelled = tables.cohort, table.labelled
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        fitted = tried[best].fit(table, tables.people, labelled, plans[best].judging)
    members = [cohort.members[at] for at in np.unique(table.member)]
    info = {
        "title": recipe.options.title,
        "variant": method.name,
        "created": datetime.date.today().isoformat(),
        "packages": versions_of([method.chain, learner]),
        **_readers(members),
        "ready_made": members[0].entry.features is not None,
        "signal": _sole_signal(cohort.facts[members[0].name].get("rates_hz", {})),
        "annotation": members[0].annotation,
        "sequence": tables.of[method.name].levels == ("window",),
        "target": plain(members[0].source.target),
        "labels": cohort.truth.names if cohort.truth else {},
        "score": recipe.score_table,
        "threshold": plain(method.threshold),
        "trained_on": {
            "data": [source.name for source in recipe.sources],
            "subjects": len({member.subject for member in members}),
            "recordings": len(members),
            "rows": len(labelled),
        },
    }
    model = TrainedModel(
        info=info,
        chain=method.chain.only(fitted.used),
        covariates=tables.of[method.name].covariates,
        aggregation=method.aggregation,
        fitted=fitted,
    )
    profiles = profiles_of(model, recipe, tables, table, resources)
    return attrs.evolve(model, description=described(model, tables, table, profiles, None))


def save_model(model: TrainedModel, tables: FeatureTables, out: Path, overwrite: bool) -> None:
    """Write a model's file. One that would not open, or predict otherwise, is found out now."""
    table = tables.of[model.info["variant"]].table
    sample = rows_for(model, table, np.flatnonzero(table.member == table.member[0]), tables.people)
    with drafting(out, overwrite) as draft:
        try:
            write_model(model, draft)
        except VagusError as error:
            raise VagusError(f"{out} was not saved. {error}") from error
        try:
            again = open_model(draft)._fitted.predict(sample)
        except VagusError as error:
            raise VagusError(f"{out} was not saved. {error.__cause__ or error}") from error
        if not np.allclose(again, model._fitted.predict(sample), rtol=1e-3, atol=1e-3):
            raise VagusError(f"{out} was not saved, as the saved model would predict otherwise.")


def _sole_signal(rates_hz: Rates) -> str | None:
    """What a bare array is taken for, where the first step does not say."""
    names = [name for name, rate_hz in rates_hz.items() if rate_hz]
    return names[0] if len(names) == 1 else None


def _readers(members: Sequence[Member]) -> dict[str, Any]:
    """The reader's settings, and those on which all of a manifest's files of a kind agree."""
    reader, shared = members[0].source.reader, dict[str, Any]()
    for part in (_portable(each) for member in members for each, _ in member.entry.parts):
        known = shared.setdefault(part["use"], part)
        shared[part["use"]] = {key: value for key, value in known.items() if part.get(key) == value}
    wrapped = getattr(reader, "source", None)  # A reader of altered copies is for training only.
    return {
        "reader": _portable(wrapped if isinstance(wrapped, Reader) else reader),
        "parts": shared,
    }


def _portable(reader: Reader) -> dict[str, Any]:
    """A reader's table, less the parameters that name files of this machine."""
    table = plain(reader, lambda path: None)
    return {key: value for key, value in table.items() if value is not None}
