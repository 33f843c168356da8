"""Arguments and output that several commands share."""

from __future__ import annotations

import argparse
import itertools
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


def add_resources(parser: argparse.ArgumentParser, computes: bool = True) -> None:
    """Add ``--cluster``, and for a command that computes ``--jobs`` and ``--no-cache``."""
    parser.add_argument("--cluster", metavar="ADDRESS", help="work on this Dask scheduler")
    if computes:
        meaning = "worker processes; by default one for each core, and 0 for none"
        parser.add_argument("--jobs", type=int, metavar="N", help=meaning)
        parser.add_argument("--no-cache", action="store_true", help="reuse and store nothing")


def new_run_folder(name: str) -> Path:
    """The first free folder of this name in ``runs``."""
    folders = (Path("runs", f"{name}-{n}" if n > 1 else name) for n in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


def print_run(run: object, folder: Path) -> None:
    """Print a run's headline, and where the rest is."""
    report = folder / "report.html"
    print(run, f"Report: {report}" if report.exists() else f"Results: {folder}", sep="\n\n")
