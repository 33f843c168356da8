"""What the models that wrap another share."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

import vagus


def state_of(step: vagus.Model, fitted: Any) -> Mapping[str, Any]:
    """The state of a wrapped model, which must be able to save itself."""
    if (state := step.save(fitted)) is None:
        raise vagus.VagusError(
            f"{type(step).__name__} has no save of its own, so it cannot be saved within another."
        )
    return state


def matching(X: pd.DataFrame, pattern: str, asker: str) -> list[int]:
    """The positions of the columns that fit a pattern, of which there must be one."""
    fits = re.compile(fnmatch.translate(pattern)).match
    if found := [at for at, name in enumerate(X.columns.tolist()) if fits(name)]:
        return found
    raise vagus.VagusError(
        f'{asker} needs the column {pattern}. Add "original" to the families of sound-quality.'
    )
