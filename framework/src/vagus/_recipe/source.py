"""Reading a recipe's TOML, with ``extends``, ``--set`` and ``--data`` applied."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from vagus._errors import VagusError, listed
from vagus._plugins import catalogue
from vagus._recipe.tree import MAX_DEPTH, Located, Tree, changed, locate
from vagus.tables import read_text

if TYPE_CHECKING:
    import pandas as pd

RecipeSource = str | os.PathLike[str] | Mapping[str, Any]
DataSource = Union[str, os.PathLike[str], "pd.DataFrame", Mapping[str, Any]]

MAX_BYTES = 2_000_000


def recipe_file(name: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """The file of a recipe given as a path or as a shipped name."""
    file = folder / Path(name).expanduser()
    if file.is_file():
        return file
    if file.suffix == ".toml" or len(Path(name).parts) > 1:
        hint = " Name the recipe.toml inside it." if (file / "recipe.toml").is_file() else ""
        raise VagusError(f"There is no recipe file {file}.{hint}")
    return Path(catalogue().named("vagus_recipes", os.fspath(name), "recipe").path)


def load_recipe(
    recipe: RecipeSource, data: DataSource | None = None, changes: Mapping[str, Any] | None = None
) -> Tree:
    """A recipe's values, with ``extends``, ``--set`` and ``--data`` applied."""
    if isinstance(recipe, Mapping):
        tree = _extended(locate(recipe, Path.cwd()), Path.cwd(), ())
    else:
        tree = _read(recipe_file(recipe), ())
    if changes:
        from vagus._recipe.overrides import with_overrides  # It loads steps, and so NumPy.

        tree = with_overrides(tree, locate(changes, Path.cwd()))
    return tree if data is None else _with_data(tree, locate(data, Path.cwd()))


def _read(file: Path, children: tuple[Path, ...]) -> Tree:
    file = file.resolve()
    if file in children or len(children) > MAX_DEPTH:
        raise VagusError(f"{file} extends itself, directly or through other recipes.")
    if file.stat().st_size > MAX_BYTES:
        raise VagusError(f"{file} is over {MAX_BYTES // 10**6} MB, too large for a recipe.")
    try:
        tree = locate(tomllib.loads(text := read_text(file)), file.parent)
    except ValueError as error:
        raise VagusError(f"{file} is not valid TOML: {error}.{_syntax_hint(text)}") from error
    except RecursionError:
        raise VagusError(f"{file} nests more than {MAX_DEPTH} levels.") from None
    return _extended({"title": file.stem} | tree, file.parent, (*children, file))


def _syntax_hint(text: str) -> str:
    if any(quote in text for quote in "“”‘’"):
        return ' It holds curly quotation marks; use plain ones (").'
    if "\u00a0" in text:
        return " It holds no-break spaces; use plain ones."
    return " Write a path with / or inside single quotes." if "\\" in text else ""


def _extended(tree: Tree, folder: Path, children: tuple[Path, ...]) -> Tree:
    parent = tree.pop("extends", None)
    if parent is not None and not isinstance(parent, str):
        raise VagusError(f"extends must name one recipe, not {parent!r}.")
    return changed({} if parent is None else _read(recipe_file(parent, folder), children), tree)


def _with_data(tree: Tree, data: Any) -> Tree:
    """Point each data set at its path, or hand it its data frame."""
    sets = tree.get("data", {})
    if isinstance(sets, list) and len(sets) > 1:
        names = [each.get("name", each.get("use")) for each in sets if isinstance(each, dict)]
        if isinstance(data, Located):
            data = {name: locate(data.as_path() / str(name), Path()) for name in names}
        if not isinstance(data, dict):
            raise VagusError(f"This recipe reads {listed(names)}. Give the data of each by name.")
        places = {f"data.{name}": each for name, each in data.items()}
    else:
        if isinstance(data, dict) and len(data) != 1:
            raise VagusError("This recipe reads one data set. Give one path or data frame.")
        lone = next(iter(data.values())) if isinstance(data, dict) else data
        places = {"data.0" if isinstance(sets, list) else "data": lone}
    for place, each in places.items():
        if not isinstance(each, str) and not hasattr(each, "columns"):
            raise VagusError(
                f"data takes a path or a pandas data frame, not {type(each).__name__}."
            )
        tree = changed(tree, {f"{place}.{'path' if isinstance(each, str) else 'frame'}": each})
    return tree


def parse_setting(text: str) -> tuple[str, Any]:
    """Split ``KEY=VALUE``. The value is TOML if it can be, and otherwise text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise VagusError(f"--set takes KEY=VALUE, as in windows.length_s=5, not {text!r}.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value
