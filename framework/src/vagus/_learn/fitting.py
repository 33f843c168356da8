"""Fitting selectors and a model on training rows, and predicting with them."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vagus._contract import (
    FittedStep,
    Model,
    Selector,
    Task,
    Training,
    fit_estimator,
    prepare_estimator,
    seeded,
)
from vagus._errors import VagusError, by_step, listed
from vagus._learn.deciding import Correction
from vagus._plugins import explain
from vagus._recipe import Learner, identity, name_of


@attrs.frozen(eq=False)
class Stage:
    """A fitted transformer, with the columns that it takes and gives."""

    step: Selector
    fitted: Any
    takes: tuple[str, ...]
    gives: tuple[str, ...]
    picks: bool

    def transform(self, numbers: pd.DataFrame) -> pd.DataFrame:
        """Transform the numeric columns."""
        if self.picks and not self.step.columnwise and set(self.gives) <= set(self.takes):
            return numbers[list(self.gives)]
        with blaming(self.step, numbers):
            return _as_frame(self.fitted.transform(numbers), numbers.index, self.gives)


@attrs.frozen(eq=False)
class Fitted:
    """A fitted chain. ``seen`` lists the positions of the classes that it was trained on.

    ``rescaling``, a gain and an offset for each column, comes before the selectors, and
    ``corrections`` after the model. ``thresholds`` are as ``pick_thresholds`` gives them.
    """

    task: Task
    columns: tuple[str, ...]
    arrays: tuple[str, ...]
    stages: tuple[Stage, ...]
    model: Model
    estimator: Any
    seen: tuple[int, ...]
    details: tuple[tuple[FittedStep, Any], ...] = ()
    rescaling: NDArray[np.float64] | None = None
    corrections: tuple[Correction, ...] = ()
    thresholds: tuple[float, ...] = ()

    @property
    def used(self) -> tuple[str, ...]:
        """The input columns that can reach the model."""
        needed = set(self.stages[-1].gives if self.stages else self.columns)
        for stage in reversed(self.stages):
            if not ((stage.picks or stage.step.columnwise) and needed <= set(stage.takes)):
                needed = set(stage.takes)
        return (*(name for name in self.columns if name in needed), *self.arrays)

    def selected(self, features: pd.DataFrame) -> pd.DataFrame:
        """The numeric columns as they reach the model."""
        as_is = tuple(features.columns.tolist()) == self.columns
        numbers = features.copy(deep=False) if as_is else features[list(self.columns)]
        if self.rescaling is not None:
            numbers = numbers * self.rescaling[0] + self.rescaling[1]
        for stage in self.stages:
            numbers = stage.transform(numbers)
        return numbers

    def predict(self, features: pd.DataFrame) -> NDArray[np.float64]:
        """Probabilities with a column for each class, or values."""
        numbers, levels = self.selected(features), self.task.levels
        inputs = _joined(numbers, features[list(self.arrays)]) if self.arrays else numbers
        with blaming(self.model, numbers):
            output = self._output(inputs)
            if len(output) != len(features) or not np.isfinite(output).all():
                raise VagusError("it did not give a finite prediction for every row.")
        for correction in self.corrections:
            output = correction.apply(output, numbers)
        return np.clip(output, levels[0], levels[-1]) if levels else output

    def _output(self, inputs: pd.DataFrame) -> NDArray[np.float64]:
        task = self.task
        if task.kind != "classes":
            values = np.asarray(self.estimator.predict(inputs), dtype=float).reshape(-1)
            return np.clip(values, task.levels[0], task.levels[-1]) if task.levels else values
        if not hasattr(self.estimator, "predict_proba"):
            return np.eye(len(task.classes))[np.asarray(self.estimator.predict(inputs), dtype=int)]
        given = np.asarray(self.estimator.predict_proba(inputs), dtype=float)
        if given.shape[1] == len(task.classes):
            return given
        probabilities = np.zeros((len(given), len(task.classes)))
        probabilities[:, list(self.seen)] = given
        return probabilities


@attrs.frozen(eq=False)
class _Rows:
    """Training rows on their way through the selectors."""

    numbers: pd.DataFrame
    arrays: pd.DataFrame
    labels: NDArray[Any]
    weights: NDArray[np.float64] | None = None
    stages: tuple[Stage, ...] = ()
    details: tuple[tuple[FittedStep, Any], ...] = ()


def fit(
    learner: Learner,
    features: pd.DataFrame,
    truth: NDArray[np.float64],
    task: Task,
    seed: int,
    memo: dict[str, Any] | None = None,
) -> Fitted:
    """Fit a learner. ``memo`` keeps fitted selectors for further fits on the same rows."""
    arrays = [name for name, dtype in features.dtypes.items() if dtype.kind == "O"]
    if arrays and not learner.model.takes_arrays:
        model = name_of(learner.model)
        raise VagusError(f"The model {model} cannot take the array column {listed(arrays)}.")
    labels = truth.astype(np.int64 if task.kind == "classes" else np.float64)
    rows = _Rows(features.drop(columns=arrays), features[arrays], labels)
    columns, unsampled = tuple(rows.numbers.columns), pd.Series(labels, features.index)
    del features  # A large table is freed as soon as a selector has made the next.
    for count, step in enumerate(learner.selectors, 1):
        key = identity(learner.selectors[:count])
        if memo is not None and key in memo:
            rows = memo[key]
            continue
        with blaming(step, rows.numbers), seeded(seed):
            rows = _select(step, rows, Training(task, seed, rows.numbers.index, rows.labels.copy()))
        if memo is not None and len(memo) < 16:
            memo[key] = rows
    training = Training(task, seed, rows.numbers.index, rows.labels.copy(), unsampled=unsampled)
    with blaming(learner.model, rows.numbers), seeded(seed):
        estimator = _built(learner.model, training)
        inputs = _joined(rows.numbers, rows.arrays)
        fit_estimator(estimator, inputs, rows.labels.copy(), rows.weights)
    seen = tuple(np.unique(rows.labels).tolist()) if task.kind == "classes" else ()
    details = (*rows.details, (learner.model, estimator))
    return Fitted(
        task, columns, tuple(arrays), rows.stages, learner.model, estimator, seen, details
    )


def _built(step: FittedStep, training: Training) -> Any:
    return prepare_estimator(copy.deepcopy(step).build(training), training)


def _select(step: Selector, rows: _Rows, training: Training) -> _Rows:
    selector = _built(step, training)
    rows = attrs.evolve(rows, details=(*rows.details, (step, selector)))
    numbers, labels = rows.numbers.copy(deep=False), rows.labels.copy()
    if hasattr(selector, "fit_resample"):
        return _resampled(selector, rows)
    if hasattr(selector, "row_weights"):
        weights = np.asarray(selector.row_weights(numbers, labels), dtype=float)
        return attrs.evolve(rows, weights=weights * (1 if rows.weights is None else rows.weights))
    if numbers.shape[1] == 0:
        return attrs.evolve(rows, details=rows.details[:-1])
    selector.fit(numbers, labels)
    output = selector.transform(rows.numbers.copy(deep=False))
    gives = _output_names(selector, output, rows.numbers, name_of(step))
    if not gives and rows.arrays.shape[1] == 0:
        raise VagusError("it left no column.")
    picks = hasattr(selector, "get_support")
    stage = Stage(step, selector, tuple(rows.numbers.columns), gives, picks)
    numbers = _as_frame(output, rows.numbers.index, gives)
    return attrs.evolve(rows, numbers=numbers, stages=(*rows.stages, stage))


def _output_names(selector: Any, output: Any, given: pd.DataFrame, name: str) -> tuple[str, ...]:
    if isinstance(output, pd.DataFrame):
        return tuple(map(str, output.columns))
    if hasattr(selector, "get_support"):
        return tuple(given.columns[selector.get_support()])
    with contextlib.suppress(AttributeError, ValueError):
        return tuple(map(str, selector.get_feature_names_out()))
    width = np.shape(output)[1]
    same = width == given.shape[1]
    return tuple(given.columns) if same else tuple(f"{name}{at}" for at in range(width))


def _as_frame(values: Any, index: pd.Index, columns: Sequence[str]) -> pd.DataFrame:
    if isinstance(values, pd.DataFrame) and (values.index is index or values.index.equals(index)):
        named = values.columns.tolist() == list(columns)
        return values if named else values.set_axis(list(columns), axis=1)
    values = values.toarray() if hasattr(values, "toarray") else np.asarray(values)
    if values.shape != (len(index), len(columns)):
        raise VagusError(f"it turned {len(index)} rows into the shape {values.shape}.")
    return pd.DataFrame(values, index=index, columns=list(columns), copy=False)


def _joined(numbers: pd.DataFrame, arrays: pd.DataFrame) -> pd.DataFrame:
    return numbers.assign(**{name: arrays[name].to_numpy() for name in arrays.columns})


def _resampled(sampler: Any, rows: _Rows) -> _Rows:
    """Resample, so that each new row has the subject, recording and time of a real one."""
    given = rows.numbers if rows.numbers.shape[1] else rows.numbers.assign(row=0.0)
    values, labels = sampler.fit_resample(given.copy(deep=False), rows.labels.copy())[:2]
    values, labels = np.asarray(values)[:, : rows.numbers.shape[1]], np.asarray(labels)
    source = getattr(sampler, "sample_indices_", None)
    if source is None or len(source) != len(values):
        if rows.arrays.shape[1]:
            raise VagusError("it makes up rows, which array columns cannot follow. Oversample.")
        source = _nearest_rows(rows.numbers.to_numpy(), rows.labels, values, labels)
    numbers = pd.DataFrame(values, rows.numbers.index[source], rows.numbers.columns)
    weights = None if rows.weights is None else rows.weights[source]
    changes = {"numbers": numbers, "arrays": rows.arrays.iloc[source], "labels": labels}
    return attrs.evolve(rows, weights=weights, **changes)


def _nearest_rows(
    real: NDArray[Any], real_labels: NDArray[Any], made: NDArray[Any], labels: NDArray[Any]
) -> NDArray[np.intp]:
    from sklearn.metrics import pairwise_distances_argmin

    source = np.arange(len(made))
    kept = len(real) if np.array_equal(real, made[: len(real)], equal_nan=True) else 0
    for label in np.unique(labels[kept:]):
        new = kept + np.flatnonzero(labels[kept:] == label)
        old = np.flatnonzero((real_labels == label) | (label not in real_labels))
        source[new] = old[pairwise_distances_argmin(*map(np.nan_to_num, (made[new], real[old])))]
    return source


@contextlib.contextmanager
def blaming(step: FittedStep, numbers: pd.DataFrame | None = None) -> Iterator[None]:
    """Name a step in any error that it raises."""
    try:
        yield
    except (Exception, SystemExit) as error:
        reason = explain(error)
        if numbers is not None and "NaN" in reason and not isinstance(error, VagusError):
            holes = numbers.columns[numbers.isna().any()]
            if len(holes):
                reason = (
                    f"it cannot take the missing values in {listed(holes, 3)}. "
                    "Put the selector impute first under [[select]]."
                )
        raise VagusError(by_step(name_of(step), reason)) from error


def details_of(fitted: Fitted) -> Mapping[str, pd.DataFrame]:
    """The tables that the steps offer about a fit, and the columns that were selected."""
    tables: dict[str, pd.DataFrame] = {}
    for step, each in fitted.details:
        with blaming(step):
            tables |= step.details(each)
    picked = [stage for stage in fitted.stages if stage.picks]
    if any(len(stage.gives) < len(stage.takes) for stage in picked):
        tables["selected"] = pd.DataFrame({"feature": picked[-1].gives})
    return tables
