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
Spline = tuple[Array, Array, Array, Array]
"""Its knots' times and values, the chords between them, and its slopes at them."""

MIRRORED = 2  # knots added to each envelope at each end
_BLOCK = 256  # samples that are searched for turns at once
_LONG_PIECE = 24  # samples between knots, beyond which drawing both envelopes at once is quicker

kernel = numba.njit(cache=True, error_model="numpy", fastmath={"contract"})


@numba.njit(inline="always")
def _is_monotonic(x: Array) -> bool:
    lower, higher = (x[:-1], x[1:]) if x[1] > x[0] else (x[1:], x[:-1])
    steps = 0
    for i in range(len(lower)):
        steps += lower[i] < higher[i]
    return steps == len(lower)


@kernel
def find_extrema(x: Array, flags: Array, found: Array) -> int:
    """Fill ``found`` with the places of maxima and minima, which alternate; return their count.

    A flat top counts once, at its middle. ``flags`` is scratch for one block.
    """
    words, turns, busy = flags.view(np.uint64), 0, False
    for start in range(0, len(x) - 2, _BLOCK):
        block = x[start : start + _BLOCK + 2]
        # Most blocks of a slow mode only rise or only fall, which is quicker to see than turns are.
        if not busy and _is_monotonic(block):
            continue
        here, after, earlier = block[1:-1], block[2:], turns
        for i in range(len(here)):
            rises = (here[i] > block[i]) != (after[i] > here[i])
            falls = (here[i] < block[i]) != (after[i] < here[i])
            flags[i] = rises | falls
        for i in range(len(here), (len(here) + 7) // 8 * 8):
            flags[i] = 0
        # Skip eight samples at once, but do not branch on each: fast modes defeat prediction.
        for word in range((len(here) + 7) // 8):
            if words[word]:
                for i in range(8 * word, 8 * word + 8):
                    found[np.uint64(turns)] = start + i + 1
                    turns += flags[np.uint64(i)]
        busy = turns > earlier + 1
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


@numba.njit(inline="always")
def _cubic(t: Array, y: Array, chord: Array, slope: Array, i: int) -> tuple[float, ...]:
    """The spline after knot ``i``, in rising powers of the time since."""
    step = 1 / (t[i + 1] - t[i])
    bend = (slope[i] + slope[i + 1] - 2 * chord[i]) * step
    return y[i], slope[i], (chord[i] - slope[i]) * step - bend, bend * step


@kernel
def draw_spline(t: Array, y: Array, chord: Array, slope: Array, curve: Array) -> None:
    """Evaluate the spline at every sample. ``curve`` has four spare places at its end."""
    length = len(curve) - 4
    for i in range(len(t) - 1):
        first, stop = max(int(t[i]), 0), min(int(t[i + 1]) + 1, length)
        if first >= stop:
            continue
        a, b, c, d = _cubic(t, y, chord, slope, i)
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
        self._flags = np.empty(_BLOCK, np.uint8)
        self._found = np.empty(length + 16, np.int64)
        self._knots = np.empty((2, 5, length // 2 + 2 * MIRRORED + 2))
        self._ends = np.empty((2, 2, MIRRORED, 2), np.int64)
        self._curves = np.empty((2, length + 4))

    def local_mean(self, x: Array) -> Array | None:
        """The mean of the two envelopes, valid until the next call; None if ``x`` is a trend."""
        if not (splines := self._splines(x)):
            return None
        self._draw(splines)
        _average(self._curves[0], self._curves[1])
        return self._curves[0, : len(x)]

    def sift(self, x: Array, sifts: int) -> Array | None:
        """Subtract the local mean so many times, in place; None if ``x`` becomes a trend."""
        for _ in range(sifts):
            if not (splines := self._splines(x)):
                return None
            if len(splines[0][0]) * _LONG_PIECE < len(x):
                _subtract_splines(x, *splines)
            else:
                self._draw(splines)
                _subtract_average(x, self._curves[0], self._curves[1])
        return x

    def _splines(self, x: Array) -> list[Spline]:
        count = find_extrema(x, self._flags, self._found)
        if count < 3:
            return []
        sizes = _envelopes(x, self._found[:count], self._ends, self._knots)
        return [
            (knots[0, :size], knots[1], knots[2], knots[4])
            for knots, size in zip(self._knots, sizes, strict=True)
        ]

    def _draw(self, splines: list[Spline]) -> None:
        for spline, curve in zip(splines, self._curves, strict=True):
            draw_spline(*spline, curve)


@kernel
def _average(one: Array, other: Array) -> None:
    for i in range(len(one) - 4):
        one[i] = 0.5 * (one[i] + other[i])


@kernel
def _subtract_average(x: Array, one: Array, other: Array) -> None:
    for i in range(len(x)):
        x[i] -= 0.5 * (one[i] + other[i])


@kernel
def _subtract_splines(x: Array, one: Spline, other: Spline) -> None:
    """Subtract the splines' mean from knot to knot, without storing either."""
    (t, y, chord, slope), (t2, y2, chord2, slope2) = one, other
    first = i = i2 = 0
    while first < len(x):
        while i < len(t) - 2 and t[i + 1] <= first:
            i += 1
        while i2 < len(t2) - 2 and t2[i2 + 1] <= first:
            i2 += 1
        stop = int(t[i + 1]) if i < len(t) - 2 else len(x)
        stop = min(stop, int(t2[i2 + 1])) if i2 < len(t2) - 2 else stop
        a, b, c, d = _cubic(t, y, chord, slope, i)
        a2, b2, c2, d2 = _cubic(t2, y2, chord2, slope2, i2)
        piece, u, u2 = x[first:stop], first - t[i], first - t2[i2]
        for j in range(len(piece)):
            v, w = u + np.int32(j), u2 + np.int32(j)
            upper, lower = a + v * (b + v * (c + v * d)), a2 + w * (b2 + w * (c2 + w * d2))
            piece[j] -= 0.5 * (upper + lower)
        first = stop


@kernel
def _envelopes(x: Array, extrema: Array, ends: Array, knots: Array) -> tuple[int, int]:
    """Fill each envelope's rows of times, values, chords, pivots and slopes; count its knots."""
    near, count, before = 2 * MIRRORED + 2, 0, 0
    mirror_end(x, extrema[:near], np.int64(0), np.int64(1), ends[0])
    mirror_end(x, extrema[::-1][:near].copy(), len(x) - 1, np.int64(-1), ends[1])
    for kind in range(2):
        t, y, right = knots[kind, 0], knots[kind, 1], ends[1, (len(extrema) - 1 + kind) % 2]
        before, count = count, gather_knots(x, extrema[kind::2], ends[0, kind], right, t, y)
        spline_slopes(t[:count], y, knots[kind, 2], knots[kind, 3], knots[kind, 4])
    return before, count
