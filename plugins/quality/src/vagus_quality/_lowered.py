"""A rule for what no rated data set holds enough of: alarms, whistles and clipping."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus_quality._wrapping import matching, state_of

Array = NDArray[np.float64]

_LIMIT = 4.0  # standard deviations


@attrs.frozen
class Lowered(vagus.Model):
    """Asks ``model``, and then moves its level towards the lowest as interference grows.

    It reads ``original_tones_db``, ``original_airborne_db`` and ``original_clipping`` of
    ``sound-quality``. Each has a range, over which the part of the level above the lowest shrinks
    evenly to nothing. They must arrive unscaled, so use no selector that scales. ``model`` gets
    the other columns filled in, standardised and limited to 4 standard deviations.

    The ranges were set so that hardly any real heart sound or wheeze at hand falls within them.
    """

    model: vagus.Model = vagus.param(vagus.REQUIRED, "The model of sounds without interference.")
    tones_db: tuple[float, ...] = vagus.param(
        (0.0, 14.0), "The range for tones up to 1 kHz, against the rest of the sound."
    )
    airborne_db: tuple[float, ...] = vagus.param(
        (-4.0, 14.0), "The range for all that lies above 1 kHz, against the same."
    )
    clipping: tuple[float, ...] = vagus.param(
        (2.0, 40.0), "The range for the percentage of clipped samples."
    )
    lowest_weight: float = vagus.param(
        1.0,
        "The weight of training rows of the lowest level, to make up for their rarity.",
        above=0,
    )
    columns: Mapping[str, str] = vagus.param({}, "For any of the three, another column to read.")

    def __attrs_post_init__(self) -> None:
        for name, edges in self.ranges.items():
            if len(edges) != 2 or edges[0] >= edges[1]:
                raise vagus.VagusError(f"{name} must be two rising numbers, not {list(edges)}.")

    @property
    def ranges(self) -> dict[str, tuple[float, ...]]:
        """Each measure's range, by the end of its column's name."""
        return {name: getattr(self, name) for name in ("tones_db", "airborne_db", "clipping")}

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterable[str]:
        if task.kind == "classes":
            yield 'lowered needs levels in order. Set kind = "ordinal" under [target].'
        yield from self.model.check(task, subjects_per_class)

    def build(self, training: vagus.Training) -> Lowering:
        levels = training.task.levels or training.labels
        return Lowering(self, np.array([min(levels), max(levels)], dtype=float), training)

    def save(self, fitted: Lowering) -> Mapping[str, Any]:
        inner = state_of(self.model, fitted.inner)
        return {"ends": fitted.ends, "scales": fitted.scales, "model": inner}

    def restore(self, state: Mapping[str, Any]) -> Lowering:
        ends, scales = (np.asarray(state[name], dtype=float) for name in ("ends", "scales"))
        if ends.shape != (2,) or scales.ndim != 2 or len(scales) != 2:
            raise vagus.VagusError("its levels or scales are damaged.")
        return Lowering(self, ends, None, scales, self.model.restore(state["model"]))


@attrs.define(eq=False)
class Lowering:
    """The estimator of ``Lowered``. ``scales`` holds each column's mean and standard deviation."""

    step: Lowered
    ends: Array
    training: vagus.Training | None
    scales: Array = attrs.field(factory=lambda: np.empty((2, 0)))
    inner: Any = None

    def _split(self, X: pd.DataFrame) -> tuple[Array, pd.DataFrame]:
        at = [
            matching(X, self.step.columns.get(name, f"*_original_{name}"), "lowered")[0]
            for name in self.step.ranges
        ]
        return X.to_numpy(float)[:, at], X.take(np.delete(np.arange(X.shape[1]), at), axis=1)

    def _scaled(self, X: pd.DataFrame) -> pd.DataFrame:
        values = np.nan_to_num((X.to_numpy(float) - self.scales[0]) / self.scales[1])
        return pd.DataFrame(values.clip(-_LIMIT, _LIMIT), X.index, X.columns)

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Self:
        assert self.training is not None, "a restored model is not fitted again"
        measures, features = self._split(X)
        if not self.step.columns and (measures[:, -1] < 0).any():
            raise vagus.VagusError("lowered needs its columns unscaled. Remove that selector.")
        spread = features.std().to_numpy(float)
        self.scales = np.array([features.mean().fillna(0), np.where(spread > 0, spread, 1.0)])
        if self.step.lowest_weight != 1:
            weights = np.where(np.asarray(y) == self.ends[0], self.step.lowest_weight, 1.0)
            sample_weight = weights if sample_weight is None else weights * sample_weight
        self.inner = self.training.fit(self.step.model, self._scaled(features), y, sample_weight)
        return self

    def predict(self, X: pd.DataFrame) -> Array:
        measures, features = self._split(X)
        low, high = np.array(list(self.step.ranges.values())).T
        kept = np.nan_to_num((high - measures) / (high - low), nan=1.0).clip(0, 1).prod(axis=1)
        level = np.clip(self.inner.predict(self._scaled(features)), *self.ends)
        return np.asarray(self.ends[0] + kept * (level - self.ends[0]))
