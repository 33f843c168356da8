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
    """Run a study: cross-validate a recipe's methods by subject, audit them and score them.

    Args:
        recipe: A TOML file, a shipped name, or a dictionary of the same form. In a dictionary, a
            scikit-learn object may stand for the model or a selector.
        data: The data's path or a data frame; for several data sets, their parent folder or each
            by name. A frame has the columns of a manifest, where ``samples`` (arrays, with
            ``rate_hz``, or ``Recording``s) may stand for ``file``; or it holds ready-made features.
        set: Changes to the recipe, such as ``{"windows.length_s": 3}``.
        out: The run folder, new or empty. Without it, nothing but the cache is written.
        jobs: Worker processes; by default one for each core. With 0, all runs in this process.
        cache: Whether to reuse and store steps and folds.
        overwrite: Whether an earlier run at ``out`` may be replaced.
        cluster: The address of a scheduler to work on, in place of local workers.

    Returns:
        The predictions, metrics and findings.

    Raises:
        RecipeError: With every fault found before computing.
        VagusError: If ``out`` is taken, too many recordings fail, or a fold cannot be fitted.

    >>> ill = np.arange(12) % 2  # Simulated noise, louder in the ill.
    >>> arrays = [np.random.default_rng(n).normal(0, 1 + ill[n], 500) for n in range(12)]
    >>> frame = pd.DataFrame({"subject": range(12), "ill": ill, "rate_hz": 100, "samples": arrays})
    >>> loudness = {"use": "statistics", "columns": ["audio_std"]}
    >>> recipe = {"target": {"column": "ill"}, "features": [loudness], "model": "logistic"}
    >>> run = vagus.run(recipe, data=frame, jobs=0)
    >>> run.metrics.loc[0, ["metric", "level"]].tolist()
    ['balanced_accuracy', 'subject']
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
    """Check a recipe and its cohort without running the study.

    ``recipe``, ``data``, ``set`` and ``cluster`` are as for ``run``.

    Returns:
        A ``kind`` and a ``message`` for the cohort, for the fits that the study takes and about how
        long, and for each note and skipped recording.

    Raises:
        RecipeError: With every fault.

    >>> vagus.check("demo", set={"data.subjets": 10})
    Traceback (most recent call last):
    vagus._errors.RecipeError: ... has no key 'subjets'. Did you mean 'subjects'?
    """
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
    """Compute the first variant's feature table, for labelled recordings and others.

    ``recipe``, ``data``, ``set``, ``jobs``, ``cache`` and ``cluster`` are as for ``run``. The
    recipe needs no model. With ``out``, the table is also written, as CSV or Parquet.

    Returns:
        ``subject``, ``recording``, ``start_s``, the target as the data gives it, and the features.
        ``attrs["skipped"]`` has the reason for each recording that is not in it.

    Raises:
        RecipeError: With every fault found before computing.
        VagusError: If too many recordings fail, or a column of arrays is to be written.

    >>> frame = pd.DataFrame({"subject": ["a"], "rate_hz": 2, "samples": [[1.0, 3.0, 5.0, 7.0]]})
    >>> mean = {"use": "statistics", "columns": ["audio_mean"]}
    >>> recipe = {"windows": {"length_s": 1}, "features": [mean]}
    >>> vagus.features(recipe, data=frame, jobs=0)["audio_mean"].tolist()
    [2.0, 6.0]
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
    """Fit the headline variant on all recordings, and describe what they were like.

    ``recipe``, ``data``, ``set``, ``jobs``, ``cache`` and ``cluster`` are as for ``run``. With
    ``out``, the whole chain is saved as that one file, which ``overwrite`` lets it replace.

    Returns:
        The model, for ``predict``, ``score`` and ``adapt``.

    Raises:
        RecipeError: With every fault found before computing.
        VagusError: If the fit fails, or the saved model would not predict as this one does.

    >>> ill = np.arange(12) % 2  # Simulated noise, louder in the ill.
    >>> arrays = [np.random.default_rng(n).normal(0, 1 + ill[n], 500) for n in range(12)]
    >>> frame = pd.DataFrame({"subject": range(12), "ill": ill, "rate_hz": 100, "samples": arrays})
    >>> loudness = {"use": "statistics", "columns": ["audio_std"]}
    >>> recipe = {"target": {"column": "ill"}, "features": [loudness], "model": "logistic"}
    >>> vagus.train(recipe, data=frame, out="loud.vagus", jobs=0)
    Study: logistic predicts ill (0, 1) from 1 feature. Trained on 12 recordings of 12 subjects.
    """
    if out is not None:
        check_model_destination(Path(out), overwrite)
    with lend_resources(jobs, cache, cluster) as resources:
        file = None if out is None else Path(out)
        return train_study(load_recipe(recipe, data, set), resources, file, overwrite)
