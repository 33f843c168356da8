"""The hypnograms that a command's arguments name: those in a file, or a model's of its heart."""

import argparse
import contextlib
import sys
import tomllib
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import attrs

import vagus
from vagus_sleep._clock import Night, dated_starts, of_predictions, stored_nights
from vagus_sleep._night import evening_of

DEFAULT_MODEL = "sleep-stages"


def _settings(texts: list[str]) -> dict[str, Any]:
    """The reader's parameters, from ``--set data.KEY=VALUE``. A value is TOML if it can be."""
    found: dict[str, Any] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        head, *parents, name = [*key.strip().split("."), ""][: max(2, key.count(".") + 1)]
        if head != "data" or not name or not equals:
            raise vagus.VagusError(f"--set takes data.KEY=VALUE, not {text!r}.")
        table = found
        for parent in parents:
            table = table.setdefault(parent, {})
        table[name] = value
        with contextlib.suppress(ValueError):
            table[name] = tomllib.loads(f"value = {value}")["value"]
    return found


def _parameters_of(path: Path, use: str | None) -> set[str]:
    return {"use", *attrs.fields_dict(type(vagus.reader_for(path, use=use)))}


def _reader(path: Path, args: argparse.Namespace, other: Path | None) -> dict[str, Any]:
    """The settings for one file. Those that only the other file's reader knows are left to it."""
    given = _settings(args.set)
    known = _parameters_of(path, given.get("use"))
    others = _parameters_of(other, given.get("use")) - known if other and given else set()
    flags = {"night": args.night, "timezone": args.timezone}
    flags = {name: value for name, value in flags.items() if value and name in known}
    return flags | {name: value for name, value in given.items() if name not in others}


def _staged(path: Path, model: str, reader: dict[str, Any]) -> list[Night]:
    table = vagus.predict(model, path, {"data": reader})
    if "reason" in table and len(reasons := table["reason"].dropna()):
        print(f"{len(reasons)} could not be staged, as in: {reasons.iloc[0]}", file=sys.stderr)
    if not (nights := of_predictions(table)):
        raise vagus.VagusError(f"{model} gave no sleep stages for {path.name}.")
    return [
        attrs.evolve(each, notes=(f"Staged by {model}, from the heart rate or beats.",))
        for each in nights
    ]


def _picked(nights: list[Night], wanted: str, path: Path) -> list[Night]:
    """The sleeps of a date's evening, or without any those that ended on its morning."""
    starts = dated_starts(nights)
    dates = {n.name: evening_of(starts[n.name], n.stages) for n in nights if n.name in starts}
    tried = [max(dates.values(), default="") if wanted == "last" else wanted]
    with contextlib.suppress(ValueError, OverflowError):
        tried.append((date.fromisoformat(wanted) - timedelta(days=1)).isoformat())
    for evening in tried:
        if own := [night for night in nights if dates.get(night.name) == evening]:
            return own
    span = f"from {min(dates.values())} to {max(dates.values())}" if dates else "without dates"
    raise vagus.VagusError(f"{path.name} has no night {wanted}. Its nights are {span}.")


def nights_of(
    path: Path, args: argparse.Namespace, model: str | None, other: Path | None = None
) -> list[Night]:
    """A file's own stages. Without any, or with a ``model``, its heart rate is staged."""
    reader = _reader(path, args, other)
    nights = [] if model else stored_nights(path, **reader)
    nights = nights or _staged(path, model or DEFAULT_MODEL, reader)
    # A reader may take the setting and still not apply it, as to the table of predict.
    to_pick = args.night and ("night" not in reader or dated_starts(nights))
    return _picked(nights, args.night, path) if to_pick else nights


def pair_of(args: argparse.Namespace) -> tuple[list[Night], list[Night]]:
    """The two sides of ``vagus agree``. Of one export, they are a model's and the device's."""
    if args.second:
        every = argparse.Namespace(**vars(args) | {"night": None})
        ours = nights_of(args.first, args, args.model, args.second)
        return ours, nights_of(args.second, every, None, args.first)
    if not (theirs := stored_nights(args.first, **_reader(args.first, args, None))):
        raise vagus.VagusError(
            f"{args.first.name} holds no stages to compare with. Name a second file, or the "
            "export's whole zip or folder."
        )
    ours = nights_of(args.first, args, args.model or DEFAULT_MODEL)
    return ours, [attrs.evolve(night, notes=()) for night in theirs]  # predict has said them
