"""Finding beats by the steep rise of each pulse."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

import vagus
from vagus_ppg._noise import is_movement
from vagus_ppg._rises import (
    COUPLED_S,
    Array,
    Index,
    Rises,
    cut,
    dot,
    rises,
    running_median,
    steepest,
)

Mask = NDArray[np.bool_]

WORKING_HZ = 50.0
BAND_HZ = (0.5, 6.0)
DICROTIC_S = 0.37  # the reflected wave rises within this time of the pulse
SURPLUS, CLEAR, FAINT = 0.18, 0.15, 0.08  # steepness, as a share of the pulses around
ROUGH = 0.16  # noise, on the same scale, that makes rises as steep as pulses
ALIKE = 0.7  # the least correlation of a weak beat with the usual upstroke
FLAT_S = 2.0
_ROWS_AT_ONCE = 8192  # they stay in the cache


def pulse_band(ppg: vagus.Signal) -> vagus.Signal:
    """The wave at 50 to 100 Hz or its own lower rate, band-passed, with flat spans invalid."""
    factor = max(1, int(ppg.rate_hz / WORKING_HZ))
    count = len(ppg) // factor
    blocks = ppg.samples[: count * factor].reshape(count, factor)
    samples = np.empty(count)
    for at in range(0, count, _ROWS_AT_ONCE):
        part = slice(at, at + _ROWS_AT_ONCE)
        samples[part] = _row_sums(blocks[part].astype(float)) / factor
    rate_hz = ppg.rate_hz / factor
    edges = np.flatnonzero(np.diff(np.diff(samples) == 0, prepend=False, append=False))
    flats = edges.reshape(-1, 2)
    for first, last in flats[flats[:, 1] - flats[:, 0] >= FLAT_S * rate_hz]:
        samples[first : last + 1] = np.nan
    band_hz = (BAND_HZ[0], min(BAND_HZ[1], 0.45 * rate_hz))
    sections = scipy.signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
    slow = vagus.Signal(samples, rate_hz, start_s=ppg.start_s + (factor - 1) / 2 / ppg.rate_hz)
    return slow.map_valid(
        lambda run: scipy.signal.sosfiltfilt(sections, run, padlen=int(rate_hz)),
        min_samples=int(2 * rate_hz),
    )


def _row_sums(rows: Array) -> Array:
    # Equal rows must give equal sums, for flat spans to be found, which BLAS does not promise.
    return np.asarray(sum(rows.T[1:], rows[:, 0]))


def falls_steeply(wave: vagus.Signal) -> bool:
    """Whether the wave is upside down, as raw light is: a pulse rises faster than it falls."""
    size = int(2 * wave.rate_hz)
    slope = np.diff(wave.samples)
    rise, fall = steepest(slope, size)
    valid = np.isfinite(rise)
    return bool(valid.any() and np.mean(fall[valid] > 1.1 * rise[valid]) > 0.6)


def _rough(found: Rises) -> Mask:
    return found.noise * found.level > ROUGH


def _periods(found: Rises, times_s: Array) -> Array:
    """The usual interval at each rise; in noise, that of a longer time."""
    beats_s = times_s[found.strong]
    near_s, far_s = (
        np.interp(times_s, beats_s[1:], running_median(np.diff(beats_s), size)) for size in (15, 61)
    )
    return np.where(_rough(found), far_s, near_s)


def _uncrowded(found: Rises, times_s: Array, period_s: Array) -> Mask:
    """The strong rises, less those that crowd the rhythm."""
    chosen, beats = found.strong.copy(), np.flatnonzero(found.strong)
    for at in np.flatnonzero(np.diff(times_s[beats]) < 0.5 * period_s[beats[1:]]):
        # A premature beat is followed by a pause; an artefact splits one ordinary interval.
        around_s = times_s[beats[max(at - 1, 0) : at + 3]]
        pair = beats[at : at + 2]
        if len(around_s) == 4 and chosen[pair].all():
            misfit = np.abs(times_s[pair] - (around_s[0] + around_s[3]) / 2)
            if around_s[3] - around_s[0] < 2.4 * period_s[pair[0]]:
                chosen[pair[misfit.argmax()]] = False
    # In noise nothing passes for premature, and of two close rises the less like a pulse goes.
    rough, merit = _rough(found), found.strength * found.likeness
    for _ in range(3):
        beats = np.flatnonzero(chosen)
        one, other = beats[:-1], beats[1:]
        close = rough[other] & (times_s[other] - times_s[one] < 0.65 * period_s[other])
        chosen[np.where(merit[one] < merit[other], one, other)[close]] = False
    return chosen


def _weak_beats(found: Rises, before_s: Array, after_s: Array, period_s: Array) -> Mask:
    """Which rises may be beats, given the time from the last beat and to the next."""
    hole, room = (before_s + after_s) / period_s, np.minimum(before_s, after_s) / period_s
    alike = found.likeness > ALIKE
    # A hole of more cycles is a loss of signal, into which only the unbroken rhythm is followed.
    on_time = (room > 0.5) & (hole > 1.45) & ((hole < 3.5) | (np.abs(room - 1) < 0.12))
    on_time &= (found.strength > FAINT) & (alike | (found.strength > 2 * CLEAR))
    # A premature beat is followed by a pause. It comes later than a reflected wave or adds to it.
    late = (before_s > np.where(hole > 1.3, DICROTIC_S, COUPLED_S)) & alike
    late &= found.strength > np.maximum(CLEAR, 3 * found.noise)
    late &= after_s > np.minimum(np.maximum(before_s, 0.7 * period_s), COUPLED_S)
    added = (found.surplus > np.maximum(SURPLUS, 5 * found.noise)) & (found.likeness > 0.5)
    pause_s = np.maximum(1.15 * period_s - before_s, np.minimum(before_s, 0.7 * period_s))
    added &= after_s > np.minimum(pause_s, 0.6)
    premature = (late | added) & np.isfinite(before_s)
    return np.asarray((on_time | premature) & (~_rough(found) | (room > 0.65)))


def _choose(found: Rises, rate_hz: float) -> Mask:
    """Take the strong rises, drop those that crowd the rhythm, and fill its holes from the rest."""
    times_s = found.places / rate_hz
    period_s = _periods(found, times_s)
    chosen = _uncrowded(found, times_s, period_s)
    for _ in range(8):
        bounds_s = np.concatenate([[-np.inf], times_s[chosen], [np.inf]])
        hole = np.cumsum(chosen)
        before_s, after_s = times_s - bounds_s[hole], bounds_s[hole + 1] - times_s
        weak = np.flatnonzero(_weak_beats(found, before_s, after_s, period_s) & ~chosen)
        if not len(weak):
            break
        cycles = (np.minimum(before_s, after_s) / period_s)[weak]
        steepness = np.maximum(found.strength, found.surplus)[weak]
        merit = steepness * (1 - np.abs(cycles - np.rint(cycles)))
        weak = weak[np.lexsort((-merit, hole[weak]))]
        chosen[weak[np.unique(hole[weak], return_index=True)[1]]] = True
    return chosen


def quality(slope: Array, found: Rises, beats: Index) -> Array:
    """How well pulses correlate with one of the three before, less up to 0.15 if unevenly spaced.

    Both are medians of 21 beats. Clean pulses score about 0.95, and white noise 0.45. A dropout
    too short for that scores -1: five rises are both faint and unlike.
    """
    places = found.places[beats]
    if len(places) < 3:
        return np.zeros(len(places))
    period = float(np.median(np.diff(places)))
    shapes = cut(slope, places, -int(0.35 * period) - 1, int(0.65 * period) + 2)
    sizes = np.sqrt(dot(shapes, shapes)) + 1e-150
    first, second, third = (
        np.append(dot(shapes[:k], shapes[-k:]), dot(shapes[k:], shapes[:-k]))
        / (sizes * np.roll(sizes, k))
        for k in (1, 2, 3)
    )
    # Trigeminy needs the third, which counts only among clean pulses, lest it give noise a chance.
    clean = found.noise[beats] < ROUGH / 2
    alike = np.max([first, second, np.where(clean, third, -1)], axis=0)
    steepness = (found.strength * found.level)[beats]
    uneven = np.pad(np.abs(np.diff(np.log(np.diff(places)))), 1, mode="edge")
    lost = (running_median(steepness, 5) < 0.5) & (running_median(alike, 5) < 0.7)
    alike, uneven = (running_median(each, 21) for each in (alike, uneven))
    return np.where(lost, -1, alike - np.minimum(uneven / 2, 0.15))


def _vertex(values: Array, places: Index) -> Array:
    """Each peak's place between samples, by a parabola."""
    left, centre, right = cut(values, places, -1, 2).T
    bend = left - 2 * centre + right
    shift = np.divide(left - right, 2 * bend, out=np.zeros(len(places)), where=bend < 0)
    return places + np.clip(shift, -0.5, 0.5)


