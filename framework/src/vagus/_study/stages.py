"""A study from start to end, and the shorter walks along the same stages.

Each stage takes the earlier results that it needs, and returns a new frozen one.
"""

from __future__ import annotations

from pathlib import Path

import attrs
import pandas as pd

from vagus._execute import say
from vagus._recipe import Tree, parse_extraction, parse_study, parse_training
from vagus._results import Run, TrainedModel, open_run, write_run
from vagus._study.checking import checked, leak_faults, require_fit
from vagus._study.cohort import list_cohort
from vagus._study.cross_validation import fit_folds
from vagus._study.estimating import estimate
from vagus._study.exporting import exported
from vagus._study.feature_tables import feature_tables
from vagus._study.findings import by_reason, say_skipped, skipped
from vagus._study.labelled import label_cohort, with_any_labels
from vagus._study.reporting import as_run, timed
from vagus._study.resources import Resources
from vagus._study.reuse import keep_run, restore_run, run_key
from vagus._study.reviewing import review
from vagus._study.splits import settings_of, split_cohort
from vagus._study.training import save_model, train_model

_NEEDS_HISTORY = "A model that needs scored history cannot predict a new recording."


def run_study(tree: Tree, resources: Resources, out: Path | None, overwrite: bool) -> Run:
    """Run a study, and write its folder if ``out`` is given."""
    recipe, store, timings = parse_study(tree), resources.store, dict[str, float]()
    cohort = checked(
        recipe, label_cohort(recipe, list_cohort(recipe)), resources, leak_faults(recipe)
    )
    key = run_key(recipe, cohort, store) if out and store.folder else ""
    if out and key and restore_run(key, store, out, overwrite):
        say("Recipe, data and code are unchanged, so the study comes from the cache.")
        return open_run(out)
    with timed(timings, "extraction"):
        tables = feature_tables(recipe, cohort, resources)
    del cohort  # It may hold a large table of ready-made features.
    require_fit(recipe, tables.cohort)
    with timed(timings, "folds"):
        splits = split_cohort(recipe, tables)
        folds = fit_folds(recipe, tables, splits, resources)
    with timed(timings, "audits"):
        reviewed = review(recipe, tables, folds, resources)
    run = as_run(recipe, tables, reviewed, store, timings)
    if out is None:
        return run
    resources.workers.close()  # Their memory is better spent on the report.
    run, complete = write_run(run, out, overwrite)
    complete &= all(finding.kind != "audit-failed" for finding in reviewed.findings)
    if key and complete and not tables.worth_retrying:
        keep_run(key, store, out)
    return run


def check_study(tree: Tree, resources: Resources) -> pd.DataFrame:
    """Walk as far as the labelled cohort, and say what is in it and what the study will take."""
    recipe = parse_study(tree)
    cohort = checked(
        recipe, label_cohort(recipe, list_cohort(recipe)), resources, leak_faults(recipe)
    )
    people = {member.subject for member in cohort.kept}
    variants = len(recipe.methods) * len(settings_of(recipe))
    summary = f"{len(cohort.kept)} recordings of {len(people)} subjects, and {variants} variant"
    summary += "s." if variants > 1 else "."
    if cohort.truth and cohort.task.classes:
        counts = cohort.table.groupby("truth")["subject"].nunique()
        summary += "".join(f" {name}: {count} subjects." for name, count in counts.items())
    rows = [("cohort", summary), ("fits", estimate(recipe, cohort, resources))]
    rows += [*map(attrs.astuple, dict.fromkeys(cohort.findings))]
    rows += [("skipped", line) for line in by_reason(skipped(cohort, {}))]
    return pd.DataFrame(rows, columns=["kind", "message"])


def study_features(tree: Tree, resources: Resources) -> pd.DataFrame:
    """Walk as far as the first method's feature table, for labelled recordings and others."""
    recipe = parse_extraction(tree)
    cohort = checked(recipe, with_any_labels(recipe, list_cohort(recipe)), resources)
    first = attrs.evolve(recipe, methods=recipe.methods[:1], target=None)
    return exported(recipe, feature_tables(first, cohort, resources))


def train_study(
    tree: Tree, resources: Resources, out: Path | None, overwrite: bool
) -> TrainedModel:
    """Walk as far as the feature tables, fit on all their rows, and save if ``out`` is given."""
    recipe = parse_training(tree)
    candidates = recipe.methods if recipe.choose else recipe.methods[:1]
    honest = tuple(method for method in candidates if not method.history)
    faults = [_NEEDS_HISTORY] if candidates and not honest else []
    cohort = checked(recipe, label_cohort(recipe, list_cohort(recipe)), resources, faults)
    recipe = attrs.evolve(recipe, methods=honest)
    tables = feature_tables(recipe, cohort, resources)
    del cohort
    require_fit(recipe, tables.cohort)
    model = train_model(recipe, tables, resources)
    say_skipped(tables)
    if out is not None:
        save_model(model, tables, out, overwrite)
    return model
