"""Between steps and their tables: checking a recipe's values against a class's fields.

The conversion is ours because cattrs takes 3.7 for the whole number 3 and "false" for true, and
cannot resolve a union such as ``Mapping | str``; hooks that mend this are longer than this code.
"""

from __future__ import annotations

import collections.abc
import datetime
import functools
import math
import numbers
import operator
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import attrs

from vagus._contract import (
    BASES,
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
from vagus._errors import RecipeError, VagusError, suggest
from vagus._plugins import catalogue, explain
from vagus._recipe.tree import InlineName, Located, locate

_PLACES: Mapping[type, str] = {
    Reader: "[data]",
    Preprocessor: "[[preprocess]]",
    Extractor: "[[features]]",
    Selector: "[[select]]",
    Model: "[model]",
    Splitter: "[evaluate]",
    Search: "[tune]",
    Scorer: "[score]",
    Audit: "[[audit]]",
}
LIMITS = {"above": operator.gt, "at_least": operator.ge, "at_most": operator.le}
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_SEQUENCES = (tuple, list, collections.abc.Sequence)
_MAPPINGS = (dict, collections.abc.Mapping)


class _Mismatch(Exception):
    """A value is not of the type wanted."""


def make_step(name: str, /, **parameters: Any) -> Any:
    """Make the step of a ``name``, with its ``parameters`` checked as in a recipe.

    Returns:
        The step, which is frozen.

    Raises:
        RecipeError: With every parameter that is unknown, lacking or out of range.

    >>> vagus.make_step("resample", rate_hz=4000).rate_hz
    4000.0
    """
    return step_from({**locate(parameters, Path.cwd()), "use": name}, Step, "")


def step_from(table: Any, base: type, where: str, engine: str = "fast") -> Any:
    """Build the step that a table names with ``use``. All its faults are raised together."""
    if isinstance(table, base):
        return table
    if isinstance(table, str):
        table = {"use": table}
    if not isinstance(table, Mapping) or not isinstance(table.get("use"), str):
        raise RecipeError([f'{where} must be a table that names its step, as in use = "NAME".'])
    name = str(table["use"])
    kind = next((kind for kind, each in BASES.items() if issubclass(base, each)), None)
    try:
        cls = class_of(table["use"], kind)
    except VagusError as error:
        raise RecipeError([f"{where}: {error}" if where else str(error)]) from error
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise RecipeError([f"{where}: {name!r} belongs under {place_of(cls)}."])
    values = {key: value for key, value in table.items() if key != "use"}
    return instance_from(values, cls, f"{where} {name}".strip(), engine)


def class_of(use: str, kind: str | None = None) -> Any:
    """The class that a table's ``use`` names."""
    return use.cls if isinstance(use, InlineName) else catalogue().step(use, kind).load()


def place_of(cls: Any) -> str:
    """The table of a recipe that takes a step."""
    fitting = (base for base in _PLACES if isinstance(cls, type) and issubclass(cls, base))
    return next((_PLACES[base] for base in fitting), "no table, as it derives from no kind of step")


def instance_from(values: Any, cls: type, where: str, engine: str = "fast") -> Any:
    """Build an attrs class from a table."""
    if not isinstance(values, Mapping):
        raise RecipeError([f"{where} must be a table, not {values!r}."])
    fields = fields_of(cls)
    if engine != "fast" and "engine" in fields:
        values = {"engine": engine, **values}
    faults = [
        f"{where} has no key {key!r}. {suggest(key, fields)}" for key in values if key not in fields
    ]
    arguments = {}
    for name, field in fields.items():
        if name in values:
            try:
                arguments[name] = _field_value(values[name], field, f"{where}: {name}", engine)
            except RecipeError as error:
                faults += error.faults
        elif field.default is attrs.NOTHING:
            faults.append(f"{where} needs {name}. {field.metadata.get('doc', '')}".strip())
    if faults:
        raise RecipeError(faults)
    try:
        return cls(**arguments)
    except Exception as error:
        raise RecipeError([f"{where}: {explain(error)}"]) from error


def fields_of(cls: type) -> dict[str, attrs.Attribute[Any]]:
    """A class's parameters, with their annotations resolved."""
    return _fields_of(cls)


@functools.cache
def _fields_of(cls: Any) -> dict[str, attrs.Attribute[Any]]:
    try:
        hints = typing.get_type_hints(cls)
    except NameError as error:
        raise RecipeError([f"An annotation of {cls.__name__} is unknown: {error}."]) from error
    return {
        field.name: field.evolve(type=hints.get(field.name, field.type or Any))
        for field in attrs.fields(cls)
        if field.init
    }


def _field_value(value: Any, field: attrs.Attribute[Any], where: str, engine: str) -> Any:
    try:
        result = _convert(value, field.type, where, engine)
    except _Mismatch:
        choices = [str(choice) for choice in _choices(field.type)]
        hint = suggest(value, choices) if choices and isinstance(value, str) else ""
        hint = f" {hint}" if hint.startswith("Did") else ""
        raise RecipeError(
            [f"{where} must be {wording(field.type)}, not {value!r}.{hint}"]
        ) from None
    for limit, holds in LIMITS.items():
        for number in result if isinstance(result, tuple) else (result,):
            bound = field.metadata.get(limit)
            if bound is not None and isinstance(number, int | float) and not holds(number, bound):
                words = limit.replace("_", " ")
                raise RecipeError([f"{where} must be {words} {bound:g}, not {number:g}."])
    return result


def _choices(hint: Any) -> list[Any]:
    if typing.get_origin(hint) is Literal:
        return list(typing.get_args(hint))
    return [choice for part in typing.get_args(hint) for choice in _choices(part)]


def _convert(value: Any, hint: Any, where: str, engine: str, exact: bool = False) -> Any:
    """Unless ``exact``, a number may stand for text and a lone value for a list of one."""
    origin, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        for strictly in (True,) if exact else (True, False):
            for part in sorted(parts, key=lambda part: part is not type(value)):
                try:
                    return _convert(value, part, where, engine, strictly)
                except _Mismatch:
                    continue
    elif origin is Literal:
        for choice in parts:
            if choice == value or (not exact and str(choice) == str(value)):
                return choice
    elif origin in _SEQUENCES and (isinstance(value, list | tuple) or not exact):
        items = value if isinstance(value, list | tuple) else [value]
        if origin is not tuple or not parts or parts[-1] is ...:
            parts = (parts or (Any,))[:1] * len(items)
        if len(items) == len(parts):
            pairs = zip(items, parts, strict=True)
            return tuple(_convert(item, part, where, engine, exact) for item, part in pairs)
    elif origin in _MAPPINGS and isinstance(value, Mapping):
        part = parts[1] if parts else Any
        return {key: _convert(item, part, where, engine, exact) for key, item in value.items()}
    elif hint is Any:
        return plain(value)
    elif isinstance(hint, type) and issubclass(hint, Step):
        if isinstance(value, Mapping | Step) or (isinstance(value, str) and not exact):
            return step_from(value, hint, where, engine)
    elif isinstance(hint, type) and attrs.has(hint):
        return value if isinstance(value, hint) else instance_from(value, hint, where, engine)
    else:
        return _scalar(value, hint, exact)
    raise _Mismatch


def _scalar(value: Any, hint: Any, exact: bool) -> Any:
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if hint is float and number and not math.isnan(value):
        return float(value)
    if hint is int and number and float(value).is_integer():
        return int(value)
    if hint is str and (isinstance(value, str) or (not exact and isinstance(value, int | float))):
        return str(value)
    if hint is str and not exact and isinstance(value, datetime.date | datetime.time):
        return value.isoformat()  # TOML reads 2024-05-11 as a date.
    if hint is Path and isinstance(value, str | Path):
        return (value if isinstance(value, Located) else locate(value, Path.cwd())).as_path()
    if hint in (bool, type(None)) and isinstance(value, hint):
        return value
    raise _Mismatch


def wording(hint: Any) -> str:
    """A type as a recipe's author would say it."""
    origin, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(wording(part) for part in parts if part is not type(None))
    if origin is Literal:
        return " or ".join(f'"{part}"' if isinstance(part, str) else str(part) for part in parts)
    if origin in _SEQUENCES:
        count = f" of {len(parts)}" if origin is tuple and parts and parts[-1] is not ... else ""
        return f"a list{count} (each {wording(parts[0])})" if parts else "a list"
    if isinstance(hint, type) and issubclass(hint, Step):
        return f"a table that names a {hint.__name__.lower()}"
    return "a path" if hint is Path else "anything" if hint is Any else _WORDS.get(hint, "a table")


def name_of(step: Any) -> str:
    """The name by which recipes know a step."""
    known = catalogue().step_of(type(step))
    return known.declaration.name if known else InlineName.of(type(step))


def plain(value: Any, path: Callable[[Path], Any] = str) -> Any:
    """A step or any other value as TOML and JSON can hold it. Unset parameters are left out."""
    if attrs.has(type(value)):
        fields = {name: getattr(value, name) for name in fields_of(type(value))}
        return plain(({"use": name_of(value)} if isinstance(value, Step) else {}) | fields, path)
    if isinstance(value, Mapping):
        return {str(key): plain(item, path) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item, path) for item in value]
    if isinstance(value, Path):
        return path(value)
    if isinstance(value, str):
        return value if isinstance(value, InlineName) else str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def identity(value: Any) -> str:
    """Equal for equal steps and settings, also those that cannot be hashed."""
    return repr(plain(value))


def steps_within(value: Any) -> Iterable[Step]:
    """Every step in a value, those that are parameters of others included."""
    if isinstance(value, Step):
        yield value
    if attrs.has(type(value)):
        value = [getattr(value, field.name) for field in attrs.fields(type(value))]
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from steps_within(item)
