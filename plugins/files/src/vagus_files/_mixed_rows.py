"""Tables whose rows are of several people, or of several kinds of measurement."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

import pandas as pd

import vagus
from vagus import tables
from vagus_files._columns import SUBJECT_NAMES

PERSON_NAMES = (*SUBJECT_NAMES, "user", "user_id", "id")
_KIND_NAMES = ("type", "kind", "variable", "metric", "measure", "parameter", "sensor", "channel")


def people(frame: pd.DataFrame, time: str | None) -> pd.Series | None:
    """Whose each row is, if there are several people."""
    if (column := tables.find_column(frame, *PERSON_NAMES)) is None:
        return None
    codes, names = pd.factorize(frame[column].ffill().bfill())
    ids = pd.Series([tables.normal_id(name) for name in names], dtype=object).reindex(codes)
    if not 1 < ids.nunique() <= len(frame) / 3:  # else it numbers the rows
        return None
    # A bare id may number packets, whose times then run on.
    runs_on = time is None or (frame[time].is_monotonic_increasing and frame[time].is_unique)
    return None if column.casefold() == "id" and runs_on else ids.set_axis(frame.index)


def of_one_kind(
    frame: pd.DataFrame, wanted: str | None, time: str | None, signals: Collection[str], file: Path
) -> pd.DataFrame:
    """The rows of the wanted kind. Kinds that share one column of values are never mixed."""
    column = tables.find_column(frame, *_KIND_NAMES)
    if wanted is not None:
        kinds = frame[column or tables.require_column(frame, "type", file)].map(tables.normal_id)
        if not (own := kinds == tables.normal_id(wanted)).any():
            hint = vagus.suggest(wanted, kinds.unique())
            raise vagus.VagusError(f"{file} has no rows of the kind {wanted!r}. {hint}")
        return frame[own]
    if column and not pd.api.types.is_numeric_dtype(frame[column]) and frame[column].nunique() > 1:
        shared = time is not None and frame.drop_duplicates([time, column])[time].duplicated()
        if tables.find_column(signals, "value", "reading") or pd.Series(shared).mean() > 0.2:
            kinds = frame[column].dropna().unique()
            raise vagus.VagusError(
                f"{file} mixes {tables.listed(kinds)} under {column!r}. Pick one, as in "
                f"--set data.kind={kinds[0]}, or give each a column of its own."
            )
    return frame
