"""Where the monitor's samples come from. Each source gives its rate and blocks of frames."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray

import vagus

Stream = tuple[int, Iterator[NDArray[Any]]]

FORMATS = {
    "s16le": "<i2",
    "s16be": ">i2",
    "s32le": "<i4",
    "f32le": "<f4",
    "f64le": "<f8",
    "u8": "u1",
}


def from_file(path: Path, all_channels: bool = True) -> Stream:
    """An audio file, a second at a time. Without ``all_channels``, one that holds sound."""
    if not path.is_file():
        raise vagus.VagusError(f"{path} is not a file. Name a sound, or - for standard input.")
    try:
        sound = soundfile.SoundFile(path)
    except (soundfile.SoundFileError, TypeError):
        return _read_whole(path)
    if not sound.frames or (sound.channels > 1 and not all_channels):
        sound.close()
        return _read_whole(path)

    def blocks() -> Iterator[NDArray[Any]]:
        with sound:
            try:
                while len(block := sound.read(sound.samplerate, always_2d=True)):
                    yield block
            except soundfile.SoundFileError as error:
                raise vagus.VagusError(f"{path} is damaged from here on ({error}).") from None

    return sound.samplerate, blocks()


def _read_whole(path: Path) -> Stream:
    """Through the reader of sounds, which knows phones' formats and unfinished files."""
    try:
        sound = vagus.read(path, use="audio").signal("audio")
    except vagus.VagusError as error:
        raise vagus.VagusError(
            f"{path} is not a readable sound ({error}). For raw PCM, use: "
            "vagus monitor - --rate HZ < FILE"
        ) from None
    rate_hz = round(sound.rate_hz)
    return rate_hz, (sound.samples[at : at + rate_hz, None] for at in range(0, len(sound), rate_hz))


def from_pcm(source: BinaryIO, rate_hz: int | None, sample_format: str, channels: int) -> Stream:
    """Interleaved samples with no header."""
    if rate_hz is None:
        raise vagus.VagusError("Raw PCM does not say its sampling rate. Pass --rate HZ.")
    dtype = np.dtype(FORMATS[sample_format])
    frame = dtype.itemsize * channels

    def blocks() -> Iterator[NDArray[Any]]:
        waiting = b""
        while data := source.read(frame * rate_hz - len(waiting)):
            waiting += data
            if len(waiting) == frame * rate_hz:
                yield np.frombuffer(waiting, dtype).reshape(-1, channels)
                waiting = b""

    return rate_hz, blocks()


def from_microphone(device: str | None, rate_hz: int | None, channels: int) -> Stream:
    """An input device, through the optional library sounddevice."""
    try:
        import sounddevice
    except (ImportError, OSError) as error:
        raise vagus.VagusError(
            f"The microphone needs sounddevice and PortAudio ({error}): pip install sounddevice. "
            "Or name a file, or pipe raw PCM into: vagus monitor - --rate HZ"
        ) from None
    chosen = int(device) if device and device.isdecimal() else device
    try:
        rate = rate_hz or round(sounddevice.query_devices(chosen, "input")["default_samplerate"])
        stream = sounddevice.InputStream(rate, device=chosen, channels=channels, latency=1.0)
    except (sounddevice.PortAudioError, ValueError) as error:
        raise vagus.VagusError(
            f"The microphone cannot be opened ({error}). List the devices with "
            "python -m sounddevice, and pass one as --device."
        ) from None

    def blocks() -> Iterator[NDArray[Any]]:
        with stream:
            while True:
                block, overflowed = stream.read(rate)
                if overflowed:
                    print("Some sound was lost, as the computer fell behind.", file=sys.stderr)
                yield block

    return rate, blocks()
