"""One sift of Huang et al. 1998, compiled: extrema, mirrored ends, two splines, their mean.

Ends are mirrored as in Rilling, Flandrin and Gonçalves 2003 and the splines are not-a-knot.
PyEMD does the same, so the two agree to rounding.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
MIRRORED = 2  # knots added to each envelope at each end

kernel = numba.njit(cache=True, error_model="numpy", fastmath={"contract"})


@kernel
def find_extrema(x: Array, flags: Array, found: Array) -> int:
    """Fill ``found`` with the places of maxima and minima, which alternate; return their count.

    A flat top counts once, at its middle. ``flags`` is zeroed scratch of whole 8-byte words.
    """
    before, here, after = x[:-2], x[1:-1], x[2:]
    for i in range(len(here)):
        rises = (here[i] > before[i]) != (after[i] > here[i])
        falls = (here[i] < before[i]) != (after[i] < here[i])
        flags[i] = rises | falls
    # Slow modes have few turns, so skip eight samples at once; fast ones defeat branch prediction.
    words = flags.view(np.uint64)
    turns = 0
    for word in range(len(words)):
        if words[word]:
            for i in range(8 * word, 8 * word + 8):
                found[np.uint64(turns)] = i + 1
                turns += flags[np.uint64(i)]
    # Quantised sound often starts flat, and one knot more or less changes all slow modes. So do
    # as PyEMD: a flat start takes its direction from the last step; one from sample 1 is no turn.
    count, reached, rising = 0, 0 if x[0] == x[1] and x[-1] != x[-2] else -1, x[-1] > x[-2]
    for turn in range(turns):
        i = found[turn]
        if x[i] != x[i - 1]:
            reached, rising = -1 if i == 1 and x[2] == x[1] else i, x[i] > x[i - 1]
        if reached >= 0 and x[i + 1] != x[i] and (x[i + 1] < x[i]) == rising:
            found[count] = i if i == reached else int(np.rint((reached + i) / 2))
            count += 1
    return count


@kernel
def mirror_end(x: Array, extrema: Array, edge: int, inward: int, knots: Array) -> None:
    """Reflect the extrema nearest to one end of the signal, where ``extrema`` starts.

    ``knots[0]`` gets those of the outermost extremum's kind and ``knots[1]`` the others, as rows
    of time and sample index going outward. A missing knot has the index -1.
    """
    outer, second = extrema[0], extrema[1]
    beyond = x[edge] <= x[second] if x[outer] > x[second] else x[edge] >= x[second]
    last_even = extrema[min(2 * MIRRORED, (len(extrema) - 1) // 2 * 2)]
    last_odd = extrema[min(2 * MIRRORED - 1, len(extrema) // 2 * 2 - 1)]
    reaches = min(abs(last_even - outer), abs(last_odd - outer)) >= (outer - edge) * inward
    about_outer = reaches and not beyond
    axis = outer if about_outer else edge
    for kind in range(2):
        for j in range(MIRRORED):
            which = 2 * j + kind
            if kind == 0 and about_outer:
                which += 2
            if kind == 1 and beyond:
                which -= 2  # the end sample itself is the first knot
            source = edge if which < 0 else extrema[which] if which < len(extrema) else -1
            knots[kind, j, 0] = 2 * axis - source
            knots[kind, j, 1] = source


@kernel
def gather_knots(x: Array, own: Array, left: Array, right: Array, t: Array, y: Array) -> int:
    """One envelope's knots in time order: mirrored, its own extrema, mirrored."""
    count = 0
    for j in range(MIRRORED - 1, -1, -1):
        if left[j, 1] >= 0:
            t[count], y[count] = left[j, 0], x[left[j, 1]]
            count += 1
    for i in own:
        t[np.uint64(count)], y[np.uint64(count)] = i, x[np.uint64(i)]
        count += 1
    for j in range(MIRRORED):
        if right[j, 1] >= 0:
            t[count], y[count] = right[j, 0], x[right[j, 1]]
            count += 1
    return count


