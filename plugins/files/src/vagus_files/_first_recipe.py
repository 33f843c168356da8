"""The commented recipe that ``vagus init`` writes."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import vagus
from vagus_files._shipped import best_methods

_SOUND_RATE_HZ = 4000
_OTHER = {"name": "logistic", "model": {"use": "logistic", "c": 0.1, "balanced": True}}

_RECIPE = """\
# A first study. `vagus check` finds mistakes, `vagus steps` lists other steps,
# and `vagus describe STEP` gives the parameters of one.
title = "First study"
seed = 0

[data]
use = {reader}
path = {path}  # relative to this file

[target]
column = {target}
# To merge labels into fewer classes:
# classes = {{ {classes} }}

{analysis}
# Everything below is fitted on each training fold alone.
[[select]]
use = "impute"

[[select]]
use = "standardize"

[model]
use = "random-forest"
balanced = true  # rare classes weigh as much as common ones

[evaluate]
use = "subject-folds"  # nobody is on both sides of a split
folds = {folds}  # each class needs at least this many people

# Each training fold picks one of the variants below, on folds of its own. So the headline,
# nested-choice, is not flattered by the picking, and `vagus train` saves the winner.
[choose]
folds = {inner_folds}

# The steps above.
[[variants]]
name = "baseline"

{rivals}"""

_EXTENDING = """\
# The best shipped study for this data set, which `vagus recipes {best}` prints.
# Whatever you add here changes it.
extends = "{best}"

[data]
use = {reader}
path = {path}  # relative to this file
"""


def extending_recipe(best: str, reader: str, path: str) -> str:
    """A recipe that runs a shipped one on a folder."""
    return _EXTENDING.format(best=best, reader=_toml(reader), path=_toml(path))


def first_recipe(
    parts: Sequence[vagus.Recording],
    files: Sequence[Path],
    people: int,
    target: str,
    reader: str = "manifest",
    path: str = "recordings.csv",
) -> str:
    """A plain baseline and a better method, for recordings like the one these parts make up."""
    scored = target == "stage"
    rates_hz = {name: rate for part in parts for name, rate in part.rates_hz.items()}
    shapes = {name: s.samples.ndim for part in parts for name, s in part.signals.items()}
    lines = [name for name in shapes if shapes[name] == 1]
    preprocess, features = _steps(rates_hz, lines)
    rivals = [
        _variant(f"From the shipped recipe {each['name']}.", each)
        for each in best_methods(rates_hz, scored, files)
    ] or [_variant("No shipped method is made for such data, so this is another model.", _OTHER)]
    if scored:
        windows = "[windows]\nlength_s = 30  # one scored epoch\n"
    elif "audio" in rates_hz:
        windows = "[windows]  # leave out for one row per recording\nlength_s = 5\nhop_s = 2.5\n"
    else:
        windows = "# For several rows per recording:\n# [windows]\n# length_s = 30\n"
    merged = 'wake = ["W"], sleep = "*"' if scored else 'healthy = ["Healthy"], diseased = "*"'
    return _RECIPE.format(
        reader=_toml(reader),
        path=_toml(path),
        target=_toml(target),
        classes=merged,
        analysis="\n".join([*preprocess, windows, *features]),
        folds=min(5, max(2, people // 5)),
        inner_folds=3 if people >= 15 else 2,
        rivals="\n".join(rivals),
    )


def _steps(rates_hz: vagus.Rates, lines: Sequence[str]) -> tuple[list[str], list[str]]:
    """Preprocessors and extractors that suit what the recordings hold."""
    preprocess, features = [], []
    if sound_hz := rates_hz.get("audio"):
        rate_hz = min(round(sound_hz), _SOUND_RATE_HZ)
        preprocess += [
            _table("preprocess", "resample", "one rate, whatever the device", rate_hz=rate_hz),
            _table("preprocess", "scale", "so that the device's gain tells nothing", by="rms"),
        ]
        features += [_table("features", "mfcc", "the shape of the spectrum")]
    if "voltages" in rates_hz:
        preprocess += [_table("preprocess", "greit", "images from the voltages")]
    if rates_hz.keys() & {"voltages", "eit"}:
        preprocess += [_table("preprocess", "eit-breaths")]
        features += [_table("features", "ventilation", "where the air goes")]
    if "ppg" in rates_hz and "beats" not in rates_hz:
        preprocess += [_table("preprocess", "ppg-beats")]
    if rates_hz.keys() & {"ppg", "beats"}:
        preprocess += [_table("preprocess", "normal-beats")]
        features += [_table("features", "hrv", "heart rate variability")]
    elif "heart_rate" in rates_hz and not features:
        preprocess += [_table("preprocess", "pulse-rate", "readings onto an even grid")]
        features += [_table("features", "rate-dynamics")]
    if not features:
        features = [
            _table("features", use, signal=name)
            for name in lines[:4]
            for use in ("statistics", "spectrum")
        ]
    return preprocess, features


def _table(section: str, use: str, comment: str = "", **parameters: object) -> str:
    lines = [f"[[{section}]]", f'use = "{use}"' + (f"  # {comment}" if comment else "")]
    lines += [_entry(key, each) for key, each in parameters.items()]
    return "\n".join(lines) + "\n"


def _variant(comment: str, keys: Mapping[str, Any]) -> str:
    return "\n".join([f"# {comment}", "[[variants]]", *map(_entry, keys, keys.values()), ""])


def _entry(key: str, value: Any) -> str:
    """A line of TOML, or for a list of steps a line for each."""
    if isinstance(value, list) and len(value) > 1 and isinstance(value[0], Mapping):
        return "\n".join([f"{key} = [", *(f"    {_toml(each)}," for each in value), "]"])
    return f"{key} = {_toml(value)}"


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key) for key in value)
        pairs = (f"{key} = {_toml(each)}" for key, each in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
