"""A recipe as nested values, and changing it by dotted keys."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from vagus._errors import VagusError, suggest

Tree = dict[str, Any]

MAX_DEPTH = 30
_WAYS_TO_CUT = {"events", "length_s"}
# The keys of [tune] that are the core's, and stay when the search is swapped.
SEARCH_KEYS = ("folds", "metric", "validation_share", "space")
STEP_LISTS = ("preprocess", "features", "select", "audit")
REPLACED_WHOLE = ("classes", "space")
REMOVABLE = ("windows", "tune", "threshold", "choose", "grid", "variants")
# These tables have dotted keys of their own, which are names and not paths.
_KEYED_BY_PATH = ("space", "grid")


class Located(str):
    """A string that remembers its file's folder, in case it turns out to be a path."""

    folder: Path
    confined: bool

    def as_path(self) -> Path:
        """The absolute path. A confined one cannot leave the folder."""
        text = self.replace("\\", "/")
        path = Path(os.path.abspath(self.folder / Path(text).expanduser()))  # noqa: PTH100
        if self.confined and self.folder not in path.parents:
            raise VagusError(f"it names the outside file {str(self)!r}")
        return path


class InlineName(str):
    """The name of a step that was given as an object. It brings its class along."""

    cls: type

    @classmethod
    def of(cls, step: type) -> InlineName:
        """The name for a step's class."""
        name = cls(step.__name__.removesuffix("_step"))
        name.cls = step
        return name


def locate(value: Any, folder: Path, confined: bool = False, depth: int = 0) -> Any:
    """Copy nested values, tying every string to a folder. An estimator becomes a step's table."""
    if depth > MAX_DEPTH:
        raise VagusError(f"A recipe may nest at most {MAX_DEPTH} levels.")
    if isinstance(value, Mapping):
        return {str(key): locate(item, folder, confined, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [locate(item, folder, confined, depth + 1) for item in value]
    if isinstance(value, str | os.PathLike) and not isinstance(value, Located | InlineName):
        text = Located(os.fspath(value))
        text.folder, text.confined = folder, confined
        return text
    if any(callable(getattr(type(value), name, None)) for name in ("fit", "fit_resample")):
        from vagus._plugins import step_of_object  # It needs NumPy, which listing must not load.

        return {"use": InlineName.of(step_of_object(value))}
    return value


def in_order(keys: Iterable[str]) -> list[str]:
    """Keys so that a step is swapped before its parameters are set, whatever the order given."""
    return sorted(keys, key=lambda key: key.count(".") - key.endswith(".use"))


def changed(tree: Tree, changes: Mapping[str, Any]) -> Tree:
    """Apply changes, whose keys may be dotted, to a copy of a recipe."""
    for key in in_order(changes):
        path, change = key.split(".", MAX_DEPTH), changes[key]
        if change is False and key in REMOVABLE:
            tree = {name: value for name, value in tree.items() if name != key}
            continue
        try:
            tree = _assign(tree, path, change)
        except VagusError as error:
            raise VagusError(f"Cannot set {key}: {error}") from None
    return tree


def _assign(old: Any, path: list[str], change: Any, name: str = "") -> Any:
    if not path:
        if name in REPLACED_WHOLE or not isinstance(change, dict):
            return change
        if not isinstance(old, dict | list) or (isinstance(old, list) and "use" in change):
            return change
        for key in sorted(change, key=lambda key: key != "use"):
            old = _assign(old, [key], change[key], name)
        return old
    key, *rest = path
    if isinstance(old, list):
        at = position_in(old, key)
        return [*old[:at], _assign(old[at], rest, change), *old[at + 1 :]]
    old = old if isinstance(old, dict) else {}
    if name in _KEYED_BY_PATH:
        return old | {".".join(path): change}
    if key == "use" and old.get("use", change) != change:
        kept = {"data": ("path", "name", "target"), "tune": SEARCH_KEYS}
        old = {each: old[each] for each in kept.get(name, ()) if each in old}
    if name == "windows" and old.keys() & _WAYS_TO_CUT and key in _WAYS_TO_CUT - old.keys():
        old = {each: value for each, value in old.items() if each == "max_unusable"}
    if (name, key, change) == ("target", "classes", False):
        return {each: value for each, value in old.items() if each != key}
    return old | {key: _assign(old.get(key), rest, change, key)}


def position_in(steps: list[Any], key: str) -> int:
    """The place in a list of the step that a key names or counts."""
    if key.isdecimal() and int(key) < len(steps):
        return int(key)
    names = [
        step.get("name", step.get("use")) if isinstance(step, dict) else None for step in steps
    ]
    if names.count(key) > 1:
        raise VagusError(f"several steps are {key!r}. Use a position, counted from 0.")
    if key not in names:
        raise VagusError(f"the list has no step {key!r}. {suggest(key, filter(None, names))}")
    return names.index(key)
