"""Synthesised rivals of a chest sound, at ``RATE_HZ`` and in arbitrary units."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from vagus_quality import _heartsound

if TYPE_CHECKING:
    from vagus_heartsound.conditioning import Array

RATE_HZ = 4000


def _bursts(
    count: int, rng: Generator, length_s: tuple[float, float], pause_s: tuple[float, float]
) -> Iterator[slice]:
    first = round(rng.uniform(0, min(pause_s[1] * RATE_HZ, count / 2)))
    while first < count - 64:
        stop = min(count, first + round(rng.uniform(*length_s) * RATE_HZ))
        yield slice(first, stop)
        first = stop + round(rng.uniform(*pause_s) * RATE_HZ)


def _wander(count: int, rng: Generator, per_s: float) -> Array:
    knots = rng.normal(size=2 + int(count / RATE_HZ * per_s))
    return np.asarray(
        np.interp(np.linspace(0, len(knots) - 1, count), np.arange(len(knots)), knots)
    )


def _arch(count: int) -> Array:
    return np.asarray(np.sqrt(np.sin(np.linspace(0, 3.14, count))))


def _voice(pitch_hz: Array, formants_hz: Array) -> Array:
    """Harmonics of a pitch, shaped by the resonances of a vocal tract."""
    numbers = np.arange(1, int(0.95 * RATE_HZ / 2 / pitch_hz.max()) + 1)
    hz = numbers * pitch_hz.mean()
    gains = (1 / (1 + ((hz[:, None] - formants_hz) / 120) ** 2)).sum(axis=1) + 0.3 / numbers
    phase = 2 * np.pi * np.cumsum(pitch_hz) / RATE_HZ
    return np.asarray(gains @ np.sin(numbers[:, None] * phase) * _arch(len(phase)))


def crying(count: int, rng: Generator) -> Array:
    """Long, arching wails at 300 to 550 Hz."""
    sound, usual_hz = np.zeros(count), rng.uniform(300, 480)
    for burst in _bursts(count, rng, (0.4, 1.5), (0.2, 1.2)):
        size = burst.stop - burst.start
        pitch_hz = usual_hz * (0.9 + 0.2 * _arch(size)) * np.exp(0.03 * _wander(size, rng, 14))
        sound[burst] = rng.uniform(0.5, 1) * _voice(pitch_hz, rng.uniform([400, 1000], [900, 1600]))
    return sound


def talk(count: int, rng: Generator) -> Array:
    """Syllables of an adult voice, in phrases."""
    sound, usual_hz = np.zeros(count), rng.uniform(90, 240)
    for phrase in _bursts(count, rng, (1, 4), (0.2, 1.2)):
        for syllable in _bursts(phrase.stop - phrase.start, rng, (0.08, 0.3), (0.01, 0.12)):
            pitch_hz = usual_hz * np.exp(0.1 * _wander(syllable.stop - syllable.start, rng, 4))
            vowel = _voice(pitch_hz, rng.uniform([280, 850], [800, 1900]))
            sound[phrase][syllable] = rng.uniform(0.3, 1) * vowel
    return sound


def alarm(count: int, rng: Generator) -> Array:
    """Groups of beeps, as from a bedside monitor."""
    times_s = np.arange(count) / RATE_HZ
    hz, beep_s, beeps = rng.uniform(250, 950), rng.uniform(0.15, 0.6), rng.integers(1, 6)
    place_s = times_s % (beep_s * beeps + rng.uniform(0.2, 2))
    gate = (place_s < beep_s * beeps) * np.clip(
        8 * np.sin(1.4 * np.pi * (place_s / beep_s % 1)), 0, 1
    )
    return np.asarray(
        gate * (np.sin(2 * np.pi * hz * times_s) + 0.3 * np.sin(4 * np.pi * hz * times_s))
    )


def rubbing(count: int, rng: Generator) -> Array:
    """Rough scrapes of the chest piece on skin or cloth."""
    loudness = np.zeros(count)
    for burst in _bursts(count, rng, (0.05, 0.9), (0.1, 1.8)):
        size = burst.stop - burst.start
        loudness[burst] = np.exp(0.6 * rng.normal() + _wander(size, rng, 60)) * _arch(size)
    noise = _heartsound.conditioning.band_pass(
        rng.normal(size=count), RATE_HZ, 30, rng.uniform(200, 1500), order=1
    )
    return np.asarray(loudness * noise)


def hiss(count: int, rng: Generator) -> Array:
    """The steady noise of air and electronics."""
    return _heartsound.conditioning.band_pass(
        rng.normal(size=count), RATE_HZ, 20, rng.uniform(150, 2500), order=1
    )


NOISES: Mapping[str, Callable[[int, Generator], Array]] = {
    "crying": crying,
    "talk": talk,
    "alarm": alarm,
    "rubbing": rubbing,
    "hiss": hiss,
}


def band_noise(count: int, rng: Generator) -> Array:
    """An octave or less of noise anywhere in the chest's band, steady or in pulses."""
    low_hz = np.exp(rng.uniform(np.log(40), np.log(800)))
    noise = _heartsound.conditioning.band_pass(
        rng.normal(size=count), RATE_HZ, low_hz, low_hz * rng.uniform(1.1, 2), order=4
    )
    phase = np.arange(count) / RATE_HZ / rng.uniform(0.3, 2) % 1
    return noise if rng.random() < 0.6 else np.asarray(noise * (phase < rng.uniform(0.3, 0.7)))


LOUD_NOISES = {**NOISES, "band": band_noise}
