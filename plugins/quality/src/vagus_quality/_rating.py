"""Asking a saved quality model about a stretch of sound."""

from __future__ import annotations

import functools
from pathlib import Path

import numpy as np

import vagus

LUNG_LEAST_HZ = 2000


def open_rater(model: str | Path) -> vagus.TrainedModel:
    """A shipped model, opened once, or a saved one."""
    return vagus.open_model(model) if Path(model).is_file() else _shipped(str(model))


def edition(name: str) -> vagus.TrainedModel:
    """A shipped model by the name that ``mark-low-quality`` knows it by."""
    file = name.removesuffix("-2") if name.endswith("-2") else f"{name}-1"
    return _shipped(str(Path(__file__).with_name("models") / f"{file}.vagus"))


@functools.lru_cache(maxsize=8)
def _shipped(name: str) -> vagus.TrainedModel:
    return vagus.open_model(name)


def quality(model: vagus.TrainedModel, sound: vagus.Signal) -> float:
    """The unrounded quality, averaged over the model's windows; NaN if it can use none."""
    rows = model.predict(vagus.Recording({"audio": sound}))
    if "level" not in rows:
        raise vagus.VagusError('A quality model must predict levels: fit it with kind = "ordinal".')
    return float(rows["prediction"].mean())


def level_of(value: float) -> float:
    """The nearest level, and halves up."""
    return float(np.floor(value + 0.5))
