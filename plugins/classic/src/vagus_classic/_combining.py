"""Models made of other models, from any plugin."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any, ClassVar, Literal, Self

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus_classic._discriminants import Logistic
from vagus_classic._forests import RandomForest
from vagus_classic._model import softmax
from vagus_classic._regressions import Ridge
from vagus_classic._state import Array, State, require
from vagus_classic._svm import Svm

_FINAL_DOC = "The model of the members' predictions; by default logistic, or ridge for numbers."
_BALANCED_DOC = "Weigh rows so that each class or level counts the same, in every model."


@attrs.frozen
class Member:
    name: str
    step: vagus.Model
    patterns: tuple[str, ...] = ("*",)

    def columns_of(self, X: pd.DataFrame) -> list[str]:
        """Its columns, less those of arrays if it takes none."""
        names = [
            name
            for name, dtype in X.dtypes.items()
            if (dtype.kind != "O" or self.step.takes_arrays)
            and any(name == pattern or fnmatchcase(name, pattern) for pattern in self.patterns)
        ]
        if not names:
            raise vagus.VagusError(
                f"The model {self.name!r} has no column that it can use among those matching "
                f"{', '.join(self.patterns)}. {vagus.suggest(self.patterns[0], X.columns)}"
            )
        return names


@attrs.frozen
class _Combination(vagus.Model):
    """A subclass lists its members and says how their outputs are joined."""

    takes_arrays: ClassVar[bool] = True

    balanced: bool = vagus.param(False, _BALANCED_DOC)

    def members(self) -> list[Member]:
        raise NotImplementedError

    def joining(self) -> Joining:
        raise NotImplementedError

    def __attrs_post_init__(self) -> None:
        weights, members = self.joining().weights, self.members()
        if not members:
            raise vagus.VagusError("There is nothing to combine. List at least one model or group.")
        if weights and (len(weights) != len(members) or min(weights) < 0 or not any(weights)):
            raise vagus.VagusError(
                f"weights needs {len(members)} numbers, one for each member, none negative and "
                f"not all 0; it is {list(weights)}."
            )

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterator[str]:
        joining = self.joining()
        if task.kind == "continuous" and self.balanced:
            yield f"{task.name!r} is continuous and has no classes to balance. Remove balanced."
        if task.kind != "classes" and joining.by == "product":
            yield f'by = "product" multiplies probabilities, but {task.name!r} is a number.'
        for member in self.members():
            for fault in member.step.check(task, subjects_per_class):
                yield f"{member.name}: {fault}"
        if joining.final is not None:
            yield from (
                f"final: {fault}" for fault in joining.final.check(task, subjects_per_class)
            )

    def build(self, training: vagus.Training) -> Combined:
        classes = len(training.task.classes) if training.task.kind == "classes" else 0
        return (CombinedClassifier if classes else Combined)(self, training, classes)

    def save(self, fitted: Combined) -> dict[str, Any]:
        states = [step.save(model) for step, model in zip(fitted.steps, fitted.models, strict=True)]
        if any(state is None for state in states):
            raise vagus.VagusError(
                f"The member {type(fitted.steps[states.index(None)]).__name__} has no save and "
                "restore of its own, so its combination can be studied but not saved."
            )
        columns = [{"columns": own} for own in fitted.columns]
        names = [member.name for member in self.members()]
        return {"classes": fitted.classes, "members": names, "inputs": columns, "models": states}

    def restore(self, state: Mapping[str, Any]) -> Combined:
        saved = State(state)
        require(saved.names("members") == [member.name for member in self.members()], "members")
        classes = int(saved.number("classes", 0, 10_000))
        columns = [part.names("columns") for part in saved.parts("inputs")]
        combined = (CombinedClassifier if classes else Combined)(self, None, classes, columns)
        steps, states = combined.steps, saved.parts("models")
        require(len(columns) == len(self.members()) and len(states) == len(steps), "models")
        combined.models = [s.restore(own.entries) for s, own in zip(steps, states, strict=True)]
        for model in combined.models:
            labels = np.asarray(getattr(model, "classes_", []))
            require(((labels >= 0) & (labels < classes)).all() or not classes, "classes")
        return combined


@attrs.frozen
class Joining:
    by: Literal["mean", "product", "stacking"]
    weights: tuple[float, ...] = ()
    final: vagus.Model | None = None
    folds: int = 5


@attrs.define(eq=False)
class Combined:
    """``models`` holds the fitted members, and after them the final model if they are stacked."""

    step: _Combination
    training: vagus.Training | None
    classes: int
    columns: list[list[str]] = attrs.Factory(list)
    models: list[Any] = attrs.Factory(list)

    @property
    def steps(self) -> list[vagus.Model]:
        steps, joining = [member.step for member in self.step.members()], self.step.joining()
        if joining.by == "stacking":
            steps.append(joining.final or (Logistic() if self.classes else Ridge(alpha=1.0)))
        return steps

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Self:
        assert self.training is not None, "a restored model is not fitted again"
        y, joining = np.asarray(y), self.step.joining()
        weights = None if sample_weight is None else np.asarray(sample_weight, dtype=float)
        if self.step.balanced:
            _, label = np.unique(y, return_inverse=True)
            totals = np.bincount(label, weights)
            weights = (1.0 if weights is None else weights) * totals.mean() / totals[label]
        self.columns = [member.columns_of(X) for member in self.step.members()]
        self.models = self._fit_members(X, y, weights)
        if joining.by == "stacking":
            held_out = np.empty((len(self.columns), len(y), max(1, self.classes)))
            for train, test in self.training.subject_splits(joining.folds):
                own_weights = None if weights is None else weights[train]
                models = self._fit_members(X.iloc[train], y[train], own_weights)
                held_out[:, test] = self._member_outputs(models, X.iloc[test])
            table = _as_table(held_out, X.index)
            self.models.append(self.training.fit(self.steps[-1], table, y, weights))
        return self

    def _fit_members(self, X: pd.DataFrame, y: Array, weights: Array | None) -> list[Any]:
        assert self.training is not None
        return [
            self.training.fit(member.step, X[names], y, weights)
            for member, names in zip(self.step.members(), self.columns, strict=True)
        ]

    def _member_outputs(self, models: list[Any], X: pd.DataFrame) -> Array:
        """Members by rows by classes, or by one value."""
        given = X.columns.tolist()
        if absent := {name for names in self.columns for name in names} - set(given):
            raise vagus.VagusError(f"The combined model lacks its column {min(absent)!r}.")
        inputs = (X if list(own) == given else X[own] for own in self.columns)
        return np.array([self._output(models[at], own) for at, own in enumerate(inputs)])

    def _output(self, model: Any, X: pd.DataFrame) -> Array:
        if not self.classes:
            return np.asarray(model.predict(X), dtype=float).reshape(len(X), 1)
        if not hasattr(model, "predict_proba"):
            return (np.asarray(model.predict(X))[:, None] == np.arange(self.classes)).astype(float)
        known = model.predict_proba(X)
        chances = np.zeros((len(X), self.classes))
        chances[:, np.asarray(getattr(model, "classes_", range(known.shape[1])), int)] = known
        return chances

    def _joined(self, X: pd.DataFrame) -> Array:
        outputs, joining = self._member_outputs(self.models, X), self.step.joining()
        if joining.by == "stacking":
            return self._output(self.models[-1], _as_table(outputs, X.index))
        weights = np.array(joining.weights or [1.0] * len(outputs))
        if joining.by == "product":
            # The floor keeps one member's certainty from silencing all others.
            return softmax(np.tensordot(weights, np.log(np.maximum(outputs, 1e-6)), axes=1))
        return np.tensordot(weights / weights.sum(), outputs, axes=1)

    def predict(self, X: pd.DataFrame) -> Array:
        outputs = self._joined(X)
        return outputs.argmax(axis=1) if self.classes else outputs[:, 0]


class CombinedClassifier(Combined):
    @property
    def classes_(self) -> Array:
        return np.arange(self.classes)

    def predict_proba(self, X: pd.DataFrame) -> Array:
        return self._joined(X)


def _as_table(outputs: Array, rows: pd.Index) -> pd.DataFrame:
    members, _, width = outputs.shape
    names = [f"member{member}_{at}" for member in range(members) for at in range(width)]
    return pd.DataFrame(np.hstack(list(outputs)), index=rows, columns=names)


@attrs.frozen
class _OfModels(_Combination):
    models: tuple[vagus.Model, ...] = vagus.param(
        (RandomForest(), Svm()), "The members, each a table with use."
    )

    def members(self) -> list[Member]:
        return [Member(f"models.{at}", step) for at, step in enumerate(self.models)]


@attrs.frozen
class Average(_OfModels):
    """The mean of several models' probabilities or values."""

    weights: tuple[float, ...] = vagus.param((), "A weight for each model; equal by default.")

    def joining(self) -> Joining:
        return Joining("mean", self.weights)


