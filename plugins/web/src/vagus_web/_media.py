"""Sound and images in the forms that a browser plays: a spectrogram, PCM and bytes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.fft
import scipy.signal
from numpy.typing import NDArray

import vagus
from vagus_web._encoding import as_wav
from vagus_web._protocol import Reply
from vagus_web._tracks import Drawn, Track

_TOP_HZ = 2000  # The chest wall passes hardly anything above.
_SILENT_DB = -200
_MOST_FRAMES = 3000
_LEAST_PLAYING_HZ = 16000  # Browsers refuse the 2 kHz of many stethoscopes.
_PIECE_S, _PIECE_FRAMES = 120, 1500


def sound_of(recording: vagus.Recording) -> vagus.Signal | None:
    """The signal that can be listened to."""
    sound = recording.signals.get("audio")
    return sound if sound is not None and sound.samples.ndim == 1 and len(sound) else None


def spectrogram(sound: vagus.Signal) -> Track:
    """Decibels as bytes, in Hann frames of 64 ms that shrink to 16 ms when zoomed in."""

    def decibels(start_s: float, end_s: float, columns: int) -> tuple[NDArray[Any], float]:
        length_s = float(np.clip((end_s - start_s) / 100, 0.016, 0.064))
        length = max(round(length_s * sound.rate_hz), 4)
        # A column wider than a frame shows the loudest of several, so that short sounds appear.
        each = math.ceil((end_s - start_s) / columns / (length_s / 2))
        each = max(min(each, _MOST_FRAMES // columns), 1)
        times_s = start_s + (np.arange(columns * each) + 0.5) * (end_s - start_s) / (columns * each)
        first = np.rint((times_s - sound.start_s) * sound.rate_hz - length / 2).astype(int)
        frames = sound.samples.take(first[:, None] + np.arange(length), mode="clip")
        frames = (frames - frames.mean(axis=1, keepdims=True)).astype(np.float32)
        frames *= np.hanning(length).astype(np.float32) / math.sqrt(length)
        size = scipy.fft.next_fast_len(max(length, round(0.1 * sound.rate_hz)), real=True)
        step_hz = sound.rate_hz / size
        power = np.abs(scipy.fft.rfft(frames, size)[:, : int(_TOP_HZ / step_hz) + 1])
        power[(times_s < sound.start_s) | (times_s > sound.end_s)] = 0
        power = np.nan_to_num(power).reshape(columns, each, -1).max(axis=1)
        return 20 * np.log10(power + 1e-12), step_hz

    # The shades span the sound's own levels where chest sounds lie, so rumble cannot set them.
    overview, step_hz = decibels(sound.start_s, sound.end_s, 200)
    band = overview[:, round(min(60, sound.rate_hz / 8) / step_hz) : round(1000 / step_hz)]
    band = band[band > _SILENT_DB] if (band > _SILENT_DB).any() else np.zeros(1)
    floor_db, top_db = np.percentile(band, [15, 99.8])
    range_db = float(np.clip(top_db - floor_db, 35, 70))

    def between(start_s: float, end_s: float, columns: int) -> Drawn:
        level, step_hz = decibels(start_s, end_s, columns := min(columns, 1200))
        shades = np.clip((level - top_db) / range_db + 1, 0, 1) * 255
        span = {"start": start_s, "end": end_s, "columns": columns, "step_hz": step_hz}
        return span | {"shades": shades.astype(np.uint8).T[::-1].tobytes()}

    return Track("spectrogram", "Spectrogram", between, {"top_hz": min(sound.rate_hz / 2, _TOP_HZ)})


def playable(sound: vagus.Signal, start_s: float) -> Reply:
    """Two minutes from a time on, as a WAV that is loud enough to hear. Gaps are silent."""
    some = sound.samples[:: len(sound) // 500_000 + 1]
    some = some[np.isfinite(some)]
    centre = float(np.median(some)) if len(some) else 0.0
    peak = float(np.percentile(np.abs(some - centre), 99.98)) if len(some) else 0.0
    samples = np.nan_to_num(sound.between(start_s, start_s + _PIECE_S).samples - centre)
    factor = math.ceil(_LEAST_PLAYING_HZ / sound.rate_hz)
    if factor > 1 and len(samples):
        samples = scipy.signal.resample_poly(samples, factor, 1)
    return as_wav(samples * 0.8 / (peak or 1), round(sound.rate_hz * factor))


class Film:
    """A series of images, shown as their change from the tenth of the frames with least in them."""

    def __init__(self, images: vagus.Signal) -> None:
        self.images = images
        some = images.samples[images.valid]
        some = some[:: len(some) // 2000 + 1]
        sums = np.nansum(some, axis=(1, 2))
        self.rest = np.nan_to_num(some[sums <= np.percentile(sums, 10)]).mean(axis=0)
        self.rest[~np.nan_to_num(some).any(axis=0)] = np.nan  # outside the body
        self.limit = float(np.percentile(np.nan_to_num(np.abs(some - self.rest)), 99.8)) or 1.0

    def facts(self) -> dict[str, Any]:
        """What the page needs to place and scale the frames."""
        count, rows, columns = self.images.samples.shape
        shape = {"count": count, "rows": rows, "columns": columns, "piece": _PIECE_FRAMES}
        clock = {"rate_hz": self.images.rate_hz, "start_s": self.images.start_s}
        return shape | clock | {"limit": self.limit, "unit": self.images.unit}

    def piece(self, number: int) -> Reply:
        """Some frames as signed bytes, in which -128 is no value."""
        frames = self.images.samples[number * _PIECE_FRAMES : (number + 1) * _PIECE_FRAMES]
        shades = np.clip((frames - self.rest) / self.limit, -1, 1) * 127
        body = np.nan_to_num(shades, nan=-128).astype(np.int8).tobytes()
        return Reply(body, "application/octet-stream")
