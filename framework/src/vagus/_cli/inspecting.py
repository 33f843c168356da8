"""``vagus inspect``."""

from __future__ import annotations

import argparse
import json
import math
from pathlib import Path
from typing import Any

import vagus
from vagus._api import listed
from vagus._cli.options import Action, add_set, changes, print_rows


def inspect(parser: argparse.ArgumentParser) -> Action:
    """``vagus inspect``."""
    parser.add_argument("file", metavar="FILE", help="a file, or an export's zip or folder")
    add_set(parser, "data.use=audio or data.rate_hz=100")
    parser.add_argument("--recording", metavar="NAME", help="describe this one of several")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the recording")

    def action(args: argparse.Namespace) -> None:
        found = vagus.inspect(args.file, changes(args), plot=args.plot, recording=args.recording)
        if args.json:
            print(json.dumps(_finite(found), indent=1, default=str))
        elif "recordings" in found:
            _print_several(found)
        else:
            _print_one(found)

    return action


def _print_several(found: dict[str, Any]) -> None:
    print(f"{found['file']}: {len(found['recordings'])} recordings, read by {found['reader']}")
    rows = [
        row | {"duration_s": f"{row['duration_s']:g}", "holds": ", ".join(row["holds"])}
        if "holds" in row
        else row
        for row in found["recordings"]
    ]
    columns = list(dict.fromkeys(name for row in rows for name in row if row[name]))
    print_rows([{name: row.get(name) or "" for name in columns} for row in rows], columns)
    print("\n".join(found["notes"]))


def _print_one(found: dict[str, Any]) -> None:
    print(f"{found['file']}: {found['duration_s']:g} s, read by {found['reader']}")
    rows = [
        signal
        | {
            "unit": signal["unit"] or "unknown",
            "samples": " x ".join(map(str, signal["shape"])),
        }
        | {name: f"{signal[name]:g}" for name in ("rate_hz", "start_s", "invalid_s")}
        for signal in found["signals"]
    ]
    if rows:
        print_rows(rows, ["name", "rate_hz", "unit", "samples", "start_s", "invalid_s"])
    for kind in ("events", "annotations"):
        for each in found[kind]:
            labels = listed(f"{count} {label}" for label, count in each["labels"].items())
            print(f"{kind} {each['name']}: {each['count']}{labels and f' ({labels})'}")
    for line in (*(f"{key}: {value}" for key, value in found["meta"].items()), *found["notes"]):
        print(line)


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
