"""The command ``vagus quality-costs``."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import vagus
from vagus_quality import _heartsound


def configure(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Add the arguments and return the action."""
    parser.add_argument("files", nargs="+", type=Path, help="chest sounds; 10 s of each is used")
    parser.add_argument("--out", type=Path, required=True, help="the table to write (CSV)")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")
    return _run


def _ten_seconds(file: Path) -> NDArray[np.float64]:
    conditioning = _heartsound.conditioning
    sound = conditioning.mono(vagus.read(file), "audio")
    samples = sound.samples[sound.valid][: round(10 * sound.rate_hz)]
    if conditioning.is_flat(samples) or len(samples) < sound.rate_hz:
        raise vagus.VagusError(f"{file} is silent or under 1 s long. Give chest sounds.")
    return np.resize(conditioning.resample(samples, sound.rate_hz, 4000), 40000)


def _run(args: argparse.Namespace) -> None:
    from vagus_heartsound.segmentation import warm_up
    from vagus_quality._costs import measure

    warm_up()
    table = measure([_ten_seconds(file) for file in args.files])
    vagus.write_table(table, args.out, overwrite=args.overwrite)
    total_ms = table.drop_duplicates("part")["cost_ms"].sum()
    print(f"{table['feature'].nunique()} features take {total_ms:.0f} ms for 10 s of sound.")
