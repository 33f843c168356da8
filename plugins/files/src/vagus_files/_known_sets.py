"""Recognising a folder as one of the data sets that plugins declare."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import vagus
from vagus import tables


def known_sets_in(folder: Path) -> Iterator[tuple[str, Sequence[vagus.Entry]]]:
    """Each data set whose reader finds labelled recordings here, with those recordings.

    They must be a quarter of the files of their type, which allows for sets with three exports
    of each sound, and keeps a few borrowed recordings from claiming a user's own cohort.
    """
    endings = Counter(file.suffix.lower() for file in tables.find_files(folder))
    for name in vagus.datasets()["name"]:
        try:
            reader: Any = vagus.make_step(name, path=folder)
            entries = reader.cohort().entries
        except Exception:  # another layout, or a plugin that is broken
            continue
        files = {e.files[0] for e in entries if e.files and (e.annotations or labels_of(e))}
        if files and len(files) >= sum(endings[e] for e in {f.suffix.lower() for f in files}) / 4:
            yield name, entries


def labels_of(entry: vagus.Entry) -> dict[str, Any]:
    """The labels that are known, and single for the recording."""
    return {k: v for k, v in entry.labels.items() if pd.api.types.is_scalar(v) and pd.notna(v)}
