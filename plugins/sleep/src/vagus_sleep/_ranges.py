"""Ranges for a night's minutes, from the probabilities of its stages.

A model errs alike over a whole night, so treating epochs as independent would give ranges that are
far too narrow. Instead the log odds of a stage are shifted down and up throughout the night.
The shifts are the closest that take in the scored value of enough held-out nights, as in split
conformal prediction. An unsure night gets a wider range from the same shifts.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import scipy

import vagus
from vagus_sleep._night import EPOCH_S, summary
from vagus_sleep._smoothing import Array

Shifts = Mapping[str, Sequence[float]]

_TRIED = np.linspace(-9, 9, 121).round(2)


def shifted_minutes(night: pd.DataFrame, shifts: Array) -> dict[str, Array]:
    """The summary's minutes under each shift, which they all rise with."""
    night = night.dropna(subset="prediction").sort_values("start_s")
    start_s = night["start_s"].to_numpy(float)
    epoch_min = (np.diff(start_s).min() if len(night) > 1 else EPOCH_S) / 60

    def shifted(shares: pd.Series) -> Array:
        odds = scipy.special.logit(shares.to_numpy(float).clip(1e-4, 1 - 1e-4))
        return np.asarray(scipy.special.expit(odds + shifts[:, None]))

    stages = [str(name)[2:] for name in night if str(name).startswith("p_") and name != "p_W"]
    found = {f"{s.lower()}_min": shifted(night[f"p_{s}"]).sum(axis=1) * epoch_min for s in stages}
    if "p_W" in night:
        awake, begun = shifted(night["p_W"]), (night["prediction"] != "W").cummax().to_numpy()
        onset = np.minimum(np.cumprod(awake > 0.5, axis=1).sum(axis=1), len(night) - 1)
        found["sleep_latency_min"] = (start_s[onset] - start_s[0]) / 60
        found["wake_after_onset_min"] = awake[:, begun].sum(axis=1) * epoch_min
        found["total_sleep_min"] = shifted(1 - night["p_W"]).sum(axis=1) * epoch_min
    return found


def with_ranges(nights: pd.DataFrame, predictions: pd.DataFrame, shifts: Shifts) -> pd.DataFrame:
    """Put ``NAME_low`` and ``NAME_high``, in whole minutes, after each column that has shifts."""
    names = [name for name in shifts if name in nights]
    ends = np.array([shifts[name] for name in names], dtype=float).ravel()
    own = dict(list(predictions.groupby(predictions["recording"].astype(str))))
    found = [shifted_minutes(own[recording], ends) for recording in nights["recording"]]
    nights = nights.copy()
    for at, name in enumerate(names):
        if name not in found[0]:
            raise vagus.VagusError(f"ranges has {name!r}. {vagus.suggest(name, found[0])}")
        low, high = np.array([each[name][2 * at : 2 * at + 2] for each in found]).T
        after = list(nights).index(name) + 1
        nights.insert(after, f"{name}_high", np.ceil(np.maximum(high, nights[name])))
        nights.insert(after, f"{name}_low", np.floor(np.minimum(low, nights[name])))
    return nights


def needed_shifts(predictions: pd.DataFrame) -> pd.DataFrame:
    """For held-out nights with a ``truth``, the shifts at which each range would just hold it."""
    stages = tuple(str(name)[2:] for name in predictions if str(name).startswith("p_"))
    rows = []
    for (subject, recording), night in predictions.groupby(["subject", "recording"], observed=True):
        scored = summary(vagus.Events(night["start_s"], EPOCH_S, night["truth"].tolist()), stages)
        for name, minutes in shifted_minutes(night, _TRIED).items():
            if np.isfinite(truth := float(scored.get(name, np.nan))):
                low = _TRIED[np.floor(minutes) <= truth].max(initial=_TRIED[0])
                high = _TRIED[np.ceil(minutes) >= truth].min(initial=_TRIED[-1])
                rows.append((subject, recording, name, low, high))
    return pd.DataFrame(rows, columns=["subject", "recording", "name", "low", "high"])


def calibrated(needed: pd.DataFrame, coverage: float = 0.9) -> dict[str, tuple[float, float]]:
    """The closest pair of shifts that holds for a share of new people. Each person counts once."""
    found = {}
    for name, rows in needed.groupby("name"):
        people = rows["subject"].nunique()
        weights = 1 / rows.groupby("subject", observed=True)["name"].transform("size").to_numpy()
        above = _TRIED[:, None] <= rows["low"].to_numpy()
        below = _TRIED[:, None] >= rows["high"].to_numpy()
        # One person more than the share asks for allows for the new one.
        holds = (above * weights) @ below.T >= min(people, coverage * (people + 1)) - 1e-9
        widths = _TRIED - _TRIED[:, None]
        low, high = divmod(
            int(np.where(holds & (widths >= 0), widths, np.inf).argmin()), len(_TRIED)
        )
        found[str(name)] = (float(_TRIED[low]), float(_TRIED[high]))
    return found
