"""``vagus bench``."""

from __future__ import annotations

import argparse
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import vagus


def configure(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Add the arguments and return the action."""
    add, table = parser.add_argument, 'or a table such as {use = "NAME", count = 5}'
    add("--data", required=True, metavar="FOLDER", help="holds a subfolder for each data set")
    add("--features", type=_step, metavar="STEP", help=f"a new extractor: its name, {table}")
    add("--model", type=_step, metavar="STEP", help="a new model, likewise")
    add("--recipe", metavar="FILE", help="a new method: a recipe's first variant")
    add("--out", required=True, type=Path, metavar="DIR", help="new, or an earlier benchmark's")
    add("--task", action="append", dest="tasks", metavar="NAME", help="only this; may be repeated")
    add("--quick", action="store_true", help="use subsets of the subjects, and no encoder")
    add("--jobs", type=int, metavar="N", help="worker processes; by default one for each core")
    add("--cluster", metavar="ADDRESS", help="work on this Dask scheduler")

    def action(args: argparse.Namespace) -> int:
        from vagus_bench._bench import summary

        table = vagus.bench(
            **{key: value for key, value in vars(args).items() if key != "steps_from"}
        )
        print(summary(table), f"Ranking: {args.out / 'bench.html'}", sep="\n\n")
        reasons = (why for each in table.attrs["left_out"].values() for why in each.values())
        return int(any(why.startswith("It failed") for why in reasons))

    return action


def _step(text: str) -> Any:
    return tomllib.loads(f"step = {text}")["step"] if text.startswith("{") else text
