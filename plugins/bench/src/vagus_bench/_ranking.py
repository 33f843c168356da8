"""From results to the long table: each entry's metrics, its rank, and its test against the best."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

import vagus
from vagus_bench._running import Result
from vagus_bench._tasks import Task

COST = "cost_seconds_per_minute"


def task_rows(task: Task, results: Sequence[Result], quick: bool) -> pd.DataFrame:
    """A task's rows of ``bench.csv``: the best entry first, and each one's main metric first."""
    metric, more_is_better = next(iter(results[0].run.info["metrics"].items()))
    scores = {each: _scores(each.run) for each in results}
    merit = {
        each: own["value"].iloc[0] * (1 if more_is_better else -1) for each, own in scores.items()
    }
    ranked = sorted(results, key=lambda each: -np.nan_to_num(merit[each], nan=-np.inf))
    p_holm = _holm([math.nan, *(_p(ranked[0], each, metric) for each in ranked[1:])])
    parts = [
        scores[each].assign(
            task=task.name,
            entry=each.entry.name,
            **{COST: each.cost_s},
            rank=1 + sum(other > merit[each] for other in merit.values()),
            p_holm=np.where(scores[each]["metric"] == metric, p, np.nan),
            subjects=each.run.info["tested"]["subject"],
            version=task.version,
            subset=bool(subsets(task, each.run)),
            quick=quick,
            designed_on_it=task.sets[-1] in each.entry.designed_on,
        )
        for each, p in zip(ranked, p_holm, strict=True)
    ]
    table, first = (
        pd.concat(parts, ignore_index=True),
        ["task", "entry", "metric", "value", "low", "high", COST],
    )
    return table[[*first, *table.columns.difference(first, sort=False)]]


def _scores(run: vagus.Run) -> pd.DataFrame:
    (variant,) = run.variants
    rows = run.metrics[
        (run.metrics["variant"] == variant.name) & (run.metrics["level"] == variant.level)
    ]
    return rows[["metric", "value", "low", "high", "level", "coverage", "leak"]]


def _p(best: Result, other: Result, metric: str) -> float:
    try:
        return float(vagus.compare(best.run, other.run, metric=metric)["p"].iloc[0])
    except vagus.VagusError:  # They share no tested subject.
        return math.nan


def _holm(p_values: Sequence[float]) -> list[float]:
    ordered = pd.Series(p_values, dtype=float).dropna().sort_values()
    corrected = (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1)
    return list(corrected.reindex(range(len(p_values))))


def subsets(task: Task, run: vagus.Run) -> list[str]:
    """A phrase for each data set of which fewer recordings were listed than are published."""
    counts = run.cohort["dataset"].value_counts()
    return [
        f"{counts[name]:,} of the {each['recordings']:,} recordings of {name}"
        for name, each in zip(task.sets, task.data, strict=True)
        if counts[name] < each.get("recordings", 0)
    ]


def main_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Each task and entry's row of the main metric."""
    return table.drop_duplicates(["task", "entry"])


def overall(table: pd.DataFrame) -> pd.DataFrame:
    """Each entry's mean place, from 0 for always last to 1 for always first, over its tasks."""
    rows = main_rows(table)
    rivals = rows.groupby("task")["entry"].transform("size")
    place = rows.groupby("task")["rank"].rank()  # Equals share their places.
    rows = rows.assign(beaten=(rivals - place) / np.maximum(rivals - 1, 1), first=rows["rank"] == 1)
    summary = rows.groupby("entry", sort=False).agg(
        beaten=("beaten", "mean"),
        tasks=("task", "size"),
        first=("first", "sum"),
        cost=(COST, "median"),
    )
    return summary.sort_values("beaten", ascending=False, kind="stable").reset_index()
