"""Sound quality and both rates, every second, from a stream of samples.

>>> import numpy as np
>>> [reading.heart_rate for reading in watch([np.zeros(16000)], 4000)]
[None, None, None, None]
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import ArrayLike

import vagus
from vagus_heartsound import rates
from vagus_heartsound.conditioning import Array, resample
from vagus_heartsound.segmentation import PRESETS, warm_up
from vagus_quality._rating import LUNG_LEAST_HZ, level_of, open_rater, quality

__all__ = ["Reading", "watch"]

_RATE_HZ = 4000
_FASTEST_HZ = 48_000  # holds all that is heard, and keeps the models in real time
_MEMORY_S, _QUALITY_S, _HEART_S, _BREATH_S = 20, 10, 3, 6


@attrs.frozen
class Reading:
    """What is known after ``time_s`` of sound. Rates are per minute, and None when withheld.

    Qualities run from 1 to 5, and are None for the first 2 s. That of the shipped lung model is
    None throughout a stream of under 2 kHz, which lacks the band of breath.
    """

    time_s: int
    heart_quality: float | None = None
    heart_level: int | None = None
    heart_rate: float | None = None
    lung_quality: float | None = None
    lung_level: int | None = None
    breathing_rate: float | None = None


def watch(
    blocks: Iterable[ArrayLike],
    rate_hz: int,
    *,
    min_level: int = 3,
    preset: str = "any",
    heart_model: str | Path = "heart-quality",
    lung_model: str | Path = "lung-quality",
) -> Iterator[Reading]:
    """Yield a reading for each whole second of one channel, keeping only the last 20 s.

    Quality is that of the last 10 s. A rate is withheld below ``min_level``, and when no clear
    rhythm is heard. Blocks may have any length.
    """
    if not 1000 <= rate_hz <= 768_000:
        raise vagus.VagusError(f"The sampling rate must be 1000 to 768000 Hz, not {rate_hz}.")
    if preset not in PRESETS:
        raise vagus.VagusError(f"There is no preset {preset!r}. {vagus.suggest(preset, PRESETS)}")
    models = open_rater(heart_model), open_rater(lung_model)
    warm_up()
    deaf_to_breath = rate_hz < LUNG_LEAST_HZ and lung_model == "lung-quality"
    memory, heard_hz = np.empty(0), min(rate_hz, _FASTEST_HZ)
    for time_s, second in enumerate(_seconds(blocks, rate_hz), 1):
        memory = np.concatenate([memory[-(_MEMORY_S - 1) * rate_hz :], second])
        if time_s < _HEART_S:
            yield Reading(time_s)
            continue
        sound = resample(memory - memory.mean(), rate_hz, _RATE_HZ)
        recent = sound[-_QUALITY_S * _RATE_HZ :]
        # Clipping and high alarms show only in the samples as they came.
        heard = vagus.Signal(resample(memory[-_QUALITY_S * rate_hz :], rate_hz, heard_hz), heard_hz)
        heart = quality(models[0], heard)
        lung = math.nan if deaf_to_breath else quality(models[1], heard)
        heart_rate = breathing_rate = np.nan
        # Resampling smears a dead line, so that is sought in the samples as they came.
        if np.ptp(second):
            if level_of(heart) >= min_level:
                at = _last(recent, _HEART_S)
                heart_rate = rates.heart_rates(
                    recent, _RATE_HZ, at, _HEART_S, "convolution", PRESETS[preset]
                )[0]
            if level_of(lung) >= min_level and time_s >= _BREATH_S:
                at, per_min = _last(sound, _BREATH_S), rates.BREATH_PRESETS[preset]
                breathing_rate = rates.breathing_rates(sound, _RATE_HZ, at, per_min=per_min)[0]
        yield Reading(time_s, *_shown(heart, heart_rate), *_shown(lung, breathing_rate))


def _last(sound: Array, length_s: float) -> Array:
    return np.array([max(0.0, len(sound) / _RATE_HZ - length_s)])


def _shown(value: float, rate: float) -> tuple[float | None, int | None, float | None]:
    if math.isnan(value):
        return None, None, None
    return (
        round(value, 2),
        int(level_of(value)),
        None if math.isnan(rate) else round(float(rate), 1),
    )


def _seconds(blocks: Iterable[ArrayLike], rate_hz: int) -> Iterator[Array]:
    waiting = np.empty(0)
    for block in blocks:
        samples = np.nan_to_num(np.asarray(block, dtype=float), posinf=0, neginf=0)
        if samples.ndim != 1:
            raise vagus.VagusError(f"A block must hold one channel, not shape {samples.shape}.")
        waiting = np.concatenate([waiting, samples])
        while len(waiting) >= rate_hz:
            yield waiting[:rate_hz]
            waiting = waiting[rate_hz:]
