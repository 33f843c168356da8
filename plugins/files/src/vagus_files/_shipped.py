"""The shipped recipes that ``vagus init`` starts from."""

from __future__ import annotations

import contextlib
import tomllib
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import vagus

Table = dict[str, Any]

_TRIED = 15
_METHOD = ("preprocess", "windows", "features", "select", "model")
# Where the best recipe for a data set is not found by the rule of `recipe_for`.
_BEST_FOR = {"icbhi": "lung-best", "sleep-accel": "sleep-heart-rate", "mesa": "sleep-ppg"}
_BEST_FOR |= {"physionet2016": "heart-quality", "sprsound": "lung-sounds"}
# By what a recording holds, the recipes to try in turn until one has all its inputs.
_FOR_STAGES = {
    "ppg": ["sleep-ppg", "sleep-beats"],
    "beats": ["sleep-beats"],
    "heart_rate": ["sleep-heart-rate"],
}
_FOR_LUNGS = {"voltages": ["bracets-a1"], "eit": ["bracets-a1"], "audio": ["lung-best"]}
_FOR_HEARTS = {"audio": ["heart-murmur"]}


def shipped_recipes() -> dict[str, Table]:
    """Every plugin's recipes by name, each with the top-level tables that it inherits."""
    texts = {}
    for point in metadata.entry_points(group="vagus"):
        # The core reports a broken plugin, and most have no such hook.
        with contextlib.suppress(Exception):
            for each in point.load().vagus_recipes():
                texts[each.name] = tomllib.loads(each.path.read_text("utf-8"))

    def whole(name: str, depth: int = 0) -> Table:
        own = texts.get(name, {})
        base = whole(own["extends"], depth + 1) if "extends" in own and depth < 9 else {}
        return base | {key: _merged(base.get(key), value) for key, value in own.items()}

    return {name: whole(name) for name in sorted(texts)}


def _merged(old: Any, new: Any) -> Any:
    both = isinstance(old, dict) and isinstance(new, dict)
    return old | new if both and new.get("use", old.get("use")) == old.get("use") else new


def recipe_for(reader: str) -> str | None:
    """Of the recipes that use this reader, one ending in ``-best``, or else the shortest name."""
    recipes = shipped_recipes()
    if _BEST_FOR.get(reader) in recipes:
        return _BEST_FOR[reader]
    names = [
        name
        for name, recipe in recipes.items()
        if isinstance(data := recipe.get("data"), dict)
        and data.get("use") == reader
        and not name.endswith("-full")
    ]
    return min(names, key=lambda name: (not name.endswith("-best"), len(name)), default=None)


def best_methods(rates_hz: vagus.Rates, scored: bool, files: Sequence[Path]) -> list[Table]:
    """The best installed methods for such signals, as variants.

    Sounds get the method for lungs, and that for hearts too if it hears beats in these files.
    """
    kinds = [_FOR_STAGES] if scored else [_FOR_LUNGS, _FOR_HEARTS]
    recipes, found = shipped_recipes(), {}
    for at, wanted in enumerate(kinds):
        names = [name for held in wanted if held in rates_hz for name in wanted[held]]
        for name in filter(recipes.__contains__, names):
            method, rates = {key: recipes[name].get(key, []) for key in _METHOD}, dict(rates_hz)
            for key in ("preprocess", "features"):
                method[key] = _possible(method[key], rates)
            if method["model"]["use"] == "highest-site":  # which only sums up murmurs by patient
                method["model"] = method["model"]["model"]
            if method["features"] and (wanted is not _FOR_HEARTS or _suits(method, files)):
                found[at] = {"name": name} | method | {"windows": method["windows"] or False}
            if method["features"] == recipes[name]["features"]:
                break
    return list(found.values())


def _suits(method: Table, files: Sequence[Path]) -> bool:
    """Whether its preprocessors find something usable in four fifths of a few of the files."""
    tried, usable = files[:: len(files) // _TRIED + 1], 0
    for file in tried:
        with contextlib.suppress(vagus.VagusError):
            sound = vagus.read(file).signal("audio")
            recording = vagus.Recording({"audio": sound.between(0, 20)})
            for table in method["preprocess"]:
                recording = _step(table).process(recording)
            lost_s = recording.events.get("unusable", vagus.Events()).duration_s.sum()
            usable += bool(lost_s < recording.end_s / 2)
    return usable >= 0.8 * len(tried) > 0


def _step(table: Mapping[str, Any]) -> Any:
    given = {k: v for k, v in table.items() if k not in ("use", "columns", "prefix")}
    return vagus.make_step(table["use"], **given)


def _possible(tables: Sequence[Mapping[str, Any]], rates_hz: dict[str, Any]) -> list[Any]:
    """The steps that are installed and have their inputs. ``rates_hz`` gains what they provide."""
    kept = []
    # One variant's refusal of a short recording would cost the others that recording too.
    for table in (each for each in tables if each["use"] != "require-length"):
        with contextlib.suppress(vagus.VagusError):
            step = _step(table)
            if set(step.needs()) <= rates_hz.keys() and not list(step.check(rates_hz)):
                kept.append(table)
                rates_hz |= step.provides(rates_hz) if isinstance(step, vagus.Preprocessor) else {}
    return kept
