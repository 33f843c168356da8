"""One model for raw sounds and another for band-passed ones."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus_quality._wrapping import matching, state_of

_FORMS = vagus.Task("classes", "form", ("raw", "filtered"), "filtered")


@attrs.frozen
class ByFilter(vagus.Model):
    """Fits ``model`` on raw and on filtered sounds apart, and weighs the two by ``judge``.

    A filter takes away the rumble by which raw sounds are best told apart, so one model for both
    serves raw sounds worse. Training rows are split by ``original_stated_filter`` of
    ``sound-quality``, which the reader ``quality-copies`` sets. That column plays no part in
    predicting: ``judge`` learns to hear the filter in the columns ``original_band_*``.
    """

    model: vagus.Model = vagus.param(vagus.REQUIRED, "The model of each form.")
    judge: vagus.Model = vagus.param(vagus.REQUIRED, "A classifier that tells the forms apart.")
    stated: str = vagus.param(
        "*_original_stated_filter", "The column that is high for filtered training rows."
    )
    bands: str = vagus.param("*_original_band_*", "The columns that the judge gets.")

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterable[str]:
        if task.kind == "classes":
            yield 'by-filter needs levels in order. Set kind = "ordinal" under [target].'
        yield from self.model.check(task, subjects_per_class)

    def build(self, training: vagus.Training) -> Forms:
        return Forms(self, training)

    def save(self, fitted: Forms) -> Mapping[str, Any]:
        judge = None if fitted.judge is None else state_of(self.judge, fitted.judge)
        return {"judge": judge, "models": [state_of(self.model, each) for each in fitted.models]}

    def restore(self, state: Mapping[str, Any]) -> Forms:
        judge = None if state["judge"] is None else self.judge.restore(state["judge"])
        if len(state["models"]) != 1 + (judge is not None):
            raise vagus.VagusError("it lacks the model of a form.")
        return Forms(self, None, [self.model.restore(each) for each in state["models"]], judge)


def _split(X: pd.DataFrame, step: ByFilter) -> tuple[NDArray[Any], pd.DataFrame, pd.DataFrame]:
    """The stated filter, the bands and all else."""
    stated, bands = (matching(X, each, "by-filter") for each in (step.stated, step.bands))
    rest = np.delete(np.arange(X.shape[1]), stated + bands)
    return X.to_numpy()[:, stated[0]], X.take(bands, axis=1), X.take(rest, axis=1)


@attrs.define(eq=False)
class Forms:
    """The estimator of ``ByFilter``. Trained on one form only, it has one model and no judge."""

    step: ByFilter
    training: vagus.Training | None
    models: list[Any] = attrs.field(factory=list)
    judge: Any = None

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Self:
        assert self.training is not None, "a restored model is not fitted again"
        stated, bands, features = _split(X, self.step)
        filtered = (stated > (stated.min() + stated.max()) / 2).astype(int)  # scaled or not
        self.models = [
            self.training.fit(
                self.step.model,
                features[rows],
                np.asarray(y)[rows],
                None if sample_weight is None else np.asarray(sample_weight)[rows],
            )
            for rows in (filtered == form for form in np.unique(filtered))
        ]
        if filtered.any():
            judging = attrs.evolve(self.training, task=_FORMS)
            self.judge = judging.fit(self.step.judge, bands, filtered)
        return self

    def predict(self, X: pd.DataFrame) -> NDArray[np.float64]:
        _, bands, features = _split(X, self.step)
        shares = np.ones((len(X), 1)) if self.judge is None else self.judge.predict_proba(bands)
        levels = np.column_stack([each.predict(features) for each in self.models])
        return np.asarray((shares * levels).sum(axis=1))
