"""The JSON Schema of recipes, made from the fields of the installed steps."""

from __future__ import annotations

import types
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import attrs

from vagus._contract import (
    Audit,
    Extractor,
    Model,
    Preprocessor,
    Reader,
    Scorer,
    Search,
    Selector,
    Splitter,
    Step,
)
from vagus._errors import VagusError
from vagus._plugins import KnownStep, catalogue
from vagus._recipe.sections import Aggregation, InnerFolds, Options, Target, Threshold
from vagus._recipe.steps import fields_of, plain
from vagus._recipe.windowing import Windowing

Schema = dict[str, Any]

_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string", Path: "string"}
_LIMITS = {"above": "exclusiveMinimum", "at_least": "minimum", "at_most": "maximum"}
_BASES = (Reader, Preprocessor, Extractor, Selector, Model, Splitter, Search, Scorer, Audit)


def schema() -> Schema:
    """The JSON Schema with which editors complete and check recipes, for the installed steps.

    Returns:
        A schema of draft 7. It requires no key, since a recipe may inherit any through ``extends``.

    >>> vagus.schema()["properties"]["seed"]["default"]
    0
    """
    steps = []
    for known in catalogue().steps():
        try:
            steps.append((known, known.load()))
        except VagusError:
            continue  # ``vagus plugins`` reports broken plugins.
    core_keys = {
        Reader: {"name": {"type": "string"}, "target": _table(Target)},
        Extractor: {"columns": _of(tuple[str, ...]), "prefix": {"type": "string"}},
        Search: _table(InnerFolds)["properties"] | {"space": {"type": "object"}},
    }
    definitions = {
        base.__name__: _choice(
            [s for s in steps if issubclass(s[1], base)], core_keys.get(base, {})
        )
        for base in _BASES
    }
    removable = {
        "windows": _table(Windowing),
        "tune": _of(Search),
        "threshold": _table(Threshold),
        "choose": _table(InnerFolds),
        "grid": {"type": "object"},
        "variants": {"type": "array", "items": {"type": "object"}},
    }
    lists = {"data": Reader, "preprocess": Preprocessor, "features": Extractor}
    lists |= {"select": Selector, "audit": Audit}
    top = _table(Options)
    top["properties"] |= {
        "extends": {"type": "string", "description": "A recipe that this one changes."},
        "target": _table(Target),
        "aggregate": _table(Aggregation),
        "model": _of(Model),
        "evaluate": _of(Splitter),
        "score": _of(Scorer),
        **{key: {"anyOf": [each, {"type": "boolean"}]} for key, each in removable.items()},
        # A table in place of a list reaches into the list of the recipe that is extended.
        **{
            key: {"anyOf": [{"type": "array", "items": _of(base)}, _of(base)]}
            for key, base in lists.items()
        },
    }
    top["properties"]["target"]["properties"]["classes"]["anyOf"].append({"const": False})
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "Vagus recipe"}
    return head | top | {"patternProperties": {r"\.": {}}, "definitions": definitions}


def _choice(steps: Sequence[tuple[KnownStep, type]], core_keys: Schema) -> Schema:
    """A table whose ``use`` decides which other keys it may have."""
    names = sorted(known.declaration.name for known, _ in steps)
    cases = []
    for known, cls in steps:
        table: Schema = _table(cls) | {"description": known.declaration.summary}
        table["properties"] |= core_keys | {"use": {}}
        named = {"properties": {"use": {"const": known.declaration.name}}, "required": ["use"]}
        cases.append({"if": named, "then": table})
    table = {"type": "object", "properties": {"use": {"enum": names}}, "allOf": cases or [{}]}
    return {"anyOf": [table, {"enum": names}]}


def _table(cls: type) -> Schema:
    properties = {}
    for name, field in fields_of(cls).items():
        entry = _of(field.type) | {"description": field.metadata.get("doc", "")}
        entry |= {key: field.metadata[own] for own, key in _LIMITS.items() if own in field.metadata}
        if isinstance(field.default, int | float | str | tuple):
            entry["default"] = plain(field.default)
        properties[name] = entry
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _of(hint: Any) -> Schema:
    origin, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return {"anyOf": [_of(part) for part in parts if part is not type(None)]}
    if origin is Literal:
        return {"enum": list(parts)}
    if origin in (tuple, list, Sequence):
        item = _of(parts[0]) if parts else {}
        return {"anyOf": [{"type": "array", "items": item}, item]}
    if origin in (dict, Mapping):
        return {"type": "object", "additionalProperties": _of(parts[1]) if parts else {}}
    if hint in _BASES:
        return {"allOf": [{"$ref": f"#/definitions/{hint.__name__}"}]}
    if isinstance(hint, type) and attrs.has(hint) and not issubclass(hint, Step):
        return _table(hint)
    if hint is str:
        return {"type": ["string", "number"]}
    return {"type": _TYPES[hint]} if hint in _TYPES else {}
