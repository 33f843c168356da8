"""Arguments and output that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from vagus._api import VagusError, parse_setting

Action = Callable[[argparse.Namespace], int | None]


def add_set(parser: argparse.ArgumentParser, example: str) -> None:
    """Add ``--set``."""
    meaning = f"change a setting, as in {example}; may be repeated"
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=meaning)


def changes(args: argparse.Namespace) -> dict[str, Any]:
    """The values of ``--set``."""
    return dict(map(parse_setting, args.set))


def refuse_inputs(out: Path | None, inputs: Iterable[Any]) -> None:
    """Stop if an output would replace an input."""
    if out and out.exists() and any(Path(each).exists() and out.samefile(each) for each in inputs):
        raise VagusError(f"{out} is an input. Choose another --out.")


def print_rows(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> None:
    """Print rows in aligned columns."""
    lines = [[name.upper() for name in columns], *([str(row[n]) for n in columns] for row in rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
