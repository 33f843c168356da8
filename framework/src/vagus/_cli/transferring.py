"""The commands that take a saved model to other data."""

from __future__ import annotations

import argparse
import textwrap
from pathlib import Path
from typing import Any

import vagus
from vagus._cli.options import (
    Action,
    add_resources,
    add_set,
    changes,
    new_run_folder,
    print_run,
    refuse_inputs,
)


def _add_model(parser: argparse.ArgumentParser, example: str) -> None:
    parser.add_argument("model", metavar="MODEL", help="a saved model or a shipped name")
    meaning = "labelled recordings: a manifest, or the folder of a known data set"
    parser.add_argument("--data", required=True, metavar="PATH", help=meaning)
    add_set(parser, example)
    add_resources(parser)
    parser.add_argument("--overwrite", action="store_true", help="replace what is at --out")


def _given(args: argparse.Namespace) -> dict[str, Any]:
    given = {
        name: getattr(args, name) for name in ("model", "data", "jobs", "overwrite", "cluster")
    }
    return given | {"set": changes(args), "cache": not args.no_cache}


def score(parser: argparse.ArgumentParser) -> Action:
    """``vagus score``."""
    _add_model(parser, "target.column=diagnosis or data.use=kauh")
    parser.add_argument("--out", type=Path, metavar="DIR", help="by default a new folder in runs/")

    def action(args: argparse.Namespace) -> None:
        out = args.out or new_run_folder(f"{Path(args.model).stem}-score")
        print_run(vagus.score(**_given(args), out=out), out)

    return action


def adapt(parser: argparse.ArgumentParser) -> Action:
    """``vagus adapt``."""
    _add_model(parser, "threshold.sensitivity=0.9 or target.column=diagnosis")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="NEW", help="the new model's file"
    )
    methods = ["threshold", "calibration", "scaling", "refit", "unlabelled"]
    parser.add_argument(
        "--method", choices=methods, help="by default what the people's number bears"
    )

    def action(args: argparse.Namespace) -> None:
        refuse_inputs(args.out, [args.data])
        print(
            textwrap.fill(repr(vagus.adapt(**_given(args), out=args.out, method=args.method)), 100)
        )
        print(f"Model: {args.out}")

    return action
