"""The 246 EIT features of BRACETS: 42 measures of a breath by 5 statistics, and 36 correlations."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

import vagus
from vagus_eit import ventilation
from vagus_eit._body import Floats
from vagus_eit._breaths import BREATHS, breaths_in, within
from vagus_eit._greit import OnImages, images_in
from vagus_eit.ventilation import REGIONS

CITATION = (
    "Pessoa et al. (2023). BRACETS: Bimodal repository of auscultation coupled with electrical "
    "impedance thoracic signals. Computer Methods and Programs in Biomedicine 240, 107720. "
    "https://doi.org/10.1016/j.cmpb.2023.107720"
)
STATISTICS: dict[str, Any] = {
    "mean": np.mean,
    "median": np.median,
    "max": np.max,
    "min": np.min,
    "std": lambda values: np.std(values, ddof=1) if len(values) > 1 else np.nan,
}
RATIOS = (
    *((region, "global") for region in REGIONS[1:]),
    ("right", "left"),
    ("anterior", "posterior"),
    *itertools.combinations(REGIONS[5:], 2),
)
PAIRS = tuple(itertools.combinations(REGIONS, 2))
MEASURES = (
    *(f"ratio_{over}_to_{under}" for over, under in RATIOS),
    *(f"variation_{region}" for region in REGIONS),
    *(f"inhomogeneity_{region}" for region in REGIONS),
    *(f"delay_{region}" for region in REGIONS[1:]),
)


def divide(over: ArrayLike, under: ArrayLike) -> Floats:
    """A ratio, which is missing unless what divides is positive."""
    divisor = np.asarray(under, dtype=float)
    return np.asarray(np.asarray(over) / np.where(divisor > 0, divisor, np.nan))


def ventilation_ratios(tidal: Mapping[str, Floats]) -> dict[str, Floats]:
    """Σx over one region, divided by Σx over another. ``tidal`` is by breath and pixel."""
    sums = {region: pixels.sum(axis=1) for region, pixels in tidal.items()}
    return {f"ratio_{a}_to_{b}": divide(sums[a], sums[b]) for a, b in RATIOS}


def coefficient_of_variation(pixels: Floats) -> Floats:
    """std(x) / mean(x)."""
    return divide(pixels.std(axis=1), pixels.mean(axis=1))


def global_inhomogeneity(pixels: Floats) -> Floats:
    """Σ|x - median(x)| / Σx."""
    spread = np.abs(pixels - np.median(pixels, axis=1, keepdims=True)).sum(axis=1)
    return divide(spread, pixels.sum(axis=1))


def regional_ventilation_delay(inspiration: Floats, threshold: float) -> float:
    """The share of the global inspiration by which a region has made that share of its rise."""
    rise = inspiration - inspiration[0]
    if not rise[-1] > 0:
        return np.nan
    level = threshold * rise.max()
    after = int(np.argmax(rise >= level))
    crossing = after - (rise[after] - level) / (rise[after] - rise[after - 1])
    return float(crossing / (len(rise) - 1))


def curve_correlations(curves: Floats) -> dict[str, float]:
    """Pearson's correlation of each pair of curves, over their valid frames."""
    curves = curves[np.isfinite(curves[:, 0])]
    if len(curves) < 3:
        return {}
    centred = curves - curves.mean(axis=0)
    unit = dict(zip(REGIONS, divide(centred, np.linalg.norm(centred, axis=0)).T, strict=True))
    return {f"correlation_{a}_with_{b}": float(unit[a] @ unit[b]) for a, b in PAIRS}


@attrs.frozen
class EitFeatures(OnImages, vagus.Extractor):
    """The 246 ventilation features of BRACETS.

    Each breath's tidal image gives 16 ventilation ratios, and the coefficient of variation and
    global inhomogeneity index of the thorax and its eight regions. Its curves give eight regional
    ventilation delays, as shares of the inspiration. Five statistics summarise the breaths of a
    window. The nine curves give 36 correlations. A window with no breath has no feature.

    The paper lists the families but not their members, so this choice of 246 is ours.
    """

    citation: ClassVar[str] = CITATION

    signal: str = vagus.param("eit", "The images. Raw voltages are reconstructed by default.")
    breaths: str = vagus.param(BREATHS, "The inspirations. They are found by default if absent.")
    delay_threshold: float = vagus.param(
        0.4, "The share of a region's rise at which its delay is read.", above=0, at_most=1
    )

    def columns(self) -> Sequence[str]:
        names = [f"{measure}_{statistic}" for measure in MEASURES for statistic in STATISTICS]
        names += [f"correlation_{a}_with_{b}" for a, b in PAIRS]
        return [f"{self.signal}_{name}" for name in names]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, ArrayLike]:
        images = images_in(recording, self.signal)
        breaths = breaths_in(recording, images, self.breaths)
        table = {column: np.full(len(windows), np.nan) for column in columns}
        if not len(breaths):
            return table
        curves = ventilation.curves(images)
        measures = self._of_each_breath(images, breaths, curves)
        for row, (first, stop) in enumerate(windows.bounds(images)):
            inside = within(breaths, windows.start_s[row], windows.end_s[row])
            if not inside.any():
                continue
            correlations = curve_correlations(curves[first:stop])
            for column in columns:
                name = column.removeprefix(f"{self.signal}_")
                measure, _, statistic = name.rpartition("_")
                if name in correlations:
                    table[column][row] = correlations[name]
                elif measure in measures:
                    values = measures[measure][inside & np.isfinite(measures[measure])]
                    table[column][row] = STATISTICS[statistic](values) if len(values) else np.nan
        return table

    def _of_each_breath(
        self, images: vagus.Signal, breaths: vagus.Events, curves: Floats
    ) -> dict[str, Floats]:
        whole = ventilation.tidal_images(images, breaths)
        masks = zip(REGIONS, ventilation.regions(images), strict=True)
        tidal = {region: whole[:, mask] for region, mask in masks}
        measures = ventilation_ratios(tidal)
        for region, pixels in tidal.items():
            if pixels.size:
                measures[f"variation_{region}"] = coefficient_of_variation(pixels)
                measures[f"inhomogeneity_{region}"] = global_inhomogeneity(pixels)
        spans = ventilation.frames_of(images, breaths)
        for region, curve in zip(REGIONS[1:], curves.T[1:], strict=True):
            measures[f"delay_{region}"] = np.array(
                [
                    regional_ventilation_delay(curve[a : b + 1], self.delay_threshold)
                    for a, b in spans
                ]
            )
        return measures
