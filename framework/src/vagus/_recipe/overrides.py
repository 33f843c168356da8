"""``--set``, which wins over whatever variants, a grid or a search say of the same key."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from vagus._errors import VagusError
from vagus._recipe.steps import class_of, fields_of
from vagus._recipe.tree import (
    REMOVABLE,
    REPLACED_WHOLE,
    SEARCH_KEYS,
    Tree,
    changed,
    in_order,
    position_in,
)

# Where a recipe keeps the values that are applied again after each variant's own changes.
OVERRIDES = "--set"
# What all variants share.
COMMON = ("data", "evaluate", "score", "audit", "across", "seed", "choose", "variants", "grid")
# Keys of a step's table that are no parameters of the step.
_CORE_KEYS = ("use", "columns", "prefix", *SEARCH_KEYS)


def with_overrides(tree: Tree, changes: Tree) -> Tree:
    """Apply ``--set`` to the top of a recipe, and keep it for the variants and the search."""
    late = {k: v for k, v in _flat(changes) if k.partition(".")[0] not in (*COMMON, "title")}
    tree = changed(tree, {k: v for k, v in _flat(changes) if k not in late})
    if not (tree.get("variants") or tree.get("grid")):
        return changed(tree, late) | ({OVERRIDES: late} if "tune" in tree else {})
    for key in in_order(late):
        absent = key.partition(".")[0] not in tree and key.partition(".")[0] in REMOVABLE
        tree = changed(tree, dict.fromkeys([key] if absent else places(tree, key), late[key]))
    return tree | {OVERRIDES: late}


def _flat(changes: Tree, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in changes.items():
        whole = key.rpartition(".")[2] in (*REPLACED_WHOLE, *COMMON) or "space" in key.split(".")
        if isinstance(value, dict) and value and "use" not in value and not whole:
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def places(tree: Tree, key: str) -> list[str]:
    """Where a key applies in one variant: as it is, in the steps that a step wraps, or nowhere."""
    *path, last = key.split(".")
    table: Any = tree
    try:
        for part in path:
            table = table[position_in(table, part)] if isinstance(table, list) else table.get(part)
        return list(_within(table, key.removesuffix(last), last))
    except (VagusError, AttributeError):
        return []


def _within(table: Any, prefix: str, name: str) -> Iterator[str]:
    is_step = isinstance(table, dict) and isinstance(table.get("use"), str)
    if is_step and name not in (*_CORE_KEYS, *fields_of(class_of(table["use"]))):
        for key, value in table.items():
            inner = dict(enumerate(value)) if isinstance(value, list) else {None: value}
            for at, each in inner.items():
                if isinstance(each, dict) and "use" in each:
                    yield from _within(
                        each, f"{prefix}{key}.{'' if at is None else f'{at}.'}", name
                    )
    elif table is not None or prefix == "aggregate.":
        yield prefix + name


def is_fixed(axis: str, overrides: Iterable[str]) -> bool:
    """Whether ``--set`` leaves nothing to vary of an axis of a grid or a search."""
    return any(key in (axis, f"{axis}.use") or axis.startswith(f"{key}.") for key in overrides)
