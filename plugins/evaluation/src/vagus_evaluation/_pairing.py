"""The difference between two methods on the same subjects, and its test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import vagus
from vagus_evaluation._metrics import Metrics
from vagus_evaluation._resampling import affordable, imagined_subjects, interval, resampled
from vagus_evaluation._tallies import Floats, Rows

_SWAPS_AT_ONCE = 500
_FEWEST_SWAPS, _MAX_SWAPS = 2000, 10_000


@attrs.frozen(eq=False)
class Difference:
    """Two scores, and the first less the second in each resample and in each random swap."""

    first: float
    second: float
    subjects: frozenset[str]
    observed: float
    resamples: Floats
    swaps: Floats

    def summary(self) -> dict[str, Any]:
        """Scores, difference, interval and two-sided p-value."""
        difference = self.first - self.second
        low, high = interval(difference, self.resamples, len(self.subjects))
        swaps = np.abs(self.swaps[np.isfinite(self.swaps)])
        as_large = (swaps >= abs(self.observed) * (1 - 1e-9) - 1e-12).sum()
        return {
            "subjects": len(self.subjects),
            "first_value": self.first,
            "second_value": self.second,
            "difference": difference,
            "low": low,
            "high": high,
            "p": (as_large + 1) / (len(swaps) + 1) if np.isfinite(difference) else np.nan,
        }


def paired(
    frames: Sequence[pd.DataFrame], task: vagus.Task, scorer: Metrics, seed: int
) -> Difference | None:
    """Compare two frames of predictions by the main metric, on the subjects that both have.

    If the methods were alike, swapping a subject's predictions between them would change
    nothing on average. The test asks how often random swaps give as large a difference.
    """
    common = sorted(set.intersection(*({*map(str, each["subject"].unique())} for each in frames)))
    if not common:
        return None
    metric = scorer.main(task)
    formula = scorer.formula(task, metric)
    values, tallies = [], []
    for frame in frames:
        codes, names = pd.factorize(frame["subject"])
        subject = pd.Index(common).get_indexer([str(name) for name in names])[codes]
        if (subject < 0).any():
            frame, subject = frame[subject >= 0], subject[subject >= 0]
        rows = Rows(frame, task)
        repeats = frame["repeat"].nunique() if "repeat" in frame else 1
        tally = rows.tally(formula.tally, subject, len(common)) / max(repeats, 1)
        if formula.tally == "ranks":
            values.append(rows.exact_auroc(ranked=formula.ranked))
        else:
            values.append(float(formula.of(tally.sum(0))))
        tallies.append(tally)

    first, second = tallies
    observed = float(formula.of(first.sum(0)) - formula.of(second.sum(0)))
    # Both sides get the same real subjects, but imagined ones of their own, who may disagree.
    scores = [
        formula.of(
            resampled(tally, scorer.resamples, seed)
            + imagined_subjects(formula.tally, tally, task, scorer.resamples, 2 * seed + side)
        )
        for side, tally in enumerate(tallies)
    ]
    rng = np.random.default_rng([seed, 2])
    swaps = []
    for _ in range(max(_FEWEST_SWAPS, affordable(_MAX_SWAPS, len(common))) // _SWAPS_AT_ONCE):
        swapped = rng.integers(2, size=(_SWAPS_AT_ONCE, len(common)), dtype=bool)
        moved = np.tensordot(swapped, second - first, 1)
        swaps.append(formula.of(first.sum(0) + moved) - formula.of(second.sum(0) - moved))
    resamples = scores[0] - scores[1] + (values[0] - values[1] - observed)
    return Difference(
        values[0], values[1], frozenset(common), observed, resamples, np.concatenate(swaps)
    )


def over_data_sets(by_setting: Mapping[str, Difference]) -> dict[str, Difference]:
    """Pool the settings within data sets, and those across, where no subject counts twice.

    The pooled difference is the mean over settings, weighted by their subjects. Each setting's
    difference must have been drawn with a seed of its own.
    """
    kinds = {
        "within all": [each for name, each in by_setting.items() if _is_within(name)],
        "across all": [each for name, each in by_setting.items() if "->" in name],
    }
    found = {}
    for name, parts in kinds.items():
        sizes = [len(part.subjects) for part in parts]
        everyone = frozenset().union(*(part.subjects for part in parts))
        if len(parts) > 1 and len(everyone) == sum(sizes):
            found[name] = Difference(
                first=np.average([part.first for part in parts], weights=sizes),
                second=np.average([part.second for part in parts], weights=sizes),
                subjects=everyone,
                observed=np.average([part.observed for part in parts], weights=sizes),
                resamples=_mean_draws([part.resamples for part in parts], sizes),
                swaps=_mean_draws([part.swaps for part in parts], sizes),
            )
    return found


def holm(p_values: ArrayLike) -> Floats:
    """Holm's correction, which bounds the chance of any false alarm in a family of tests."""
    raw = np.asarray(p_values, dtype=float)
    order = np.argsort(raw)[: np.isfinite(raw).sum()]
    corrected = np.full(len(raw), np.nan)
    corrected[order] = np.maximum.accumulate(raw[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


def _is_within(setting: str) -> bool:
    return setting not in ("", "pooled") and "->" not in setting


def _mean_draws(draws: Sequence[Floats], weights: Sequence[int]) -> Floats:
    shortest = min(map(len, draws))
    return np.asarray(np.average([each[:shortest] for each in draws], axis=0, weights=weights))
