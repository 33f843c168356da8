"""Entropies of a series that is first turned into symbols. All are scaled to about 0 to 1."""

from __future__ import annotations

import functools
import math
import statistics

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vagus_complexity._series import MIN_SAMPLES, Array, check_range, kernel, nats, series

HISTOGRAM_BINS = 16
_BLOCK = 1024  # samples that stay in the first cache through several passes


def permutation_entropy(x: ArrayLike, order: int = 3, delay: int = 1) -> float:
    """Entropy of the orderings of ``order`` samples, ``delay`` apart (Bandt and Pompe 2002).

    Of two equal samples the earlier counts as the smaller.
    """
    check_range("order", order, 2, 8)
    check_range("delay", delay, 1, 2**31)
    if not (found := series(x, max(MIN_SAMPLES, order * delay))):
        return math.nan
    return float(_ordering_nats(found.x, int(order), int(delay))) / math.log(math.factorial(order))


def dispersion_entropy(x: ArrayLike, dimension: int = 2, classes: int = 6) -> float:
    """Entropy of runs of ``dimension`` amplitude classes (Rostaghi and Azami 2016).

    The classes would be equally likely if the series were normally distributed.
    """
    check_range("dimension", dimension, 1, 6)
    check_range("classes", classes, 2, 10)
    if not (found := series(x)):
        return math.nan
    n = len(found.x)
    edges = found.mean + found.deviation * math.sqrt(n / (n - 1)) * _normal_edges(classes)
    return float(_word_nats(found.x, edges, int(dimension))) / (dimension * math.log(classes))


def shannon_entropy(x: ArrayLike, bins: int = HISTOGRAM_BINS) -> float:
    """Entropy of the histogram of amplitudes, with equal bins from the least to the greatest."""
    check_range("bins", bins, 2, 256)
    if not (found := series(x)):
        return math.nan
    edges = np.arange(1, bins) * ((found.high - found.low) / bins) + found.low  # as NumPy's are
    return float(_word_nats(found.x, edges, 1)) / math.log(bins)


def lempel_ziv(x: ArrayLike) -> float:
    """New phrases in the series split at its median (Lempel and Ziv 1976), over n / log2(n)."""
    if not (found := series(x)):
        return math.nan
    x = found.x
    lower_median = np.sort(x)[(len(x) - 1) // 2]  # splits as the median does
    return float(_phrases((x > lower_median).view(np.uint8)) * math.log2(len(x)) / len(x))


@functools.cache
def _normal_edges(classes: int) -> Array:
    return np.array([statistics.NormalDist().inv_cdf(k / classes) for k in range(1, classes)])


@kernel
def _ordering_nats(x: Array, order: int, delay: int) -> float:
    codes, kinds = np.zeros(len(x) - (order - 1) * delay, np.uint16), 1
    for k in range(order - 1):  # Lehmer's code numbers the permutations
        kinds *= order - k
        for i in range(len(codes)):
            codes[i] *= order - k
        for j in range(k + 1, order):
            here, later = x[k * delay :], x[j * delay :]
            for i in range(len(codes)):
                codes[i] += later[i] < here[i]
    counts = np.zeros(kinds, np.int64)
    for i in range(len(codes)):
        counts[codes[i]] += 1
    return _count_nats(counts)


@kernel
def _word_nats(x: Array, edges: Array, length: int) -> float:
    """Entropy of the runs of ``length`` classes; a class is the count of edges reached."""
    classes = len(edges) + 1
    counts = np.zeros(classes**length, np.int64)
    symbols, words = np.empty(_BLOCK + length, np.int64), np.empty(_BLOCK, np.uint32)
    for start in range(0, len(x) - length + 1, _BLOCK):
        part = x[start : start + _BLOCK + length - 1]
        for i in range(len(part)):
            symbols[i] = 0
        for k in range(0, len(edges), 3):  # three edges a pass, as storing costs more than testing
            a = edges[k]
            b = edges[k + 1] if k + 1 < len(edges) else np.inf
            c = edges[k + 2] if k + 2 < len(edges) else np.inf
            for i in range(len(part)):
                symbols[i] += (part[i] >= a) + (part[i] >= b) + (part[i] >= c)
        count = len(part) - length + 1
        for i in range(count):
            words[i] = symbols[i]
        for k in range(1, length):
            later = symbols[k:]
            for i in range(count):
                words[i] = words[i] * classes + later[i]
        for i in range(count):
            counts[words[i]] += 1
    return _count_nats(counts)


@kernel
def _count_nats(counts: NDArray[np.int64]) -> float:
    weights = np.empty(len(counts))
    for i in range(len(counts)):
        weights[i] = counts[i]
    return nats(weights)


@kernel
def _phrases(bits: NDArray[np.uint8]) -> int:
    """Count in linear time with a suffix automaton, which knows where a word first ends."""
    size = 2 * len(bits) + 1
    follow, link = np.zeros((size, 2), np.int64), np.zeros(size, np.int64)
    length, first_end = np.zeros(size, np.int64), np.zeros(size, np.int64)
    link[0], last, states = -1, 0, 1
    for end, bit in enumerate(bits):
        state, last, states = last, states, states + 1
        length[last], first_end[last] = end + 1, end
        while state >= 0 and not follow[state, bit]:
            follow[state, bit], state = last, link[state]
        if state < 0:
            continue
        link[last] = old = follow[state, bit]
        if length[old] > length[state] + 1:
            copy, states = states, states + 1
            follow[copy, 0], follow[copy, 1] = follow[old, 0], follow[old, 1]
            link[copy], first_end[copy], length[copy] = link[old], first_end[old], length[state] + 1
            link[old] = link[last] = copy
            while state >= 0 and follow[state, bit] == old:
                follow[state, bit], state = copy, link[state]
    phrases = state = 0
    for end, bit in enumerate(bits):
        state = follow[state, bit]
        if first_end[state] == end:  # the word has not been seen before
            phrases, state = phrases + 1, 0
    return phrases + (state > 0)
