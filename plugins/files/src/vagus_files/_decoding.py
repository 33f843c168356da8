"""Decoding a sound file, whatever its name says: by libsndfile, or else by FFmpeg."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import attrs
import numpy as np
import soundfile
from numpy.typing import NDArray

import vagus
from vagus_files._unfinished_wav import finished

MAX_RATE_HZ = 1_000_000
_BLOCK_VALUES = 2**20
_CUT_SHORT = re.compile(r"^data : (\d+) \(should be (\d+)\)", re.MULTILINE)
# Only these containers are opened. FFmpeg also knows playlists, which name other files and sites.
_CONTAINERS = "mov,matroska,aac,amr,asf,ogg,caf,wav"
_LONGEST_PADDING_S = 0.1


@attrs.frozen
class Sound:
    """An open file. ``blocks`` have a column for each channel, and reading may add ``notes``."""

    rate_hz: int
    channels: int
    blocks: Iterator[NDArray[np.float64]]
    notes: list[str]


@contextlib.contextmanager
def opened(file: Path) -> Iterator[Sound]:
    """Open a sound file by its content."""
    try:
        with file.open("rb") as stream, contextlib.ExitStack() as stack:
            try:
                sound = stack.enter_context(_by_libsndfile(stream))
            except (soundfile.SoundFileError, TypeError):
                stream.seek(0)
                sound = stack.enter_context(_by_ffmpeg(stream, file))
            if not 0 < sound.rate_hz <= MAX_RATE_HZ:
                raise vagus.VagusError(f"{file} declares a rate of {sound.rate_hz:,} Hz.")
            yield sound
    except OSError as error:
        raise vagus.VagusError(f"{file} cannot be read: {error.strerror}.") from error
    except soundfile.SoundFileError as error:
        raise _unreadable(file) from error


def _unreadable(file: Path) -> vagus.VagusError:
    return vagus.VagusError(
        f"{file} is not a readable sound file. It is damaged, was never finished, or is of "
        "another kind. Export it again as WAV or FLAC."
    )


@contextlib.contextmanager
def _by_libsndfile(stream: BinaryIO) -> Iterator[Sound]:
    mended = finished(stream)
    with soundfile.SoundFile(mended or stream) as sound:
        notes = []
        if mended:
            notes.append("The recorder never wrote the true length; the file was read to its end.")
        # Programs that stream a WAV leave a length of 2 GB or more in its header.
        elif (sizes := _CUT_SHORT.search(sound.extra_info)) and int(sizes[1]) < 2**31 - 2**16:
            notes.append("The file is shorter than its header says; what is there was read.")

        def blocks() -> Iterator[NDArray[np.float64]]:
            while len(block := sound.read(_BLOCK_VALUES // sound.channels, always_2d=True)):
                yield block

        yield Sound(sound.samplerate, sound.channels, blocks(), notes)


@contextlib.contextmanager
def _by_ffmpeg(stream: BinaryIO, file: Path) -> Iterator[Sound]:
    import av

    with contextlib.ExitStack() as stack:
        try:
            options = {"format_whitelist": _CONTAINERS}
            container = stack.enter_context(
                av.open(stream, "r", container_options=options, metadata_errors="replace")
            )
            if not container.streams.audio:
                raise vagus.VagusError(f"{file} has no sound track.")
            track = container.streams.audio[0]
            frames = container.decode(track)
            # A header may give half the rate and channels that the decoder makes, as in HE-AAC.
            first = next(frames)
        except (av.FFmpegError, StopIteration, ValueError, OSError) as error:
            raise _unreadable(file) from error
        notes = []
        if len(container.streams.audio) > 1:
            notes.append(f"Read the first of {len(container.streams.audio)} sound tracks.")
        if track.codec_context.name.startswith(("amr", "libopencore")):
            notes.append("AMR is a codec for speech, which distorts the sounds of heart and lungs.")
        stated_s = float(track.duration * track.time_base) if track.duration else None  # type: ignore[operator]
        blocks = _decoded(first, frames, notes)
        if stated_s and "mov" in container.format.name:
            blocks = _without_padding(blocks, stated_s, first.sample_rate)
        yield Sound(first.sample_rate, len(first.layout.channels), blocks, notes)


def _decoded(first: Any, rest: Iterator[Any], notes: list[str]) -> Iterator[NDArray[np.float64]]:
    import av

    converter, frame, count = av.AudioResampler("dbl"), first, 0
    try:
        while frame is not None:
            if frame.sample_rate != first.sample_rate or frame.layout.name != first.layout.name:
                raise ValueError("the format changes")
            for each in converter.resample(frame):
                count += each.samples
                yield each.to_ndarray().reshape(each.samples, -1).astype(float)
            frame = next(rest, None)
    except (av.FFmpegError, ValueError):
        notes.append(f"The file is damaged at {count / first.sample_rate:.1f} s, and ends there.")


def _without_padding(
    blocks: Iterator[NDArray[np.float64]], stated_s: float, rate_hz: int
) -> Iterator[NDArray[np.float64]]:
    """Encoders fill up their last frame. More than that means that the stated length is wrong."""
    left, beyond = round(stated_s * rate_hz), []
    for block in blocks:
        if left > 0:
            yield block[:left]
        if len(block) > left:
            beyond.append(block[max(left, 0) :])
        left -= len(block)
        if -left > _LONGEST_PADDING_S * rate_hz:
            yield from beyond
            beyond.clear()
