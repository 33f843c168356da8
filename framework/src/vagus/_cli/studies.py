"""The commands that take a recipe."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import vagus
from vagus._api import VagusError, recipe_file
from vagus._cli.options import (
    Action,
    add_resources,
    add_set,
    changes,
    new_run_folder,
    print_run,
    refuse_inputs,
)


def _add_recipe(parser: argparse.ArgumentParser, computes: bool = True) -> None:
    parser.add_argument("recipe", metavar="RECIPE", help="a TOML file or a shipped name")
    meaning = "the recordings; for several data sets, their parent folder or NAME=PATH for each"
    parser.add_argument("--data", action="append", default=[], metavar="PATH", help=meaning)
    add_set(parser, "windows.length_s=5")
    add_resources(parser, computes)


def _recipe(args: argparse.Namespace) -> dict[str, Any]:
    named = [text for text in args.data if "=" in text and not Path(text).exists()]
    if len(args.data) > 1 and named != args.data:
        raise VagusError("Give --data once, or as NAME=PATH for each data set.")
    lone = args.data[0] if args.data else None
    data = dict(text.split("=", 1) for text in named) if named else lone
    given = {"recipe": args.recipe, "data": data, "set": changes(args), "cluster": args.cluster}
    return given | ({"jobs": args.jobs, "cache": not args.no_cache} if "jobs" in args else {})


def run(parser: argparse.ArgumentParser) -> Action:
    """``vagus run``."""
    _add_recipe(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="by default a new folder in runs/")
    parser.add_argument("--overwrite", action="store_true", help="replace the run at --out")

    def action(args: argparse.Namespace) -> None:
        out = args.out or new_run_folder(recipe_file(args.recipe).stem)
        print_run(vagus.run(**_recipe(args), out=out, overwrite=args.overwrite), out)

    return action


def check(parser: argparse.ArgumentParser) -> Action:
    """``vagus check``."""
    _add_recipe(parser, computes=False)

    def action(args: argparse.Namespace) -> None:
        for row in vagus.check(**_recipe(args)).itertuples():
            print(f"{row.kind}: {row.message}")
        print("No faults found.")

    return action


def features(parser: argparse.ArgumentParser) -> Action:
    """``vagus features``."""
    _add_recipe(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="CSV or Parquet")

    def action(args: argparse.Namespace) -> None:
        refuse_inputs(args.out, [args.recipe, *args.data])
        rows, columns = vagus.features(**_recipe(args), out=args.out).shape
        print(f"{args.out}: {rows} rows, {columns} columns")

    return action


def train(parser: argparse.ArgumentParser) -> Action:
    """``vagus train``."""
    _add_recipe(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL", help="the model's file")
    parser.add_argument("--overwrite", action="store_true", help="replace the file at --out")

    def action(args: argparse.Namespace) -> None:
        print(vagus.train(**_recipe(args), out=args.out, overwrite=args.overwrite))
        print(f"Model: {args.out}")

    return action
