"""One linear score, cut into levels by ordered thresholds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

import vagus
from vagus_ordinal._model import ALPHAS, Array, Learnt, OrdinalModel, chance_above


@attrs.frozen
class _Thresholds(OrdinalModel):
    citation: ClassVar[str] = (
        "Rennie and Srebro (2005). Loss functions for preference levels: regression with discrete "
        "ordered labels. IJCAI Multidisciplinary Workshop on Advances in Preference Handling. "
        "https://home.ttic.edu/~nati/Publications/RennieSrebroIJCAI05.pdf"
    )
    axes: ClassVar[Mapping[str, tuple[str, ...]]] = {"slopes": ("columns",), "cuts": ("steps",)}
    grid: ClassVar[Mapping[str, Any]] = {"alpha": ALPHAS}

    alpha: float = vagus.param(1.0, "Strength of the L2 penalty.", at_least=0)
    max_iterations: int = vagus.param(10_000, "Where the solver gives up.", at_least=1)

    def counted(self, steps_above: Array) -> Array:
        """Which thresholds have a loss. A row is 0.5 above the one just under its level."""
        raise NotImplementedError

    def learn(self, X: Array, y: Array, weights: Array, seed: int) -> Learnt:
        from scipy.optimize import minimize

        levels, rank = np.unique(y, return_inverse=True)
        steps_above = rank[:, None] - np.arange(len(levels) - 1) - 0.5
        side, stake = np.sign(steps_above), weights[:, None] * self.counted(steps_above)
        # Centring changes only the cuts, and makes the problem far better conditioned.
        centre, columns = X.mean(axis=0), X.shape[1]
        centred = X - centre

        def loss(unknowns: Array) -> tuple[float, Array]:
            slopes, gaps = unknowns[:columns], unknowns[columns:]
            margin = side * ((centred @ slopes)[:, None] - gaps.cumsum())
            pull = stake * side * chance_above(-margin)
            by_slope = self.alpha * slopes - pull.sum(axis=1) @ centred
            by_gap = pull.sum(axis=0)[::-1].cumsum()[::-1]
            total = (stake * np.logaddexp(0, -margin)).sum() + self.alpha * slopes @ slopes / 2
            return total, np.concatenate([by_slope, by_gap])

        # The unknowns are the slopes, the first cut, and the gaps to the next, kept at 0 or more.
        free = [(None, None)] * (columns + 1)
        best = minimize(
            loss,
            np.zeros(columns + len(levels) - 1),
            jac=True,
            method="L-BFGS-B",
            bounds=[*free, *[(0, None)] * (len(levels) - 2)],
            options={"maxiter": self.max_iterations, "ftol": 1e-12},
        ).x
        slopes = best[:columns]
        return {"slopes": slopes, "cuts": best[columns:].cumsum() + centre @ slopes}

    def estimate(self, X: Array, learnt: Learnt, levels: Array) -> Array:
        above = (X @ learnt["slopes"])[:, None] - learnt["cuts"]
        if self.rounded:
            return levels[(above > 0).sum(axis=1)]
        return levels[0] + chance_above(above) @ np.diff(levels)


@attrs.frozen
class AllThreshold(_Thresholds):
    """Ordinal logistic model with a loss at every threshold, as mord's LogisticAT.

    A mistake costs more the more levels it spans. Standardize first.
    """

    def counted(self, steps_above: Array) -> Array:
        return np.ones(steps_above.shape)


@attrs.frozen
class ImmediateThreshold(_Thresholds):
    """Ordinal logistic model with a loss at a level's own two thresholds, as mord's LogisticIT.

    It aims at the exact level. Standardize first.
    """

    def counted(self, steps_above: Array) -> Array:
        return np.abs(steps_above) < 1
