"""``vagus init``."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Callable


def configure(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Add the arguments and return the action."""
    parser.add_argument("folder", metavar="FOLDER", help="holds your recordings, at any depth")
    parser.add_argument("--out", metavar="DIR", help="where to write; by default FOLDER")
    parser.add_argument(
        "--own",
        action="store_true",
        help="treat the files as your own, even if laid out as a known set",
    )
    return _act


def _act(args: argparse.Namespace) -> None:
    from vagus_files.starting import init

    start = init(args.folder, args.out, recognise=not args.own)
    recipe = shlex.quote(str(start.recipe))
    print(f"Wrote {start.manifest} and {start.recipe}.", *start.notes, sep="\n")
    print(f"Then:\n  vagus check {recipe}\n  vagus run {recipe}")