@kernel
def spline_slopes(t: Array, y: Array, chord: Array, pivot: Array, slope: Array) -> None:
    """Solve the tridiagonal system for a cubic spline's slope at each knot."""
    last = len(t) - 1
    for i in range(last):
        chord[i] = (y[i + 1] - y[i]) / (t[i + 1] - t[i])
    natural = last < 3  # three knots cannot have two that are not knots
    h0, h1 = t[1] - t[0], t[2] - t[1]
    if natural:
        upper, value = 0.5, 1.5 * chord[0]
    else:
        upper = (h0 + h1) / h1
        value = ((3 * h0 + 2 * h1) * h1 * chord[0] + h0 * h0 * chord[1]) / ((h0 + h1) * h1)
    pivot[0], slope[0] = upper, value
    for i in range(1, last):
        h0, h1 = t[i] - t[i - 1], t[i + 1] - t[i]
        scale = 1 / (2 * (h0 + h1) - h1 * upper)
        upper = h0 * scale
        value = (3 * (h1 * chord[i - 1] + h0 * chord[i]) - h1 * value) * scale
        pivot[i], slope[i] = upper, value
    if natural:
        value = (3 * chord[last - 1] - value) / (2 - upper)
    else:
        end = (h1 * h1 * chord[last - 2] + (3 * h1 + 2 * h0) * h0 * chord[last - 1]) / (h0 + h1)
        value = (end - (h0 + h1) * value) / (h0 - (h0 + h1) * upper)
    slope[last] = value
    for i in range(last - 1, -1, -1):
        value = slope[i] - pivot[i] * value
        slope[i] = value


@kernel
def draw_spline(t: Array, y: Array, chord: Array, slope: Array, curve: Array) -> None:
    """Evaluate the spline at every sample. ``curve`` has four spare places at its end."""
    length = len(curve) - 4
    for i in range(len(t) - 1):
        first, stop = max(int(t[i]), 0), min(int(t[i + 1]) + 1, length)
        if first >= stop:
            continue
        step = 1 / (t[i + 1] - t[i])
        a, b = y[i], slope[i]
        bend = (b + slope[i + 1] - 2 * chord[i]) * step
        c, d = (chord[i] - b) * step - bend, bend * step
        u = first - t[i]
        if stop - first > 24:
            piece = curve[first:stop]
            for j in range(len(piece)):
                v = u + np.int32(j)  # AVX2 converts 32-bit integers four at once, but not 64
                piece[j] = a + v * (b + v * (c + v * d))
        else:
            # Whole blocks, whose excess the next piece overwrites, make the loop predictable.
            for block in range(first, max(stop - 1, first + 1) + (stop == length), 4):
                for j in range(4):
                    v = u + j
                    curve[np.uint64(block + j)] = a + v * (b + v * (c + v * d))
                u += 4


class Sifter:
    """Sifts signals of one length, keeping its scratch arrays between sifts."""

    def __init__(self, length: int) -> None:
        self._flags = np.zeros(length // 8 * 8 + 8, np.uint8)
        self._found = np.empty(length + 16, np.int64)
        self._knots = np.empty((5, length // 2 + 2 * MIRRORED + 2))
        self._ends = np.empty((2, 2, MIRRORED, 2), np.int64)
        self._curves = np.empty((2, length + 4))

    def local_mean(self, x: Array) -> Array | None:
        """The mean of the two envelopes, valid until the next call; None if ``x`` is a trend."""
        count = find_extrema(x, self._flags, self._found)
        if count < 3:
            return None
        _envelopes(x, self._found[:count], self._ends, self._knots, self._curves)
        _average(self._curves[0], self._curves[1])
        return self._curves[0, : len(x)]

    def sift(self, x: Array, sifts: int) -> Array | None:
        """Subtract the local mean so many times, in place; None if ``x`` becomes a trend."""
        for _ in range(sifts):
            count = find_extrema(x, self._flags, self._found)
            if count < 3:
                return None
            _envelopes(x, self._found[:count], self._ends, self._knots, self._curves)
            _subtract_average(x, self._curves[0], self._curves[1])
        return x


@kernel
def _average(one: Array, other: Array) -> None:
    for i in range(len(one) - 4):
        one[i] = 0.5 * (one[i] + other[i])


@kernel
def _subtract_average(x: Array, one: Array, other: Array) -> None:
    for i in range(len(x)):
        x[i] -= 0.5 * (one[i] + other[i])


@kernel
def _envelopes(x: Array, extrema: Array, ends: Array, knots: Array, curves: Array) -> None:
    near = 2 * MIRRORED + 2
    mirror_end(x, extrema[:near], np.int64(0), np.int64(1), ends[0])
    mirror_end(x, extrema[::-1][:near].copy(), len(x) - 1, np.int64(-1), ends[1])
    t, y, chord, pivot, slope = knots[0], knots[1], knots[2], knots[3], knots[4]
    for kind in range(2):
        right = ends[1, (len(extrema) - 1 + kind) % 2]
        count = gather_knots(x, extrema[kind::2], ends[0, kind], right, t, y)
        spline_slopes(t[:count], y, chord, pivot, slope)
        draw_spline(t[:count], y, chord, slope, curves[kind])
