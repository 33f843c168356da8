"""The functions that take a recipe."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from vagus._api.arguments import Changes, File
from vagus._errors import VagusError
from vagus._recipe import DataSource, RecipeSource, load_recipe
from vagus._results import (
    Run,
    TrainedModel,
    check_destination,
    check_model_destination,
    write_table,
)
from vagus._study import check_study, lend_resources, run_study, study_features, train_study


def run(
    recipe: RecipeSource,
    data: DataSource | None = None,
    set: Changes = None,
    out: File | None = None,
    *,
    jobs: int | None = None,
    cache: bool = True,
    overwrite: bool = False,
    cluster: str | None = None,
) -> Run:
    """Run a study, and write its run folder if ``out`` is given.

    Args:
        recipe: A TOML file, a shipped name, or a dictionary of the same form.
        data: The data's path, or for several data sets their parent folder or each by name.
        set: Changes to the recipe, such as ``{"windows.length_s": 3}``.
        out: The run folder. It must be new or empty, unless ``overwrite`` replaces an older run.
        jobs: Worker processes; by default one for each core. With 0, all runs in this process.
        cache: Whether to reuse and store steps and folds.
        overwrite: Whether an earlier run at ``out`` may be replaced.
        cluster: The address of a scheduler to work on, in place of local workers.

    Raises:
        RecipeError: With every fault found before computing.
    """
    if out is not None:
        check_destination(Path(out), overwrite)
    with lend_resources(jobs, cache, cluster) as resources:
        folder = None if out is None else Path(out)
        return run_study(load_recipe(recipe, data, set), resources, folder, overwrite)


def check(
    recipe: RecipeSource,
    data: DataSource | None = None,
    set: Changes = None,
    *,
    cluster: str | None = None,
) -> pd.DataFrame:
    """Raise ``RecipeError`` with every fault of a recipe and its cohort, or return notes."""
    with lend_resources(None, True, cluster) as resources:
        return check_study(load_recipe(recipe, data, set), resources)


def features(
    recipe: RecipeSource,
    data: DataSource | None = None,
    set: Changes = None,
    out: File | None = None,
    *,
    jobs: int | None = None,
    cache: bool = True,
    cluster: str | None = None,
) -> pd.DataFrame:
    """The first variant's feature table, written to ``out`` as CSV or Parquet if that is given.

    It has ``subject``, ``recording``, ``start_s``, the target as the data gives it, and the
    features. ``attrs["skipped"]`` has the reason for each recording that is not in it.
    """
    with lend_resources(jobs, cache, cluster) as resources:
        table = study_features(load_recipe(recipe, data, set), resources)
    if out is not None:
        if arrays := [n for n in table if len(table) and isinstance(table[n].iloc[0], np.ndarray)]:
            raise VagusError(f"{arrays[0]} holds arrays, which fit no table. Use it from Python.")
        write_table(table, out)
    return table


def train(
    recipe: RecipeSource,
    data: DataSource | None = None,
    set: Changes = None,
    out: File | None = None,
    *,
    jobs: int | None = None,
    cache: bool = True,
    overwrite: bool = False,
    cluster: str | None = None,
) -> TrainedModel:
    """Fit the headline variant on all recordings, and save it as one file if ``out`` is given."""
    if out is not None:
        check_model_destination(Path(out), overwrite)
    with lend_resources(jobs, cache, cluster) as resources:
        file = None if out is None else Path(out)
        return train_study(load_recipe(recipe, data, set), resources, file, overwrite)
