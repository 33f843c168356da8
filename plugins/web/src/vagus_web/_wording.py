"""Names, numbers and predictions in plain words."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any

import pandas as pd

import vagus

_NAMES = {
    "audio": "Sound",
    "breath_peaks": "Peaks of breath sound, in or out",
    "eit_global": "Impedance of the whole chest",
    "heart_states": "Heart sounds",
    "ppg": "Pulse wave",
    "pulse_rate": "Heart rate",
}
_CAPITALS = ("ECG", "EEG", "EIT", "EMG", "EOG", "REM", "NREM", "N1", "N2", "N3", "SpO2")
_ACRONYMS = {each.lower(): each for each in _CAPITALS}
_SHARES = ("efficiency", "share", "confidence")
_QUALITY_WORDS = ("Unusable", "Poor", "Fair", "Good", "Clear")


def spoken(name: str) -> str:
    """A column's or signal's name as a heading.

    >>> spoken("rem_latency")
    'REM latency'
    """
    words = " ".join(_ACRONYMS.get(word, word) for word in name.split("_"))
    return _NAMES.get(name, words[:1].upper() + words[1:])


def _percent(share: float) -> str:
    """No model is certain, so none is rounded to it."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def _minutes(value: float) -> str:
    hours, minutes = divmod(round(value), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def fact(name: str, value: Any) -> tuple[str, str]:
    """A heading and a value of a summary, with the unit taken from the end of the name.

    >>> fact("total_sleep_min", 425.0), fact("rem_share", 0.214)
    (('Total sleep', '7 h 05 min'), ('REM share', '21%'))
    """
    title, in_minutes = spoken(name.removesuffix("_min")), name.endswith("_min")
    if pd.isna(value) or value == "":
        return title, "none"
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        return title, f"{value}{' min' * in_minutes}"
    if in_minutes:
        return title, _minutes(float(value))
    if name.endswith(_SHARES) and 0 <= float(value) <= 1:
        return title, f"{value:.0%}"
    return title, f"{value:,.0f}" if abs(float(value)) >= 100 else f"{value:.3g}"


def _is_quality(task: vagus.Task) -> bool:
    """Whether a task rates sound on the five levels of quality."""
    return "quality" in task.name and task.levels == (1, 2, 3, 4, 5)


def verdict(task: vagus.Task, row: Mapping[str, Any]) -> dict[str, Any]:
    """One recording's prediction: a ``headline``, its ``confidence``, and ``bars`` of classes."""
    value = row["prediction"]
    if task.classes:
        shares = {label: float(row[f"p_{label}"]) for label in task.classes}
        confidence = f"The model gives this a probability of {_percent(shares[value])}."
        if shares[value] < max(shares.values()) - 1e-9:
            confidence += " Another class is likelier; its threshold or its windows' vote decided."
        elif shares[value] < 0.65:
            confidence += " It is unsure."
        bars = [(label, share, _percent(share)) for label, share in shares.items()]
        headline = value[:1].upper() + value[1:]
        return {"headline": headline, "confidence": confidence, "bars": bars, "chosen": value}
    if not task.levels:
        estimate = "This is an estimate. The model gives no interval for it."
        return {"headline": fact("", value)[1], "confidence": estimate}
    level = float(row["level"])
    other = min((each for each in task.levels if each != level), key=lambda e: abs(e - value))
    headline, confidence = f"{level:g} of {task.levels[-1]:g}", f"The model's score is {value:.1f}"
    is_close = abs(value - other) < 0.7 * abs(level - other)
    confidence += f", so it could also be a {other:g}." if is_close else "."
    if _is_quality(task):
        headline = f"{_QUALITY_WORDS[int(level) - 1]}: {headline}"
        advice = "Record again." if level < 3 else "Good enough to use."
        confidence = f"{advice} {confidence} This says nothing about health."
        said = {"task": "Quality of the sound", "of_quality": True}
        return said | {"headline": headline, "confidence": confidence}
    return {"headline": headline, "confidence": confidence}


def night(summary: Mapping[str, Any], windows: pd.DataFrame, task: vagus.Task) -> dict[str, Any]:
    """The same for a sequence of epochs."""
    known = windows.dropna(subset="prediction")
    said, sentences = {"headline": f"{len(known):,} epochs"}, []
    if pd.notna(slept := summary.get("total_sleep_min", math.nan)):
        said = {"task": "Estimated sleep", "headline": _minutes(slept)}
    if task.classes and len(known):
        sure = sum(known[f"p_{c}"][known["prediction"] == c].sum() for c in task.classes)
        sentences.append(
            f"On average, the model gives an epoch's {spoken(task.name).lower()} a probability of "
            f"{_percent(sure / len(known))}."
        )
    if lacking := len(windows) - len(known):
        sentences.append(f"{lacking:,} of {len(windows):,} epochs have no prediction.")
    return said | {"confidence": " ".join(sentences)}
