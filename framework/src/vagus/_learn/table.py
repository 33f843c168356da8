"""The feature table of one method: usable rows of whole recordings, in time order."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vagus._cache import digest
from vagus._errors import VagusError
from vagus._execute import on_disk
from vagus._extract import Block
from vagus._recipe import Aggregation

_LEVELS = ("subject", "recording", "start_s")


@attrs.frozen(eq=False)
class People:
    """For each recording of the cohort, numbers that tell it and its subject apart from others.

    They follow a digest of the names, because the order of names can hold the label.
    """

    recording: NDArray[np.intp]
    subject: NDArray[np.intp]
    group: NDArray[np.intp]

    def units(self, member: NDArray[Any], level: str, rule: Aggregation) -> NDArray[Any]:
        """For rows of these recordings, which are averaged before a threshold applies."""
        if level == "window" or rule.by == "vote":
            return np.arange(len(member))
        return (self.subject if level == "subject" else self.recording)[member]

    @classmethod
    def of(cls, cohort: pd.DataFrame) -> People:
        """Number the recordings, subjects and groups of a cohort table."""
        names = ("recording", "subject", "group")
        digests = ([digest(each) for each in cohort[name]] for name in names)
        return cls(*(np.unique(each, return_inverse=True)[1] for each in digests))


@attrs.frozen(eq=False, slots=False)
class Table:
    """``member`` is each row's position in the cohort, and ``truth`` its code or NaN."""

    columns: tuple[str, ...]
    numbers: NDArray[Any]
    arrays: Mapping[str, NDArray[Any]]
    member: NDArray[np.int32]
    start_s: NDArray[np.float64]
    truth: NDArray[np.float64]

    @property
    def labelled(self) -> NDArray[np.intp]:
        """Positions of the rows that have a label."""
        return np.flatnonzero(~np.isnan(self.truth))

    def frame(self, rows: NDArray[np.intp], people: People) -> pd.DataFrame:
        """A copy of some rows, as selectors and models receive them."""
        member = self.member[rows]
        index = row_index(people.subject[member], people.recording[member], self.start_s[rows])
        arrays = {name: values[rows] for name, values in self.arrays.items()}
        return feature_frame(self.numbers[rows], self.columns, arrays, index)

    @functools.cached_property
    def fingerprint(self) -> str:
        """A digest of all contents but the labels."""
        return digest(self.columns, self.numbers, self.arrays, self.member, self.start_s)


def row_index(subject: Any, recording: Any, start_s: Any) -> pd.MultiIndex:
    """The index that ``Training`` describes."""
    return pd.MultiIndex.from_arrays([subject, recording, start_s], names=_LEVELS)


def lone_index(start_s: NDArray[np.float64]) -> pd.MultiIndex:
    """The same for one recording, quickly enough for live use."""
    levels, place = np.unique(start_s, return_inverse=True)
    zero, zeros = np.zeros(1, int), np.zeros(len(start_s), int)
    codes = [zeros, zeros, place]
    return pd.MultiIndex([zero, zero, levels], codes, names=_LEVELS, verify_integrity=False)


def feature_frame(
    numbers: NDArray[Any], columns: Sequence[str], arrays: Mapping[str, Any], index: pd.Index
) -> pd.DataFrame:
    """Numbers, and columns whose cells each hold one row's array."""
    frame = pd.DataFrame(numbers, index=index, columns=list(columns), copy=False)
    for name, values in arrays.items():
        frame[name] = np.fromiter(values, dtype=object, count=len(values))
    return frame


def assemble(
    blocks: Mapping[int, Block],
    names: Sequence[str],
    truth: Mapping[int, NDArray[np.float64]],
    extra: Mapping[int, Mapping[str, Any]],
) -> Table:
    """Join recordings' usable rows. ``extra`` adds columns, of one value or one for each row."""
    first = next(iter(blocks))
    shapes = {name: values.shape[1:] for name, values in blocks[first].arrays.items()}
    for block in blocks.values():
        if (own := {name: values.shape[1:] for name, values in block.arrays.items()}) != shapes:
            raise VagusError(f"Array columns differ between recordings: {shapes} and {own}.")
    own_columns = [name for name in names if name not in shapes]
    columns = (*own_columns, *extra[first])
    counts = [int(block.rows.usable.sum()) for block in blocks.values()]
    numbers = np.empty((sum(counts), len(columns)), blocks[first].numbers.dtype)
    codes, stop = np.empty(len(numbers)), 0
    for (position, block), count in zip(blocks.items(), counts, strict=True):
        usable, part = block.rows.usable, slice(stop, stop := stop + count)
        numbers[part, : len(own_columns)] = block.numbers[usable]
        for at, values in enumerate(extra[position].values(), len(own_columns)):
            numbers[part, at] = np.broadcast_to(values, usable.shape)[usable]
        codes[part] = np.broadcast_to(truth[position], usable.shape)[usable]
    arrays = {
        name: np.concatenate([block.arrays[name][block.rows.usable] for block in blocks.values()])
        for name in shapes
    }
    start_s = np.concatenate([block.rows.start_s[block.rows.usable] for block in blocks.values()])
    member = np.repeat(np.fromiter(blocks, np.int32), counts)
    return Table(columns, on_disk(numbers), arrays, member, start_s, codes)


def history_columns(truth: NDArray[np.float64], count: int) -> dict[str, NDArray[np.float64]]:
    """The scored labels of the preceding windows: the leak ``scored-history``."""
    columns = {
        f"history_{lag}": np.concatenate([np.full(lag, np.nan), truth])[: len(truth)]
        for lag in range(1, count + 1)
    }
    if count > 1:
        columns["history_change"] = columns["history_1"] - columns["history_2"]
    return columns


def covariate_levels(names: Sequence[str], known: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """For each covariate used as a feature, its values if it is text, and otherwise None."""
    levels: dict[str, Any] = {}
    for name in names:
        values = {each[name] for each in known if not pd.isna(each.get(name))}
        textual = any(isinstance(value, str) for value in values)
        levels[name] = sorted({str(value).casefold() for value in values}) if textual else None
    return levels


def covariate_columns(levels: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, float]:
    """One recording's covariates as numbers, with a column for each value of a text."""
    columns = {}
    for name, values in levels.items():
        absent = pd.isna(given := known.get(name))
        if values is None:
            columns[name] = np.nan if absent else float(given)  # type: ignore[arg-type]
        for value in values or ():
            columns[f"{name}={value}"] = np.nan if absent else float(str(given).casefold() == value)
    return columns
