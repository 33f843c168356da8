"""Expanding ``[[variants]]`` and ``[grid]`` into one whole recipe for each method."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

from vagus._errors import VagusError, listed, suggest
from vagus._recipe.overrides import COMMON, OVERRIDES, is_fixed, places
from vagus._recipe.source import load_recipe, recipe_file
from vagus._recipe.steps import plain
from vagus._recipe.tree import STEP_LISTS, Located, Tree, changed, in_order

MAX_VARIANTS = 1000
_NAMING = ("name", "extends", "variant")
_METHOD = (
    "preprocess",
    "windows",
    "features",
    "select",
    "model",
    "tune",
    "threshold",
    "aggregate",
    "covariates",
)
_TABLES = ("model", "windows", "tune", "threshold", "aggregate", "target")


def expand(tree: Tree) -> tuple[dict[str, Tree], list[str]]:
    """Each method's name and recipe, in order, and notes on what ``--set`` overrode."""
    base = {key: value for key, value in tree.items() if key not in ("variants", "grid")}
    variants, grid = tree.get("variants") or [{}], tree.get("grid", {})
    if not isinstance(variants, list) or not all(isinstance(each, dict) for each in variants):
        raise VagusError("Write each variant as a table [[variants]], with a name.")
    if not isinstance(grid, dict):
        raise VagusError("[grid] must be a table of keys, each with its values.")
    axes, overrides = dict(_axes(grid)), tree.get(OVERRIDES, {})
    fixed = [key for key in axes if is_fixed(key, overrides)]
    axes = {key: values for key, values in axes.items() if key not in fixed}
    if (count := len(variants) * math.prod(map(len, axes.values()))) > MAX_VARIANTS:
        raise VagusError(f"The recipe has {count} variants; the limit is {MAX_VARIANTS}.")
    methods: dict[str, Tree] = {}
    for variant in variants:
        changes = {key: value for key, value in variant.items() if key not in _NAMING}
        start = _with_method_of(variant, base) if "extends" in variant else base
        for key in (*changes, *axes):
            if (section := key.partition(".")[0]) in COMMON:
                raise VagusError(f"All variants share {section}, so none may change {key}.")
        for point in itertools.product(*axes.values()):
            values = {key: value for key, (_, value) in zip(axes, point, strict=True)}
            method = changed(changed(start, changes), values)
            labels = [variant.get("name"), *(label for label, _ in point)]
            name = ", ".join(str(label) for label in labels if label) or _model_name(method)
            if name in methods or name.startswith("baseline:") or name == "nested-choice":
                raise VagusError(f"The variant name {name!r} is taken. Give each its own name.")
            methods[name] = method
    notes = [f"--set fixes {key}, so [grid] does not vary it." for key in fixed]
    for key in in_order(overrides):
        found = {name: places(method, key) for name, method in methods.items()}
        if not any(found.values()):  # Applied all the same, it gets the step's own complaint.
            found = {name: [key] for name in methods}
        before = plain(methods)
        methods = {
            n: changed(m, dict.fromkeys(found[n], overrides[key])) for n, m in methods.items()
        }
        if differed := [name for name in methods if plain(methods[name]) != before[name]]:
            notes.append(f"--set {key} replaces the value of {listed(map(repr, differed))}.")
        if spared := [name for name in methods if not found[name]]:
            notes.append(f"--set {key} does not apply to {listed(map(repr, spared))}.")
    return methods, notes


def _with_method_of(variant: Tree, base: Tree) -> Tree:
    """A recipe with its method replaced by the first, or the named variant, of another."""
    name = variant["extends"]
    if not isinstance(name, Located):
        raise VagusError(f"A variant's extends must name one recipe, not {name!r}.")
    parent = load_recipe(recipe_file(name, name.folder))
    listed_ones = parent.get("variants") if isinstance(parent.get("variants"), list) else []
    if any(isinstance(each, dict) and "extends" in each for each in listed_ones or ()):
        raise VagusError(f"A variant cannot extend {name}, whose own variants extend others.")
    methods = expand(parent)[0]
    if (wanted := variant.get("variant", next(iter(methods)))) not in methods:
        raise VagusError(f"{name} has no variant {wanted!r}. {suggest(wanted, methods)}")
    if methods[wanted].get("target", {}).get("history"):
        raise VagusError(f"A variant cannot extend {wanted!r}, which uses scored history.")
    kept = {key: value for key, value in base.items() if key not in _METHOD}
    return kept | {key: value for key, value in methods[wanted].items() if key in _METHOD}


def _axes(grid: Tree, prefix: str = "") -> Iterator[tuple[str, list[tuple[str, Any]]]]:
    for part, values in grid.items():
        key = prefix + part
        if isinstance(values, dict) and (prefix or _reaches_inside(key, values)):
            yield from _axes(values, f"{key}.")
        elif isinstance(values, dict) and values:
            yield key, list(values.items())
        elif isinstance(values, list) and values:
            labels = [_label(key, value) for value in values]
            if len(set(labels)) < len(labels):
                labels = [f"{label} #{at + 1}" for at, label in enumerate(labels)]
            yield key, list(zip(labels, values, strict=True))
        else:
            raise VagusError(f"[grid] {key} needs a list of values, or a table of named ones.")


def _reaches_inside(key: str, values: Tree) -> bool:
    """Whether TOML made this table from an unquoted dotted key."""
    if key in STEP_LISTS:
        return all(isinstance(value, dict) for value in values.values())
    return key in _TABLES and all(isinstance(value, list) for value in values.values())


def _label(key: str, value: Any) -> str:
    steps = value if isinstance(value, list) else [value]
    if steps and all(isinstance(step, dict) and "use" in step for step in steps):
        return "+".join(str(step["use"]) for step in steps)
    return str(value) if key.endswith(".use") else f"{key.rpartition('.')[2]}={plain(value)}"


def _model_name(method: Tree) -> str:
    model = method.get("model")
    return str(model.get("use", "model") if isinstance(model, dict) else model or "model")
