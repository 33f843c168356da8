"""The step, and its estimator."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus_xgboost._document import MAX_DEPTH, Document


@attrs.frozen
class XGBoost(vagus.Model):
    """Gradient-boosted trees, with the library's defaults as in the lung disease paper.

    It takes missing values, needs no scaling, and is saved in XGBoost's JSON format.
    """

    citation: ClassVar[str] = (
        "Chen and Guestrin (2016). XGBoost: a scalable tree boosting system. Proceedings of the "
        "22nd ACM SIGKDD Conference, 785-794. https://doi.org/10.1145/2939672.2939785"
    )
    grid: ClassVar[Mapping[str, Any]] = {
        "trees": (100, 300),
        "learning_rate": (0.03, 0.1, 0.3),
        "max_depth": (2, 4, 6),
    }

    trees: int = vagus.param(100, "Rounds of boosting.", at_least=1, at_most=10_000)
    learning_rate: float = vagus.param(0.3, "Shrinks each tree's say.", above=0, at_most=1)
    max_depth: int = vagus.param(6, "Most levels.", at_least=1, at_most=MAX_DEPTH)
    min_child_weight: float = vagus.param(1.0, "Least summed curvature in a leaf.", at_least=0)
    subsample: float = vagus.param(1.0, "Share of the rows for each tree.", above=0, at_most=1)
    max_features: float = vagus.param(
        1.0, "Share of the columns for each tree.", above=0, at_most=1
    )
    l1: float = vagus.param(0.0, "Penalty on the leaves' absolute values.", at_least=0)
    l2: float = vagus.param(1.0, "Penalty on the leaves' squared values.", at_least=0)
    balanced: bool = vagus.param(False, "Give each class or level the same total weight.")
    early_stopping: bool = vagus.param(
        False, "Keep the round that does best on a held-out fifth of the subjects."
    )

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterator[str]:
        if self.balanced and task.kind == "continuous":
            yield f"xgboost cannot balance {task.name!r}, which is continuous. Remove balanced."
        try:
            _library()
        except vagus.VagusError as error:
            yield str(error)

    def build(self, training: vagus.Training) -> Boosted:
        return (BoostedClassifier if training.task.kind == "classes" else Boosted)(self, training)

    def save(self, fitted: Boosted) -> dict[str, Any]:
        trees = fitted.trees
        text = trees.text if isinstance(trees, Document) else trees.save_raw("json").decode()
        # As bytes in an array, a long document is neither escaped nor parsed twice.
        document = np.frombuffer(text.encode(), dtype=np.uint8).copy()
        return {"columns": fitted.columns, "labels": fitted.labels, "json": document}

    def restore(self, state: Mapping[str, Any]) -> Boosted:
        try:
            columns, labels = list(state["columns"]), list(state["labels"])
            if not all(isinstance(name, str) for name in columns):
                raise ValueError("a column has no name")
            if not all(isinstance(label, int) and 0 <= label < 10_000 for label in labels):
                raise ValueError("a label is no class number")
            with np.errstate(all="ignore"):
                trees = Document.parse(
                    state["json"].tobytes().decode(), len(columns), _width(labels)
                )
        except (
            ArithmeticError,
            AttributeError,
            LookupError,
            RecursionError,
            TypeError,
            ValueError,
        ) as error:
            raise vagus.VagusError(
                f"The saved xgboost model is damaged ({error}). Train it again."
            ) from None
        return (BoostedClassifier if labels else Boosted)(self, None, columns, labels, trees)

    def settings(self, classes: int, seed: int) -> dict[str, Any]:
        """The parameters under the library's names."""
        settings: dict[str, Any] = {
            "eta": self.learning_rate,
            "max_depth": self.max_depth,
            "min_child_weight": self.min_child_weight,
            "subsample": self.subsample,
            "colsample_bytree": self.max_features,
            "alpha": self.l1,
            "lambda": self.l2,
            "seed": seed,
            # Folds already run side by side, and the order of sums must not depend on threads.
            "nthread": 1,
            "verbosity": 0,
        }
        if classes > 2:
            return settings | {"objective": "multi:softprob", "num_class": classes}
        return settings | {"objective": "binary:logistic" if classes == 2 else "reg:squarederror"}


