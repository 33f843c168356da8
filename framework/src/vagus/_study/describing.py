"""Measuring a cohort as a saved model measures a new recording."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from vagus._cache import digest
from vagus._contract import Failure
from vagus._errors import VagusError, listed
from vagus._execute import say
from vagus._extract import KeyedChain, Profile, profile_job
from vagus._learn import (
    FEWEST_SUBJECTS,
    Description,
    People,
    Table,
    describe_cohort,
    moments,
    subject_weights,
    with_features,
)
from vagus._plugins import catalogue
from vagus._recipe import Recipe, name_of
from vagus._results import TrainedModel
from vagus._study.extraction import jobs_for
from vagus._study.feature_tables import FeatureTables
from vagus._study.labelled import LabelledCohort
from vagus._study.resources import Resources

# Long enough that no two of a million recordings are likely to share one.
_DIGITS = 12


def rows_for(model: TrainedModel, table: Table, rows: Any, people: People) -> pd.DataFrame:
    """Some rows with a model's columns. Those that cannot reach it were not computed, and are 0."""
    fitted, frame = model._fitted, table.frame(rows, people)
    levels = {
        f"{name}={value}" for name, values in model._covariates.items() for value in values or ()
    }
    if absent := [name for name in model.columns if name not in frame and name not in levels]:
        raise VagusError(f"The model needs the features {listed(absent)}.")
    return frame.reindex(columns=[*fitted.columns, *fitted.arrays], fill_value=0.0)


def profiles_of(
    model: TrainedModel, recipe: Recipe, tables: FeatureTables, table: Table, resources: Resources
) -> dict[int, Profile]:
    """The profile of each recording in a table, by its position in the cohort."""
    places, firsts = np.unique(table.member, return_index=True)
    members, measured = [tables.cohort.members[at] for at in places], dict[int, Any]()
    if not model.info["ready_made"] and any(catalogue().declared("vagus_profiles")):
        jobs, shared = list(jobs_for(members)), ([KeyedChain.of(model._chain)], resources.store)
        measured = dict(resources.workers.map(profile_job, jobs, shared, recipe.options.timeout_s))
    names = [name for name in model.columns if name not in model._fitted.arrays]
    columns, profiles = pd.Index(table.columns).get_indexer(names), {}
    for at, rows in enumerate(np.split(table.numbers, firsts[1:])):
        profile = {} if isinstance(measured.get(at), Failure) else measured.get(at, {})
        numbers = np.where(columns < 0, 0.0, rows[:, columns])
        profiles[int(places[at])] = with_features(profile, names, numbers, model.info["sequence"])
    return profiles


def digests_of(cohort: LabelledCohort, at: int) -> set[str]:
    """What a model keeps to know a recording again: its samples, and who it is in a public set."""
    member = cohort.members[at]
    facts, reader = cohort.facts[member.name], name_of(member.source.reader)
    public = any(each.name == reader for _, each in catalogue().declared("vagus_datasets"))
    person = [digest(reader, member.entry.subject)] if public and member.entry.subject else []
    return {each[:_DIGITS] for each in (facts["twin"] or facts["contents"], *person)}


def described(
    model: TrainedModel,
    tables: FeatureTables,
    table: Table,
    profiles: Mapping[int, Profile],
    before: Description | None,
) -> Description:
    """A model's description with one more cohort. ``before`` is the one it has, if any."""
    subjects, old = tables.people.group[list(profiles)], before or Description()
    like = None if before is None else (*before.cohorts, {})[0]
    with threadpool_limits(1):
        cohort = describe_cohort(list(profiles.values()), subjects, 0, like)
    if not cohort:
        say(f"With under {FEWEST_SUBJECTS} subjects, the model cannot tell what is familiar.")
    digests = old.digests.union(*(digests_of(tables.cohort, at) for at in profiles))
    spread = old.moments
    if before is None and cohort:
        names = [name for name in model.columns if name not in model._fitted.arrays]
        numbers = table.numbers[:, pd.Index(table.columns).get_indexer(names)]
        pairs = np.transpose(moments(numbers, subject_weights(tables.people.group[table.member])))
        spread = dict(zip(names, pairs.tolist(), strict=True))
    return Description((*old.cohorts, cohort) if cohort else old.cohorts, digests, spread)
