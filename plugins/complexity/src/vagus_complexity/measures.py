"""Entropies and fractal dimensions as plain functions of a one-dimensional array.

Each returns a float. It is NaN, never infinite, for a series that is constant, holds NaN or has
too few samples (``MIN_SAMPLES``; ``dfa`` needs 64).

>>> import numpy as np
>>> round(sample_entropy(np.random.default_rng(0).normal(size=2000)), 1)
2.2
"""

import importlib
from typing import TYPE_CHECKING, Any

from vagus_complexity._sample_entropy import MIN_SAMPLES, sample_entropy

if TYPE_CHECKING:
    from vagus_complexity._decompositions import spectral_entropy, svd_entropy
    from vagus_complexity._dimensions import dfa, higuchi_fd, katz_fd, nld, petrosian_fd, sevcik_fd
    from vagus_complexity._fuzzy import fuzzy_entropy
    from vagus_complexity._symbols import (
        dispersion_entropy,
        lempel_ziv,
        permutation_entropy,
        shannon_entropy,
    )
    from vagus_complexity._templates import approximate_entropy

__all__ = [
    "MIN_SAMPLES",
    "approximate_entropy",
    "dfa",
    "dispersion_entropy",
    "fuzzy_entropy",
    "higuchi_fd",
    "katz_fd",
    "lempel_ziv",
    "nld",
    "permutation_entropy",
    "petrosian_fd",
    "sample_entropy",
    "sevcik_fd",
    "shannon_entropy",
    "spectral_entropy",
    "svd_entropy",
]


def __getattr__(name: str) -> Any:
    """Import the compiled measures on first use, as a model may need only ``sample_entropy``."""
    if name in __all__:
        for part in ("decompositions", "dimensions", "fuzzy", "symbols", "templates"):
            if found := getattr(importlib.import_module(f"vagus_complexity._{part}"), name, None):
                globals()[name] = found
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
