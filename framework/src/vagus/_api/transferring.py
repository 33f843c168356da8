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
    """Test a saved model on labelled recordings, without fitting it."""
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
    """Fit a saved model to a new clinic or device from a few people."""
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
