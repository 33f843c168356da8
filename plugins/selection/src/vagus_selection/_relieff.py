"""ReliefF, and its form for numeric targets."""

from __future__ import annotations

from typing import ClassVar

import attrs
import numpy as np

import vagus
from vagus_selection._ranking import Ranking
from vagus_selection._table import Array, median_filled


@attrs.frozen
class ReliefF(Ranking):
    """Rank by how much more a column differs between near rows of unlike target than of like.

    Differences are relative to each column's range, and distance is their sum. Ordinal and
    continuous targets use RReliefF. Unlike in the source, neighbours come from other subjects
    by default, since a window's nearest rows are otherwise the ones that overlap it.
    """

    citation: ClassVar[str] = (
        "Robnik-Šikonja and Kononenko (2003). Theoretical and empirical analysis of ReliefF and "
        "RReliefF. Machine Learning 53, 23-69. https://doi.org/10.1023/A:1025667309714"
    )

    neighbours: int = vagus.param(10, "Neighbours of each row, in each class.", at_least=1)
    other_subjects: bool = vagus.param(True, "Take neighbours from other subjects only.")
    max_rows: int = vagus.param(2000, "Most rows used, drawn evenly from the classes.", at_least=2)

    def score(self, values: Array, y: Array, training: vagus.Training) -> Array:
        from scipy.spatial.distance import cdist

        by_class = training.task.kind == "classes"
        strata = np.unique(y, return_inverse=True)[1] if by_class else np.zeros(len(y), dtype=int)
        used = np.arange(len(y))
        if len(y) > self.max_rows:
            chance = 1 / np.bincount(strata)[strata]
            rng = np.random.default_rng(training.seed)
            used = rng.choice(used, self.max_rows, replace=False, p=chance / chance.sum())
        points = median_filled(values[used])
        span = np.ptp(points, axis=0)
        points = np.ascontiguousarray((points - points.min(axis=0)) / np.where(span > 0, span, 1))
        subjects = training.rows.get_level_values("subject").to_numpy()[used]
        owner = subjects if self.other_subjects and len(set(subjects)) > 1 else used
        distance = cdist(points, points, "cityblock")
        distance[owner[:, None] == owner] = np.inf
        if by_class:
            return self._for_classes(points, distance, strata[used])
        return self._for_numbers(points, distance, y[used])

    def _nearest(self, distances: Array, among: Array) -> Array:
        nearest = among[np.argsort(distances[among], kind="stable")[: self.neighbours]]
        return nearest[np.isfinite(distances[nearest])]

    def _for_classes(self, points: Array, distance: Array, y: Array) -> Array:
        prior = np.bincount(y) / len(y)
        weights = np.zeros(points.shape[1])
        for label in np.unique(y):
            members = np.flatnonzero(y == label)
            for row, own in enumerate(y):
                if len(near := self._nearest(distance[row], members)):
                    share = -1 if label == own else prior[label] / (1 - prior[own])
                    weights += share * np.abs(points[near] - points[row]).mean(axis=0)
        return weights / len(y)

    def _for_numbers(self, points: Array, distance: Array, y: Array) -> Array:
        y = y / (np.ptp(y) or 1)
        everyone = np.arange(len(y))
        target_differs, column_differs, both_differ = 0.0, 0.0, np.zeros(points.shape[1])
        for row in everyone:
            if len(near := self._nearest(distance[row], everyone)):
                in_target, in_columns = np.abs(y[near] - y[row]), np.abs(points[near] - points[row])
                target_differs += in_target.mean()
                column_differs += in_columns.mean(axis=0)
                both_differ += in_target @ in_columns / len(near)
        unlike, like = max(target_differs, 1e-12), max(len(y) - target_differs, 1e-12)
        return both_differ / unlike - (column_differs - both_differ) / like
