"""Sound files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

import vagus
from vagus_files import SOUND_ENDINGS
from vagus_files._decoding import opened
from vagus_files._naming import folder_cohort

MAX_SAMPLES = 2**28
# An input with nothing plugged in still hisses, so a channel 40 dB below another counts as silent.
_SILENT_POWER = 1e-4

Channel = int | Literal["mean"]


@attrs.frozen
class Audio(vagus.Reader):
    """One channel of a sound file, at its own rate, with full scale as 1.

    The content decides the format, and not the ending. In a folder, each file is a recording with
    the label ``folder`` and no subject; a manifest says whose they are. The limit is 268 million
    samples, or 100 minutes at 44.1 kHz.
    """

    channel: int | Literal["mean"] | None = vagus.param(
        None,
        "Which channel to read, counting from 1, or the mean of all. By default the first that "
        "is not silent.",
        at_least=1,
    )
    output: str = vagus.param("audio", "Name of the signal.")

    def cohort(self) -> vagus.Cohort:
        return folder_cohort(self, SOUND_ENDINGS)

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        try:
            with opened(file) as sound:
                rates_hz = {self.output: float(sound.rate_hz)}
        except vagus.VagusError:
            rates_hz = None  # load gives the reason, and only this recording is skipped
        return [vagus.Entry(recording=file.stem, files=(file,), rates_hz=rates_hz)]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        file, channel = entry.files[0], self.channel or 1
        signal, powers, notes = _read(file, channel)
        heard = (np.flatnonzero(powers > _SILENT_POWER * powers.max()) + 1).tolist()
        remark = "" if signal.samples.any() else ", which is silent"
        if channel != "mean" and heard and channel not in heard:
            if self.channel is None:
                channel, remark = heard[0], ", as channel 1 is silent"
                signal = _read(file, channel)[0]
            else:
                remark = f", which is silent, unlike channel {heard[0]}"
        if len(powers) > 1:
            which = "the mean" if channel == "mean" else f"channel {channel}"
            said = f"Read {which} of {len(powers)} channels{remark}; data.channel picks another."
            notes.insert(0, said)
        return vagus.Recording({self.output: signal}, notes=tuple(notes))


def _read(file: Path, channel: Channel) -> tuple[vagus.Signal, NDArray[np.float64], list[str]]:
    """One channel, the power of each, and notes."""
    with opened(file) as sound:
        if channel != "mean" and channel > sound.channels:
            raise vagus.VagusError(
                f"{file} has no channel {channel}; it has {sound.channels}. Set data.channel."
            )
        # In blocks, because a compressed file may declare any length.
        blocks, count, powers = [], 0, np.zeros(sound.channels)
        for block in sound.blocks:
            if (count := count + len(block)) > MAX_SAMPLES:
                raise vagus.VagusError(f"{file} has over {MAX_SAMPLES:,} samples. Split it.")
            block[~np.isfinite(block)] = np.nan
            kept = block.mean(axis=1) if channel == "mean" else block[:, channel - 1]
            blocks.append(np.ascontiguousarray(kept))
            if sound.channels > 1:
                powers += len(block) * np.nan_to_num(block).clip(-1e9, 1e9).var(axis=0)
    if not count:
        raise vagus.VagusError(f"{file} holds no samples.")
    return vagus.Signal(np.concatenate(blocks), sound.rate_hz), powers, sound.notes
