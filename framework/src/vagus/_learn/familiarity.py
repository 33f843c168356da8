"""What a model's training recordings were like, and whether a new one is like them.

Each group of properties is a Gaussian with a shrunken covariance, kept as a few principal axes.
A recording is familiar if its Mahalanobis distance is within the limit of every group. Only
moments and rounded percentiles are kept, so no recording's own values are.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from vagus._errors import listed
from vagus._extract import Profile

# With fewer, the moments would give the subjects' own values away.
FEWEST_SUBJECTS = 4
# The share of held-out recordings that the limits let pass.
_PASSED = 0.95
_SHRINKAGE = 0.1
# The weight of the farthest property beside the mean of all. It was set on ICBHI.
_SINGLE = 0.1
_MOST_AXES, _MOST_PROPERTIES, _FOLDS = 16, 256, 10
# The limit lies at most so many robust deviations above the median of the distances' logarithms.
_FENCE, _LEAST_DEVIATION = 2.5, 0.15
_MOST_NAMED = 3


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(names)


def _floats(values: Any) -> NDArray[np.float64]:
    return np.asarray(values, dtype=np.float64)


@attrs.frozen(eq=False, kw_only=True)
class Spread:
    """One group of properties, as the training recordings had them.

    ``usual`` holds the 2.5th and 97.5th percentiles. ``always`` tells which properties were
    never missing. ``variances`` are along the ``axes``, and the last is that of all other ways.
    """

    names: tuple[str, ...] = attrs.field(converter=_names)
    centre: NDArray[np.float64] = attrs.field(converter=_floats)
    scale: NDArray[np.float64] = attrs.field(converter=_floats)
    axes: NDArray[np.float64] = attrs.field(converter=_floats)
    variances: NDArray[np.float64] = attrs.field(converter=_floats)
    usual: NDArray[np.float64] = attrs.field(converter=_floats)
    always: NDArray[np.float64] = attrs.field(converter=_floats)
    limit: float = attrs.field(default=1.0, converter=float)

    def distance(self, values: NDArray[np.float64]) -> Any:
        """How far each row lies from the centre, as a multiple of the limit."""
        standard = np.nan_to_num((values - self.centre) / self.scale)
        along = (standard @ self.axes.T) ** 2
        rest = np.maximum((standard**2).sum(-1) - along.sum(-1), 0) / self.variances[-1]
        mean_square = (along @ (1 / self.variances[:-1]) + rest) / len(self.names)
        # Among many properties, one that is far out would otherwise be lost in the mean.
        return np.sqrt(mean_square + _SINGLE * (standard**2).max(-1)) / self.limit

    def objections(self, measured: Mapping[str, tuple[float, float]]) -> tuple[float, list[str]]:
        """A recording's distance, and if that is over 1 or a property is missing, the reasons."""
        values = _floats([measured.get(name, (np.nan,))[0] for name in self.names])
        values[np.isinf(values)] = np.nan
        distance, lost = float(self.distance(values)), np.isnan(values) & (self.always > 0)
        reasons = []
        if lost.any():
            names = listed((self.names[at] for at in np.flatnonzero(lost)), _MOST_NAMED)
            reasons.append(f"{names} could not be measured (too short, or sampled too slowly?)")
        if distance > 1:
            away = np.nan_to_num((values - self.centre) / self.scale)
            outside = (values < self.usual[0]) | (values > self.usual[1])
            reasons += [
                f"{self.names[at]} is {values[at]:.3g}, against a usual {self.usual[0, at]:g} to "
                f"{self.usual[1, at]:g} ({abs(away[at]):.1f} SD too "
                f"{'high' if away[at] > 0 else 'low'})"
                for at in np.argsort(-np.abs(away) * outside)[: min(outside.sum(), _MOST_NAMED)]
            ] or ["its properties are each usual, but not together"]
        return max(distance, 2.0 * lost.any()), reasons


@attrs.frozen(eq=False)
class Description:
    """The recordings that a model knows.

    Attributes:
        cohorts: The groups of properties of the training data, and of each set adapted to.
        digests: Short digests of the recordings and subjects, to notice a test on them.
        moments: The mean and standard deviation of each of the model's features.
    """

    cohorts: tuple[Mapping[str, Spread], ...] = ()
    digests: frozenset[str] = frozenset()
    moments: Mapping[str, Sequence[float]] = attrs.field(factory=dict)

    @property
    def groups(self) -> set[str]:
        """The profiles that a new recording must be measured with."""
        return {name for cohort in self.cohorts for name in cohort}

    def judge(self, profile: Profile) -> tuple[bool | None, str | None]:
        """Whether a recording is like any cohort, or None if that is unknown; and if not, why."""
        verdicts = []
        for cohort in self.cohorts:
            found = [cohort[name].objections(profile[name]) for name in cohort if name in profile]
            reasons = [reason for _, reasons in found for reason in reasons]
            verdicts.append((max((far for far, _ in found), default=0.0), reasons[:_MOST_NAMED]))
        if verdicts and (reasons := min(verdicts)[1]):
            return False, "; ".join(reasons)
        if absent := sorted(self.groups - profile.keys()):
            return None, f"The profile {listed(absent)} is not installed, or failed."
        return (True if verdicts else None), None


