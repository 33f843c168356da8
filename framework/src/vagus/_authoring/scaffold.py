"""Writing a new plugin from templates."""

from __future__ import annotations

import os
import re
import string
from pathlib import Path

from vagus._errors import VagusError, suggest
from vagus._plugins import CONTRACT, KINDS, catalogue, listings
from vagus._results import drafting

_TEMPLATES = Path(__file__).parent / "templates"
# For each kind: what its template does, and the table of the example recipe that uses it.
_KINDS = {
    "reader": ("Signals from a folder of .npy files for each label", "[data]"),
    "preprocessor": ("A moving average", "[[preprocess]]"),
    "extractor": ("Level and roughness of each window", "[[features]]"),
    "selector": ("The columns that best tell the labels apart", "[[select]]"),
    "model": ("A linear model on quantiles", "[model]"),
    "evaluator": ("Folds of consecutive subjects", "[evaluate]"),
}


def new_plugin(name: str, kind: str = "extractor", out: str | os.PathLike[str] = ".") -> Path:
    """Write the package ``vagus-NAME``, with one working step, its tests and an example recipe.

    Args:
        name: Of the plugin and its step: letters, digits and hyphens.
        kind: ``reader``, ``preprocessor``, ``extractor``, ``selector``, ``model`` or ``evaluator``.
        out: The folder in which to make the package's own.

    Returns:
        The package's folder, to give to ``pip install -e``.

    Raises:
        VagusError: The name is taken or cannot name a package, or the folder exists.

    >>> folder = vagus.new_plugin("rumble", kind="extractor")
    >>> folder.name, (folder / "example.toml").is_file()
    ('vagus-rumble', True)
    """
    name = name.lower().replace("_", "-").removeprefix("vagus-")
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        raise VagusError(f"{name!r} cannot name a plugin. Use letters, digits and hyphens.")
    if kind not in KINDS:
        raise VagusError(f"There is no kind {kind!r}. {suggest(kind, KINDS)}")
    others = [s.plugin for s in catalogue().steps() if s.declaration.name == name]
    if f"vagus-{name}" in (*listings(), "vagus-core") or set(others) - {f"vagus-{name}"}:
        raise VagusError(f"A plugin or step is called {name!r} already. Choose another name.")
    folder, module = Path(out) / f"vagus-{name}", "vagus_" + name.replace("-", "_")
    if folder.exists():
        raise VagusError(f"{folder} exists. Choose another name, or remove it.")
    summary, table = _KINDS[kind]
    values = {
        "name": name,
        "module": module,
        "cls": name.title().replace("-", ""),
        "column": name.replace("-", "_"),
        "kind": kind,
        "hook": KINDS[kind],
        "summary": summary,
        "contract": CONTRACT,
        "libraries": '"numpy", "scikit-learn"' if kind in ("selector", "model") else '"numpy"',
        "steps": _example_steps(name, table),
    }
    files = {
        "pyproject.toml": ["pyproject.toml"],
        "README.md": ["README.md"],
        ".gitignore": ["gitignore"],
        "example.toml": ["example.toml"],
        f"src/{module}/__init__.py": ["init.py", *["init-reader.py"] * (kind == "reader")],
        f"src/{module}/_step.py": [f"{kind}.py"],
        f"tests/test_{values['column']}.py": [f"test-{kind}.py", "test.py"],
    }
    with drafting(folder, overwrite=False) as draft:
        for file, parts in files.items():
            text = "".join((_TEMPLATES / f"{part}.txt").read_text("utf-8") for part in parts)
            (draft / file).parent.mkdir(parents=True, exist_ok=True)
            (draft / file).write_text(string.Template(text).substitute(values), "utf-8")
    return folder


def _example_steps(name: str, own_table: str) -> str:
    steps = {
        "[data]": 'use = "simulated-chest"',
        "[target]": 'column = "diagnosis"',
        "[[preprocess]]": None,
        "[[features]]": 'use = "statistics"',
        "[[select]]": None,
        "[model]": 'use = "random-forest"',
        "[evaluate]": 'use = "subject-folds"',
    } | {own_table: f'use = "{name}"'}
    return "\n\n".join(f"{table}\n{line}" for table, line in steps.items() if line)
