"""The least steps that make a study, so that the kit can try any other with the core alone."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from vagus._contract import (
    Cohort,
    Entry,
    Fold,
    Model,
    Reader,
    Scorer,
    Splitter,
    Task,
    Training,
    deal_subjects,
    param,
)

SUBJECTS, ROWS, COLUMNS = 24, 6, 6
TASKS = (
    Task("classes", classes=("a", "b")),
    Task("classes", classes=("a", "b", "c")),
    Task("ordinal", levels=(0.0, 1.0, 2.0)),
    Task("continuous"),
)


def toy_rows(task: Task) -> tuple[Any, Any, Any]:
    """Subjects, labels and features. The columns ``x0`` and ``x1`` follow the label."""
    subjects = np.repeat(np.arange(SUBJECTS), ROWS)
    labels = (subjects % (len(task.classes) or 3)).astype(float)
    numbers = np.random.default_rng(0).normal(size=(len(subjects), COLUMNS))
    numbers[:, :2] += 2 * labels[:, None]
    return subjects, labels, pd.DataFrame(numbers, columns=[f"x{at}" for at in range(COLUMNS)])


@attrs.frozen
class ToyReader(Reader):
    """A simulated cohort of ready-made features, with the covariates ``site`` and ``age``."""

    def cohort(self) -> Cohort:
        subjects, labels, features = toy_rows(TASKS[0])
        entries = [
            Entry(
                recording=f"r{subject}",
                subject=f"s{subject}",
                labels={"label": "ab"[int(labels[subject * ROWS])]},
                covariates={"site": f"site{subject // 8}", "age": 20.0 + subject},
                features=features[subjects == subject],
            )
            for subject in range(SUBJECTS)
        ]
        return Cohort(entries)


@attrs.frozen
class ToyModel(Model):
    """Ridge regression, on each class's indicator if there are classes."""

    penalty: float = param(1.0, "Shrinks the weights.", above=0)

    def build(self, training: Training) -> Any:
        classes = len(training.task.classes)
        return (_Classifier if classes else _Ridge)(self.penalty, classes)

    def save(self, fitted: Any) -> Mapping[str, Any]:
        return attrs.asdict(fitted)

    def restore(self, state: Mapping[str, Any]) -> Any:
        return (_Classifier if state["classes"] else _Ridge)(**state)


@attrs.define
class _Ridge:
    penalty: float
    classes: int
    weights: Any = None

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> None:
        design, targets = self._design(X), np.eye(self.classes)[y] if self.classes else y
        weighted = design.T * (1 if sample_weight is None else sample_weight)
        gram = weighted @ design + self.penalty * np.eye(design.shape[1])
        self.weights = np.linalg.solve(gram, weighted @ targets)

    def predict(self, X: Any) -> Any:
        return self._design(X) @ self.weights

    def _design(self, X: Any) -> Any:
        return np.column_stack([np.nan_to_num(np.asarray(X, dtype=float)), np.ones(len(X))])


class _Classifier(_Ridge):
    def predict_proba(self, X: Any) -> Any:
        scores = np.clip(self.predict(X), 1e-6, None)
        return scores / scores.sum(axis=1, keepdims=True)


@attrs.frozen
class ToySplitter(Splitter):
    """Three folds by subject."""

    def split(self, units: pd.DataFrame, task: Task, seed: int) -> Iterator[Fold]:
        fold_of = deal_subjects(units["group"].to_numpy(), units["truth"].to_numpy(), task, 3, seed)
        for fold in range(fold_of.max() + 1):
            yield Fold(np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold))


@attrs.frozen
class ToyScorer(Scorer):
    """Accuracy or mean absolute error, with no interval."""

    def metrics(self, task: Task) -> Mapping[str, bool]:
        return {"accuracy": True} if task.classes else {"mae": False}

    def value(self, predictions: pd.DataFrame, task: Task, metric: str) -> float:
        truth, predicted = predictions["truth"], predictions["prediction"]
        return float((truth == predicted if task.classes else (truth - predicted).abs()).mean())

    def score(self, predictions: pd.DataFrame, task: Task, seed: int) -> pd.DataFrame:
        (metric,) = self.metrics(task)
        return pd.DataFrame({"metric": [metric], "value": self.value(predictions, task, metric)})
