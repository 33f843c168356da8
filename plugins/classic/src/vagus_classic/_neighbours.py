"""Nearest neighbours."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self, get_args

import attrs
import numpy as np

import vagus
from vagus_classic._model import Examples, Predictor, TableModel
from vagus_classic._state import Array, State

Metric = Literal["euclidean", "manhattan", "chebyshev", "cosine", "correlation"]
Weighting = Literal["uniform", "distance"]


@attrs.frozen(eq=False)
class Memory(Predictor):
    """The training rows, each with its target and the weight of its vote."""

    points: Array
    targets: Array
    votes: Array
    count: int
    metric: str
    weighting: str
    classes: int = attrs.field(metadata={"saved": False})

    @classmethod
    def from_state(cls, state: State, inputs: int, classes: int) -> Self:
        points = state.array("points", None, inputs)
        rows = len(points)
        return cls(
            points,
            state.indices("targets", rows, below=classes)
            if classes
            else state.array("targets", rows),
            np.abs(state.array("votes", rows)),
            int(state.number("count", 1, rows)),
            state.choice("metric", get_args(Metric)),
            state.choice("weighting", get_args(Weighting)),
            classes,
        )

    @property
    def cells_per_row(self) -> int:
        return len(self.points) + self.count * (self.points.shape[1] + self.classes)

    def __call__(self, X: Array) -> Array:
        nearest, distance = self._nearest(X)
        votes = self.votes[nearest]
        if self.weighting == "distance":
            exact = distance == 0
            votes = votes * np.where(exact.any(axis=1, keepdims=True), exact, 1 / distance)
        targets = self.targets[nearest][:, :, None]
        if self.classes:
            targets = targets == np.arange(self.classes)
        return (votes[:, :, None] * targets).sum(axis=1) / votes.sum(axis=1, keepdims=True)

    def _nearest(self, X: Array) -> tuple[Array, Array]:
        if self.metric == "euclidean":
            # One product orders the points; centring keeps it precise.
            centre = self.points[0]
            points = self.points - centre
            order = np.einsum("ij,ij->i", points, points) - (2 * (X - centre)) @ points.T
            nearest = order.argpartition(self.count - 1, axis=1)[:, : self.count]
            return nearest, np.linalg.norm(self.points[nearest] - X[:, None], axis=2)
        from scipy.spatial.distance import cdist

        metric: Any = self.metric.replace("manhattan", "cityblock")
        # A row of zeros has no angle to any other, and counts as unrelated.
        distance = np.nan_to_num(np.abs(cdist(X, self.points, metric)), nan=1.0)
        nearest = distance.argpartition(self.count - 1, axis=1)[:, : self.count]
        return nearest, np.take_along_axis(distance, nearest, axis=1)


@attrs.frozen
class Neighbours(TableModel):
    """The vote or mean of the nearest training rows. Standardize first.

    Row weights scale the votes. The saved model holds the training rows' features and labels.
    """

    citation: ClassVar[str] = (
        "Cover and Hart (1967). Nearest neighbor pattern classification. IEEE Transactions on "
        "Information Theory 13, 21-27. https://doi.org/10.1109/TIT.1967.1053964"
    )
    predictor: ClassVar[type[Predictor]] = Memory
    grid: ClassVar[Mapping[str, Any]] = {
        "count": tuple(range(1, 12)),
        "weights": ("uniform", "distance"),
        "metric": ("manhattan", "euclidean"),
    }

    count: int = vagus.param(5, "Neighbours to ask, if there are so many.", at_least=1)
    weights: Weighting = vagus.param("uniform", "Equal votes, or by the inverse of distance.")
    metric: Metric = vagus.param("euclidean", "The distance.")

    def learn(self, examples: Examples) -> Predictor:
        return Memory(
            np.array(examples.X, order="C"),
            examples.y.astype(int if examples.classes else float),
            examples.weights_or_ones(),
            min(self.count, len(examples.y)),
            self.metric,
            self.weights,
            examples.classes,
        )
