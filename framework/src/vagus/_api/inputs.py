"""The recordings that a saved model is given: files, folders, arrays or a data frame."""

from __future__ import annotations

import contextlib
import itertools
import numbers
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from vagus._contract import Entry, Reader, Recording, Signal
from vagus._errors import VagusError
from vagus._extract import (
    as_recording,
    entries_of,
    files_in,
    list_frame,
    load_entry,
    reader_for,
    recognised,
)
from vagus._recipe import frame_reader, step_from
from vagus._results import TrainedModel

# These belong to the files that a model was trained on, and not to a new one.
_NOT_CARRIED_OVER = ("rate_hz", "offset_s")

Input = tuple[str, Path | None, tuple[Reader, Entry] | Exception]
"""A recording's name, its file if it has one, and how to load it or why that cannot be."""


def inputs(model: TrainedModel, given: Any, table: Mapping[str, Any]) -> Iterator[Input]:
    """Each recording in what ``predict`` was given. ``table`` holds the reader's settings."""
    signal = table.get("signal") or model._chain.sole_input() or model.info.get("signal")
    if isinstance(given, pd.DataFrame):
        reader = step_from(
            frame_reader(model.info["reader"]) | dict(table) | {"subject": False}, Reader, ""
        )
        yield from (
            (e.recording, None, (reader, e)) for e in list_frame(reader, given, signal).entries
        )
        return
    lone = isinstance(given, str | os.PathLike | Recording | Signal) or _is_samples(given)
    items = [given] if lone else list(given)
    if all(isinstance(item, str | os.PathLike) for item in items):
        yield from _in_files(model, list(map(Path, items)), table)
        return
    for name, item in zip(
        given.index if isinstance(given, pd.Series) and not lone else itertools.count(),
        items,
        strict=False,
    ):
        try:
            entry = Entry(
                recording=str(name), content=as_recording(item, table.get("rate_hz"), signal)
            )
            yield entry.recording, None, (Reader(), entry)
        except VagusError as error:
            yield str(name), None, error


def _is_samples(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return bool(given) and isinstance(given[0], numbers.Number)
    return (
        not isinstance(given, Iterable)
        or getattr(getattr(given, "dtype", None), "kind", "O") not in "OU"
    )


def _in_files(model: TrainedModel, paths: list[Path], table: Mapping[str, Any]) -> Iterator[Input]:
    if "use" not in table:
        paths = [file for path in paths for file in _opened_up(model, path)]
    if joined := _joined(model, paths, table):
        yield joined.recording, paths[0], (Reader(), joined)
        return
    taken: set[str] = set()
    for path in dict.fromkeys(paths):
        found: list[Input]
        try:
            reader = _reader(model, path, table)
            found = [(e.recording, (*e.files, path)[0], (reader, e)) for e in entries_of(reader)]
        except Exception as error:
            found = [(path.stem, path, error)]
        for name, file, source in found:
            if name in taken:
                name = f"{path}:{name}" if found[1:] else str(path)
            taken.add(name)
            yield name, file, source


def _opened_up(model: TrainedModel, path: Path) -> list[Path]:
    """A folder stands for its files, unless a reader knows it, or it is like the training data."""
    with contextlib.suppress(VagusError):
        if not path.is_dir() or recognised(path):
            return [path]
    with contextlib.suppress(VagusError):
        cohort = _reader(model, path, {}).cohort()
        if cohort.entries and not cohort.skipped:
            return [path]
    return files_in(path) or [path]


def _joined(model: TrainedModel, paths: list[Path], table: Mapping[str, Any]) -> Entry | None:
    """The files as one recording, if each is of another kind and none suffices alone."""
    if not 1 < len(paths) == len({path.suffix.lower() for path in paths}):
        return None
    parts = []
    for path in paths:
        try:
            reader = _reader(model, path, table)
            (entry,) = reader.entries_in(path)
            if not model._chain.lacks(entry.rates_hz or load_entry(reader, entry).rates_hz):
                return None
        except Exception:  # Taken alone, the file will say what is wrong with it.
            return None
        parts.append((reader, entry))
    files = tuple(file for _, entry in parts for file in entry.files)
    return attrs.evolve(parts[0][1], files=files, parts=tuple(parts))


def _reader(model: TrainedModel, path: Path, table: Mapping[str, Any]) -> Reader:
    trained_with = model.info["reader"]
    use = table.get("use")
    if use is None and path.is_dir():
        use = trained_with["use"]
        with contextlib.suppress(VagusError):
            use = recognised(path, use)
    elif use is None and path.exists():
        use = (
            trained_with["use"]
            if model.info["ready_made"]
            else recognised(path, trained_with["use"])
        )
    carried = (
        trained_with if use == trained_with["use"] else model.info.get("parts", {}).get(use, {})
    )
    carried = {key: value for key, value in carried.items() if key not in _NOT_CARRIED_OVER}
    return reader_for(path, **carried | dict(table) | {"use": use})
