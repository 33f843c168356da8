"""Duration-dependent Viterbi decoding of four cyclic states, under a tempo that may drift."""

from __future__ import annotations

import importlib
import itertools
import sys
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vagus_heartsound._durations import FRAME_HZ, NEVER
from vagus_heartsound.conditioning import Array

_COMPILED = "vagus_heartsound._viterbi_compiled"
# Loading the compiled pass takes as long as NumPy needs for some minutes of sound, and compiling it
# several times that. So a few short files are spared both.
_SECONDS_BEFORE_COMPILING = 300
_seconds = itertools.count()


def compiled() -> Callable[..., None]:
    """The compiled forward pass, which serves every call from now on."""
    forward: Callable[..., None] = importlib.import_module(_COMPILED).forward
    return forward


def decode(
    cumulative: Array,
    duration: Array,
    by_length: Array,
    survival: Array,
    support: Array,
    neighbours: Array,
    change: Array,
    jump: float,
) -> Array:
    """The likeliest state of each frame.

    ``cumulative`` is the running sum of log emissions, as state by frames + 1. ``duration`` and
    ``survival`` are the log chances of lasting exactly and at least so many frames, as tempo by
    state by frames, and ``support`` their first and last possible length. At each S1 the tempo
    may pass to one of its ``neighbours`` for the log chance ``change``, or to any for ``jump``.
    ``by_length`` is ``duration`` with tempo last, so that the processor takes many at once.
    The first and last states may reach beyond the recording.
    """
    count, tempos = cumulative.shape[1] - 1, len(duration)
    # The score of entering a state at a frame, less the emissions before it.
    entry = np.full((4, count + 1, tempos), NEVER)
    came_from = np.zeros((tempos, count + 1), np.int32)
    done_s = next(itertools.islice(_seconds, count // FRAME_HZ, None))
    few = done_s < _SECONDS_BEFORE_COMPILING and _COMPILED not in sys.modules
    forward = _forward if few else compiled()
    forward(entry, came_from, cumulative, by_length, survival, support, neighbours, change, jump)
    tempo, state, length = _last_state(entry, cumulative, survival, support)
    path, end = np.empty(count, np.int64), count
    while True:
        path[end - length : end] = state
        if (end := end - length) == 0:
            return path
        if state == 0:
            tempo = came_from[tempo, end]
        state = (state + 3) % 4
        low, high = support[tempo, state].tolist()
        longest = min(high, end - 1)
        scores = entry[state, end - longest : max(end - low + 1, 0), tempo][::-1]
        scores = scores + duration[tempo, state, low : longest + 1]
        best = scores.max(initial=NEVER)
        first = best <= NEVER or (end <= high and survival[tempo, state, end] >= best)
        length = end if first else low + int(scores.argmax())


def _forward(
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
    """Fill in ``entry``, and the tempo that each S1 came from.

    A state lasts a frame or more, so four frames can be done at once if each state is a frame
    ahead of the one before it.
    """
    count, (_, lengths, tempos) = cumulative.shape[1] - 1, by_length.shape
    longest = support[..., 1].max(axis=0).tolist()
    padded = np.full((4, lengths + count + 1, tempos), NEVER)
    # For each state and end, the entries that can lead there, and what lasting so long scores.
    earlier = [
        sliding_window_view(padded[state, lengths - most :], most, axis=0).transpose(0, 2, 1)
        for state, most in enumerate(longest)
    ]
    lasting = [by_length[state, most:0:-1].copy() for state, most in enumerate(longest)]
    begun_before = np.where(np.arange(lengths) <= support[..., 1:], survival, NEVER).T
    gained = (cumulative - np.vstack([cumulative[1:], np.zeros(count + 1)]))[..., None]
    each = np.arange(tempos)
    for first, state in itertools.product(range(-2, count, 4), range(4)):
        start, stop = max(first + state, 1), min(first + state + 4, count)
        if start >= stop:
            continue
        scores = (earlier[state][start:stop] + lasting[state]).max(axis=1, initial=NEVER)
        if start < lengths:
            early = scores[: lengths - start]
            np.maximum(early, begun_before[start:stop, state], out=early)
        scores += gained[state, start:stop]
        if state == 3:
            offers, jumped = scores[:, neighbours] + change, scores.max(axis=1)[:, None] + jump
            taken = offers.argmax(axis=2)
            best = np.take_along_axis(offers, taken[..., None], axis=2)[..., 0]
            leader = scores.argmax(axis=1)[:, None]
            came_from[:, start:stop] = np.where(best > jumped, neighbours[each, taken], leader).T
            scores = np.maximum(best, jumped) - cumulative[0, start:stop, None]
        padded[(state + 1) % 4, lengths + start : lengths + stop] = scores
    entry[:] = padded[:, lengths:]


def _last_state(
    entry: Array, cumulative: Array, survival: Array, support: Array
) -> tuple[int, int, int]:
    """The tempo, state and length with which the likeliest path ends."""
    count = cumulative.shape[1] - 1
    lengths = np.arange(1, min(survival.shape[2], count))
    scores = entry[:, count - lengths].transpose(2, 0, 1) + survival[..., lengths]
    scores = np.where(lengths <= support[..., 1:], scores + cumulative[:, count:], NEVER)
    if scores.max(initial=NEVER) <= NEVER:
        return 0, 3, count
    tempo, state, at = np.unravel_index(scores.argmax(), scores.shape)
    return int(tempo), int(state), int(lengths[at])
