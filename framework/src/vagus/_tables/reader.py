"""The base of readers whose files are tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

import attrs
import pandas as pd

from vagus._contract import Reader, param
from vagus._tables.reading import read_table


@attrs.frozen
class TableReader(Reader):
    """A reader of delimited text, workbooks or Parquet, with the parameters that its errors name.

    >>> @attrs.frozen
    ... class Beats(vagus.tables.TableReader):
    ...     def load(self, entry):
    ...         onsets_s = self.table(entry.files[0], expect=["time"], numbers=["time"])["time"]
    ...         return vagus.Recording(events={"beats": vagus.Events(onsets_s)})
    >>> _ = Path("beats.csv").write_text("Time\\n0,812\\n1,650\\n")
    >>> reader = Beats(path=Path("beats.csv"), decimal=",")
    >>> reader.load(reader.cohort().entries[0]).events["beats"].onset_s.tolist()
    [0.812, 1.65]
    """

    separator: str | None = param(None, "Between the cells of a row; detected by default.")
    decimal: Literal[".", ","] | None = param(None, "Decimal mark; detected by default.")
    encoding: str | None = param(None, "For text in neither Unicode nor Windows-1252.")
    sheet: str | None = param(None, "The worksheet; by default the first that fits.")

    def table(self, file: Path, **asked: Any) -> pd.DataFrame:
        """Read ``file`` with these parameters. ``asked`` goes to ``read_table``."""
        own = {key: getattr(self, key) for key in ("separator", "decimal", "encoding", "sheet")}
        return read_table(file, **own, **asked)
