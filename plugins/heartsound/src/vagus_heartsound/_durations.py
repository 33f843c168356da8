"""How long S1, systole, S2 and diastole last, for one tempo or for every plausible one."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from vagus_heartsound.conditioning import Array

FRAME_HZ = 50
NEVER = -1e18
"""The log chance of what cannot happen."""

_CYCLE_STEP = 1.12
_SYSTOLE_STEP = 1.10
_JUMP = -12.0


class Durations(NamedTuple):
    """The arguments of ``_viterbi.decode`` that follow the emissions."""

    duration: Array
    by_length: Array
    survival: Array
    support: Array
    neighbours: Array
    change: Array
    jump: float


def _durations(duration: Array, *rest: Array) -> Durations:
    survival, support, neighbours, change = rest
    by_length = np.ascontiguousarray(duration.transpose(1, 2, 0))
    return Durations(duration, by_length, survival, support, neighbours, change, _JUMP)


def usual_systole_s(cycle_s: Array) -> Array:
    """S1 to S2: near Bazett's square-root law, scaled to the CirCor annotations."""
    return np.asarray(np.minimum(0.32 * cycle_s**0.52, 0.45 * cycle_s))


def _tables(cycle_s: Array, systole_s: Array) -> tuple[Array, Array, Array]:
    # Schmidt's adult sounds of 122 and 94 ms would not fit into a newborn's systole.
    s1, s2 = np.minimum(0.122, 0.45 * systole_s), np.minimum(0.094, 0.40 * systole_s)
    sounds = (s1 + s2) / 2
    diastole = np.maximum(cycle_s - systole_s - sounds, 0.03)
    mean = FRAME_HZ * np.column_stack([s1, systole_s - sounds, s2, diastole])[..., None]
    spread = np.full_like(mean, 0.7)
    spread[:, 3] = 0.07 * mean[:, 3] + 0.6
    frames = np.arange(int((mean + 3 * spread).max()) + 2)
    possible = (np.abs(frames - mean) <= 3 * spread) & (frames > 0)
    chance = np.exp(-0.5 * ((frames - mean) / spread) ** 2) * possible
    chance /= chance.sum(axis=2, keepdims=True)
    survival = chance[..., ::-1].cumsum(axis=2)[..., ::-1]
    first = possible.argmax(axis=2)
    support = np.stack([first, first + possible.sum(axis=2) - 1], axis=2)
    return (
        np.where(possible, np.log(chance + 1e-300), NEVER),
        np.ascontiguousarray(np.log(survival + 1e-300)),
        support,
    )


def fixed_tempo(cycle_s: float, systole_s: float) -> Durations:
    """The published model: one cycle length and one systolic interval throughout."""
    duration, *tables = _tables(np.array([cycle_s]), np.array([systole_s]))
    return _durations(duration, *tables, np.zeros((1, 1), np.int64), np.zeros((1, 1)))


@functools.lru_cache(maxsize=8)
def drifting_tempo(slowest_per_min: float, fastest_per_min: float) -> Durations:
    """A grid of cycle lengths and systolic intervals, between which the decoder may move."""
    steps = int(np.ceil(np.log(fastest_per_min / slowest_per_min) / np.log(_CYCLE_STEP)))
    cycles = np.geomspace(60 / fastest_per_min, 60 / slowest_per_min, steps + 1)
    systoles = 0.11 * _SYSTOLE_STEP ** np.arange(17)
    cycle, systole = (axis.ravel() for axis in np.meshgrid(cycles, systoles, indexing="ij"))
    oddness = np.log(systole / usual_systole_s(cycle)) / 0.14
    plausible = (oddness > -2.6) & (oddness < 2.2) & (systole < 0.5 * cycle)
    cycle, systole, oddness = cycle[plausible], systole[plausible], oddness[plausible]
    duration, survival, support = _tables(cycle, systole)
    duration[:, 1] -= 0.5 * oddness[:, None] ** 2
    change = -1.5 * np.abs(np.log(cycle / cycle[:, None])) / np.log(_CYCLE_STEP)
    change -= 3.0 * np.abs(np.log(systole / systole[:, None])) / np.log(_SYSTOLE_STEP)
    neighbours = np.ascontiguousarray(np.argsort(-change, axis=1, kind="stable")[:, :13])
    change = np.take_along_axis(change, neighbours, axis=1)
    return _durations(duration, survival, support, neighbours, change)
