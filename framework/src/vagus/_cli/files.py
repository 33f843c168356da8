"""The commands that take single files."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import vagus
from vagus._api import VagusError, say
from vagus._cli.options import Action, add_set, changes, refuse_inputs

# The column ``reason`` has them all.
_MOST_REASONS = 10


def predict(parser: argparse.ArgumentParser) -> Action:
    """``vagus predict``."""
    parser.add_argument("model", metavar="MODEL", help="a saved model or a shipped name")
    parser.add_argument("files", nargs="+", metavar="FILE")
    add_set(parser, "data.use=audio or data.rate_hz=100")
    parser.add_argument("--out", type=Path, metavar="CSV", help="by default standard output")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the predictions")
    parser.add_argument("--summary", type=Path, metavar="CSV", help="write the model's summary")

    meaning = "give no prediction for an unfamiliar recording, and exit with 1"
    parser.add_argument("--strict", action="store_true", help=meaning)

    def action(args: argparse.Namespace) -> int:
        from vagus._api import as_text, only_recording, write_figures

        for out in (args.out, args.summary):
            refuse_inputs(out, [args.model, *args.files])
        model = vagus.open_model(args.model)
        frame = vagus.predict(model, args.files, changes(args), args.out, strict=args.strict)
        if args.out is None:
            as_text(frame).to_csv(sys.stdout, index=False, lineterminator="\n")
        failed = list(frame["reason"].dropna()) if "reason" in frame else []
        for reason in list(dict.fromkeys(failed))[:_MOST_REASONS]:
            say(f"vagus: {reason}")
        made = frame[frame["reason"].isna()].drop(columns="reason") if failed else frame
        refused = made["familiar"].eq(False).fillna(False) & args.strict
        if (made := made[~refused]).empty:
            return 1
        if (summary := model.summarise(made)) is not None:
            shown = summary.round(2)
            say(shown.to_string(index=False) if len(shown) > 4 else shown.T.to_string(header=False))
            if args.summary:
                vagus.write_table(summary, args.summary)
        elif args.summary:
            raise VagusError("This model offers no summary.")
        if args.plot:
            write_figures(made, args.plot, only_recording(model, args.files, changes(args)))
        return 1 if failed or refused.any() else 0

    return action


def apply(parser: argparse.ArgumentParser) -> Action:
    """``vagus apply``."""
    parser.add_argument("step", metavar="STEP", help="a step, or several joined by commas")
    parser.add_argument("file", metavar="FILE")
    add_set(parser, "rate_hz=4000, windows.length_s=5 or data.use=audio")
    meaning = "events or features as .csv, signals as .npz"
    parser.add_argument("--out", type=Path, required=True, help=meaning)
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the resulting recording")

    def action(args: argparse.Namespace) -> None:
        refuse_inputs(args.out, [args.file])
        vagus.apply(args.step, args.file, changes(args), args.out, plot=args.plot)
        print(args.out)

    return action
