"""The last stage: the scores, and everything else that a run holds."""

from __future__ import annotations

import contextlib
import datetime
import functools
import platform
import re
import time
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vagus._cache import Store, digest, versions_of
from vagus._contract import seeded
from vagus._errors import VagusError
from vagus._plugins import explain
from vagus._recipe import Recipe, filled, name_of, plain
from vagus._results import Run, stored_task
from vagus._study.cross_validation import HeldOut
from vagus._study.extraction import example
from vagus._study.feature_tables import FeatureTables
from vagus._study.findings import not_in_recipe, skipped
from vagus._study.labelled import LabelledCohort
from vagus._study.reviewing import Review

# The word on its own in a reader's note, and not as part of a path.
_SIMULATED = re.compile(r"(?<![^\s(])simulated(?=[,.:;)]?(\s|$))", re.IGNORECASE)


def as_run(
    recipe: Recipe,
    tables: FeatureTables,
    review: Review,
    store: Store,
    timings: Mapping[str, float],
) -> Run:
    """Score every variant, and gather the results."""
    started, cohort, first = time.perf_counter(), tables.cohort, review.variants[0].first
    metrics = _metrics(recipe, tables, review)
    timings = {**timings, "scores": round(time.perf_counter() - started, 3)}
    columns = max((each.frame.columns for each in review.variants), key=len)
    frames = {each.variant.name: each.frame.reindex(columns=columns) for each in review.variants}
    predicted = {name for frame in frames.values() for name in frame["recording"].unique()}
    shown = cohort.members[first.table.member[0]]
    return Run(
        recipe=filled(recipe),
        info=_info(recipe, tables, review) | {"timings_s": timings},
        cohort=cohort.table,
        metrics=metrics,
        findings=pd.DataFrame(
            map(attrs.astuple, review.findings), columns=["kind", "message"], dtype=str
        ),
        skipped=skipped(cohort, tables.of, predicted),
        tables=review.tables,
        load_frames=lambda: frames,
        load_example=functools.partial(example, shown, first.method.chain, store),
        listed={member.name: (member.source.reader, member.entry) for member in cohort.members},
    )


def _metrics(recipe: Recipe, tables: FeatureTables, review: Review) -> pd.DataFrame:
    parts, scorer, seed = [], recipe.scorer, recipe.options.seed
    assert scorer is not None
    for each in review.variants:
        variant, features = each.variant, tables.of[each.first.method.name]
        coverage = _coverage(tables.cohort, features.labelled, each)
        for level in sorted(features.levels, key=lambda level: level != variant.level):
            try:
                with seeded(seed):
                    scores = scorer.score(each.at(level), tables.cohort.task, seed)
            except Exception as error:
                raise VagusError(f"[score] {name_of(scorer)}: {explain(error)}") from error
            scores = scores.assign(variant=variant.name, level=level)
            parts.append(scores.assign(coverage=coverage, leak=" ".join(variant.leaks)))
    metrics = pd.concat(parts, ignore_index=True)
    first = ["variant", "level", "metric", "value", "low", "high"]
    return metrics.reindex(columns=[*first, *metrics.columns.difference(first, sort=False)])


def _coverage(cohort: LabelledCohort, labelled: NDArray[Any], held_out: HeldOut) -> float:
    """The share of the labelled rows due for testing that have a prediction."""
    setting, splits, frame = held_out.first.setting, held_out.first.splits, held_out.frame
    due = cohort.table["dataset"].isin([setting.test] if setting.test else setting.train).to_numpy()
    if splits[0].by_row:
        return min(1.0, len(frame) / frame["repeat"].nunique() / labelled[due].sum())
    # Recordings that failed were in no fold; they count at the rate at which others were tested.
    offered = sum(labelled[split.test].sum() for split in splits)
    kept = labelled[due & cohort.remains].sum()
    return float(min(1.0, len(frame) / offered * kept / labelled[due].sum()))


def _info(recipe: Recipe, tables: FeatureTables, review: Review) -> dict[str, Any]:
    cohort, data, headline = tables.cohort, {}, review.variants[0].frame
    assert recipe.scorer is not None
    for source in recipe.sources:
        own = (member.name for member in cohort.members if member.source is source)
        contents = {name: cohort.facts[name]["contents"] for name in own if name in cohort.facts}
        data[source.name] = {
            "reader": name_of(source.reader),
            "path": plain(source.reader.path),
            "fingerprint": digest(contents),
            "recordings": contents,
        }
    return {
        "title": recipe.options.title,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "python": platform.python_version(),
        "packages": versions_of(recipe),
        "seed": recipe.options.seed,
        "task": stored_task(cohort.task),
        "metrics": dict(recipe.scorer.metrics(cohort.task)),
        "covariates": list(review.covariates),
        "variants": [attrs.asdict(each.variant) for each in review.variants],
        "aggregate": {e.variant.name: plain(e.first.method.aggregation) for e in review.variants},
        "data": data,
        "not_in_recipe": not_in_recipe(recipe),
        "simulated": any(each["reader"].startswith("simulated") for each in data.values())
        or any(_SIMULATED.search(each.message) for each in cohort.findings),
        "tested": {name: int(headline[name].nunique()) for name in ("subject", "recording")},
        "splits": list(_splits(cohort.table["recording"].to_numpy(), review)),
        "computed": dict(tables.computed),
    }


def _splits(names: NDArray[Any], review: Review) -> Iterator[dict[str, Any]]:
    """Each fold's test recordings, and those of its setting that it neither tests nor trains on."""
    for setting, splits in {e.first.setting: e.first.splits for e in review.variants}.items():
        if splits[0].by_row:
            continue
        used = np.unique(np.concatenate([np.r_[each.train, each.test] for each in splits]))
        for split in splits:
            yield {
                "setting": setting.name,
                "repeat": int(split.repeat),
                "fold": split.name,
                "test": names[split.test].tolist(),
                "unused": names[np.setdiff1d(used, np.r_[split.train, split.test])].tolist(),
            }


@contextlib.contextmanager
def timed(timings: dict[str, float], name: str) -> Iterator[None]:
    """Record under a name how many seconds a stage takes."""
    started = time.perf_counter()
    yield
    timings[name] = round(time.perf_counter() - started, 3)
