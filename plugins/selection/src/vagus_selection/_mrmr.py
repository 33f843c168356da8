"""Minimum redundancy, maximum relevance."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus_selection._costs import Costs, read_costs
from vagus_selection._information import Binned
from vagus_selection._ranking import Ranking, binned_target
from vagus_selection._table import Array, values_of

# Keeps the quotient finite; the value gives pymrmr's rankings.
_LEAST_REDUNDANCY = 1e-4


@attrs.frozen
class Mrmr(Ranking):
    """Pick columns one by one, each informative about the target and unlike those picked before.

    Relevance is mutual information with the target, and redundancy the mean mutual information
    with the columns picked so far. Continuous columns and targets are put in quantile bins of
    the training rows, so scale has no effect; discrete ones, of up to 16 values, stay as they
    are. Missing is a value of its own. Constant columns are picked only if nothing varies.

    With a table of ``costs``, columns that would break the time limits are passed over.
    """

    citation: ClassVar[str] = (
        "Peng, Long and Ding (2005). Feature selection based on mutual information: criteria of "
        "max-dependency, max-relevance, and min-redundancy. IEEE Transactions on Pattern Analysis "
        "and Machine Intelligence 27, 1226-1238. https://doi.org/10.1109/TPAMI.2005.159"
    )
    grid: ClassVar[Mapping[str, Any]] = {"count": tuple(range(5, 21))}

    form: Literal["difference", "quotient"] = vagus.param(
        "difference", "Relevance minus redundancy (MID), or divided by it (MIQ)."
    )
    bins: int = vagus.param(5, "Quantile bins for continuous values.", at_least=2, at_most=64)
    costs: Path | None = vagus.param(
        None, "A table of measured times, with columns feature, cost_ms and optionally part."
    )
    budget_ms: float | None = vagus.param(None, "Most time for all kept columns.", above=0)
    max_cost_ms: float | None = vagus.param(
        None, "Most time for any one column, with the work it needs.", above=0
    )
    engine: vagus.Engine = vagus.param("fast", "The reference is pymrmr, on the same bins.")

    def __attrs_post_init__(self) -> None:
        if self.costs is None and (self.budget_ms or self.max_cost_ms):
            raise vagus.VagusError("mrmr has a time limit but no costs. Give a table as costs.")

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> list[str]:
        try:
            if self.costs is not None:
                read_costs(self.costs)
            if self.engine == "reference":
                self._pymrmr()
        except vagus.VagusError as error:
            return [str(error)]
        return []

    def rank(self, X: pd.DataFrame, y: Array, training: vagus.Training) -> pd.DataFrame:
        binned = Binned.of(values_of(X), self.bins)
        target = binned_target(y, training.task, self.bins)
        relevance = binned.information(target)
        allowed = binned.varies if binned.varies.any() else ~binned.varies
        costs = Costs.of(self.costs, X.columns.tolist(), allowed) if self.costs else None
        if costs is not None:
            allowed = self._affordable(costs, allowed)
        if self.engine == "reference":
            picked = self._pick_by_pymrmr(binned, target, allowed)
        else:
            picked = self._pick_greedily(binned, relevance, allowed, costs)
        table = {"feature": X.columns[picked], "score": relevance[picked]}
        if costs is not None:
            table["total_ms"] = [costs.total(picked[: n + 1]) for n in range(len(picked))]
        return pd.DataFrame(table)

    def _affordable(self, costs: Costs, allowed: Array) -> Array:
        alone = costs.with_each([])
        limit = min(self.max_cost_ms or np.inf, self.budget_ms or np.inf)
        if not (allowed & (alone <= limit)).any():
            raise vagus.VagusError(
                f"mrmr can afford no column in {limit:g} ms; the cheapest takes "
                f"{alone[allowed].min():g} ms. Raise budget_ms or max_cost_ms."
            )
        return allowed & (alone <= limit)

    def _pick_greedily(
        self, binned: Binned, relevance: Array, allowed: Array, costs: Costs | None
    ) -> list[int]:
        picked: list[int] = []
        merit, shared, allowed = relevance, np.zeros_like(relevance), allowed.copy()
        while allowed.any():
            # Rounding lets the earlier of two equal columns win, whatever their order of states.
            picked.append(int(np.where(allowed, merit.round(11), -np.inf).argmax()))
            if len(picked) == self.count:
                break
            allowed[picked[-1]] = False
            if costs is not None and self.budget_ms:
                allowed &= costs.with_each(picked) <= self.budget_ms
            shared += binned.information(binned, picked[-1])
            redundancy = shared / len(picked)
            if self.form == "difference":
                merit = relevance - redundancy
            else:
                merit = relevance / (redundancy + _LEAST_REDUNDANCY)
        return picked

    def _pick_by_pymrmr(self, binned: Binned, target: Binned, allowed: Array) -> list[int]:
        candidates = np.flatnonzero(allowed)
        table = pd.DataFrame(
            np.column_stack([target.codes(), binned.codes()[:, candidates]]),
            columns=["target", *map(str, candidates)],
        )
        form = "MID" if self.form == "difference" else "MIQ"
        with silenced():
            names = self._pymrmr().mRMR(table, form, min(self.count, len(candidates)))
        return [int(name) for name in names]

    def _pymrmr(self) -> Any:
        if self.budget_ms:
            raise vagus.VagusError(
                'pymrmr knows no budget_ms. Use max_cost_ms, or engine = "fast" on mrmr.'
            )
        install = "pip install cython setuptools && pip install --no-build-isolation pymrmr"
        return vagus.reference_library("pymrmr", install)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """pymrmr prints its tables from C++, past ``sys.stdout``."""
    output = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(output, 1)
        os.close(output)
