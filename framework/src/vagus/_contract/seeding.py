"""Seeding the global generators, so that a careless step repeats too."""

from __future__ import annotations

import contextlib
import random
from collections.abc import Iterator

import numpy as np


def reseed(seed: int) -> None:
    """Seed the global generators."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the global generators for a while."""
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    reseed(seed)
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002
