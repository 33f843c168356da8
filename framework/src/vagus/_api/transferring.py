"""Taking a saved model to other data."""

from __future__ import annotations

import os
from pathlib import Path

from vagus._api.arguments import Changes, File
from vagus._errors import VagusError
from vagus._execute import say
from vagus._recipe import DataSource
from vagus._results import (
    Run,
    TrainedModel,
    check_destination,
    check_model_destination,
    model_file,
    open_model,
)
from vagus._study import (
    adapt_model,
    lend_resources,
    recipe_for,
    save_model,
    say_skipped,
    score_model,
)


def score(
    model: File | TrainedModel,
    data: DataSource,
    set: Changes = None,
    out: File | None = None,
    *,
    jobs: int | None = None,
    cache: bool = True,
    overwrite: bool = False,
    cluster: str | None = None,
) -> Run:
    """Test a saved model on labelled recordings, without fitting it.

    Args:
        model: A model, its file or a shipped name.
        data: A manifest, the folder of a known data set, or a data frame as for ``run``. Labels
            are the model's classes, or those that its recipe regrouped.
        set: Changes under ``data``, ``target``, ``score`` and ``audit``, as in
            ``{"target.column": "diagnosis"}``.
        out: The run folder, which ``overwrite`` lets it replace.
        jobs: Worker processes; by default one for each core. With 0, all runs in this process.
        cache: Whether to reuse and store steps and folds.
        cluster: The address of a scheduler to work on, in place of local workers.

    Returns:
        An ordinary run. Its ``cohort`` has ``familiar`` and ``why``, ``info["unfamiliar"]`` their
        share, and a second variant the score without the unfamiliar.

    Raises:
        VagusError: If the data has no labels, one class, or a class that the model does not know.

    >>> ill = np.arange(12) % 2  # Simulated noise, louder in the ill.
    >>> arrays = [np.random.default_rng(n).normal(0, 1 + ill[n], 500) for n in range(12)]
    >>> frame = pd.DataFrame({"subject": range(12), "ill": ill, "rate_hz": 100, "samples": arrays})
    >>> loudness = {"use": "statistics", "columns": ["audio_std"]}
    >>> recipe = {"target": {"column": "ill"}, "features": [loudness], "model": "logistic"}
    >>> model = vagus.train(recipe, data=frame[:8], jobs=0)
    >>> vagus.score(model, frame[8:], jobs=0).info["tested"]
    {'subject': 4, 'recording': 4}
    """
    folder = None if out is None else Path(out)
    if folder:
        check_destination(folder, overwrite)
    model = model if isinstance(model, TrainedModel) else open_model(model)
    with lend_resources(jobs, cache, cluster) as resources:
        return score_model(model, recipe_for(model, data, set), resources, folder, overwrite)


def adapt(
    model: File | TrainedModel,
    data: DataSource,
    set: Changes = None,
    out: File | None = None,
    *,
    method: str | None = None,
    jobs: int | None = None,
    cache: bool = True,
    overwrite: bool = False,
    cluster: str | None = None,
) -> TrainedModel:
    """Fit a saved model to a new clinic or device from a few people. The original stays as it is.

    ``model``, ``data``, ``jobs``, ``cache`` and ``cluster`` are as for ``score``.

    Args:
        set: Changes as for ``score``, and under ``threshold`` the aim of the new one.
        out: The new model's file, which ``overwrite`` lets it replace.
        method: ``threshold``, ``calibration``, ``scaling``, ``refit``, or ``unlabelled``, which
            only scales the features. By default, what the number of people can bear.

    Returns:
        The new model. The last item of ``info["adapted"]`` has the ``method``, the main ``metric``
        ``before`` and ``after`` on people left out in turn, and all that as ``text``.

    Raises:
        VagusError: As ``score`` does, and if there is one person or ``out`` is the original.

    >>> ill = np.arange(12) % 2  # Simulated noise, louder in the ill.
    >>> arrays = [np.random.default_rng(n).normal(0, 1 + ill[n], 500) for n in range(12)]
    >>> frame = pd.DataFrame({"subject": range(12), "ill": ill, "rate_hz": 100, "samples": arrays})
    >>> loudness = {"use": "statistics", "columns": ["audio_std"]}
    >>> recipe = {"target": {"column": "ill"}, "features": [loudness], "model": "logistic"}
    >>> model = vagus.train(recipe, data=frame, jobs=0)
    >>> louder = frame.assign(samples=[3 * each for each in arrays])
    >>> done = vagus.adapt(model, louder, jobs=0).info["adapted"][-1]
    >>> done["method"], done["before"], done["after"]
    ('refit', 0.5, 1.0)
    """
    if out is not None:
        original = None if isinstance(model, TrainedModel) else model_file(model)
        if original and Path(out).exists() and original.samefile(out):
            raise VagusError(
                f"{os.fspath(out)} is the original, which is never changed. Choose another --out."
            )
        check_model_destination(Path(out), overwrite)
    model = model if isinstance(model, TrainedModel) else open_model(model)
    with lend_resources(jobs, cache, cluster) as resources:
        adapted, tables = adapt_model(model, recipe_for(model, data, set), method, resources)
    say_skipped(tables)
    for finding in dict.fromkeys(tables.cohort.findings):
        say(finding.message)
    if out is not None:
        save_model(adapted, tables, Path(out), overwrite)
    return adapted
