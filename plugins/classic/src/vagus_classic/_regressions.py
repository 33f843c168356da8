"""Linear regressions. A strength left unset is chosen on five folds of the training subjects."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

import vagus
from vagus_classic._linear import Linear
from vagus_classic._model import Examples, Predictor, TableModel
from vagus_classic._state import Array

_ALPHA_DOC = "Strength of the penalty; if unset, chosen on folds of the training subjects."
_COUNT_DOC = "Columns to use; if unset, chosen on folds of the training subjects."
_RIDGE_ALPHAS = (0.1, 0.5, 1.0, 5.0, 10.0, 50.0, 100.0, 500.0, 1000.0)
_LASSO_ALPHAS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
_L1_RATIOS = (0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 0.7, 0.9, 0.95, 0.99, 0.995, 0.999, 1.0)


@attrs.frozen
class _Regression(TableModel):
    """A subclass gives a path: coefficients for several settings, on centred rows.

    Centring and scaling rows by the root of their weight turns a weighted problem into a plain
    one exactly, so solvers that take no weights honour them too.
    """

    predictor: ClassVar[type[Predictor]] = Linear
    classifies: ClassVar[bool] = False

    def settings(self, X: Array, y: Array) -> Array:
        """The settings to choose from, simplest model first."""
        return np.zeros(1)

    def path(self, X: Array, y: Array, settings: Array) -> Array:
        """Coefficients, columns by settings."""
        raise NotImplementedError

    def learn(self, examples: Examples) -> Predictor:
        X, y, _, _ = _centred(examples)
        settings = self.settings(X, y)
        if len(settings) > 1:
            splits = examples.splits()
            if not splits:
                raise vagus.VagusError(
                    "Choosing alpha or count needs two training subjects or more. Set it yourself."
                )
            errors = np.zeros(len(settings))
            for train, test in splits:
                coefficients, intercepts = self._solve(examples.take(train), settings)
                residuals = examples.X[test] @ coefficients + intercepts - examples.y[test, None]
                errors += examples.weights_or_ones()[test] @ residuals**2
            settings = settings[[np.nan_to_num(errors, nan=np.inf).argmin()]]
        return Linear(*self._solve(examples, settings))

    def _solve(self, examples: Examples, settings: Array) -> tuple[Array, Array]:
        X, y, column_means, mean = _centred(examples)
        if (X.T @ y).any():
            coefficients = self.path(X, y, settings)
        else:
            coefficients = np.zeros((X.shape[1], len(settings)))
        return coefficients, mean - column_means @ coefficients


def _centred(examples: Examples) -> tuple[Array, Array, Array, float]:
    weights = examples.weights_or_ones()
    column_means = np.average(examples.X, axis=0, weights=weights)
    mean = float(np.average(examples.y, weights=weights))
    root = np.sqrt(weights / weights.mean())
    X = (examples.X - column_means) * root[:, None] * (np.ptp(examples.X, axis=0) > 0)
    return X, (examples.y - mean) * root, column_means, mean


def _alphas(given: float | None, X: Array, y: Array, l1_ratio: float = 1.0) -> Array:
    """Down to a thousandth of the least strength at which the lasso uses no column."""
    if given is not None:
        return np.array([given], dtype=float)
    largest = np.abs(X.T @ y).max() / len(y) or 1.0
    return np.geomspace(largest / l1_ratio, largest / 1000, 40)


def _counts(given: int | None, X: Array) -> Array:
    most = max(1, min(X.shape[1], len(X) - 1))
    return np.arange(1, min(most, 50) + 1) if given is None else np.array([min(given, most)])


@attrs.frozen
class LeastSquares(_Regression):
    """Ordinary least squares; of several exact fits, the one with the smallest coefficients."""

    def path(self, X: Array, y: Array, settings: Array) -> Array:
        return np.linalg.lstsq(X, y[:, None])[0]


@attrs.frozen
class Ridge(_Regression):
    """Least squares plus ``alpha`` times the squared coefficients. Standardize first."""

    citation: ClassVar[str] = (
        "Hoerl and Kennard (1970). Ridge regression: biased estimation for nonorthogonal problems. "
        "Technometrics 12, 55-67. https://doi.org/10.1080/00401706.1970.10488634"
    )
    grid: ClassVar[Mapping[str, Any]] = {"alpha": _RIDGE_ALPHAS}

    alpha: float | None = vagus.param(None, _ALPHA_DOC, above=0)

    def settings(self, X: Array, y: Array) -> Array:
        return np.array([self.alpha] if self.alpha else _RIDGE_ALPHAS[::-1], dtype=float)

    def path(self, X: Array, y: Array, settings: Array) -> Array:
        left, singular, right = np.linalg.svd(X, full_matrices=False)
        return right.T @ ((singular * (y @ left))[:, None] / (singular[:, None] ** 2 + settings))


@attrs.frozen
class Lasso(_Regression):
    """Half the mean squared error plus ``alpha`` times the absolute coefficients."""

    citation: ClassVar[str] = (
        "Tibshirani (1996). Regression shrinkage and selection via the lasso. Journal of the Royal "
        "Statistical Society B 58, 267-288. https://doi.org/10.1111/j.2517-6161.1996.tb02080.x"
    )
    grid: ClassVar[Mapping[str, Any]] = {"alpha": _LASSO_ALPHAS}

    alpha: float | None = vagus.param(None, _ALPHA_DOC, above=0)

    def settings(self, X: Array, y: Array) -> Array:
        return _alphas(self.alpha, X, y)

    def path(self, X: Array, y: Array, settings: Array) -> Array:
        from sklearn.linear_model import lasso_path

        return lasso_path(X, y, alphas=settings)[1]


@attrs.frozen
class ElasticNet(_Regression):
    """Least squares with a mix of the lasso's and the ridge's penalty. Standardize first."""

    citation: ClassVar[str] = (
        "Zou and Hastie (2005). Regularization and variable selection via the elastic net. Journal "
        "of the Royal Statistical Society B 67, 301-320. "
        "https://doi.org/10.1111/j.1467-9868.2005.00503.x"
    )
    grid: ClassVar[Mapping[str, Any]] = {"l1_ratio": _L1_RATIOS}

    alpha: float | None = vagus.param(None, _ALPHA_DOC, above=0)
    l1_ratio: float = vagus.param(0.5, "The lasso's share of the penalty.", above=0, at_most=1)

    def settings(self, X: Array, y: Array) -> Array:
        return _alphas(self.alpha, X, y, self.l1_ratio)

    def path(self, X: Array, y: Array, settings: Array) -> Array:
        from sklearn.linear_model import enet_path

        return enet_path(X, y, l1_ratio=self.l1_ratio, alphas=settings)[1]


@attrs.frozen
class Lars(_Regression):
    """Least angle regression, stopped at a number of columns. Standardize first."""

    citation: ClassVar[str] = (
        "Efron, Hastie, Johnstone and Tibshirani (2004). Least angle regression. Annals of "
        "Statistics 32, 407-499. https://doi.org/10.1214/009053604000000067"
    )
    grid: ClassVar[Mapping[str, Any]] = {"count": (1, 2, 3, 5, 10, 15, 20, 50)}

    count: int | None = vagus.param(None, _COUNT_DOC, at_least=1)

    def settings(self, X: Array, y: Array) -> Array:
        return _counts(self.count, X)

    def path(self, X: Array, y: Array, settings: Array) -> Array:
        from sklearn.linear_model import lars_path

        steps = lars_path(X, y, max_iter=int(settings.max()))[2]
        return steps[:, np.minimum(settings, steps.shape[1] - 1)]


@attrs.frozen
class LassoLars(Lasso):
    """The lasso, solved by a limited number of least angle steps. Standardize first."""

    citation: ClassVar[str] = Lars.citation

    max_iterations: int = vagus.param(50, "Most steps along the path.", at_least=1)

    def path(self, X: Array, y: Array, settings: Array) -> Array:
        from sklearn.linear_model import lars_path

        alphas, _, steps = lars_path(X, y, method="lasso", max_iter=self.max_iterations)
        return np.array([np.interp(-settings, -alphas, column) for column in steps])


@attrs.frozen
class Omp(Lars):
    """Orthogonal matching pursuit: add the column nearest the residual, and fit again."""

    citation: ClassVar[str] = (
        "Pati, Rezaiifar and Krishnaprasad (1993). Orthogonal matching pursuit. Asilomar "
        "Conference on Signals, Systems and Computers. https://doi.org/10.1109/ACSSC.1993.342465"
    )

    def path(self, X: Array, y: Array, settings: Array) -> Array:
        from sklearn.linear_model import orthogonal_mp

        # The solver takes columns to have unit length.
        lengths = np.linalg.norm(X, axis=0)
        lengths[lengths == 0] = 1
        steps = orthogonal_mp(X / lengths, y, n_nonzero_coefs=int(settings.max()), return_path=True)
        steps = np.reshape(steps, (X.shape[1], -1)) / lengths[:, None]
        # It stops early once no column helps, and leaves the later steps empty.
        taken = steps[:, : max(1, steps.any(axis=0).sum())]
        return taken[:, np.minimum(settings, taken.shape[1]) - 1]
