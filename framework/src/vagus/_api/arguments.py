"""Arguments that several public functions take."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from vagus._errors import VagusError
from vagus._recipe import changed, locate

File = str | os.PathLike[str]
Changes = Mapping[str, Any] | None


def settings(changes: Changes, known: Iterable[str] | None = None) -> dict[str, Any]:
    """The values of ``--set`` as nested tables, optionally limited to some."""
    tree = changed({}, locate(changes or {}, Path.cwd()))
    for key, value in tree.items():
        if known is not None and (key not in known or not isinstance(value, dict)):
            raise VagusError(f"--set takes keys under {' or '.join(known)}, as in data.use=NAME.")
    return tree
