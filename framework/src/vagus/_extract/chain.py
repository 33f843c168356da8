"""Calling a chain's steps on one recording, and holding each to its contract."""

from __future__ import annotations

import contextlib
import copy
import warnings
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from vagus._contract import Preprocessor, Recording, Windows, reseed, seeded
from vagus._errors import VagusError, by_step, listed
from vagus._extract.windows import Rows, cut, padded
from vagus._plugins import explain
from vagus._recipe import Chain, Features, name_of, objections_of

Columns = dict[str, NDArray[Any]]


def extract_columns(features: Features, recording: Recording, windows: Windows) -> Columns:
    """Call the extractor. One that fails on windows of unequal length gets each length apart."""
    try:
        return _columns(features, recording, windows)
    except VagusError:
        lengths_s, group = np.unique(windows.length_s, return_inverse=True)
        if len(lengths_s) < 2:
            raise
    parts = [
        _columns(features, recording, Windows(windows.start_s[group == at], length_s))
        for at, length_s in enumerate(lengths_s)
    ]
    back = np.argsort(np.argsort(group, kind="stable"))
    for name in features.columns:
        if len({part[name].shape[1:] for part in parts}) > 1:
            fault = f"the shape of {name} depends on the window's length, which varies."
            raise VagusError(by_step(name_of(features.step), fault))
    return {name: np.concatenate([part[name] for part in parts])[back] for name in features.columns}


def _columns(features: Features, recording: Recording, windows: Windows) -> Columns:
    """Call the extractor, and hold it to its contract."""
    with calling(features.step, recording) as step:
        found = step.extract(recording, windows, list(features.columns))
        if absent := [column for column in features.columns if column not in found]:
            raise VagusError(f"it did not return {listed(absent)}.")
        given = {name: np.asarray(found[name]) for name in features.columns}
        for name, values in given.items():
            if values.shape[:1] != windows.start_s.shape:
                shape = values.shape
                raise VagusError(f"{name} has the shape {shape} for {len(windows)} windows.")
        flat = [values for values in given.values() if values.ndim == 1]
        numbers = iter(_finite(np.array(flat, np.float64)))
        return {
            name: next(numbers) if values.ndim == 1 else _finite(values.astype(np.float32))
            for name, values in given.items()
        }


def _finite(array: NDArray[Any]) -> NDArray[Any]:
    array[np.isinf(array)] = np.nan
    return array


def run_chain(
    chain: Chain, recording: Recording, annotation: str | None = None
) -> tuple[Recording, Rows, Columns]:
    """Preprocess, cut and extract in memory, with no cache."""
    annotations, recording = recording.annotations, blinded(recording)
    with seeded(0):
        for step in chain.preprocessors:
            recording = preprocess(step, recording)
        rows = cut(recording, chain.windowing, annotations.get(annotation or ""), annotations)
        whole = padded(recording, chain.windowing)
        columns = {
            each.prefix + name: values
            for each in chain.features
            for name, values in extract_columns(each, whole, rows.windows).items()
        }
    return recording, rows, columns


def blinded(recording: Recording) -> Recording:
    """A recording as steps may see it."""
    return attrs.evolve(recording, annotations={})


def preprocess(step: Preprocessor, recording: Recording) -> Recording:
    """Call a preprocessor, and hold it to its contract."""
    with calling(step, recording) as own:
        # The step gets its own dictionaries, since other variants go on from the same recording.
        result = own.process(
            attrs.evolve(
                recording,
                signals=dict(recording.signals),
                events=dict(recording.events),
                meta=copy.deepcopy(dict(recording.meta)),
            )
        )
        if not isinstance(result, Recording):
            raise VagusError(f"it returned {type(result).__name__}, not a Recording.")
    return blinded(result)


@contextlib.contextmanager
def calling(step: Any, recording: Recording) -> Iterator[Any]:
    """Check a step against a recording, lend a fresh copy of it, and name it in any error.

    It reseeds the global generators. A caller that minds wraps all its calls in ``seeded``.
    """
    try:
        if objections := objections_of(step, recording.rates_hz):
            raise VagusError(" ".join(objections))
        reseed(0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield copy.deepcopy(step)
    except (Exception, SystemExit) as error:
        raise VagusError(by_step(name_of(step), explain(error))) from error
