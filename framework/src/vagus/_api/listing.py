"""Finding one's way among steps, recipes and plugins."""

from __future__ import annotations

import inspect
import json
from typing import Any

import attrs
import pandas as pd

from vagus._contract import Extractor
from vagus._plugins import catalogue, plugin_rows, recipe_rows, step_rows
from vagus._recipe import LIMITS, fields_of, place_of, plain, wording


def steps(kind: str | None = None) -> pd.DataFrame:
    """List the installed steps, or those of one ``kind``, such as ``"extractor"``.

    Returns:
        ``kind``, ``name``, ``plugin`` and ``summary``.

    Raises:
        VagusError: If there is no such kind.

    >>> "mfcc" in set(vagus.steps("extractor")["name"])
    True
    """
    return pd.DataFrame(step_rows(kind))


def recipes() -> pd.DataFrame:
    """List the shipped recipes and saved models.

    Returns:
        ``kind`` (``recipe`` or ``model``), ``name``, ``plugin`` and ``summary``.

    >>> vagus.recipes().set_index("name").loc["demo", "kind"]
    'recipe'
    """
    return pd.DataFrame(recipe_rows())


def plugins(search: str = "") -> pd.DataFrame:
    """List the plugins that are installed, broken or available and mention each word of ``search``.

    Returns:
        ``name``, ``status``, ``version``, ``summary``, ``steps``, and ``advice`` on getting it.

    >>> vagus.plugins("greit")["name"].tolist()
    ['vagus-eit']
    """
    return pd.DataFrame(plugin_rows(search))


def describe(step: str) -> pd.DataFrame:
    """Describe the step of the name ``step``.

    Returns:
        Its parameters: ``name``, ``type``, ``default`` (as TOML) and ``meaning``. ``attrs`` holds
        its ``kind``, ``plugin``, ``summary``, ``table``, ``doc`` and ``citation``, an extractor's
        ``columns`` by default, and the ``grid`` that tuning searches by default.

    Raises:
        VagusError: If there is no such step. The message says how to get it.

    >>> vagus.describe("resample").attrs["table"]
    '[[preprocess]]'
    """
    known = catalogue().step(step)
    cls = known.load()
    fields = fields_of(cls).values()
    frame = pd.DataFrame(
        [(each.name, _type(each), _default(each), each.metadata.get("doc", "")) for each in fields],
        columns=["name", "type", "default", "meaning"],
    )
    has_defaults = all(field.default is not attrs.NOTHING for field in fields)
    frame.attrs = {
        "kind": known.kind,
        "plugin": known.plugin,
        "summary": known.declaration.summary,
        "table": place_of(cls),
        "doc": inspect.cleandoc(cls.__doc__ or ""),
        "citation": cls.citation,
        "columns": list(cls().columns()) if issubclass(cls, Extractor) and has_defaults else [],
        "grid": plain(getattr(cls, "grid", {})),
    }
    return frame


def _type(field: attrs.Attribute[object]) -> str:
    limits = [f"{k.replace('_', ' ')} {v:g}" for k, v in field.metadata.items() if k in LIMITS]
    return ", ".join([wording(field.type), *limits])


def _default(field: attrs.Attribute[object]) -> str:
    default: Any = field.default
    if default is attrs.NOTHING:
        return "required"
    if isinstance(default, attrs.Factory):  # type: ignore[arg-type]
        default = None if default.takes_self else default.factory()
    if default is None:
        return "unset"
    return json.dumps(plain(default, lambda path: path.name), ensure_ascii=False).replace(
        '": ', '" = '
    )
