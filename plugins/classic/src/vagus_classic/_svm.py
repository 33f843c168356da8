"""Support vector machines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import attrs
import numpy as np

import vagus
from vagus_classic._model import Examples, Predictor, TableModel
from vagus_classic._state import Array, State

# Puts a row on the margin at a probability of 0.88.
_SLOPE = 2.0


@attrs.frozen(eq=False)
class Machine(Predictor):
    """Kernel sums: one for a number, or one for each pair of classes, positive for the first."""

    kernel: str
    gamma: float
    degree: int
    vectors: Array
    coefficients: Array
    intercepts: Array
    slope: float
    classes: int = attrs.field(metadata={"saved": False})

    @classmethod
    def from_state(cls, state: State, inputs: int, classes: int) -> Self:
        vectors = state.array("vectors", None, inputs)
        sums = max(1, classes * (classes - 1) // 2)
        return cls(
            state.choice("kernel", ("rbf", "linear", "poly")),
            state.number("gamma", 0, 1e300),
            int(state.number("degree", 1, 10)),
            vectors,
            state.array("coefficients", len(vectors), sums),
            state.array("intercepts", sums),
            state.number("slope", 0, 1e3),
            classes,
        )

    @property
    def cells_per_row(self) -> int:
        return len(self.vectors) + self.classes**2

    def margins(self, X: Array) -> Array:
        similarity = X @ self.vectors.T
        if self.kernel == "poly":
            similarity = (self.gamma * similarity) ** self.degree
        elif self.kernel == "rbf":
            squares = (X**2).sum(axis=1)[:, None] + np.einsum(
                "ij,ij->i", self.vectors, self.vectors
            )
            similarity = np.exp(-self.gamma * np.maximum(squares - 2 * similarity, 0))
        return similarity @ self.coefficients + self.intercepts

    def __call__(self, X: Array) -> Array:
        margins = self.margins(X)
        return _coupled(self.slope * margins, self.classes) if self.classes else margins


def _coupled(log_odds: Array, classes: int) -> Array:
    """Probabilities from those of pairs: each is 1 over the summed odds against its class."""
    first, second = np.triu_indices(classes, 1)
    against = np.zeros((len(log_odds), classes, classes))
    against[:, first, second], against[:, second, first] = -log_odds, log_odds
    chances = 1 / np.exp(np.clip(against, -500, 500)).sum(axis=2)
    return chances / chances.sum(axis=1, keepdims=True)


@attrs.frozen
class Svm(TableModel):
    """A support vector machine; for several classes, one for each pair. Standardize first.

    Probabilities are a logistic curve of the margin, so for two classes the likelier one is
    always the machine's own decision. scikit-learn fits that curve on random rows, which
    mixes subjects and can contradict the decision; here its slope is fixed, or with
    ``calibrate`` fitted on held-out subjects.
    """

    citation: ClassVar[str] = (
        "Cortes and Vapnik (1995). Support-vector networks. Machine Learning 20, 273-297. "
        "https://doi.org/10.1007/BF00994018"
    )
    predictor: ClassVar[type[Predictor]] = Machine
    grid: ClassVar[Mapping[str, Any]] = {
        "c": (0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.28, 2.56, 5.12),
        "kernel": ("rbf", "linear"),
        "gamma": ("scale", "auto", 0.1, 0.01, 0.001, 0.0001),
    }

    c: float = vagus.param(1.0, "Cost of a row on the wrong side (box constraint).", above=0)
    kernel: Literal["rbf", "linear", "poly"] = vagus.param("rbf", "The kernel.")
    gamma: Literal["scale", "auto"] | float = vagus.param(
        "scale", "Kernel coefficient. auto is 1 / columns, and scale also divides by the variance."
    )
    degree: int = vagus.param(3, "Degree of the poly kernel.", at_least=1, at_most=10)
    epsilon: float = vagus.param(0.1, "For numbers, the error that costs nothing.", at_least=0)
    calibrate: bool = vagus.param(False, "Fit the probabilities' slope on three subject folds.")
    max_rows: int | None = vagus.param(
        None, "Train on at most about this many random rows; time grows as their square.", above=1
    )
    max_iterations: int = vagus.param(
        1_000_000, "Where the solver gives up, as on unscaled columns.", at_least=1, at_most=10**9
    )

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.gamma, str) and self.gamma <= 0:
            raise vagus.VagusError(f'gamma must be above 0, "scale" or "auto", not {self.gamma}.')

    def learn(self, examples: Examples) -> Predictor:
        if self.max_rows and len(examples.y) > self.max_rows:
            order = np.random.default_rng(examples.seed).permutation(len(examples.y))
            _, one_of_each = np.unique(examples.y[order], return_index=True)
            drawn = np.union1d(order[: self.max_rows], order[one_of_each[: examples.classes]])
            examples = examples.take(drawn)
        machine = self._solve(examples)
        if self.calibrate and examples.classes and (splits := examples.splits(3)):
            return attrs.evolve(machine, slope=self._slope(examples, splits))
        return machine

    def _solve(self, examples: Examples) -> Machine:
        from sklearn.svm import SVC, SVR

        X, classes = examples.X, examples.classes
        rules = {"auto": 1 / X.shape[1], "scale": 1 / X.shape[1] / (X.var() or 1)}
        gamma = float(rules[self.gamma] if isinstance(self.gamma, str) else self.gamma)
        svm = (SVC() if classes else SVR(epsilon=self.epsilon)).set_params(
            C=self.c,
            kernel=self.kernel,
            gamma=gamma,
            degree=self.degree,
            max_iter=self.max_iterations,
        )
        svm.fit(X, examples.y, sample_weight=examples.weights)
        vectors, coefficients, intercepts = svm.support_vectors_, svm.dual_coef_.T, svm.intercept_
        if classes == 2:
            coefficients, intercepts = -coefficients, -intercepts
        elif classes:
            coefficients = _by_pair(svm.dual_coef_, svm.n_support_)
        if self.kernel == "linear" or not len(vectors):
            vectors, coefficients = coefficients.T @ vectors, np.eye(len(intercepts))
            return Machine("linear", gamma, 1, vectors, coefficients, intercepts, _SLOPE, classes)
        return Machine(
            self.kernel, gamma, self.degree, vectors, coefficients, intercepts, _SLOPE, classes
        )

    def _slope(self, examples: Examples, splits: list[tuple[Array, Array]]) -> float:
        """The slope of least log loss on subjects that the machines did not see."""
        margins = np.concatenate(
            [self._solve(examples.take(train)).margins(examples.X[test]) for train, test in splits]
        )
        held = examples.take(np.concatenate([test for _, test in splits]))

        def loss(slope: float) -> float:
            right = _coupled(slope * margins, held.classes)[np.arange(len(held.y)), held.y]
            return -float(held.weights_or_ones() @ np.log(np.maximum(right, 1e-12)))

        return float(min(np.geomspace(0.05, 20, 40), key=loss))


def _by_pair(dual: Array, vectors_per_class: Array) -> Array:
    """Unpack libsvm's layout, in which a vector has a coefficient for each other class."""
    owner = np.repeat(np.arange(len(vectors_per_class)), vectors_per_class)
    pairs = zip(*np.triu_indices(len(vectors_per_class), 1), strict=True)
    return np.column_stack([dual[j - 1] * (owner == i) + dual[i] * (owner == j) for i, j in pairs])
