"""One night's features as the members of ``sleep-ensemble`` see them."""

from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np
import pandas as pd
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vagus_sleep._network import Floats
from vagus_sleep._texture import MEASURES

Density = Literal["beats", "seconds", "minute", "minutes"]
DENSITIES: tuple[Density, ...] = ("beats", "seconds", "minute", "minutes")
WALKING = "movement_walking"

_TEXTURE = tuple(f"_{name}" for name in MEASURES)
_LIMITS_S = (15.0, 100.0)  # of the spacing, between seconds, minute and minutes

# The means of night-context, in epochs: Gaussians 2, 8 and 30 minutes wide, and one-sided decays.
_LAGS = np.arange(-75, 76)
_AROUND = np.array([np.exp(-0.5 * (2.355 * _LAGS / width) ** 2) for width in (4, 16, 60)])
_SIDES = np.array([np.exp(-abs(_LAGS) / w) * (way * _LAGS > 0) for way in (-1, 1) for w in (4, 20)])
_KERNELS = np.vstack([_AROUND, _SIDES]).round(6).astype(np.float32)


@attrs.frozen(eq=False)
class Columns:
    """What each column is, which the extractors' names tell."""

    movement: NDArray[np.bool_]
    beats: NDArray[np.bool_]
    spacing: NDArray[np.bool_]
    texture: NDArray[np.bool_]
    ranked: NDArray[np.bool_]

    @classmethod
    def of(cls, columns: Sequence[str]) -> "Columns":
        names = np.array(columns, dtype=str)
        movement, beats, time = (
            np.char.startswith(names, start) for start in ("movement_", "beats_", "night_")
        )
        spacing, gap = (np.char.endswith(names, end) for end in ("_spacing", "_gap"))
        texture = np.array([name.endswith(_TEXTURE) for name in columns])
        return cls(movement, beats, spacing, texture, ~(time | spacing | gap))


def _means(values: Floats, rows: NDArray[np.intp], kernels: Floats) -> Floats:
    """At some rows, each kernel's mean of each column's valid values; 0 where there is none."""
    valid = np.isfinite(values)
    both = np.pad(np.hstack([np.where(valid, values, 0), valid]), [(_LAGS[-1],) * 2, (0, 0)])
    near = sliding_window_view(both, len(_LAGS), axis=0).swapaxes(1, 2)
    sums = np.array([kernels @ near[row] for row in rows]).reshape(len(rows), len(kernels), 2, -1)
    return np.asarray(sums[:, :, 0] / (sums[:, :, 1] + 1e-4)).reshape(len(rows), -1)


@attrs.frozen(eq=False)
class Night:
    """Standardised features and their normal scores within the night, with a row for each epoch.

    Epochs that were left out keep their place, as missing values.
    """

    columns: Columns
    values: Floats
    scores: Floats
    spacing_s: float

    @classmethod
    def of(cls, columns: Columns, values: Floats, mean: Floats, deviation: Floats) -> "Night":
        ranks = pd.DataFrame(values.astype(np.float32)).rank().to_numpy()
        scores = scipy.special.ndtri((ranks - 0.5) / np.maximum(np.isfinite(ranks).sum(axis=0), 1))
        spacings = values[:, columns.spacing][np.isfinite(values[:, columns.spacing])]
        return cls(
            columns,
            np.clip((values - mean) / deviation, -4, 4).astype(np.float32),
            np.where(columns.ranked, scores, np.nan).astype(np.float32),
            float(np.exp(np.median(spacings))) if spacings.size else 0.0,
        )

    def has(self, group: NDArray[np.bool_]) -> bool:
        """Whether a tenth of the night, or more, has values in a group of columns."""
        staged = np.isfinite(self.values).any(axis=1).sum()
        return bool(np.isfinite(self.values[:, group]).any(axis=1).sum() >= max(1, staged / 10))

    def without(self, group: NDArray[np.bool_]) -> "Night":
        """The night as a device without these columns would give it."""
        values, scores = (np.where(group, np.nan, each) for each in (self.values, self.scores))
        return attrs.evolve(self, values=values, scores=scores)

    @property
    def moves(self) -> bool:
        return self.has(self.columns.movement)

    @property
    def density(self) -> Density:
        if self.has(self.columns.beats):
            return "beats"
        return DENSITIES[1 + int(np.searchsorted(_LIMITS_S, self.spacing_s))]

    def for_network(self) -> Floats:
        """The values, the scores, and whether each epoch has movement and beats; NaN if missing."""
        groups = (self.columns.movement, self.columns.beats)
        present = [np.isfinite(self.values[:, each]).any(axis=1, keepdims=True) for each in groups]
        return np.hstack([self.values, self.scores[:, self.columns.ranked], *present])

    def with_context(self, rows: NDArray[np.intp], used: NDArray[np.bool_]) -> Floats:
        """Some rows and columns, with means over minutes to an hour, as in ``night-context``."""
        ranked = used & self.columns.ranked
        own = np.hstack([self.scores[rows][:, ranked], self.values[rows][:, used & ~ranked]])
        scaled = _means(self.scores[:, ranked], rows, _KERNELS)
        unscaled = _means(self.values[:, ranked], rows, _KERNELS[: len(_AROUND)])
        return np.hstack([np.nan_to_num(own), scaled, unscaled], dtype=np.float32)
