"""Classifiers with a simple form of probability. For ordinal targets they give the mean level."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import attrs
import numpy as np

import vagus
from vagus_classic._linear import Linear
from vagus_classic._model import Examples, Predictor, TableModel, softmax
from vagus_classic._state import Array, State, require


@attrs.frozen
class Logistic(TableModel):
    """Logistic regression, multinomial for several classes. Standardize first."""

    predictor: ClassVar[type[Predictor]] = Linear
    regresses: ClassVar[bool] = False
    grid: ClassVar[Mapping[str, Any]] = {"c": (0.001, 0.01, 0.1, 1.0, 10.0, 100.0)}

    c: float = vagus.param(1.0, "Inverse strength of the penalty.", above=0)
    l1_ratio: float = vagus.param(0.0, "From an L2 penalty at 0 to L1 at 1.", at_least=0, at_most=1)
    max_iterations: int = vagus.param(1000, "Where the solver gives up.", at_least=1)

    def learn(self, examples: Examples) -> Predictor:
        from sklearn.linear_model import LogisticRegression

        model = LogisticRegression(
            C=self.c,
            l1_ratio=self.l1_ratio,
            solver="saga" if self.l1_ratio else "lbfgs",
            max_iter=self.max_iterations,
            random_state=examples.seed,
        )
        model.fit(examples.X, examples.y, sample_weight=examples.weights)
        return Linear.of(model, examples.classes)


@attrs.frozen
class Lda(TableModel):
    """Linear discriminant analysis: Gaussian classes with one covariance.

    The covariance is shrunk towards its diagonal, so the columns' scale has no effect. Means,
    priors and covariance follow the row weights, which scikit-learn's version cannot take.
    """

    citation: ClassVar[str] = (
        "Fisher (1936). The use of multiple measurements in taxonomic problems. Annals of Eugenics "
        "7, 179-188. https://doi.org/10.1111/j.1469-1809.1936.tb02137.x"
    )
    predictor: ClassVar[type[Predictor]] = Linear
    regresses: ClassVar[bool] = False
    grid: ClassVar[Mapping[str, Any]] = {"shrinkage": ("auto", 0.01, 0.1, 0.3, 0.6, 0.9)}

    shrinkage: Literal["auto"] | float = vagus.param(
        "auto", "From none at 0 to the diagonal at 1; auto is the Ledoit-Wolf estimate."
    )

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.shrinkage, str) and not 0 <= self.shrinkage <= 1:
            raise vagus.VagusError(f'shrinkage must be 0 to 1, or "auto", not {self.shrinkage}.')

    def learn(self, examples: Examples) -> Predictor:
        from sklearn.covariance import ledoit_wolf_shrinkage

        weights = examples.weights_or_ones()
        shares = (examples.y == np.arange(examples.classes)[:, None]) * weights / weights.sum()
        priors = shares.sum(axis=1)
        means = shares @ examples.X / priors[:, None]
        within = (examples.X - means[examples.y]) * np.sqrt(weights / weights.mean())[:, None]
        # A column that is constant within classes must not get a scale of zero.
        scale = np.maximum(np.sqrt((within**2).mean(axis=0)), 1e-6 * examples.X.std(axis=0))
        scale[np.ptp(examples.X, axis=0) == 0] = np.inf
        within /= scale
        shrinkage = self.shrinkage
        if isinstance(shrinkage, str):
            shrinkage = float(ledoit_wolf_shrinkage(within, assume_centered=True))
        identity = np.eye(len(scale))
        covariance = (1 - shrinkage) * within.T @ within / len(within) + shrinkage * identity
        centre = priors @ means
        offsets = (means - centre) / scale
        directions = np.linalg.solve(covariance + 1e-10 * identity, offsets.T)
        coefficients = directions / scale[:, None]
        intercepts = np.log(priors) - (offsets * directions.T).sum(axis=1) / 2
        return Linear(coefficients, intercepts - centre @ coefficients)


@attrs.frozen(eq=False)
class Gaussians(Predictor):
    means: Array
    variances: Array
    log_priors: Array

    @classmethod
    def from_state(cls, state: State, inputs: int, classes: int) -> Self:
        variances = state.array("variances", classes, inputs)
        require((variances > 0).all(), "variances")
        return cls(
            state.array("means", classes, inputs), variances, state.array("log_priors", classes)
        )

    @property
    def cells_per_row(self) -> int:
        return self.means.size

    def __call__(self, X: Array) -> Array:
        misfit = (X[:, None] - self.means) ** 2 / self.variances + np.log(self.variances)
        return softmax(self.log_priors - misfit.sum(axis=2) / 2)


@attrs.frozen
class NaiveBayes(TableModel):
    """Gaussian naive Bayes: within a class, columns are taken as independent and normal."""

    predictor: ClassVar[type[Predictor]] = Gaussians
    regresses: ClassVar[bool] = False
    grid: ClassVar[Mapping[str, Any]] = {"smoothing": (1e-9, 1e-6, 1e-3, 0.1)}

    smoothing: float = vagus.param(1e-9, "Share of the largest variance added to all.", above=0)

    def learn(self, examples: Examples) -> Predictor:
        from sklearn.naive_bayes import GaussianNB

        model = GaussianNB(var_smoothing=self.smoothing)
        model.fit(examples.X, examples.y, sample_weight=examples.weights)
        variances = np.where(model.var_ > 0, model.var_, 1.0)
        return Gaussians(model.theta_, variances, np.log(model.class_prior_))
