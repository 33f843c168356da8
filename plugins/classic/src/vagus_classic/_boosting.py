"""Trees grown one after another, each mending the errors of those before."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

import vagus
from vagus_classic._forests import THESIS_TREES, TreeModel
from vagus_classic._model import Examples, Predictor, TableModel
from vagus_classic._state import Array
from vagus_classic._trees import MAX_DEPTH, LibraryTrees, Nodes, Trees, in_single_range


@attrs.frozen
class _Boosted(TreeModel):
    trees: int = vagus.param(50, "Rounds of boosting.", at_least=1, at_most=10_000)
    learning_rate: float = vagus.param(1.0, "Shrinks each tree's say.", above=0, at_most=10)
    max_depth: int = vagus.param(3, "Most levels; 0 for no limit.", at_least=0, at_most=MAX_DEPTH)


def _by_votes(trees: list[Any], says: Array, classes: int) -> Trees:
    """Each class's share of the weighted vote.

    scikit-learn takes a softmax of it, which leaves all probabilities close to equal.
    """
    nodes = [
        Nodes.of(tree, np.eye(classes)[tree.tree_.value[:, 0].argmax(axis=1)] * say / says.mean())
        for tree, say in zip(trees, says, strict=True)
    ]
    return Trees.of(nodes, "mean", classes)


@attrs.frozen
class AdaBoost(_Boosted):
    """AdaBoost.R2 for numbers, and SAMME for classes, with vote shares as probabilities."""

    citation: ClassVar[str] = (
        "Freund and Schapire (1997). A decision-theoretic generalization of on-line learning and "
        "an application to boosting. Journal of Computer and System Sciences 55, 119-139. "
        "https://doi.org/10.1006/jcss.1997.1504"
    )
    grid: ClassVar[Mapping[str, Any]] = {
        "trees": (50, 200),
        "learning_rate": (0.1, 0.3, 1.0),
        "max_depth": (1, 3),
    }

    def learn(self, examples: Examples) -> Predictor:
        from sklearn import ensemble, tree

        if examples.classes:
            boost, weak = ensemble.AdaBoostClassifier, tree.DecisionTreeClassifier
        else:
            boost, weak = ensemble.AdaBoostRegressor, tree.DecisionTreeRegressor
        boosted = boost(
            weak(**self.growth(examples.seed)),
            n_estimators=self.trees,
            learning_rate=self.learning_rate,
            random_state=examples.seed,
        ).fit(in_single_range(examples.X), examples.y, sample_weight=examples.weights)
        says = boosted.estimator_weights_[: len(boosted.estimators_)]
        if examples.classes:
            return _by_votes(boosted.estimators_, says, examples.classes)
        return Trees.of([Nodes.of(tree) for tree in boosted.estimators_], "median", 0, says)


@attrs.frozen
class RusBoost(_Boosted):
    """Boosting (SAMME) in which each tree sees a random undersample with equal classes.

    Classes start with equal weight, and a tree no better than chance is passed over.
    imbalanced-learn's version ends at such a tree, on noisy data often one of the first few.
    """

    citation: ClassVar[str] = (
        "Seiffert, Khoshgoftaar, Van Hulse and Napolitano (2010). RUSBoost: a hybrid approach to "
        "alleviating class imbalance. IEEE Transactions on Systems, Man, and Cybernetics A 40, "
        "185-197. https://doi.org/10.1109/TSMCA.2009.2029559"
    )
    regresses: ClassVar[bool] = False
    grid: ClassVar[Mapping[str, Any]] = {
        "trees": (30, 100),
        "learning_rate": (0.01, 0.1, 1.0),
        "min_leaf": (1, 5),
        "max_depth": (0,),
        "max_splits": (1, 10, 50),
        "max_features": ("sqrt", "all"),
    }

    learning_rate: float = vagus.param(0.1, "Shrinks each tree's say.", above=0, at_most=10)

    def learn(self, examples: Examples) -> Predictor:
        from sklearn.tree import DecisionTreeClassifier

        X, y, classes = in_single_range(examples.X).astype(np.float32), examples.y, examples.classes
        rng = np.random.default_rng(examples.seed)
        members = [np.flatnonzero(y == label) for label in range(classes)]
        size = min(map(len, members))
        weights = examples.weights_or_ones()
        weights = weights / np.bincount(y, weights)[y] / classes
        trees, says = [], []
        for _ in range(self.trees):
            rows = np.concatenate([rng.choice(own, size, replace=False) for own in members])
            # Each drawn row stands for the rows of its class that were left out.
            stands_for = np.bincount(y)[y[rows]]
            tree = DecisionTreeClassifier(**self.growth(int(rng.integers(2**31))))
            tree.fit(X[rows], y[rows], sample_weight=np.maximum(weights[rows] * stands_for, 1e-300))
            wrong = tree.predict(X) != y
            error = np.clip(weights[wrong].sum(), 1e-6, 1 - 1e-6)
            say = self.learning_rate * np.log((classes - 1) * (1 - error) / error)
            if say > 0:
                trees.append(tree)
                says.append(say)
                weights = weights * np.exp(say * wrong)
                weights /= weights.sum()
        return _by_votes(trees or [tree], np.array(says or [1.0]), classes)


def _flat_boosting(estimator: Any, classes: int) -> Trees:
    if classes:
        logs = np.log(estimator.init_.class_prior_)
        start = np.diff(logs) if classes == 2 else logs - logs.mean()
    else:
        start = estimator.init_.constant_.ravel()
    nodes = [
        Nodes.of(tree, tree.tree_.value[:, 0] * estimator.learning_rate)
        for tree in estimator.estimators_.ravel()
    ]
    return Trees.of(nodes, "sum", classes, start)


@attrs.frozen
class GradientBoosting(_Boosted):
    """Gradient boosting with exact splits. On long tables, use ``hist-gradient-boosting``."""

    citation: ClassVar[str] = (
        "Friedman (2001). Greedy function approximation: a gradient boosting machine. Annals of "
        "Statistics 29, 1189-1232. https://doi.org/10.1214/aos/1013203451"
    )
    grid: ClassVar[Mapping[str, Any]] = {
        "trees": THESIS_TREES,
        "max_depth": (1, 3, 5, *range(10, 101, 10)),
    }

    trees: int = vagus.param(100, "Rounds of boosting.", at_least=1, at_most=10_000)
    learning_rate: float = vagus.param(0.1, "Shrinks each tree's say.", above=0, at_most=10)
    subsample: float = vagus.param(1.0, "Share of the rows for each tree.", above=0, at_most=1)

    def learn(self, examples: Examples) -> Predictor:
        from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor

        estimator = (GradientBoostingClassifier if examples.classes else GradientBoostingRegressor)(
            n_estimators=self.trees,
            learning_rate=self.learning_rate,
            subsample=self.subsample,
            **self.growth(examples.seed),
        ).fit(in_single_range(examples.X), examples.y, sample_weight=examples.weights)
        return LibraryTrees(estimator, examples.classes, _flat_boosting)


def _flat_histogram_boosting(estimator: Any, classes: int) -> Trees:
    # scikit-learn has no public view of these trees; a test compares the predictions.
    tables = [tree.nodes for trees in estimator._predictors for tree in trees]
    nodes = [
        Nodes(
            table["is_leaf"] != 0,
            table["feature_idx"],
            table["num_threshold"],
            table["missing_go_to_left"],
            np.column_stack([table["left"], table["right"]]).astype(np.intp),
            table["value"][:, None],
        )
        for table in tables
    ]
    return Trees.of(nodes, "sum", classes, estimator._baseline_prediction.ravel())


@attrs.frozen
class HistGradientBoosting(TableModel):
    """Gradient boosting on columns cut into 255 bins. It takes missing values and long tables."""

    citation: ClassVar[str] = GradientBoosting.citation
    predictor: ClassVar[type[Predictor]] = Trees
    takes_missing: ClassVar[bool] = True
    grid: ClassVar[Mapping[str, Any]] = {
        "learning_rate": (0.03, 0.1),
        "max_leaves": (7, 31),
        "min_leaf": (5, 20, 100),
    }

    trees: int = vagus.param(100, "Rounds of boosting.", at_least=1, at_most=10_000)
    learning_rate: float = vagus.param(0.1, "Shrinks each tree's say.", above=0, at_most=10)
    max_leaves: int = vagus.param(31, "Most leaves in a tree.", at_least=2)
    max_depth: int = vagus.param(0, "Most levels; 0 for no limit.", at_least=0, at_most=MAX_DEPTH)
    min_leaf: int = vagus.param(20, "Fewest rows in a leaf.", at_least=1)
    l2: float = vagus.param(0.0, "Penalty on the squares of the leaves' values.", at_least=0)
    max_features: float = vagus.param(1.0, "Share of columns at each split.", above=0, at_most=1)
    early_stopping: bool = vagus.param(
        False, "Hold out a fifth of the subjects, and stop after 10 rounds without gain on them."
    )

    def learn(self, examples: Examples) -> Predictor:
        from vagus_classic._histogram import LeanClassifier, LeanRegressor

        validation = {}
        if self.early_stopping and (splits := examples.splits()):
            examples, held = map(examples.take, splits[0])
            validation = {"X_val": held.X, "y_val": held.y, "sample_weight_val": held.weights}
        estimator = (LeanClassifier if examples.classes else LeanRegressor)(
            max_iter=self.trees,
            learning_rate=self.learning_rate,
            max_leaf_nodes=self.max_leaves,
            max_depth=self.max_depth or MAX_DEPTH,
            min_samples_leaf=self.min_leaf,
            l2_regularization=self.l2,
            max_features=float(self.max_features),
            early_stopping=bool(validation),
            random_state=examples.seed,
        )
        X = in_single_range(examples.X)
        estimator.fit(X, examples.y, sample_weight=examples.weights, **validation)
        return LibraryTrees(estimator, examples.classes, _flat_histogram_boosting)
