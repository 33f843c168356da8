"""A data frame in memory, read as the table on disk that it resembles."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

import vagus
from vagus import tables
from vagus_files._columns import SUBJECT_NAMES, covariate_columns, plain_values
from vagus_files._feature_table import FeatureTable
from vagus_files._manifest import Manifest

# Stands in messages where a file's name would.
_NAME = Path("the data frame")


@attrs.frozen
class Frame(Manifest):
    """Reads ``data=FRAME``: a manifest, in which ``samples`` may stand for ``file``, or features.

    ``samples`` holds a ``Recording``, or an array with time first and its rate in ``rate_hz``.
    A row is named by the column ``recording``, or else by the frame's index. A frame with neither
    ``samples`` nor ``file`` holds ready-made features, as for ``feature-table``.
    """

    signal: str | None = vagus.param(
        None, "The name that an array gets; by default that of the signal the first step reads."
    )
    labels: tuple[str, ...] = vagus.param((), "Further columns that are labels, not features.")
    features: tuple[str, ...] | None = vagus.param(
        None, "The columns of ready-made features, by name or pattern."
    )

    def cohort(self) -> vagus.Cohort:
        if self.path is None:
            raise vagus.VagusError(
                "Its data was a data frame in memory. Pass that as data=, or give a manifest."
            )
        return self._on_disk(self.existing_path()).cohort()

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        return self._on_disk(file).entries_in(file)

    def cohort_of(self, frame: pd.DataFrame) -> vagus.Cohort:
        frame = frame.rename(columns=str)
        if frame.empty or not frame.columns.is_unique:
            raise vagus.VagusError("The data frame is empty, or has two columns of one name.")
        if "samples" in frame:
            return self._of_samples(frame)
        for name, cell in frame.iloc[0].items():
            if pd.api.types.is_list_like(cell) or isinstance(cell, vagus.Recording):
                raise vagus.VagusError(f"The column {name!r} holds signals. Call it samples.")
        if self.file or tables.find_column(frame, "file", "file_name", "file_path", "path"):
            return self._as(_HeldManifest, held=frame)._listing(_NAME, with_unlisted=False)
        return self._as(_HeldFeatures, held=frame).listing(_NAME)

    def _on_disk(self, path: Path) -> vagus.Reader:
        return self._as(Manifest if path.is_dir() or Manifest.recognises(path) else FeatureTable)

    def _as(self, cls: type, **more: Any) -> Any:
        """Another reader, with those of these parameters that it has too."""
        shared = attrs.fields_dict(cls).keys() & attrs.fields_dict(Frame).keys()
        return cls(**{name: getattr(self, name) for name in shared}, **more)

    def _of_samples(self, frame: pd.DataFrame) -> vagus.Cohort:
        rest = _as_read(frame.drop(columns="samples"), self.subject)
        subject, named = self._subject_column(rest, _NAME), tables.find_column(rest, "recording")
        names = rest[named] if named and rest[named].is_unique else frame.index
        names = names if names.is_unique else pd.RangeIndex(len(frame))
        values = {column: plain_values(rest[column]) for column in rest if column != named}
        people = values.pop(subject) if subject else [None] * len(frame)
        if subject and None in people:
            raise vagus.VagusError(f"Row {frame.index[people.index(None)]} has no {subject}.")
        covariates = covariate_columns(rest[list(values)], self.covariates, _NAME)
        rows = zip(names, people, frame["samples"], strict=True)
        return vagus.Cohort(
            [
                vagus.Entry(
                    recording=str(name),
                    subject=person,
                    labels={key: own[at] for key, own in values.items() if key not in covariates},
                    covariates={key: values[key][at] for key in covariates},
                    rates_hz=recording.rates_hz,
                    annotations=tuple(recording.annotations),
                    content=recording,
                )
                for at, (name, person, recording) in enumerate(rows)
            ]
        )


def _as_read(frame: pd.DataFrame, subject: object) -> pd.DataFrame:
    """A copy with the types that reading a file gives: numbers, and text for ids and all else."""
    frame = frame.infer_objects().reset_index(drop=True)
    for name in frame:
        is_id = name == subject or tables.find_column([name], *SUBJECT_NAMES, "recording")
        if is_id or frame[name].dtype.kind not in "iuf":
            frame[name] = frame[name].astype(object).map(_text, na_action="ignore").astype(object)
        elif pd.api.types.is_extension_array_dtype(frame[name]):
            frame[name] = frame[name].astype(float)
    frame.attrs = {"notes": [], "header": True, "units": {}}
    return frame


def _text(cell: object) -> str | None:
    whole = isinstance(cell, float) and cell.is_integer()
    return (f"{cell:.0f}" if whole else str(cell)).strip() or None


@attrs.frozen
class _HeldManifest(Manifest):
    held: Any = None

    def table(self, file: Path, **asked: Any) -> pd.DataFrame:
        return _as_read(self.held, self.subject)


@attrs.frozen
class _HeldFeatures(FeatureTable):
    held: Any = None

    def table(self, file: Path, **asked: Any) -> pd.DataFrame:
        frame = _as_read(self.held.iloc[: asked.get("max_rows")], self.subject)
        if texts := [name for name in asked.get("numbers", ()) if frame[name].dtype.kind == "O"]:
            raise vagus.VagusError(f"The feature {texts[0]!r} of the data frame holds text.")
        return frame
