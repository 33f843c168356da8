"""The adjacent pattern on 16 electrodes: which pairs drive and sense each measurement.

Pair ``i`` is electrodes ``i`` and ``i + 1``. A frame is in rotating order: position ``13 i + k``
holds drive ``i`` and sensing pair ``i + 2 + k``.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

ELECTRODES = 16
PER_DRIVE = 13
CHANNELS = ELECTRODES * PER_DRIVE

DRIVE = np.repeat(np.arange(ELECTRODES), PER_DRIVE)
SENSE = (DRIVE + 2 + np.tile(np.arange(PER_DRIVE), ELECTRODES)) % ELECTRODES


def position(drive: NDArray[np.intp], sense: NDArray[np.intp]) -> NDArray[np.intp]:
    """Where in a frame each combination of pairs is."""
    return PER_DRIVE * (drive % ELECTRODES) + (sense - drive - 2) % ELECTRODES


RECIPROCAL = position(SENSE, DRIVE)
"""For each channel, the one with drive and sense swapped, which physics makes equal."""

HALF = np.flatnonzero(SENSE > DRIVE)
"""The 104 independent channels, by ascending drive and then sense."""


def from_half(half: NDArray[Any]) -> NDArray[Any]:
    """Whole frames from their independent channels."""
    frames = np.empty((*half.shape[:-1], CHANNELS), dtype=half.dtype)
    frames[..., HALF] = frames[..., RECIPROCAL[HALF]] = half
    return frames


@functools.cache
def as_placed(clockwise: bool, offset: int) -> NDArray[np.intp]:
    """For each channel of the standard belt, its position in a frame from another belt.

    That belt's first electrode sits at standard place ``offset``, and the rest follow
    clockwise (towards the subject's left, from the sternum) or not.
    """
    if clockwise:
        return position(DRIVE - offset, SENSE - offset)
    return position(offset - 1 - DRIVE, offset - 1 - SENSE)
