"""The commands for those who write plugins and recipes."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

import vagus
from vagus._api import KINDS
from vagus._cli.options import Action


def plugin(parser: argparse.ArgumentParser) -> Action:
    """``vagus plugin new`` and ``vagus plugin check``."""
    parser.add_argument("do", choices=["new", "check"])
    parser.add_argument("name", metavar="NAME", help="a plugin; check also takes one step")
    meaning = "the kind of the new plugin's step; extractor by default"
    parser.add_argument("--kind", choices=list(KINDS), default="extractor", help=meaning)
    meaning = "where to make the new plugin's folder; here by default"
    parser.add_argument("--out", type=Path, default=Path(), metavar="DIR", help=meaning)

    def action(args: argparse.Namespace) -> int:
        if args.do == "check":
            return _check(args.name)
        folder = vagus.new_plugin(args.name, args.kind, args.out)
        print(
            f"Wrote {folder}. Next:\n  pip install -e {'' if folder.parent.name else './'}{folder}"
        )
        print(f"  vagus plugin check {folder.name}\n  vagus run {folder / 'example.toml'}")
        return 0

    return action


def _check(name: str) -> int:
    from vagus.testing import check_plugin

    results = check_plugin(name)
    for step, own in results.groupby("step", sort=False):
        counts = ", ".join(f"{n} {outcome}" for outcome, n in own["outcome"].value_counts().items())
        print(f"{step}: {counts}")
        for row in own[own["outcome"] != "passed"].itertuples():
            print(f"  {row.outcome} {row.check}: {row.message}")
    if results.empty:
        print(f"{name} loads, and has no steps.")
    return int((results["outcome"] == "failed").any())


def schema(parser: argparse.ArgumentParser) -> Action:
    """``vagus schema``."""
    parser.epilog = (
        "Save it as recipe.schema.json, and begin a recipe with #:schema recipe.schema.json"
    )
    return lambda args: print(json.dumps(vagus.schema(), indent=1))
