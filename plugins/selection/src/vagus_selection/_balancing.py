"""Resampling and weighing training rows. Ordinal levels count as classes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Literal

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus_selection._table import Array, complete_values


@attrs.frozen
class _Balancing(vagus.Selector):
    columnwise: ClassVar[bool] = True
    needs_classes: ClassVar[bool] = True

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterator[str]:
        if self.needs_classes and task.kind == "continuous":
            yield (
                f"Balancing needs classes or ordinal levels, but {task.name!r} is continuous. "
                "Remove this selector, or use subject-weights or cap-windows."
            )


@attrs.frozen
class _Sampling(_Balancing):
    def draw(self, rows: pd.Index, y: Array, rng: np.random.Generator) -> Array:
        """The positions of the rows to train on."""
        raise NotImplementedError

    def build(self, training: vagus.Training) -> Sampler:
        return Sampler(self, training.seed)


@attrs.define(eq=False)
class Sampler:
    step: _Sampling
    seed: int
    sample_indices_: Array = attrs.field(init=False, repr=False)

    def fit_resample(self, X: pd.DataFrame, y: Any) -> tuple[pd.DataFrame, Array]:
        y = np.asarray(y)
        self.sample_indices_ = np.sort(self.step.draw(X.index, y, np.random.default_rng(self.seed)))
        return X.iloc[self.sample_indices_], y[self.sample_indices_]


def _groups(keys: Any) -> list[Array]:
    """The positions of each distinct key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.unique(np.asarray(keys)[order], return_index=True)[1][1:])


@attrs.frozen
class Oversample(_Sampling):
    """Add random repeats of the rarer classes' rows, until each is as common as the commonest."""

    ratio: float = vagus.param(1.0, "Size to reach, relative to the commonest.", above=0, at_most=1)

    def draw(self, rows: pd.Index, y: Array, rng: np.random.Generator) -> Array:
        classes = _groups(y)
        size = round(self.ratio * max(map(len, classes)))
        repeats = [rng.choice(members, max(0, size - len(members))) for members in classes]
        return np.concatenate(classes + repeats)


@attrs.frozen
class Undersample(_Sampling):
    """Drop random rows of the commoner classes, until each is as rare as the rarest."""

    ratio: float = vagus.param(
        1.0, "Size of the rarest class, relative to any other afterwards.", above=0, at_most=1
    )

    def draw(self, rows: pd.Index, y: Array, rng: np.random.Generator) -> Array:
        classes = _groups(y)
        size = round(min(map(len, classes)) / self.ratio)
        return np.concatenate([rng.permutation(members)[:size] for members in classes])


@attrs.frozen
class CapWindows(_Sampling):
    """Train on at most so many rows of each subject or recording, evenly spread in time."""

    needs_classes: ClassVar[bool] = False

    count: int | None = vagus.param(None, "Most rows; by default the median number.", at_least=1)
    per: Literal["subject", "recording"] = vagus.param("subject", "Whose rows are counted.")

    def draw(self, rows: pd.Index, y: Array, rng: np.random.Generator) -> Array:
        order = np.lexsort((rows.get_level_values("start_s"), rows.get_level_values("recording")))
        owners = _groups(rows.get_level_values(self.per).to_numpy()[order])
        count = self.count or int(np.ceil(np.median([len(members) for members in owners])))
        kept = []
        for members in owners:
            size = min(count, len(members))
            kept.append(members[(2 * np.arange(size) + 1) * len(members) // (2 * size)])
        return order[np.concatenate(kept)]


@attrs.frozen
class Smote(_Balancing):
    """Add rows of the rarer classes on the lines between neighbours of one class.

    Neighbours are found by Euclidean distance, so ``standardize`` should come first.
    """

    citation: ClassVar[str] = (
        "Chawla, Bowyer, Hall and Kegelmeyer (2002). SMOTE: synthetic minority over-sampling "
        "technique. Journal of Artificial Intelligence Research 16, 321-357. "
        "https://doi.org/10.1613/jair.953"
    )

    neighbours: int = vagus.param(5, "Neighbours that a row may be joined to.", at_least=1)

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterator[str]:
        yield from super().check(task, subjects_per_class)
        for name, count in subjects_per_class.items():
            if count <= self.neighbours and task.kind != "continuous":
                yield self.too_few(name, count, "subjects")

    def too_few(self, name: str, count: int, things: str) -> str:
        remedy = f"Set neighbours = {count - 1}, or use" if count > 1 else "Use"
        return (
            f"smote with {self.neighbours} neighbours needs {self.neighbours + 1} {things} of "
            f"each class in every training fold, but {name!r} has {count}. "
            f"{remedy} oversample or class-weights."
        )

    def build(self, training: vagus.Training) -> Interpolator:
        return Interpolator(self, training.task, training.seed)


@attrs.frozen
class Interpolator:
    step: Smote
    task: vagus.Task
    seed: int

    def fit_resample(self, X: pd.DataFrame, y: Any) -> tuple[pd.DataFrame, Array]:
        from imblearn.over_sampling import SMOTE

        labels, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        if counts.min() == counts.max():
            return X, np.asarray(y)
        if counts.min() <= self.step.neighbours:
            rarest = labels[counts.argmin()]
            name = self.task.classes[rarest] if self.task.kind == "classes" else f"{rarest:g}"
            raise vagus.VagusError(self.step.too_few(name, counts.min(), "rows"))
        smote = SMOTE(k_neighbors=self.step.neighbours, random_state=self.seed)
        values, codes = smote.fit_resample(complete_values(X, "smote"), codes)
        return pd.DataFrame(values, columns=X.columns), labels[codes]


@attrs.frozen
class _Weighing(_Balancing):
    def weigh(self, rows: pd.Index, y: Array) -> Array:
        raise NotImplementedError

    def build(self, training: vagus.Training) -> Weigher:
        return Weigher(self)


@attrs.frozen
class Weigher:
    step: _Weighing

    def row_weights(self, X: pd.DataFrame, y: Any) -> Array:
        weights = self.step.weigh(X.index, np.asarray(y))
        return weights / weights.mean()


def _equalised(keys: Any, weights: Array) -> Array:
    """Rescale weights so that those of each key sum to 1."""
    _, group = np.unique(keys, return_inverse=True)
    return weights / np.bincount(group, weights)[group]


@attrs.frozen
class ClassWeights(_Weighing):
    """Weigh rows so that each class counts the same."""

    def weigh(self, rows: pd.Index, y: Array) -> Array:
        return _equalised(y, np.ones(len(y)))


@attrs.frozen
class SubjectWeights(_Weighing):
    """Weigh rows so that each subject counts the same, however many windows they have."""

    balanced: bool = vagus.param(False, "Then rescale so that each class counts the same too.")

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterator[str]:
        if self.balanced and task.kind == "continuous":
            yield f"{task.name!r} is continuous and has no classes to balance. Remove balanced."

    def weigh(self, rows: pd.Index, y: Array) -> Array:
        weights = _equalised(rows.get_level_values("subject"), np.ones(len(y)))
        return _equalised(y, weights) if self.balanced else weights
