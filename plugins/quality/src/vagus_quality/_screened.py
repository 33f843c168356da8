"""A model that does not guess about sounds unlike any it was fitted on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus_quality._catalogue import FOREIGN
from vagus_quality._wrapping import state_of


@attrs.frozen
class Screened(vagus.Model):
    """Gives the lowest level to silence, steady noise and speech, and asks ``model`` otherwise.

    It reads the column ``screen_foreign`` of ``sound-quality``, standardised or not. A ranking
    must pass that on, as with ``keep = ["*_screen_foreign"]``.
    """

    model: vagus.Model = vagus.param(vagus.REQUIRED, "The model of chest sounds.")
    flag: str = vagus.param(f"*_{FOREIGN}", "The column that is above 0 for other sounds.")

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterable[str]:
        if task.kind == "classes":
            yield 'screened needs levels in order. Set kind = "ordinal" under [target].'
        yield from self.model.check(task, subjects_per_class)

    def build(self, training: vagus.Training) -> Screen:
        lowest = min(training.task.levels or training.labels)
        return Screen(self, float(lowest), training)

    def save(self, fitted: Screen) -> Mapping[str, Any]:
        return {"lowest": fitted.lowest, "model": state_of(self.model, fitted.inner)}

    def restore(self, state: Mapping[str, Any]) -> Screen:
        return Screen(self, float(state["lowest"]), None, self.model.restore(state["model"]))


def _split(X: pd.DataFrame, flag: str) -> tuple[NDArray[np.bool_], pd.DataFrame]:
    flags = np.array([fnmatchcase(name, flag) for name in X.columns.tolist()], dtype=bool)
    if not flags.any():
        raise vagus.VagusError(
            f"screened needs the column {flag} of sound-quality. Extract it, and add "
            f'keep = ["{flag}"] to any ranking.'
        )
    # Standardising leaves a 1 above zero, and a 0 at or below it.
    return (X.to_numpy()[:, flags] > 0).any(axis=1), X.take(np.flatnonzero(~flags), axis=1)


@attrs.define(eq=False)
class Screen:
    """The estimator of ``Screened``."""

    step: Screened
    lowest: float
    training: vagus.Training | None
    inner: Any = None

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Self:
        assert self.training is not None, "a restored model is not fitted again"
        self.inner = self.training.fit(
            self.step.model, _split(X, self.step.flag)[1], y, sample_weight
        )
        return self

    def predict(self, X: pd.DataFrame) -> NDArray[np.float64]:
        foreign, features = _split(X, self.step.flag)
        return np.where(foreign, self.lowest, self.inner.predict(features))
