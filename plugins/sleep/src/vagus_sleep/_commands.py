"""The commands ``vagus agree`` and ``vagus night``."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import vagus

Action = Callable[[argparse.Namespace], None]
_FILE_HELP = "an app's export, the CSV of predict, XML, EDF+, a table of stages, or a heart rate"
_IN_FULL = 3  # more nights are printed a row each
_MAIN = ("recording", "night", "time_in_bed_min", "total_sleep_min", "efficiency", "awakenings")


def _options(parser: argparse.ArgumentParser, table: str, model: str) -> None:
    parser.add_argument("--night", metavar="DATE", help="only the night of this evening, or last")
    parser.add_argument("--model", metavar="MODEL", help=model)
    parser.add_argument("--timezone", metavar="ZONE", help="of clock times that state none")
    meaning = "a reader's setting, as in data.bounds=08:00-15:30; may be repeated"
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=meaning)
    parser.add_argument("--out", type=Path, metavar="CSV", help=f"write {table}")
    meaning = "draw the hypnograms, or the trend of many"
    parser.add_argument("--plot", type=Path, metavar="PNG", help=meaning)
    parser.add_argument("--overwrite", action="store_true", help="replace existing files")


def _save(figure: Any, args: argparse.Namespace) -> None:
    if args.plot.exists() and not args.overwrite:
        raise vagus.VagusError(f"{args.plot} exists. Choose another name, or pass --overwrite.")
    try:
        figure.savefig(args.plot, dpi=120)
    except (OSError, ValueError) as error:
        raise vagus.VagusError(f"Cannot write {args.plot}: {error}") from error


def agree(parser: argparse.ArgumentParser) -> Action:
    """Configure ``vagus agree``."""
    parser.add_argument("first", type=Path, help=_FILE_HELP)
    meaning = "the one to compare it with; without it, an export's heart rate and its own stages"
    parser.add_argument("second", type=Path, nargs="?", help=meaning)
    classes = parser.add_mutually_exclusive_group()
    classes.add_argument(
        "--classes", type=int, choices=(5, 4, 3, 2), help="by default the most that both tell apart"
    )
    classes.add_argument(
        "--merge-light", action="store_const", const=4, dest="classes", help="merge N1 and N2"
    )
    parser.add_argument("--offset-s", type=float, default=0.0, help="add to the second's times")
    _options(parser, "the epochs that both stage", "stage the first's heart rate with this model")

    def action(args: argparse.Namespace) -> None:
        from vagus_sleep import _trend
        from vagus_sleep._agreement import compared
        from vagus_sleep._figure import MAX_NIGHTS, draw
        from vagus_sleep._night import EPOCH_S
        from vagus_sleep._sources import pair_of

        ours, theirs = pair_of(args)
        result = compared(ours, theirs, args.classes, args.timezone, args.offset_s)
        if args.out:
            vagus.write_table(result.epochs, args.out, overwrite=args.overwrite)
        names = ["first", "second"] if args.second else ["model", "device"]
        if args.plot and 2 * len(result.nights) > MAX_NIGHTS and len(result.starts) == len(ours):
            _save(_trend.agreement(result.nights, result.starts, names), args)
        elif args.plot:
            nights = {
                f"{night}, {name}": vagus.Events(rows["start_s"], EPOCH_S, rows[side].tolist())
                for night, rows in result.epochs.groupby("recording", sort=False)
                for side, name in zip(("first", "second"), names, strict=True)
            }
            _save(draw(nights), args)
        print(result)

    return action


def night(parser: argparse.ArgumentParser) -> Action:
    """Configure ``vagus night``."""
    parser.add_argument("file", type=Path, help=_FILE_HELP)
    _options(parser, "a row for each night", "stage the heart rate, though the file has stages")

    def action(args: argparse.Namespace) -> None:
        import pandas as pd

        from vagus_sleep._clock import dated_starts
        from vagus_sleep._figure import draw
        from vagus_sleep._night import heading, summary
        from vagus_sleep._sources import nights_of

        found = nights_of(args.file, args, args.model)
        nights, starts = {each.name: each.stages for each in found}, dated_starts(found)
        rows = [{**heading(name, own, starts), **summary(own)} for name, own in nights.items()]
        table = pd.DataFrame(rows)
        if args.out:
            vagus.write_table(table, args.out, overwrite=args.overwrite)
        if args.plot:
            _save(draw(nights, starts=starts), args)
        if len(rows) > _IN_FULL:
            stages = [f"{name}_min" for name in ("rem", "n3", "deep")]
            shown = table[[name for name in (*_MAIN, *stages) if name in table]]
            print(shown.round(2).to_string(index=False, na_rep=""))
        for row in rows if len(rows) <= _IN_FULL else []:
            for name, value in row.items():
                print(f"{name:22}{round(value, 3) if isinstance(value, float) else value}")
            print()
        notes = pd.Series([note for each in found for note in each.notes], dtype=object)
        for note, count in notes.value_counts(sort=False).items():
            print(
                f"{count} of {len(found)} nights: " * (count < len(found)) + note, file=sys.stderr
            )

    return action
