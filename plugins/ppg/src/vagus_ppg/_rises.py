"""Every rise of a pulse wave, measured against the pulses around it."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[np.float64]
Index = NDArray[np.intp]

REFRACTORY_S = 0.25
COUPLED_S = 0.44  # a wave in every cycle must come this late to be a beat, as in bigeminy
STRONG = 0.45

_FOOT_S, _CREST_S, _TAIL_S = 0.12, 0.22, 0.7  # a pulse's parts, from its steepest rise
_BLOCK = 200  # beats that share a usual shape


class Rises(NamedTuple):
    """Local maxima of the slope. Steepness is a share of that of the pulses in ten seconds around.

    Attributes:
        places: Their samples.
        strong: Whether each is steep, and no reflection of a steeper one.
        strength: Their steepness.
        surplus: The steepness that the tail of the strong one before does not explain.
        likeness: Their correlation with the usual upstroke.
        noise: The steepness of what the usual upstroke leaves unexplained in strong ones nearby.
        level: The steepness of the pulses around, as a share of that in two minutes around.
    """

    places: Index
    strong: NDArray[np.bool_]
    strength: Array
    surplus: Array
    likeness: Array
    noise: Array
    level: Array


def cut(values: Array, places: Index, first: int, stop: int) -> Array:
    """A row of the values around each place. The first and last value go on beyond the ends."""
    starts, width = places + first, stop - first
    if width > len(values):
        return values.take(starts[:, None] + np.arange(width), mode="clip")
    # Copying whole rows is several times quicker than finding each value.
    inside = np.clip(starts, 0, len(values) - width)
    rows = sliding_window_view(values, width)[inside]
    moved = np.flatnonzero(inside != starts)
    rows[moved] = values.take(starts[moved, None] + np.arange(width), mode="clip")
    return rows


def dot(one: Array, other: Array) -> Array:
    """The inner product of matching rows."""
    return np.asarray(np.einsum("ij,ij->i", one, other))


def running_median(values: Array, size: int) -> Array:
    """Centred, and mirrored at the ends."""
    return np.asarray(scipy.ndimage.median_filter(values, size, mode="mirror"))


def steepest(slope: Array, size: int) -> tuple[Array, Array]:
    """The steepest rise and fall in each whole block of ``size`` samples."""
    whole = slope[: len(slope) // size * size]
    firsts = np.arange(0, len(whole), size)
    return np.maximum.reduceat(whole, firsts), -np.minimum.reduceat(whole, firsts)


def _usual_steepness(slope: Array, places: Index, rate_hz: float) -> tuple[Array, Array]:
    """In ten seconds and in two minutes around each place."""
    size = int(2 * rate_hz)
    firsts = np.arange(0, max(len(slope) - size // 2, 1), size)
    near = running_median(np.maximum.reduceat(slope, firsts), 5)
    near = np.maximum(near, max(0.02 * np.median(near), 1e-300))
    centres = firsts + size / 2
    return np.interp(places, centres, near), np.interp(places, centres, running_median(near, 61))


def _usual_shapes(slope: Array, beats: Index, first: int, stop: int) -> tuple[Array, Array]:
    """For each block of beats, the median and lower quartile of the slope around them."""
    size = min(_BLOCK, len(beats))
    firsts = np.minimum(np.arange(0, len(beats), size), len(beats) - size)
    median, quartile = np.empty((2, len(firsts), stop - first))
    shapes = cut(slope, beats, first, stop)
    shapes /= slope[beats, None]
    for block, at in enumerate(firsts):
        ranked = shapes[at : at + size].T.copy()
        ranked.sort()
        median[block], quartile[block] = ranked[:, size // 2], ranked[:, size // 4]
    return median, quartile


def _centred(rows: Array) -> tuple[Array, Array]:
    rows = rows - np.einsum("ij->i", rows)[:, None] / rows.shape[1]
    return rows, np.sqrt(dot(rows, rows) / rows.shape[1]) + 1e-300


def rises(slope: Array, rate_hz: float) -> Rises | None:
    """The rises of an unbroken wave, or None if fewer than three are strong."""
    places = scipy.signal.find_peaks(slope, distance=max(1, REFRACTORY_S * rate_hz))[0]
    usual, lasting = _usual_steepness(slope, places, rate_hz)
    strength = slope[places] / usual
    soon = np.diff(places, prepend=-np.inf) < COUPLED_S * rate_hz
    strong = (strength > STRONG) & ~(soon & (strength < 0.7 * np.roll(strength, 1)))
    beats = places[strong]
    if len(beats) < 3:
        return None
    foot, crest, tail = (int(np.ceil(part_s * rate_hz)) for part_s in (_FOOT_S, _CREST_S, _TAIL_S))
    median, quartile = _usual_shapes(slope, beats, -foot, tail)
    before = np.maximum(np.searchsorted(beats, places) - 1, 0)
    block, lag = before // _BLOCK, places - beats[before]

    # A reflected wave is in every tail and a premature beat is not, however early it comes.
    # Other beats mostly add to a tail's slope, so the lower quartile is free of them.
    expected = quartile[block, foot + np.clip(lag, 0, tail - 1)] * slope[beats[before]]
    surplus = strength - np.where((lag > 0) & (lag < tail), expected / usual, 0)

    model, model_size = _centred(median[:, : foot + crest])
    shapes, size = _centred(cut(slope, places, -foot, crest) / usual[:, None])
    likeness = dot(shapes, model[block]) / (foot + crest) / (size * model_size[block])
    misfit = (size * np.sqrt(np.maximum(1 - likeness**2, 0)))[strong]
    noise = np.maximum(running_median(misfit, 15), running_median(misfit, 3))[before]
    return Rises(places, strong, strength, surplus, likeness, noise, usual / lasting)
