"""An ordinal classifier from two-class support vector machines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import attrs
import numpy as np

import vagus
from vagus_ordinal._model import COSTS, Array, Learnt, OrdinalModel, chance_above

_BATCH_ROWS = 500


@attrs.frozen
class OrdinalSvm(OrdinalModel):
    """For each step between levels, a machine says whether a row lies above it.

    A level's probability is the difference of its two neighbouring machines' probabilities, and
    the likeliest level wins. Those come from a logistic curve of twice the margin, where the
    source calibrates on random rows, and are sorted so that no difference is negative.
    Standardize first.
    """

    citation: ClassVar[str] = (
        "Frank and Hall (2001). A simple approach to ordinal classification. European Conference "
        "on Machine Learning, 145-156. https://doi.org/10.1007/3-540-44795-4_13"
    )
    axes: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "vectors": ("vectors", "columns"),
        "duals": ("vectors", "steps"),
        "intercepts": ("steps",),
        "gamma": (),
    }
    grid: ClassVar[Mapping[str, Any]] = {
        "kernel": ("rbf", "linear"),
        "gamma": ("scale", "auto", 0.1, 0.01, 0.001, 0.0001),
        "c": COSTS,
    }

    c: float = vagus.param(1.0, "Cost of a row on the wrong side of a step.", above=0)
    kernel: Literal["rbf", "linear"] = vagus.param("rbf", "The kernel.")
    gamma: Literal["scale", "auto"] | float = vagus.param(
        "scale", "For rbf: a number, auto (1 / columns), or scale (auto over the variance)."
    )

    def __attrs_post_init__(self) -> None:
        if isinstance(self.gamma, int | float) and self.gamma <= 0:
            raise vagus.VagusError(f"ordinal-svm needs a gamma above 0, not {self.gamma}.")

    def learn(self, X: Array, y: Array, weights: Array, seed: int) -> Learnt:
        from sklearn.svm import SVC

        gamma = self.gamma
        if isinstance(gamma, str):
            gamma = 1 / (X.shape[1] * (float(X.var()) if gamma == "scale" else 1) or 1)
        steps = np.unique(y)[:-1]
        duals, intercepts = np.zeros((len(X), len(steps))), np.zeros(len(steps))
        for at, level in enumerate(steps):
            machine = SVC(C=self.c, kernel=self.kernel, gamma=gamma, max_iter=1_000_000)
            try:
                machine.fit(X, y > level, sample_weight=weights)
            except ValueError as error:
                raise vagus.VagusError(f"ordinal-svm failed: {error} Add standardize.") from error
            duals[machine.support_, at] = machine.dual_coef_[0]
            intercepts[at] = machine.intercept_[0]
        if self.kernel == "linear":
            vectors, duals = duals.T @ X, np.eye(len(steps))
        else:
            vectors, duals = X[duals.any(axis=1)], duals[duals.any(axis=1)]
        width = np.array(gamma, dtype=float)
        return {"vectors": vectors, "duals": duals, "intercepts": intercepts, "gamma": width}

    def _margins(self, X: Array, learnt: Learnt) -> Array:
        kernel = X @ learnt["vectors"].T
        if self.kernel == "rbf":
            lengths = np.add.outer((X * X).sum(axis=1), (learnt["vectors"] ** 2).sum(axis=1))
            kernel = np.exp(-np.abs(learnt["gamma"] * (lengths - 2 * kernel)))
        return kernel @ learnt["duals"] + learnt["intercepts"]

    def estimate(self, X: Array, learnt: Learnt, levels: Array) -> Array:
        batches = np.array_split(X, len(X) // _BATCH_ROWS + 1)
        margins = np.concatenate([self._margins(batch, learnt) for batch in batches])
        at_most = np.sort(chance_above(-2 * margins), axis=1)
        chances = np.diff(at_most, axis=1, prepend=0, append=1)
        return levels[chances.argmax(axis=1)] if self.rounded else chances @ levels
