"""``vagus monitor``."""

from __future__ import annotations

import argparse
import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

import vagus
from vagus_quality import _streams
from vagus_quality._rating import LUNG_LEAST_HZ

if TYPE_CHECKING:
    from vagus_quality.monitor import Reading

_COLOURS = {1: 31, 2: 31, 3: 33, 4: 32, 5: 32}
_HEADER = f" time   {'heart quality':<15}{'beats/min':<13}{'lung quality':<15}breaths/min"
_CAUTION = "Research software, not a medical device."


def configure(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Add the arguments and return the action."""
    add = parser.add_argument
    add("source", nargs="?", help="a sound to replay, or - for raw PCM (default: the microphone)")
    add("--json", action="store_true", help="write a line of JSON for each second")
    add("--rate", type=int, metavar="HZ", help="sampling rate of the PCM or microphone")
    add("--format", choices=_streams.FORMATS, default="s16le", help="of the PCM (default: s16le)")
    add("--channels", type=int, default=1, help="channels of the PCM or microphone (default: 1)")
    add(
        "--channel",
        type=int,
        help="the one to listen to (default: 1, or a file's first with sound)",
    )
    add("--device", help="number or name of the microphone")
    add("--speed", type=float, help="of a replay; 0 never waits (default: 1 on a terminal, else 0)")
    add("--min-level", type=int, default=3, choices=range(1, 6), help="for a rate (default: 3)")
    add("--preset", default="any", help="rates to seek: any, newborn, child or adult")
    add(
        "--heart-model", default="heart-quality", metavar="MODEL", help="your own, from vagus train"
    )
    add("--lung-model", default="lung-quality", metavar="MODEL", help="your own, from vagus train")
    return _run


def _open(args: argparse.Namespace) -> _streams.Stream:
    if not 1 <= args.channels <= 64:
        raise vagus.VagusError(f"--channels must be 1 to 64, not {args.channels}.")
    if args.source == "-":
        return _streams.from_pcm(sys.stdin.buffer, args.rate, args.format, args.channels)
    if args.source is None:
        return _streams.from_microphone(args.device, args.rate, args.channels)
    rate_hz, blocks = _streams.from_file(Path(args.source), args.channel is not None)
    speed = float(sys.stdout.isatty()) if args.speed is None else args.speed
    return rate_hz, _paced(blocks, speed) if speed > 0 else blocks


def _paced(seconds: Iterable[Any], speed: float) -> Iterator[Any]:
    start = time.monotonic()
    for count, second in enumerate(seconds, 1):
        time.sleep(max(0, start + count / speed - time.monotonic()))
        yield second


def _one_channel(blocks: Iterable[Any], channel: int) -> Iterator[Any]:
    for block in blocks:
        if not 1 <= channel <= block.shape[1]:
            raise vagus.VagusError(f"--channel must be 1 to {block.shape[1]}, not {channel}.")
        yield block[:, channel - 1]


def _cells(level: int | None, rate: float | None, colour: bool) -> str:
    if level is None:
        return f"{'listening':<15}{'--':<13}"
    filled = min(max(level, 1), 5)
    bar = f"{'#' * filled:.<5} {level:<9}"
    if colour:
        bar = f"\x1b[{_COLOURS[filled]}m{bar}\x1b[0m"
    return f"{bar}{'--' if rate is None else round(rate):<13}"


def _line(reading: Reading, colour: bool) -> str:
    minutes, seconds = divmod(reading.time_s, 60)
    heart = _cells(reading.heart_level, reading.heart_rate, colour)
    lung = _cells(reading.lung_level, reading.breathing_rate, colour)
    return f"{minutes:2}:{seconds:02}   {heart}{lung}".rstrip()


def _run(args: argparse.Namespace) -> None:
    from vagus_quality.monitor import watch

    rate_hz, blocks = _open(args)
    readings = watch(
        _one_channel(blocks, 1 if args.channel is None else args.channel),
        rate_hz,
        min_level=args.min_level,
        preset=args.preset,
        heart_model=args.heart_model,
        lung_model=args.lung_model,
    )
    colour, heard_s = sys.stdout.isatty() and not os.environ.get("NO_COLOR"), 0
    try:
        for reading in readings:
            if not heard_s:
                print(_CAUTION, file=sys.stderr)
                if rate_hz < LUNG_LEAST_HZ and args.lung_model == "lung-quality":
                    print(
                        f"Lung quality needs {LUNG_LEAST_HZ} Hz or more, not {rate_hz} Hz.",
                        file=sys.stderr,
                    )
            heard_s = reading.time_s
            if args.json:
                print(json.dumps(attrs.asdict(reading)), flush=True)
                continue
            if heard_s % 20 == 1:
                print(_HEADER)
            print(_line(reading, colour), flush=True)
    except KeyboardInterrupt:
        return  # the usual way to stop
    if not heard_s:
        raise vagus.VagusError(
            "The sound ended before its first second. Check the source and rate."
        )