@attrs.frozen
class Stacking(_OfModels):
    """A final model learns from what the members predict for subjects that they have not seen.

    The members are then fitted again on all training rows.
    """

    citation: ClassVar[str] = (
        "Wolpert (1992). Stacked generalization. Neural Networks 5, 241-259. "
        "https://doi.org/10.1016/S0893-6080(05)80023-1"
    )

    final: vagus.Model | None = vagus.param(None, _FINAL_DOC)
    folds: int = vagus.param(5, "Folds by subject for the held-out predictions.", at_least=2)

    def joining(self) -> Joining:
        return Joining("stacking", final=self.final, folds=self.folds)


@attrs.frozen
class LateFusion(_Combination):
    """One model for each group of columns, such as each modality, joined at decision level."""

    groups: Mapping[str, tuple[str, ...]] = vagus.param(
        vagus.REQUIRED, "Each group's name to the names or patterns of its columns."
    )
    model: vagus.Model = vagus.param(RandomForest(), "The model of each group.")
    models: Mapping[str, vagus.Model] | None = vagus.param(None, "Other models, by group name.")
    by: Literal["mean", "product", "stacking"] = vagus.param("mean", "How outputs are joined.")
    weights: tuple[float, ...] = vagus.param((), "For mean and product, a weight for each group.")
    final: vagus.Model | None = vagus.param(None, _FINAL_DOC)
    folds: int = vagus.param(5, "For stacking, the folds by subject.", at_least=2)

    def __attrs_post_init__(self) -> None:
        for name in self.models or {}:
            if name not in self.groups:
                raise vagus.VagusError(
                    f"models names {name!r}, which is no group. {vagus.suggest(name, self.groups)}"
                )
        for name, patterns in self.groups.items():
            if not patterns:
                raise vagus.VagusError(f"The group {name!r} is empty. List its columns.")
        if self.weights if self.by == "stacking" else self.final:
            raise vagus.VagusError('final needs by = "stacking", and weights needs another by.')
        super().__attrs_post_init__()

    def members(self) -> list[Member]:
        return [
            Member(name, (self.models or {}).get(name, self.model), tuple(patterns))
            for name, patterns in self.groups.items()
        ]

    def joining(self) -> Joining:
        return Joining(self.by, self.weights, self.final, self.folds)
