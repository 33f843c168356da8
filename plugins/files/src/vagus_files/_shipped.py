"""The shipped recipes that ``vagus init`` starts from."""

from __future__ import annotations

import contextlib
import tomllib
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any

import vagus

Table = dict[str, Any]

_METHOD = ("preprocess", "windows", "features", "select", "model")
# Where the best recipe for a data set is not found by the rule of `recipe_for`.
_BEST_FOR = {"icbhi": "lung-best", "sleep-accel": "sleep-heart-rate", "mesa": "sleep-ppg"}
_BEST_FOR |= {"physionet2016": "heart-quality", "sprsound": "lung-sounds"}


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


def best_method(rates_hz: vagus.Rates, scored: bool) -> tuple[str, Table] | None:
    """The name and steps of the best shipped method for such signals, if one is installed."""
    if scored:
        wanted = {"ppg": ["sleep-ppg", "sleep-beats"], "beats": ["sleep-beats"]}
        wanted["heart_rate"] = ["sleep-heart-rate"]
    else:
        wanted = {"voltages": ["bracets-a1"], "eit": ["bracets-a1"], "audio": ["lung-best"]}
    recipes, found = shipped_recipes(), None
    for name in (name for held in wanted if held in rates_hz for name in wanted[held]):
        if name in recipes:
            method = {key: recipes[name].get(key, []) for key in _METHOD}
            rates = dict(rates_hz)
            for key in ("preprocess", "features"):
                method[key] = _possible(method[key], rates)
            if method["features"]:
                found = name, method | {"windows": method["windows"] or False}
            if method["features"] == recipes[name]["features"]:
                break
    return found


def _possible(tables: Sequence[Mapping[str, Any]], rates_hz: dict[str, Any]) -> list[Any]:
    """The steps that are installed and have their inputs. ``rates_hz`` gains what they provide."""
    kept = []
    for table in tables:
        given = {k: v for k, v in table.items() if k not in ("use", "columns", "prefix")}
        with contextlib.suppress(vagus.VagusError):
            step: Any = vagus.make_step(table["use"], **given)
            if set(step.needs()) <= rates_hz.keys() and not list(step.check(rates_hz)):
                kept.append(table)
                rates_hz |= step.provides(rates_hz) if isinstance(step, vagus.Preprocessor) else {}
    return kept
