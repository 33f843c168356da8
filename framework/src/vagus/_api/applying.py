"""Running one step on one file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from vagus._api.arguments import Changes, File, settings
from vagus._contract import Extractor, Preprocessor, Recording, seeded
from vagus._errors import RecipeError, VagusError
from vagus._execute import say
from vagus._extract import blinded, naming, preprocess, read, run_chain
from vagus._learn import feature_frame
from vagus._plugins import catalogue
from vagus._recipe import (
    Chain,
    Windowing,
    features_from,
    fields_of,
    instance_from,
    place_of,
    step_from,
)
from vagus._results import write_applied, write_figures


def apply(
    step: str,
    file: File | Recording,
    set: Changes = None,
    out: File | None = None,
    *,
    plot: File | None = None,
) -> Recording | pd.DataFrame:
    """Run a preprocessor, for the new recording, or an extractor, for a table of features.

    Args:
        step: A step's name, or several joined by commas, which run in that order.
        file: A file, or a recording in memory.
        set: The last step's parameters. Other keys begin with ``data.``, ``windows.`` or the
            name of an earlier step. A step reads the only signal, unless ``signal`` is set.
        out: Where to write features and events (``.csv``) or signals (``.npz``).
        plot: A PNG for the figures of the resulting recording.

    Returns:
        The new recording, or ``start_s`` and the features if any step is an extractor.

    Raises:
        VagusError: If a step is unknown or of another kind, or the recording does not suit it.

    >>> second = vagus.Recording({"audio": vagus.Signal(np.zeros(8000), rate_hz=8000)})
    >>> len(vagus.apply("resample", second, {"rate_hz": 2000}).signal("audio"))
    2000
    """
    tree, names = settings(set), [name.strip() for name in step.split(",")]
    reader, windows = tree.pop("data", {}), tree.pop("windows", None)
    classes = [catalogue().step(name).load() for name in names]
    for name, cls in zip(names, classes, strict=True):
        if not issubclass(cls, Preprocessor | Extractor):
            raise VagusError(f"{name} works only in a recipe, under {place_of(cls)}.")
    own: list[Any] = [tree.pop(name) if isinstance(tree.get(name), dict) else {} for name in names]
    own[-1] |= tree
    windowing = windows and instance_from(windows, Windowing, "windows")
    first = file if isinstance(file, Recording) else read(file, **reader)
    before = recording = blinded(first)
    features = []
    try:
        for name, cls, table in zip(names, classes, own, strict=True):
            table = _only_signal(cls, recording) | table | {"use": name}
            if issubclass(cls, Extractor):
                features.append(features_from(table))
            else:
                before = recording
                with seeded(0):
                    recording = preprocess(step_from(table, Preprocessor, ""), recording)
        annotated = attrs.evolve(recording, annotations=first.annotations)
        result = _features(Chain((), windowing, tuple(features)), annotated) if features else None
    except VagusError as error:
        if isinstance(error, RecipeError) or isinstance(file, Recording):
            raise
        raise naming(Path(file), error) from error
    for note in recording.notes:
        say(note)
    if plot is not None:
        write_figures(recording, Path(plot))
    if out is not None:
        write_applied(recording if result is None else result, before, Path(out))
    return annotated if result is None else result


def _only_signal(cls: type, recording: Recording) -> dict[str, str]:
    field = fields_of(cls).get("signal")
    lacking = field is not None and field.default not in (None, *recording.rates_hz)
    return (
        {"signal": next(iter(recording.signals))} if lacking and len(recording.signals) == 1 else {}
    )


def _features(chain: Chain, recording: Recording) -> pd.DataFrame:
    _, rows, columns = run_chain(chain, recording)
    spans = {"duration_s": rows.length_s} if chain.windowing and chain.windowing.names else {}
    numbers = {"start_s": rows.start_s} | spans | {n: v for n, v in columns.items() if v.ndim == 1}
    arrays = {name: values for name, values in columns.items() if values.ndim > 1}
    index = pd.RangeIndex(len(rows.start_s))
    return feature_frame(np.column_stack(list(numbers.values())), list(numbers), arrays, index)
