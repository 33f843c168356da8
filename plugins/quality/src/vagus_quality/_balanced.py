"""The error of levels when each counts alike, which Algorithm 1 tunes on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import attrs
import pandas as pd

import vagus

_NAME = "balanced_mse"


def _usual() -> vagus.Scorer:
    scorer: vagus.Scorer = vagus.make_step("metrics")
    return scorer


@attrs.frozen
class LevelMetrics(vagus.Scorer):
    """The scorer ``metrics``, which for an ordinal target can also tune on ``balanced_mse``.

    That is the mean, over the true levels, of each level's mean squared error. It is what the
    error on a fold comes to when the fold is balanced by random repeats, without their noise.
    """

    citation: ClassVar[str] = (
        "Grooby et al., Algorithm 1, https://doi.org/10.1109/ACCESS.2022.3144355"
    )

    def metrics(self, task: vagus.Task) -> Mapping[str, bool]:
        return {**_usual().metrics(task), **({_NAME: False} if task.kind == "ordinal" else {})}

    def value(self, predictions: pd.DataFrame, task: vagus.Task, metric: str) -> float:
        if metric != _NAME:
            return _usual().value(predictions, task, metric)
        squared = (predictions["prediction"] - predictions["truth"]) ** 2
        return float(squared.groupby(predictions["truth"]).mean().mean())

    def score(self, predictions: pd.DataFrame, task: vagus.Task, seed: int) -> pd.DataFrame:
        scores = _usual().score(predictions, task, seed)
        if task.kind != "ordinal":
            return scores
        own = {"metric": [_NAME], "value": [self.value(predictions, task, _NAME)]}
        return pd.concat([scores, pd.DataFrame(own)], ignore_index=True)
