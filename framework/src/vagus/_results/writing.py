"""Writing files whole or not at all, and tables whose text stays text in a spreadsheet."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
import pyarrow.csv

from vagus._errors import VagusError

# A spreadsheet would run such a cell, unless it is a plain number. An apostrophe stops that.
_FORMULA = re.compile(r"'*(?![-+]?\d*\.?\d+$)[-+=@\t\r]")
_MANY_ROWS = 100_000
_CATEGORY = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())


def refuse_existing(path: Path, overwrite: bool) -> None:
    """Stop before any work if something would be lost. An empty folder is nothing."""
    if not overwrite and path.exists() and (path.is_file() or any(path.iterdir())):
        raise VagusError(f"{path} exists. Choose another --out, or pass --overwrite.")


@contextlib.contextmanager
def drafting(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """Lend a name beside a path, and move the file or folder made there into place."""
    refuse_existing(path, overwrite)
    path = path.resolve()
    draft = path.with_name(f".draft-{uuid.uuid4().hex[:8]}-{path.name}")
    old = draft.with_name(f"{draft.name}.old")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        refuse_existing(path, overwrite)
        if draft.is_dir() and path.is_dir():
            if not any(path.iterdir()):  # Someone may be standing in it.
                for file in list(draft.iterdir()):
                    file.rename(path / file.name)
                return
            path.rename(old)
        draft.replace(path)
        shutil.rmtree(old, ignore_errors=True)
    except OSError as error:
        raise VagusError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        with contextlib.suppress(OSError):
            draft.unlink()


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str], overwrite: bool = True) -> None:
    """Write a data ``frame`` to a ``path``, whole or not at all, as CSV, Parquet or TSV.

    In text files, an apostrophe precedes any cell that a spreadsheet would take for a formula.

    Raises:
        VagusError: If the path cannot be written, or exists and ``overwrite`` is false.

    >>> vagus.write_table(pd.DataFrame({"note": ["=1+1"]}), "notes.csv")
    >>> Path("notes.csv").read_text().split()
    ['note', "'=1+1"]
    """
    ending = Path(path).suffix.lower()
    if ending in (".xlsx", ".xls", ".npz", ".png"):
        raise VagusError(f"{os.fspath(path)}: a table is written as .csv, .tsv or .parquet.")
    with drafting(Path(path), overwrite) as draft:
        if ending == ".parquet":
            frame.to_parquet(draft, index=False)
        else:
            write_csv([frame], draft, "\t" if ending == ".tsv" else ",")


def write_csv(frames: Iterable[pd.DataFrame], path: Path, separator: str = ",") -> None:
    """Write tables with the same columns, one below the other."""
    with path.open("wb") as file:
        for at, frame in enumerate(map(as_text, frames)):
            large = len(frame) > _MANY_ROWS
            head = frame.iloc[:0] if large else frame
            head.to_csv(file, sep=separator, index=False, header=at == 0, lineterminator="\n")
            if large:
                options = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator)
                table = pyarrow.Table.from_pandas(frame, preserve_index=False)
                pyarrow.csv.write_csv(table, file, options)


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Guard every cell and heading that looks like a formula."""
    return _mapped(frame, lambda cell: f"'{cell}" if _FORMULA.match(cell) else cell)


def read_csv(path: Path, texts: Iterable[str], compact: bool = False) -> pd.DataFrame:
    """Read what ``write_csv`` wrote, given which columns are text, if wanted as categories."""
    guarded = as_text(pd.DataFrame(columns=list(texts))).columns
    types = dict.fromkeys(guarded, _CATEGORY if compact else pyarrow.string())
    # Only pyarrow's parser gives back exactly the floats that were written.
    options = pyarrow.csv.ConvertOptions(
        column_types=types, null_values=[""], strings_can_be_null=True, timestamp_parsers=[]
    )
    parsing = pyarrow.csv.ParseOptions(newlines_in_values=True)
    table = pyarrow.csv.read_csv(path, parse_options=parsing, convert_options=options)
    frame = table.to_pandas()
    empty = [field.name for field in table.schema if field.type == pyarrow.null()]
    frame = frame.astype(dict.fromkeys(empty, float))
    return _mapped(frame, lambda cell: cell.removeprefix("'") if _FORMULA.match(cell) else cell)


def text_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that hold text."""
    return [
        str(name)
        for name, column in frame.items()
        if column.dtype.kind == "O" and (column.dtype.name != "object" or _has_text(column))
    ]


def _has_text(column: pd.Series) -> bool:
    return any(isinstance(cell, str) for cell in column)


def _mapped(frame: pd.DataFrame, change: Any) -> pd.DataFrame:
    frame = frame.rename(columns=str)
    for name in text_columns(frame):
        column = frame[name]
        cells = (cell for cell in column.unique() if isinstance(cell, str))
        if changes := {cell: change(cell) for cell in cells if change(cell) != cell}:
            frame[name] = column.map(lambda cell, to=changes: to.get(cell, cell))
    return frame.rename(columns=change)
