"""Letting a package declare its interface as plain imports that run only on first use.

Listing steps must not load NumPy or pandas. lazy-loader does the same, but wants a stub file
beside each package.
"""

from __future__ import annotations

import ast
import importlib
from pathlib import Path
from typing import Any


def on_first_use(package: dict[str, Any]) -> None:
    """Offer the names that a package imports under ``if TYPE_CHECKING``, given its globals."""
    source = ast.parse(Path(package["__file__"]).read_bytes())
    (block,) = (node for node in source.body if isinstance(node, ast.If))
    lines = (node for node in block.body if isinstance(node, ast.ImportFrom))
    module_of = {each.name: str(line.module) for line in lines for each in line.names}

    def find(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
        package[name] = getattr(importlib.import_module(module_of[name]), name)
        return package[name]

    package.update(__all__=sorted(module_of), __getattr__=find, __dir__=lambda: list(module_of))
