"""Steps that prepare a chest sound."""

from __future__ import annotations

import functools
from typing import ClassVar, Literal

import attrs
import numpy as np

import vagus
from vagus_heartsound import conditioning, screening
from vagus_heartsound._step import SoundStep


@attrs.frozen
class ChestBands(SoundStep):
    """Adds ``heart_band`` (50 to 250 Hz) and ``lung_band`` (200 to 1000 Hz).

    Each is a fourth-order Butterworth band-pass, run forwards and backwards. At 2 kHz the lung
    band ends at half the sampling rate, so it needs no low-pass.
    """

    bands: tuple[Literal["heart", "lung"], ...] = vagus.param(("heart", "lung"), "Which to add.")

    def check(self, rates_hz: vagus.Rates) -> list[str]:
        rate_hz = rates_hz[self.signal] or np.inf
        return list(super().check(rates_hz)) or [
            f"The {band} band reaches {top_hz:g} Hz, above half the rate of {self.signal!r} "
            f"({rate_hz:g} Hz). Leave it out of bands."
            for band in self.bands
            if (top_hz := conditioning.BANDS_HZ[band][1]) > rate_hz / 2
        ]

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {f"{band}_band": rates_hz[self.signal] for band in self.bands}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound = self.sound(recording)
        for band in self.bands:
            low_hz, high_hz = conditioning.BANDS_HZ[band]
            keep = functools.partial(
                conditioning.band_pass, rate_hz=sound.rate_hz, low_hz=low_hz, high_hz=high_hz
            )
            recording = recording.with_signals({f"{band}_band": sound.map_valid(keep, 16)})
        return recording


@attrs.frozen
class Despike(SoundStep):
    """Zeroes the half-waves that peak far above the median block's peak.

    The sound should be free of offset and drift, as after a high-pass.
    """

    block_s: float = vagus.param(0.5, "Length of the blocks whose peaks are compared.", above=0)
    factor: float = vagus.param(3.0, "A spike exceeds this many median peaks.", above=1)
    output: str | None = vagus.param(None, "Name of the result; by default it replaces the input.")

    citation: ClassVar[str] = (
        "Schmidt et al. 2010, Physiological Measurement 31(4), 513, "
        "https://doi.org/10.1088/0967-3334/31/4/004"
    )
    least_rate_hz: ClassVar[float] = 0

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output or self.signal: rates_hz[self.signal]}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound = self.sound(recording)
        block_s = min(self.block_s, sound.duration_s)
        clean = sound.map_valid(
            lambda x: conditioning.despike(x, sound.rate_hz, block_s, self.factor)
        )
        return recording.with_signals({self.output or self.signal: clean})


@attrs.frozen
class ScreenSound(SoundStep):
    """Marks spans of crying, clipping and dropout as unusable.

    Crying is a loud, sustained sound that is harmonic or lies mostly at 295 to 406 Hz. The
    authors' absolute threshold on that band would hold for one device only. Talk and a loud
    musical wheeze count as crying too.
    """

    crying: bool = vagus.param(True, "Whether to seek crying.")
    max_clipped: float = vagus.param(
        0.05, "Share of 0.2 s that may lie at the extremes.", above=0, at_most=1
    )

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {"unusable": None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound = self.sound(recording)
        recording = recording.with_unusable(sound.invalid, "gap")
        for run in sound.valid_runs():
            x = sound.samples[run].astype(float)
            found = screening.damage(x, sound.rate_hz, self.max_clipped)
            if self.crying:
                found["crying"] = screening.crying(x, sound.rate_hz)
            for reason, spans_s in found.items():
                start_s = sound.start_s + run.start / sound.rate_hz
                recording = recording.with_unusable(start_s + spans_s, reason)
        return recording
