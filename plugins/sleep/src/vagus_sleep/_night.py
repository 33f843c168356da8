"""A night's cycles and summary, from its stages."""

from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

import vagus

EPOCH_S = 30.0
ORDER = ("W", "REM", "N1", "light", "N2", "NREM", "sleep", "N3", "deep")
"""Every stage, from the top of a hypnogram down. ``deep`` is N3, and ``light`` N1 or N2."""

_NREM_MIN = 15.0
_REM_MIN = 5.0


def nights_of(predictions: pd.DataFrame) -> dict[str, vagus.Events]:
    """Each recording's predicted stages; none unless the table is of epochs and stages."""
    if not {"recording", "start_s", "prediction"} <= set(predictions):
        return {}
    predictions = predictions.dropna(subset=["prediction", "start_s"])
    if not predictions["prediction"].isin(ORDER).all():
        return {}
    nights = {}
    for name, rows in predictions.groupby("recording", sort=False, observed=True):
        steps_s = np.diff(np.unique(rows["start_s"]))
        epoch_s = steps_s.min() if len(steps_s) else EPOCH_S
        nights[str(name)] = vagus.Events(rows["start_s"], epoch_s, rows["prediction"].tolist())
    return nights


def starts_of(predictions: pd.DataFrame) -> dict[str, datetime]:
    """The date and time at the time zero of each predicted recording that has a clock."""
    if "clock_time" not in predictions:
        return {}
    firsts = predictions.dropna(subset=["clock_time", "start_s"]).drop_duplicates("recording")
    return {
        str(name): datetime.fromisoformat(str(clock)) - timedelta(seconds=float(start_s))
        for name, clock, start_s in firsts[["recording", "clock_time", "start_s"]].to_numpy()
    }


def evening_of(start: datetime, stages: vagus.Events) -> str:
    """The date of a night. Until noon, that is the day before."""
    return (start + timedelta(seconds=stages.onset_s[0], hours=-12)).date().isoformat()


def heading(name: str, stages: vagus.Events, starts: Mapping[str, datetime]) -> dict[str, str]:
    """The first cells of a night's row. Among several nights, they include its date."""
    if len(starts) < 2 or name not in starts:
        return {"recording": name}
    return {"recording": name, "night": evening_of(starts[name], stages)}


def cycles(stages: vagus.Events) -> pd.DataFrame:
    """The NREM-REM cycles of a night: ``start_s``, ``rem_start_s``, ``end_s`` and ``complete``.

    A cycle is at least 15 minutes of NREM sleep and the REM period that follows. REM episodes
    less than 15 minutes of NREM apart are one period, which needs 5 minutes of REM unless it is
    the first. Fifteen minutes of NREM after the last period are an incomplete cycle.
    """
    return pd.DataFrame(_cycles(stages), columns=["start_s", "rem_start_s", "end_s", "complete"])


def _cycles(stages: vagus.Events) -> list[tuple[float, float, float, bool]]:
    asleep = stages[~np.isin(stages.label, ("W", "sleep"))]
    is_rem = asleep.label == "REM"
    nrem_min = np.cumsum(np.where(is_rem, 0, asleep.duration_s)) / 60
    rem = np.flatnonzero(is_rem)
    rows: list[tuple[float, float, float, bool]] = []
    first = 0
    for period in np.split(rem, np.flatnonzero(np.diff(nrem_min[rem]) >= _NREM_MIN) + 1):
        if not len(period) or nrem_min[period[-1]] < _NREM_MIN:
            continue
        if not rows or asleep.duration_s[period].sum() >= _REM_MIN * 60:
            times_s = asleep.onset_s[first], asleep.onset_s[period[0]], asleep.end_s[period[-1]]
            rows.append((*times_s, True))
            first = period[-1] + 1
    if asleep.duration_s[first:][~is_rem[first:]].sum() >= _NREM_MIN * 60:
        rows.append((asleep.onset_s[first], np.nan, asleep.end_s[-1], False))
    return rows


def summary(stages: vagus.Events, classes: tuple[str, ...] = ()) -> dict[str, float | str]:
    """A night in numbers. ``classes`` are reported even if the night lacks them.

    Time in bed runs from the first staged epoch to the last, and sleep from the first epoch that
    is not wake. Efficiency is sleep over the staged time in bed. Wake after onset includes the
    last awakening, and stage latencies count from sleep onset. Shares are of total sleep.
    """
    if not len(stages):
        raise vagus.VagusError("The night has no staged epoch.")
    minutes, awake = stages.duration_s / 60, stages.label == "W"
    in_bed_min, sleep_min = (stages.end_s.max() - stages.onset_s[0]) / 60, minutes[~awake].sum()
    onset_s = stages.onset_s[~awake][0] if sleep_min else np.nan
    found: dict[str, float | str] = {
        "time_in_bed_min": in_bed_min,
        "unstaged_min": max(in_bed_min - minutes.sum(), 0.0),
        "total_sleep_min": sleep_min,
        "efficiency": sleep_min / minutes.sum() if minutes.sum() else np.nan,
        "sleep_latency_min": (onset_s - stages.onset_s[0]) / 60,
    }
    names = [name for name in ORDER if name in {*classes, *stages.label}]
    for name in (name for name in names if name in ("REM", "N3", "deep")):
        onsets_s = stages.onset_s[stages.label == name]
        found[f"{name.lower()}_latency_min"] = (min(onsets_s, default=np.nan) - onset_s) / 60
    later = awake & (stages.onset_s > onset_s)
    found["wake_after_onset_min"] = minutes[later].sum() if sleep_min else np.nan
    found["awakenings"] = int((awake[1:] & ~awake[:-1]).sum())
    for name in (name for name in names if name not in ("W", "sleep")):
        found[f"{name.lower()}_min"] = own = minutes[stages.label == name].sum()
        found[f"{name.lower()}_share"] = own / sleep_min if sleep_min else np.nan
    if set(names) - {"W", "sleep"}:
        lengths = [(end_s - start_s) / 60 for start_s, _, end_s, done in _cycles(stages) if done]
        found["cycles"] = len(lengths)
        found["cycle_lengths_min"] = " ".join(f"{length:.0f}" for length in lengths)
    return found


def summarise(predictions: pd.DataFrame) -> pd.DataFrame | None:
    """A row of ``summary`` for each recording that ``vagus.predict`` staged."""
    shares = [column for column in predictions if str(column).startswith("p_")]
    classes = tuple(column.removeprefix("p_") for column in shares)
    if not (nights := nights_of(predictions)):
        return None
    starts = starts_of(predictions)
    table = pd.DataFrame(
        {**heading(name, stages, starts), **summary(stages, classes)}
        for name, stages in nights.items()
    )
    if shares:
        highest = predictions[shares].max(axis=1).groupby(predictions["recording"].astype(str))
        table["mean_confidence"] = table["recording"].map(highest.mean())
    return table