def describe_cohort(
    profiles: Sequence[Profile],
    subjects: NDArray[Any],
    seed: int,
    like: Mapping[str, Spread] | None = None,
) -> dict[str, Spread]:
    """Describe some recordings, with limits that most held-out subjects are within.

    ``like`` is the description of a model that is being adapted to them. A few subjects borrow
    its shape about their own centre, and the limits then let all of them pass.
    """
    people = np.unique(subjects, return_inverse=True)[1]
    count, groups, held_out = int(people.max()) + 1, {}, {}
    fold_of = np.random.default_rng(seed).permutation(count)[people] % _FOLDS
    for group in dict.fromkeys(name for profile in profiles for name in profile):
        own = [profile.get(group, {}) for profile in profiles]
        borrowed = (like or {}).get(group) if count < _FOLDS else None
        names = list(borrowed.names if borrowed else {name: None for each in own for name in each})
        names = names[:: 1 + (len(names) - 1) // _MOST_PROPERTIES] if names else []
        pairs = _floats([[each.get(name, (np.nan, 0)) for name in names] for each in own])
        if not names or count < (2 if borrowed else FEWEST_SUBJECTS):
            continue
        values, least = (
            np.where(np.isinf(pairs[..., 0]), np.nan, pairs[..., 0]),
            pairs[..., 1].max(0),
        )
        spread = _fitted(names, values, least, count)
        if borrowed:
            spread = attrs.evolve(borrowed, centre=spread.centre, always=spread.always)
        else:
            held_out[group] = distances = np.zeros(len(values))
            for test in (fold_of == fold for fold in np.unique(fold_of)):
                distances[test] = _fitted(names, values[~test], least, count).distance(values[test])
        groups[group] = spread, values
    # Each group gets the same share of the false alarms, and together they pass the wanted share.
    limits = {group: _upper(distances) for group, distances in held_out.items()}
    joint = _upper(np.max([held_out[g] / limits[g] for g in limits], axis=0)) if limits else 1.0
    described = {}
    for group, (spread, values) in groups.items():
        spread = attrs.evolve(spread, limit=joint * limits[group]) if group in limits else spread
        farthest = 1.01 * spread.distance(values).max() if like is not None else 1.0
        described[group] = attrs.evolve(spread, limit=spread.limit * max(farthest, 1.0))
    return described


def _upper(distances: NDArray[np.float64]) -> float:
    """The distance that a new one exceeds with the wanted chance, as in conformal prediction.

    In a small cohort that is the largest, which may be a faulty recording's; hence the fence.
    """
    logs = np.log(np.sort(distances) + 1e-6)
    rank, middle = min(math.ceil(_PASSED * (len(logs) + 1)), len(logs)), np.median(logs)
    deviation = max(1.48 * np.median(np.abs(logs - middle)), _LEAST_DEVIATION)
    return float(np.exp(min(logs[rank - 1], middle + _FENCE * deviation)))


def _fitted(names: list[str], values: Any, least: NDArray[np.float64], subjects: int) -> Spread:
    with warnings.catch_warnings(action="ignore"):
        *usual, low, high = np.nanquantile(values, [0.025, 0.975, 0.05, 0.95], axis=0)
        # One faulty training recording must not widen what counts as familiar.
        drawn = np.clip(values, low - (high - low) / 4, high + (high - low) / 4)
        centre = np.nan_to_num(np.nanmean(drawn, axis=0))
        scale = np.hypot(np.nan_to_num(np.nanstd(drawn, axis=0)), least)
    # A property that never varied, and has no least difference, says nothing.
    scale = np.where(scale > 1e-9 * np.abs(centre), scale, 1e30)
    standard = np.nan_to_num((drawn - centre) / scale)
    _, sizes, axes = np.linalg.svd(standard, full_matrices=False)
    kept, variances = max(1, min(_MOST_AXES, subjects // 3, len(sizes))), sizes**2 / len(values)
    rest = variances[kept:].sum() / max(len(names) - kept, 1)
    return Spread(
        names=tuple(names),
        centre=centre,
        scale=scale,
        axes=axes[:kept].round(5),
        variances=(1 - _SHRINKAGE) * np.r_[variances[:kept], rest] + _SHRINKAGE,
        usual=np.vectorize(lambda value: float(f"{value:.3g}"))(usual),
        always=np.isfinite(values).all(axis=0),
    )


def with_features(profile: Profile, names: Sequence[str], rows: Any, sequence: bool) -> Profile:
    """Add to a profile the mean of each feature over a recording's rows.

    In a sequence that mean tells little, so it counts only where no profile knows the signal.
    """
    if sequence and any(profile.values()):
        return profile
    with np.errstate(invalid="ignore"):
        means = np.nansum(rows, axis=0, dtype=float) / np.isfinite(rows).sum(axis=0)
    features = {f"the feature {n}": (v, 0.0) for n, v in zip(names, means.tolist(), strict=True)}
    return {**profile, "features": features}
