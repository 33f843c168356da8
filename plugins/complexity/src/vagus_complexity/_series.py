"""Preparing a series for the kernels."""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from vagus_complexity._sample_entropy import MIN_SAMPLES as MIN_SAMPLES

Array = NDArray[np.float64]

# Sums may be reordered, so that they vectorise, but NaN and infinity keep their meaning.
summing_kernel = numba.njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
kernel = numba.njit(cache=True, error_model="numpy")


class Series:
    """Samples in the one array type that kernels compile for, with what most measures ask first.

    The deviation is NaN if the series is constant or holds an invalid sample. A measure that is
    given a ``Series`` does not look it over again.
    """

    __slots__ = ("deviation", "high", "low", "mean", "x")

    def __init__(self, values: ArrayLike) -> None:
        x = np.ascontiguousarray(values, dtype=np.float64).view()
        if x.ndim != 1:
            raise ValueError(f"A series has one dimension, not the shape {x.shape}.")
        x.flags.writeable = False
        self.x: Array = x
        summary: tuple[float, ...] = _summary(x) if len(x) else (math.nan,) * 4
        self.mean, self.deviation, self.low, self.high = summary

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.x, dtype, copy=copy)


def series(values: ArrayLike, min_samples: int = MIN_SAMPLES) -> Series | None:
    """The values ready for the kernels; None if too few, constant or not all valid."""
    found = values if isinstance(values, Series) else Series(values)
    return found if len(found.x) >= min_samples and found.deviation > 0 else None


def check_range(name: str, value: int, least: int, most: int) -> None:
    """Refuse a setting that the kernels' tables have no room for."""
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value!r}.")


def block_means(x: Array, size: int) -> Array:
    """The mean of each whole block of samples."""
    if size <= 1:
        return x
    blocks, step = x[: len(x) // size * size].reshape(-1, size), 1 + 2**16 // size
    sums = np.empty(len(blocks))
    for at in range(0, len(blocks), step):  # a night in single precision is never widened whole
        part = np.ascontiguousarray(blocks[at : at + step], dtype=float)
        sums[at : at + step] = np.einsum("ij->i", part)
    return sums / size


def shortened(x: Array, max_samples: int) -> Array:
    """Block means, with the smallest blocks that leave at most ``max_samples``."""
    return block_means(x, -(-len(x) // max_samples))


@kernel
def nats(weights: Array) -> float:
    """Shannon's entropy of the distribution that is in proportion to the weights."""
    total = entropy = 0.0
    for i in range(len(weights)):
        total += weights[i]
    for i in range(len(weights)):
        share = weights[i] / total
        if share > 0:
            entropy -= share * math.log(share)
    return entropy


@summing_kernel
def _summary(x: Array) -> tuple[float, float, float, float]:
    total = squares = 0.0
    for i in range(len(x)):
        total += x[i]
    mean = total / len(x)
    for i in range(len(x)):
        squares += (x[i] - mean) ** 2
    if not 0 < squares < math.inf:
        return mean, math.nan, math.nan, math.nan
    low, high = extremes(x)
    return mean, math.sqrt(squares / len(x)) if high > low else math.nan, low, high


@kernel
def extremes(x: Array) -> tuple[float, float]:
    """The least and the greatest of finite values."""
    # Floats' extremes are not vectorised, but those of integers in the same order are.
    words = x.view(np.int64)
    low = high = _in_order(words[0])
    for i in range(len(words)):
        low, high = min(low, _in_order(words[i])), max(high, _in_order(words[i]))
    return np.int64(_in_order(low)).view(np.float64), np.int64(_in_order(high)).view(np.float64)


@kernel
def _in_order(word: int) -> int:
    """Turns a float's bits into an integer that sorts as the float does, and back."""
    return word ^ 0x7FFF_FFFF_FFFF_FFFF if word < 0 else word
