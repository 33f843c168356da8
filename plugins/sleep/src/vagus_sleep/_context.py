"""Placing each epoch in its night: scaling and neighbours."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import partial
from typing import Literal

import attrs
import numpy as np
import pandas as pd
import scipy

import vagus
from vagus_sleep import _epochs
from vagus_sleep._rate_dynamics import RateDynamics
from vagus_sleep._smoothing import Array, after, around, before


def normal_scores(values: Array) -> Array:
    """Replace values by the normal deviate of their rank, which no outlier can stretch."""
    # In single precision, values that differ by rounding alone share a rank.
    ranks = pd.Series(values.astype(np.float32)).rank().to_numpy()
    return np.asarray(scipy.special.ndtri((ranks - 0.5) / max(np.isfinite(values).sum(), 1)))


def robust_scores(values: Array) -> Array:
    """Distance from the median in interquartile ranges, limited to four."""
    if not np.isfinite(values).any():
        return values
    low, median, high = np.nanpercentile(values, [25, 50, 75])
    return np.asarray(np.clip((values - median) / (high - low or 1.0), -4, 4))


_SCALINGS: dict[str, Callable[[Array], Array]] = {
    "rank": normal_scores,
    "robust": robust_scores,
    "none": np.asarray,
}


@attrs.frozen
class NightContext(vagus.Extractor):
    """Other extractors' features, scaled within the night and averaged over minutes to hours.

    Each feature gives ``_night`` (the epoch's own, scaled), ``_around8min`` and so on (Gaussian
    means of that width), ``_before2min`` and ``_after2min`` (exponential means that leave out the
    epoch), and ``_unscaled8min`` (as ``_around``, without the scaling). Unusable epochs and
    missing values are passed over. It reads the whole night, so it cannot run in real time.
    """

    features: tuple[vagus.Extractor, ...] = vagus.param(
        (RateDynamics(),), "The extractors whose numeric columns get context."
    )
    only: tuple[str, ...] = vagus.param(("*",), "Names or patterns of their columns to use.")
    scale: Literal["rank", "robust", "none"] = vagus.param(
        "rank", "Scaling within the night: normal scores of ranks, or median and quartiles."
    )
    around_min: tuple[float, ...] = vagus.param((2.0, 8.0, 30.0), "Widths of the centred means.")
    sides_min: tuple[float, ...] = vagus.param((2.0, 10.0), "Reach of the one-sided means.")
    unscaled_min: tuple[float, ...] = vagus.param(
        (2.0, 8.0, 30.0), "Widths of the centred means of unscaled values."
    )

    def __attrs_post_init__(self) -> None:
        for width in (*self.around_min, *self.sides_min, *self.unscaled_min):
            if not 0 < width <= 1440:
                raise vagus.VagusError(f"A width must be above 0 and up to 1440 min, not {width}.")
        names = [name for step in self.features for name in step.columns()]
        for pattern in self.only:
            if not any(fnmatchcase(name, pattern) for name in names):
                raise vagus.VagusError(
                    f"only has {pattern!r}, which fits no column. {vagus.suggest(pattern, names)}"
                )

    def needs(self) -> Sequence[str]:
        return list(dict.fromkeys(name for step in self.features for name in step.needs()))

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        return [fault for step in self.features for fault in step.check(rates_hz)]

    def columns(self) -> Sequence[str]:
        names = [name for step in self.features for name in self._names(step)]
        return [f"{name}_{view}" for name in names for view in self._views(1.0)]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, Array]:
        if not len(windows):
            return {column: np.empty(0) for column in columns}
        hop_s = _epochs.hop_s(windows)
        places = np.rint((windows.start_s - windows.start_s[0]) / hop_s).astype(int)
        views, wanted, found = self._views(60 / hop_s), set(columns), {}
        unusable = _epochs.unusable(recording, windows.start_s + windows.length_s / 2)
        for step in self.features:
            names = [n for n in self._names(step) if any(f"{n}_{v}" in wanted for v in views)]
            values = step.extract(recording, windows, names) if names else {}
            for name in names:
                if (own := np.asarray(values[name], dtype=float)).ndim != 1:
                    raise vagus.VagusError(f"{name} holds arrays, which cannot be given context.")
                plain = np.full(places[-1] + 1, np.nan)
                plain[places] = np.where(unusable | np.isinf(own), np.nan, own)
                scaled = _SCALINGS[self.scale](plain)
                for view, smooth in views.items():
                    if f"{name}_{view}" in wanted:
                        source = plain if view.startswith("unscaled") else scaled
                        found[f"{name}_{view}"] = smooth(source)[places]
        return found

    def _names(self, step: vagus.Extractor) -> list[str]:
        return [name for name in step.columns() if any(fnmatchcase(name, p) for p in self.only)]

    def _views(self, steps_per_min: float) -> dict[str, Callable[[Array], Array]]:
        kinds = (
            ("around", around, self.around_min),
            ("before", before, self.sides_min),
            ("after", after, self.sides_min),
            ("unscaled", around, self.unscaled_min),
        )
        return {"night": np.asarray} | {
            f"{kind}{minutes:g}min": partial(smooth, width=minutes * steps_per_min)
            for kind, smooth, widths in kinds
            for minutes in widths
        }