def _library() -> Any:
    """XGBoost, which only fitting needs. Its wheels for macOS bring no OpenMP runtime."""
    try:
        import xgboost
    except (OSError, ValueError) as error:  # The library's own error is a ValueError.
        if sys.platform != "darwin":
            raise
        raise vagus.VagusError(
            "xgboost cannot load its compiled library, which on macOS needs libomp. "
            "Install that with `brew install libomp`."
        ) from error
    return xgboost


def _width(labels: list[int]) -> int:
    return len(labels) if len(labels) > 2 else 1


@attrs.define(eq=False)
class Boosted:
    """``trees`` is the library's booster after a fit, and a ``Document`` after a restore."""

    step: XGBoost
    training: vagus.Training | None
    columns: list[str] = attrs.Factory(list)
    labels: list[int] = attrs.Factory(list)
    trees: Any = None

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Self:
        xgboost = _library()
        assert self.training is not None, "a restored model is not fitted again"
        if X.empty:
            raise vagus.VagusError("xgboost has no feature to learn from. Add [[features]].")
        self.columns = X.columns.tolist()
        values, y = self._values(X), np.asarray(y)
        labels, codes = np.unique(y, return_inverse=True)
        weights = np.ones(len(y)) if sample_weight is None else np.asarray(sample_weight, float)
        if self.step.balanced:
            weights = weights / np.maximum(np.bincount(codes, weights), 1e-300)[codes]
        weights = weights / weights.mean()
        if isinstance(self, BoostedClassifier):
            self.labels, y = labels.astype(int).tolist(), codes

        def matrix(rows: Any, ref: Any = None) -> Any:
            return xgboost.QuantileDMatrix(
                values[rows], y[rows], weight=weights[rows], ref=ref, nthread=1
            )

        settings = self.step.settings(len(self.labels), self.training.seed)
        if self.step.early_stopping:
            train, held = self.training.subject_splits()[0]
            seen = matrix(train)
            booster = xgboost.train(
                settings,
                seen,
                self.step.trees,
                evals=[(matrix(held, seen), "held")],
                early_stopping_rounds=10,
                verbose_eval=False,
            )
            self.trees = booster[: booster.best_iteration + 1]
        else:
            self.trees = xgboost.train(settings, matrix(slice(None)), self.step.trees)
        return self

    def _values(self, X: pd.DataFrame) -> NDArray[np.float32]:
        if absent := set(self.columns).difference(X.columns):
            raise vagus.VagusError(f"The xgboost model lacks its column {min(absent)!r}.")
        with np.errstate(over="ignore"):
            values = X[self.columns].to_numpy(dtype=np.float32, na_value=np.nan, copy=True)
        values[np.isinf(values)] = np.nan
        return values

    def _margins(self, X: pd.DataFrame) -> NDArray[np.float64]:
        values = self._values(X)
        if isinstance(self.trees, Document) or X.empty:
            with np.errstate(all="ignore"):
                margins = self.trees.margins(values) if len(X) else np.empty(0)
        else:
            margins = self.trees.inplace_predict(values, predict_type="margin")
        if not np.isfinite(margins).all():
            raise vagus.VagusError("The xgboost model gave no number. Train it again.")
        return margins.reshape(len(X), _width(self.labels)).astype(float)

    def predict(self, X: pd.DataFrame) -> NDArray[Any]:
        return self._margins(X)[:, 0]


class BoostedClassifier(Boosted):
    @property
    def classes_(self) -> NDArray[Any]:
        return np.array(self.labels)

    def predict_proba(self, X: pd.DataFrame) -> NDArray[np.float64]:
        margins = self._margins(X)
        if len(self.labels) == 2:
            margins = margins * [0, 1]
        return np.exp(margins - np.logaddexp.reduce(margins, axis=1, keepdims=True))

    def predict(self, X: pd.DataFrame) -> NDArray[Any]:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]
