"""Mutual information between binned columns, counted on bit sets.

Each state of each column is one bit per row, so a cell of a joint histogram is an AND and a
population count, 64 rows at a time.
"""

from __future__ import annotations

import attrs
import numpy as np

from vagus_selection._table import Array, blocks_of

MAX_LEVELS = 16


@attrs.frozen(eq=False)
class Binned:
    """Columns as states. Column ``c`` owns the rows ``first[c]:first[c + 1]`` of ``bits``."""

    bits: Array
    first: Array
    rows: int
    sizes: Array
    n_log_n: Array
    own_sums: Array

    @classmethod
    def of(cls, values: Array, bins: int) -> Binned:
        """Bin by quantiles, so that scale has no effect. Missing is a state of its own.

        A discrete column keeps its values: one with at most ``bins`` of them, or with at most
        ``MAX_LEVELS`` that occur four times on average.
        """
        parts = [_states(block.T, bins) for _, block in blocks_of(values)]
        bits = np.concatenate([bits for bits, _ in parts])
        if len(bits) > bits.shape[1]:
            bits = np.asfortranarray(bits)  # NumPy is fastest along the longer side
        first = np.cumsum(np.concatenate([[0], *(sizes for _, sizes in parts)]))
        counts = np.arange(len(values) + 1)
        n_log_n = counts * np.log2(np.maximum(counts, 1))
        sizes = _ones(bits)
        own_sums = np.add.reduceat(n_log_n[sizes], first[:-1])
        return cls(bits, first, len(values), sizes, n_log_n, own_sums)

    @property
    def varies(self) -> Array:
        return np.diff(self.first) > 1

    def information(self, other: Binned, column: int = 0) -> Array:
        """Bits that each column shares with one column of ``other``."""
        states = other.bits[other.first[column] : other.first[column + 1]]
        cells = [_ones(self.bits & state) for state in states[1:]]
        cells.append(self.sizes - sum(cells))  # the first state has the rows that are left
        joint = self.n_log_n.take(cells).sum(axis=0)
        sums = np.add.reduceat(joint, self.first[:-1]) - self.own_sums - other.own_sums[column]
        return np.maximum(sums / self.rows + np.log2(self.rows), 0)

    def codes(self) -> Array:
        """The table of state numbers, rows by columns."""
        flags = np.unpackbits(self.bits.copy("C").view(np.uint8), axis=1, count=self.rows)
        return np.column_stack([part.argmax(axis=0) for part in np.split(flags, self.first[1:-1])])


def _ones(bits: Array) -> Array:
    return np.bitwise_count(bits).sum(axis=1, dtype=np.uint32)


def _states(columns: Array, bins: int) -> tuple[Array, Array]:
    """The bit sets of the states that occur, and how many each column has."""
    edges = _lower_edges(columns, bins)
    rows = columns.shape[1]
    # From every row, through those at or above each edge, to none.
    nested = np.zeros((len(columns), edges.shape[1] + 2, 8 * -(-rows // 64)), dtype=np.uint8)
    used = -(-rows // 8)
    nested[:, 0, :used] = np.packbits(np.ones(rows, dtype=bool))
    for at, edge in enumerate(edges.T):
        nested[:, at + 1, :used] = np.packbits(columns >= edge[:, None], axis=1)
    words = nested.view(np.uint64)
    states = words[:, :-1] ^ words[:, 1:]
    occurs = states.any(axis=2)
    return states[occurs], occurs.sum(axis=1)


def _lower_edges(columns: Array, bins: int) -> Array:
    """The least value of each bin, ascending, padded with infinity."""
    ordered = np.sort(columns, axis=1)
    valid = np.count_nonzero(~np.isnan(ordered), axis=1)
    is_new = np.ones(ordered.shape, dtype=bool)
    is_new[:, 1:] = ordered[:, 1:] > ordered[:, :-1]
    levels = np.count_nonzero(is_new, axis=1)
    discrete = levels <= np.maximum(bins, np.minimum(MAX_LEVELS, valid // 4))
    edges = np.full((len(columns), np.where(discrete, levels, bins).max()), np.inf)
    if not discrete.all():
        places = valid[:, None] * np.arange(bins) // bins
        # A column that is mostly at its minimum still gets a bin for the rest.
        second = is_new[:, 1:].argmax(axis=1) + 1
        places[:, 1:] = np.maximum(places[:, 1:], second[:, None])
        edges[~discrete, :bins] = np.take_along_axis(ordered, places, axis=1)[~discrete]
    slots = discrete[:, None] & (np.arange(edges.shape[1]) < levels[:, None])
    edges[slots] = ordered[is_new & discrete[:, None]]
    return edges
