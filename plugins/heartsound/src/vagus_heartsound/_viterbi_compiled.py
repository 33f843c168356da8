"""The forward pass of ``_viterbi``, compiled. It gives the same scores, several times faster."""

from __future__ import annotations

import numba
import numpy as np

from vagus_heartsound._durations import NEVER
from vagus_heartsound.conditioning import Array


@numba.njit(cache=True)
def _tempos_allowing(support: Array, lengths: int) -> Array:
    """For each state and length, the first and one past the last tempo that allows it."""
    spans = np.zeros((4, lengths, 2), np.int64)
    for tempo in range(len(support)):
        for state in range(4):
            for frames in range(support[tempo, state, 0], support[tempo, state, 1] + 1):
                if spans[state, frames, 1] == 0:
                    spans[state, frames, 0] = tempo
                spans[state, frames, 1] = tempo + 1
    return spans


@numba.njit(cache=True, fastmath=True)
def forward(
    entry: Array,
    came_from: Array,
    cumulative: Array,
    by_length: Array,
    survival: Array,
    support: Array,
    neighbours: Array,
    change: Array,
    jump: float,
) -> None:
    """Fill in ``entry`` and ``came_from``."""
    count, (_, lengths, tempos) = cumulative.shape[1] - 1, by_length.shape
    allowing = _tempos_allowing(support, lengths)
    cycle_end = np.empty(tempos)
    for end in range(1, count):
        for state in range(4):
            scores = cycle_end if state == 3 else entry[state + 1, end]
            for tempo in range(tempos):
                begun_before = end <= support[tempo, state, 1]
                scores[tempo] = survival[tempo, state, end] if begun_before else NEVER
            for frames in range(1, min(lengths, end)):
                for at in range(allowing[state, frames, 0], allowing[state, frames, 1]):
                    tempo_at = np.uint64(at)  # spares the test for a negative index
                    score = (
                        entry[state, end - frames, tempo_at] + by_length[state, frames, tempo_at]
                    )
                    scores[tempo_at] = max(scores[tempo_at], score)
            gained = cumulative[state, end] - (0 if state == 3 else cumulative[state + 1, end])
            for tempo in range(tempos):
                scores[tempo] += gained
        leader = 0
        for tempo in range(tempos):
            if cycle_end[tempo] > cycle_end[leader]:
                leader = tempo
        for tempo in range(tempos):
            score, source = cycle_end[leader] + jump, leader
            for slot in range(neighbours.shape[1]):
                other = neighbours[tempo, slot]
                if cycle_end[other] + change[tempo, slot] > score:
                    score, source = cycle_end[other] + change[tempo, slot], other
            entry[0, end, tempo] = score - cumulative[0, end]
            came_from[tempo, end] = source
