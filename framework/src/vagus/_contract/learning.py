"""The steps that are fitted on training rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from vagus._contract.estimators import fit_estimator, prepare_estimator
from vagus._contract.step import Step
from vagus._errors import VagusError

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen
class Task:
    """What is predicted.

    Attributes:
        kind: For ``classes``, estimators see each label as its position in ``classes``. For
            ``ordinal`` and ``continuous`` they see floats.
        name: The label's name, for messages and reports.
        classes: The names of the classes.
        positive: The class of sensitivity, in a task of two.
        levels: The ordinal levels, rising.
        members: If ``[target]`` regroups labels, those of each class. Before the labels of an
            annotation are read, ``"*"`` may stand for all others.

    >>> quality = vagus.Task("ordinal", "quality", levels=(1, 2, 3))
    >>> quality.nearest_level([0.2, 1.5, 2.4]).tolist()
    [1.0, 2.0, 2.0]
    """

    kind: Literal["classes", "ordinal", "continuous"]
    name: str = "target"
    classes: tuple[str, ...] = ()
    positive: str | None = None
    levels: tuple[float, ...] = ()
    members: Mapping[str, tuple[str, ...]] = attrs.field(factory=dict, eq=False, repr=False)

    def nearest_level(self, values: Any) -> NDArray[np.float64]:
        """Round the predicted ``values`` to the nearest level, and halves up."""
        levels = np.asarray(self.levels, dtype=float)
        return levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, values, side="right")]


@attrs.frozen(eq=False)
class Training:
    """What a selector or model is about to be fitted on.

    Attributes:
        task: What is predicted.
        seed: For whatever is random.
        rows: Also the index of the data frame that ``fit`` receives; frames to transform or
            predict have one of the same form. Its levels are ``subject`` and ``recording``, as
            numbers that reveal nothing, and ``start_s``. Rows to predict are whole recordings in
            time order, less their unusable windows. A synthetic row takes the place of the
            nearest real one.
        labels: One for each row, coded as ``Task`` says.
        unsampled: For a model, the labels of all training rows before any sampler dropped or
            repeated some, indexed like ``rows``. A model of sequences finds its neighbours there.

    >>> levels = {"subject": [0, 0, 1, 1], "recording": [0, 0, 1, 1], "start_s": [0, 5, 0, 5]}
    >>> rows = pd.MultiIndex.from_frame(pd.DataFrame(levels))
    >>> training = vagus.Training(vagus.Task("continuous"), 0, rows, np.array([1.0, 1, 2, 2]))
    >>> sorted(validation.tolist() for _, validation in training.subject_splits())
    [[0, 1], [2, 3]]
    """

    task: Task
    seed: int
    rows: pd.MultiIndex
    labels: NDArray[Any]
    unsampled: pd.Series | None = attrs.field(default=None, kw_only=True)

    def subject_splits(self, folds: int = 5) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
        """Training and validation positions that keep subjects apart, to pass as ``cv``.

        Labels are spread evenly over the ``folds``, of which there are at most as many as subjects.
        """
        subjects = self.rows.get_level_values("subject").to_numpy()
        fold_of = deal_subjects(subjects, self.labels, self.task, folds, self.seed)
        return [
            (np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold))
            for fold in range(fold_of.max() + 1)
        ]

    def fit(self, step: Model, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Any:
        """Build and fit another model on some of these rows, as a wrapper such as stacking does.

        Args:
            step: The inner model.
            X: Features, with their part of ``rows`` as the index.
            y: A label for each row.
            sample_weight: A weight for each row, or None.

        Returns:
            The fitted estimator.
        """
        inner = attrs.evolve(self, rows=X.index, labels=np.asarray(y))
        estimator = prepare_estimator(step.build(inner), inner)
        return fit_estimator(estimator, X, inner.labels, sample_weight)


def deal_subjects(
    subjects: NDArray[Any], labels: NDArray[Any], task: Task, folds: int, seed: int
) -> NDArray[np.intp]:
    """Give each row a fold, so that a subject has one and each fold has a like mix of labels.

    Subjects are ordered by their commonest class or mean value, and dealt out like cards.

    Args:
        subjects: Each row's subject.
        labels: Each row's class or value.
        task: Says which of those the labels are.
        folds: How many; there are fewer if there are fewer subjects.
        seed: Shuffles the subjects that are alike.

    Returns:
        Each row's fold, counted from 0.

    Raises:
        VagusError: There is only one subject.

    >>> subjects, labels = np.array(["a", "b", "c", "d"]), np.array([0, 0, 1, 1])
    >>> fold_of = vagus.deal_subjects(subjects, labels, vagus.Task("classes"), folds=2, seed=0)
    >>> [labels[fold_of == fold].tolist() for fold in range(2)]
    [[0, 1], [0, 1]]
    """
    _, subject_of = np.unique(subjects, return_inverse=True)
    count = int(subject_of.max(initial=-1)) + 1
    if count < 2:
        raise VagusError("Splitting by subject needs at least two subjects.")
    folds = min(folds, count)
    if task.kind == "classes":
        names, class_of = np.unique(labels, return_inverse=True)
        tally = np.zeros((count, len(names)))
        np.add.at(tally, (subject_of, class_of), 1)
        stratum = tally.argmax(axis=1)
    else:
        mean = np.bincount(subject_of, labels.astype(float)) / np.bincount(subject_of)
        stratum = np.searchsorted(np.sort(mean), mean) // folds
    order = np.lexsort((np.random.default_rng(seed).random(count), stratum))
    fold_of = np.empty(count, dtype=np.intp)
    fold_of[order] = np.arange(count) % folds
    return fold_of[subject_of]


@attrs.frozen
class FittedStep(Step):
    """What selectors and models share."""

    grid: ClassVar[Mapping[str, Any]] = {}
    """Values worth trying for each parameter, searched when ``[tune]`` gives no space."""

    def build(self, training: Training) -> Any:
        """Return an unfitted object in scikit-learn's manner, to be fitted on ``training``.

        If it has such parameters, an unset ``random_state`` gets the seed, and a ``cv`` that
        is unset or a number gets splits by subject. Early stopping on random rows is refused.
        """
        raise NotImplementedError

    def check(self, task: Task, subjects_per_class: Mapping[str, int]) -> Iterable[str]:
        """Yield a sentence for each fault, such as a ``task`` of the wrong kind.

        ``subjects_per_class`` has the fewest of each class in any training fold.
        """
        return ()

    def save(self, fitted: Any) -> Mapping[str, Any] | None:
        """The state of ``fitted`` as nested JSON values and arrays, which outlive libraries.

        With None the object is stored by skops, and ``trusted_types`` applies.
        """
        return None

    def restore(self, state: Mapping[str, Any]) -> Any:
        """Rebuild an object that can transform or predict from the ``state`` that ``save`` gave.

        Distrust it, since a model's file may come from anyone.
        """
        raise NotImplementedError

    def trusted_types(self) -> Iterable[str]:
        """Full names of types that skops may rebuild, beside those it trusts itself."""
        return ()

    def details(self, fitted: Any) -> Mapping[str, pd.DataFrame]:
        """Tables about ``fitted``, such as a ranking. The run folder gathers them over folds."""
        return {}


@attrs.frozen
class Selector(FittedStep):
    """Whatever is fitted before the model. It sees numeric columns; arrays pass it by.

    ``build`` returns one of three things: a transformer (``fit`` and ``transform``, and
    ``get_support`` if it only picks columns), a sampler (``fit_resample``), or a weigher
    (``row_weights(X, y)``, which the model gets as ``sample_weight``). Samplers and weighers
    act on training rows alone and are not saved.

    >>> from sklearn.preprocessing import MaxAbsScaler
    >>> @attrs.frozen
    ... class Shrink(vagus.Selector):
    ...     columnwise = True
    ...
    ...     def build(self, training):
    ...         return MaxAbsScaler()
    >>> Shrink().build(None).fit_transform([[1.0], [-4.0]]).tolist()
    [[0.25], [-1.0]]
    """

    columnwise: ClassVar[bool] = False
    """Whether each output column depends on the input column of its name alone. If all
    selectors before a ranking say so, a saved model extracts only the columns it kept."""


@attrs.frozen
class Model(FittedStep):
    """A scikit-learn estimator: ``fit``, ``predict``, and for classes ``predict_proba``.

    ``fit`` and ``predict`` receive a data frame; see ``Training``. The most probable class
    is the prediction; without ``predict_proba``, the predicted class gets probability 1. Ordinal
    predictions are limited to the levels' range.

    >>> from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
    >>> @attrs.frozen
    ... class Nearest(vagus.Model):
    ...     count: int = vagus.param(1, "How many neighbours decide.", at_least=1)
    ...
    ...     def build(self, training):
    ...         classes = training.task.kind == "classes"
    ...         return (KNeighborsClassifier if classes else KNeighborsRegressor)(self.count)
    >>> X, y = pd.DataFrame({"x": [0, 10]}), np.array([2.0, 4.0])
    >>> training = vagus.Training(vagus.Task("continuous"), 0, X.index, y)
    >>> training.fit(Nearest(), X, y).predict(pd.DataFrame({"x": [9]})).tolist()
    [4.0]
    """

    takes_arrays: ClassVar[bool] = False
    """Whether it accepts array columns, whose cells each hold one row's array."""

    def summarise(self, predictions: pd.DataFrame) -> pd.DataFrame | None:
        """Condense the ``predictions`` of ``vagus.predict``, such as epochs into sleep time."""
        return None
