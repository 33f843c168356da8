"""What the models of whole nights share: another model inside, and rows in time."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus_sleep._night import EPOCH_S, summarise
from vagus_sleep._smoothing import Array

Index = NDArray[np.intp]

_LONGEST_GAP = 240  # epochs; after that a model has forgotten where it was


@attrs.frozen(eq=False)
class Timeline:
    """The distinct epochs of some rows, by recording and time. Samplers may have repeated some.

    ``rows`` has the first row of each epoch and ``epoch_of`` each row's epoch. ``step_s`` is the
    time since the epoch before, and infinite for the first of a recording.
    """

    rows: Index
    epoch_of: Index
    step_s: Array

    @classmethod
    def of(cls, index: pd.Index) -> "Timeline":
        recording, start_s = (
            np.asarray(index.get_level_values(n)) for n in ("recording", "start_s")
        )
        order = np.lexsort((start_s, recording))
        step_s = np.diff(start_s[order].astype(float), prepend=-np.inf)
        step_s[1:][recording[order][1:] != recording[order][:-1]] = np.inf
        epoch_of = np.empty(len(order), dtype=np.intp)
        epoch_of[order] = np.cumsum(step_s > 0) - 1
        return cls(order[step_s > 0], epoch_of, step_s[step_s > 0])

    @property
    def epoch_s(self) -> float:
        """The usual time between epochs."""
        steps_s = self.step_s[np.isfinite(self.step_s)]
        return float(np.median(steps_s)) if len(steps_s) else EPOCH_S

    def places(self, epochs: Index, epoch_s: float) -> Index:
        """Where the epochs of one night lie on a grid in which those left out keep their place."""
        steps = np.clip(np.rint(self.step_s[epochs] / epoch_s), 1, _LONGEST_GAP).astype(np.intp)
        return np.asarray(np.cumsum(steps) - steps[0])

    def nights(self) -> list[Index]:
        """The epochs of each recording."""
        return np.split(np.arange(len(self.rows)), np.flatnonzero(np.isinf(self.step_s))[1:])


def scored_epochs(training: vagus.Training) -> tuple[Timeline, pd.Series]:
    """The training nights in time order, as they were before any sampler dropped epochs."""
    labels = training.unsampled
    if labels is None:
        labels = pd.Series(training.labels, training.rows)
    # A wrapper such as stacking fits on some of the nights only.
    own = training.rows.get_level_values("recording").unique()
    labels = labels[labels.index.get_level_values("recording").isin(own)]
    timeline = Timeline.of(labels.index)
    return timeline, labels.iloc[timeline.rows].astype(int)


def probabilities(estimator: Any, X: pd.DataFrame, classes: int) -> Array:
    """A column for every class, also those that the estimator never saw."""
    if not hasattr(estimator, "predict_proba"):
        return np.eye(classes)[np.asarray(estimator.predict(X), dtype=int)]
    found = np.zeros((len(X), classes))
    seen = np.asarray(getattr(estimator, "classes_", np.arange(classes)), dtype=int)
    found[:, seen] = estimator.predict_proba(X)
    return found


def saved_array(
    state: Mapping[str, Any], key: str, *shape: int | None, signed: bool = False
) -> Array:
    """Numbers of a shape, above 0 unless signed, from a state that may have been tampered with."""
    try:
        array = np.asarray(state[key], dtype=float)
        fits = all(size in (None, found) for size, found in zip(shape, array.shape, strict=True))
        if fits and array.size and (np.isfinite(array) & (signed | (array > 0))).all():
            return array
    except (KeyError, TypeError, ValueError):
        pass
    raise vagus.VagusError(f"The saved model is damaged at {key!r}. Train it again.")


@attrs.frozen
class NightModel(vagus.Model):
    """A model of classes in time that wraps another, and summarises the nights it stages."""

    model: vagus.Model | None = vagus.param(
        None, "The model of single epochs; by default hist-gradient-boosting."
    )

    @property
    def inner(self) -> vagus.Model:
        """The wrapped step."""
        step: Any = self.model or vagus.make_step("hist-gradient-boosting")
        return step

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterable[str]:
        if task.kind != "classes":
            return [f"This model predicts classes in time, but {task.name!r} is {task.kind}."]
        return self.inner.check(task, subjects_per_class)

    def save(self, fitted: Any) -> Mapping[str, Any] | None:
        inner = self.inner.save(fitted.estimator)
        return None if inner is None else {"model": inner, **fitted.state()}

    def trusted_types(self) -> Iterable[str]:
        own = ("vagus_sleep._sequence.Decoder", "vagus_sleep._feedback.Feedback")
        return (*own, *self.inner.trusted_types())

    def summarise(self, predictions: pd.DataFrame) -> pd.DataFrame | None:
        return summarise(predictions)
