"""Tables that need a line mended or cut before they can be read as one."""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import vagus
from vagus import tables


def first_lines(file: Path) -> list[str]:
    """The filled lines at the top of a text file, well enough decoded to recognise it."""
    with file.open("rb") as stream:
        head = stream.read(4096).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    lines = (line.replace('"', "").strip(" \t,;") for line in head.decode("latin-1").splitlines())
    return [line for line in lines if line and not line.startswith("sep=")]


def table_of(text: str, source: str, **asked: Any) -> pd.DataFrame:
    """Read text as a table. Errors name ``source``."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, Path(source).name)
        file.write_text(text, "utf-8")
        try:
            return tables.read_table(file, **asked)
        except vagus.VagusError as error:
            raise vagus.VagusError(str(error).replace(str(file), source)) from None