def upstrokes(wave: NDArray[Any], rate_hz: float) -> tuple[Array, Array, Array]:
    """For each beat of an unbroken wave: its steepest rise, its peak (both in s), its quality."""
    rows, moving = _marks(wave, rate_hz)
    if moving.any():
        # Movement spoils the usual shape that the pulses beside it are judged by.
        parts, cuts = [], np.flatnonzero(np.diff(moving)) + 1
        for part, flags in zip(np.split(rows, cuts), np.split(moving, cuts), strict=True):
            if not flags[0] and len(part) > 2:
                first = max(int((part[0, 0] - 0.2) * rate_hz), 0)
                part = _marks(wave[first : int((part[-1, 1] + 0.2) * rate_hz)], rate_hz)[0]
                part[:, :2] += first / rate_hz
            parts.append(part)
        rows = np.concatenate(parts)
    return rows[:, 0], rows[:, 1], rows[:, 2]


def _marks(wave: NDArray[Any], rate_hz: float) -> tuple[Array, Mask]:
    """A row for each beat, and which of them are movement."""
    slope = np.gradient(wave)
    if (found := rises(slope, rate_hz)) is None:
        return np.empty((0, 3)), np.empty(0, bool)
    # The foot of an earlier one was not recorded.
    beats = np.flatnonzero(_choose(found, rate_hz) & (found.places > 0.15 * rate_hz))
    places = found.places[beats]
    peaks = places + (cut(slope, places, 0, int(0.5 * rate_hz)) <= 0).argmax(axis=1)
    peaks = np.minimum(peaks, len(wave) - 1)
    peaks -= wave[np.maximum(peaks - 1, 0)] > wave[peaks]
    moving = is_movement(slope, places, rate_hz)
    qualities = np.where(moving, -1, quality(slope, found, beats))
    times_s = (_vertex(slope, places) / rate_hz, _vertex(wave, peaks) / rate_hz)
    return np.column_stack([*times_s, qualities]), moving
