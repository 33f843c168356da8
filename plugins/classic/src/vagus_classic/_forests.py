"""Single trees, and forests that average them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Literal

import attrs

import vagus
from vagus_classic._model import Examples, Predictor, TableModel
from vagus_classic._trees import MAX_DEPTH, LibraryTrees, Nodes, Trees, in_single_range

Share = Literal["all", "sqrt", "log2"] | float
Criterion = Literal["gini", "entropy", "squared-error", "absolute-error", "poisson"]

THESIS_TREES = (*range(10, 100, 10), *range(100, 1001, 100))
_SHARE_DOC = "Columns tried at each split: a share of them, or a rule."


@attrs.frozen
class TreeModel(TableModel):
    """The limits on a tree's growth."""

    predictor: ClassVar[type[Predictor]] = Trees

    max_depth: int = vagus.param(0, "Most levels; 0 for no limit.", at_least=0, at_most=MAX_DEPTH)
    min_leaf: int = vagus.param(1, "Fewest rows in a leaf.", at_least=1)
    max_splits: int | None = vagus.param(None, "Most splits in a tree.", at_least=1)
    max_features: Share = vagus.param("all", _SHARE_DOC)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.max_features, str) and not 0 < self.max_features <= 1:
            raise vagus.VagusError(
                f"max_features is a share of the columns, above 0 and at most 1, not "
                f'{self.max_features}. The rules are "all", "sqrt" and "log2".'
            )

    def growth(self, seed: int) -> dict[str, Any]:
        """The limits under scikit-learn's names."""
        share = 1.0 if self.max_features == "all" else self.max_features
        return {
            "max_depth": self.max_depth or MAX_DEPTH,
            "min_samples_leaf": self.min_leaf,
            "max_leaf_nodes": self.max_splits and self.max_splits + 1,
            "max_features": share if isinstance(share, str) else float(share),
            "random_state": seed,
        }


def _averaged(estimator: Any, classes: int) -> Trees:
    trees = getattr(estimator, "estimators_", [estimator])
    return Trees.of([Nodes.of(tree) for tree in trees], "mean", classes)


@attrs.frozen
class Tree(TreeModel):
    """One decision tree (CART). It takes missing values."""

    citation: ClassVar[str] = (
        "Breiman, Friedman, Olshen and Stone (1984). Classification and regression trees. "
        "https://doi.org/10.1201/9781315139470"
    )
    takes_missing: ClassVar[bool] = True
    grid: ClassVar[Mapping[str, Any]] = {
        "max_depth": tuple(range(11)),
        "max_features": ("all", "sqrt", "log2"),
    }

    criterion: Criterion | None = vagus.param(
        None, "What a split lowers; by default gini for classes and squared-error for numbers."
    )

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterator[str]:
        yield from super().check(task, subjects_per_class)
        if self.criterion and (self.criterion in ("gini", "entropy")) != (task.kind == "classes"):
            yield (
                f"criterion {self.criterion!r} does not suit {task.name!r}. Use gini or entropy "
                "for classes, and squared-error, absolute-error or poisson for numbers."
            )

    def estimator(self, classes: int) -> Any:
        from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

        return DecisionTreeClassifier() if classes else DecisionTreeRegressor()

    def learn(self, examples: Examples) -> Predictor:
        estimator = self.estimator(examples.classes).set_params(**self.growth(examples.seed))
        if self.criterion:
            estimator.set_params(criterion=self.criterion.replace("-", "_"))
        estimator.fit(in_single_range(examples.X), examples.y, sample_weight=examples.weights)
        return LibraryTrees(estimator, examples.classes, _averaged)


@attrs.frozen
class RandomForest(Tree):
    """The mean of trees grown on resampled rows, trying random columns at each split.

    It takes missing values. ``max_features`` is the square root for numeric targets too,
    where scikit-learn tries all columns; ``bagging`` does that.
    """

    citation: ClassVar[str] = (
        "Breiman (2001). Random forests. Machine Learning 45, 5-32. "
        "https://doi.org/10.1023/A:1010933404324"
    )
    grid: ClassVar[Mapping[str, Any]] = {
        "trees": THESIS_TREES,
        "max_depth": tuple(range(0, 101, 10)),
    }

    trees: int = vagus.param(100, "Trees in the forest.", at_least=1, at_most=10_000)
    max_features: Share = vagus.param("sqrt", _SHARE_DOC)

    def estimator(self, classes: int) -> Any:
        from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

        return (RandomForestClassifier if classes else RandomForestRegressor)(self.trees)


@attrs.frozen
class ExtraTrees(RandomForest):
    """The mean of trees grown on all rows with random thresholds. It takes missing values."""

    citation: ClassVar[str] = (
        "Geurts, Ernst and Wehenkel (2006). Extremely randomized trees. Machine Learning 63, 3-42. "
        "https://doi.org/10.1007/s10994-006-6226-1"
    )
    grid: ClassVar[Mapping[str, Any]] = {
        "min_leaf": (1, 3, 10),
        "max_features": ("sqrt", 0.3, "all"),
    }

    def estimator(self, classes: int) -> Any:
        from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor

        return (ExtraTreesClassifier if classes else ExtraTreesRegressor)(self.trees)


@attrs.frozen
class Bagging(RandomForest):
    """The mean of trees grown on resampled rows with all columns. It takes missing values."""

    citation: ClassVar[str] = (
        "Breiman (1996). Bagging predictors. Machine Learning 24, 123-140. "
        "https://doi.org/10.1007/BF00058655"
    )
    grid: ClassVar[Mapping[str, Any]] = {
        "trees": (10, 30, 100),
        "min_leaf": (1, 5, 20),
        "max_splits": (10, 100, 1000),
        "max_features": ("sqrt", 0.3, "all"),
    }

    trees: int = vagus.param(10, "Trees in the bag.", at_least=1, at_most=10_000)
    max_features: Share = vagus.param("all", _SHARE_DOC)
