"""Tables of predictions, and their aggregation from windows to recordings to subjects."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vagus._contract import Task
from vagus._recipe import Aggregation

LEVELS = ("window", "recording", "subject")
_EQUAL = 1e-9


def probability_columns(task: Task) -> list[str]:
    """The name of each class's probability."""
    return [f"p_{name}" for name in task.classes]


def labels_column(task: Task, codes: NDArray[Any]) -> Any:
    """Coded labels as a compact column of class names, or as they are if they are numbers."""
    if task.kind != "classes":
        return codes
    return pd.Categorical.from_codes(np.nan_to_num(codes, nan=-1).astype(int), list(task.classes))


def threshold_columns(task: Task) -> list[str]:
    """The name of each class's threshold, where a recipe has ``[threshold]``."""
    return [f"threshold_{name}" for name in task.classes]


def prediction_columns(
    task: Task,
    output: NDArray[Any],
    rule: Aggregation,
    thresholds: Any = (),
    votes: NDArray[Any] | None = None,
) -> dict[str, Any]:
    """``prediction`` and its companions, from a model's probabilities or values.

    ``thresholds`` has one for each class, or a row of them for each row, with NaN for none.
    """
    if task.kind != "classes":
        rounded = {"level": task.nearest_level(output)} if task.kind == "ordinal" else {}
        return {"prediction": output} | rounded
    columns = dict(zip(probability_columns(task), output.T, strict=True))
    if np.size(thresholds):
        each = np.broadcast_to(thresholds, output.shape)
        columns |= dict(zip(threshold_columns(task), each.T, strict=True))
        output = output / np.nan_to_num(each, nan=1.0)
    score = output if votes is None else votes
    tied = score >= score.max(axis=1, keepdims=True) - _EQUAL
    winner = np.where(tied, output, -1).argmax(axis=1)
    if rule.ties in task.classes:
        favourite = task.classes.index(rule.ties)
        draws = (tied.sum(axis=1) > 1) & (rule.all_ties and votes is not None)
        winner[tied[:, favourite] | draws] = favourite
    return {"prediction": labels_column(task, winner)} | columns


def expanded(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with plain text in place of the categories that keep it small."""
    compact = [name for name, dtype in frame.dtypes.items() if dtype.name == "category"]
    return frame.assign(**{name: _plain(frame[name].array) for name in compact})


def _plain(column: Any) -> Any:
    return column.categories.array.take(column.codes, allow_fill=True)


def compacted(frame: pd.DataFrame) -> pd.DataFrame:
    """The reverse of ``expanded``."""
    texts = [name for name, dtype in frame.dtypes.items() if dtype.kind == "O"]
    return frame.astype(dict.fromkeys(texts, "category"))


def single_levels(recording: Any, subject: Any, truth: Any) -> list[str]:
    """The levels at which each unit has one truth."""
    levels, labels = ["window"], pd.Series(np.asarray(truth))
    for level, units in (("recording", recording), ("subject", subject)):
        if labels.groupby(np.asarray(units)).nunique().max() > 1:
            break
        levels.append(level)
    return levels


def aggregate(frame: pd.DataFrame, level: str, task: Task, rule: Aggregation) -> pd.DataFrame:
    """Combine windows into recordings, and those into subjects, within each repeat."""
    for unit in LEVELS[1 : LEVELS.index(level) + 1]:
        frame = _aggregated(frame, unit, task, rule)
    return frame


def _aggregated(frame: pd.DataFrame, unit: str, task: Task, rule: Aggregation) -> pd.DataFrame:
    keys = [key for key in ("variant", "repeat", unit) if key in frame]
    group = frame.groupby(keys, sort=False, observed=True).ngroup().to_numpy()
    firsts = frame.iloc[np.unique(group, return_index=True)[1]].reset_index(drop=True)
    thresholds = [firsts[name].to_numpy() for name in threshold_columns(task) if name in frame]
    blank = {"start_s": np.nan} | ({"recording": ""} if unit == "subject" else {})
    return firsts.assign(**blank, **combined(frame, group, task, rule, np.transpose(thresholds)))


def combined(
    columns: Any, group: NDArray[np.intp], task: Task, rule: Aggregation, thresholds: Any
) -> dict[str, Any]:
    """``prediction_columns`` for groups of rows, which are numbered from 0."""
    if task.kind != "classes":
        values = pd.Series(np.asarray(columns["prediction"])).groupby(group)
        output = (values.median() if rule.by == "vote" else values.mean()).to_numpy()
        return prediction_columns(task, output, rule)
    sizes, votes = np.bincount(group), None
    each = (np.asarray(columns[name]) for name in probability_columns(task))
    output = np.column_stack([np.bincount(group, values) / sizes for values in each])
    if rule.by == "vote":
        cast = (np.asarray(columns["prediction"] == name) for name in task.classes)
        votes = np.column_stack([np.bincount(group, own) for own in cast])
    return prediction_columns(task, output, rule, thresholds, votes)
