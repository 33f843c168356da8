"""Statistics of per-frame curves over each window."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

import vagus
from vagus_acoustic._frames import Array, Curves, Grid

Statistic = Literal["mean", "std", "median", "min", "max"]
_VALUES_AT_ONCE = 1 << 16  # so that they stay in the processor's cache
_LEAST_VARIANCE = 1e-4  # of the mean square; the subtraction then leaves 11 digits


def check_statistics(statistics: Sequence[str]) -> None:
    """Refuse a list that would give no column, or one twice."""
    if not statistics or len(set(statistics)) < len(statistics):
        raise vagus.VagusError(
            f"statistics = {list(statistics)} must name at least one statistic, and each once."
        )


def difference(curve: Array) -> Array:
    """Change from the frame before, which the first frame lacks."""
    return np.diff(curve, prepend=np.nan)


def summarise(
    signal: vagus.Signal,
    windows: vagus.Windows,
    grid: Grid,
    curves_of: Callable[[Array], Curves],
    history: Mapping[str, int],
    statistics: Sequence[str],
    *,
    share: bool,
) -> dict[str, Array]:
    """Columns ``CURVE_STATISTIC`` from the frames that lie wholly in each window.

    ``history`` names the curves wanted, each with the number of earlier frames that a value
    depends on. So many are left out at a window's start, and nothing outside it counts. With
    ``share`` the curves are computed once for the recording, otherwise for each window.
    """
    names, skipped = list(history), np.array(list(history.values()))
    table = np.full((len(statistics), len(names), len(windows)), np.nan)
    frames = grid.inside(windows.bounds(signal))
    rows = np.flatnonzero(frames[:, 1] > frames[:, 0])

    def stacked(first: int, stop: int) -> Array:
        curves = curves_of(grid.span(signal.samples, first, stop))
        return np.array([curves[name] for name in names])

    def mostly_valid(row: int) -> bool:
        return bool(np.isfinite(grid.span(signal.samples, *frames[row])).mean() >= 0.5)

    if len(rows) and names:
        origin, end = frames[rows, 0].min(), frames[rows, 1].max()
        shared = stacked(origin, end) if share else None
        simple = not any(history.values()) and {*statistics} <= {"mean", "std"}
        if shared is not None and simple and (sums := _by_sums(shared, frames[rows] - origin)):
            table[..., rows] = [sums[statistic] for statistic in statistics]
            return _columns(table, names, statistics)
        if not np.isfinite(grid.span(signal.samples, origin, end)).all():
            rows = rows[[mostly_valid(row) for row in rows.tolist()]]
        for alike in _batches(rows, frames[rows, 1] - frames[rows, 0], len(names)):
            own = np.array(
                [
                    stacked(a, b) if shared is None else shared[:, a - origin : b - origin]
                    for a, b in frames[alike].tolist()
                ]
            )
            if skipped.any():
                head = own[..., : skipped.max()]
                np.copyto(head, np.nan, where=np.arange(head.shape[2]) < skipped[:, None])
            found = _statistics(own.reshape(-1, own.shape[2]), statistics)
            table[..., alike] = np.reshape(found, (len(statistics), -1, len(names))).mT
    return _columns(table, names, statistics)


def _columns(table: Array, names: Sequence[str], statistics: Sequence[str]) -> dict[str, Array]:
    columns = [f"{name}_{statistic}" for statistic in statistics for name in names]
    return dict(zip(columns, table.reshape(len(columns), table.shape[2]), strict=True))


def _by_sums(curves: Array, frames: NDArray[np.intp]) -> dict[str, Array] | None:
    """Mean and deviation from sums of values and of squares, with no copy for each window.

    None if a value is missing, or if a window varies so little that rounding would show.
    """
    centre, powers = curves[:, :1], np.zeros((2, len(curves), curves.shape[1] + 1))
    np.square(np.subtract(curves, centre, out=powers[0, :, :-1]), out=powers[1, :, :-1])
    sums = np.add.reduceat(powers, frames.ravel(), axis=2)[..., ::2]
    mean, square = sums / (frames[:, 1] - frames[:, 0])
    variance = square - mean * mean
    if not (variance > _LEAST_VARIANCE * square).all():
        return None
    return {"mean": mean + centre, "std": np.sqrt(variance)}


def _batches(
    rows: NDArray[np.intp], lengths: NDArray[np.intp], curves: int
) -> Iterator[NDArray[np.intp]]:
    """Windows with equally many frames, a few at a time."""
    for length in set(lengths.tolist()):
        alike, step = rows[lengths == length], max(_VALUES_AT_ONCE // (length * curves), 1)
        for at in range(0, len(alike), step):
            yield alike[at : at + step]


def _statistics(curves: Array, statistics: Sequence[str]) -> list[Array]:
    """Statistics of each row, which is overwritten."""
    values, ranks = {}, {"median", "min", "max"}.intersection(statistics)
    if ranks:
        curves.sort(axis=1)  # NaN sorts last
    missing, count = np.isnan(curves), np.full(len(curves), curves.shape[1])
    if gaps := missing.any():
        count -= np.bitwise_count(np.packbits(missing, axis=1)).sum(axis=1, dtype=np.intp)
    if ranks:
        places = np.array([0 * count, count - 1, (count - 1) // 2, count // 2])
        values["min"], values["max"], below, above = curves[np.arange(len(curves)), places]
        values["median"] = (below + above) / 2
    if len(ranks) < len(statistics):
        if gaps:
            np.copyto(curves, 0, where=missing)
        values["mean"] = np.einsum("ij->i", curves) / np.where(count, count, np.nan)
        curves -= values["mean"][:, None]
        if gaps:
            np.copyto(curves, 0, where=missing)
        values["std"] = np.sqrt(np.vecdot(curves, curves) / np.where(count > 1, count, np.nan))
    return [values[statistic] for statistic in statistics]
