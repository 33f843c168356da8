"""What the steps on one channel of sound share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import ClassVar

import attrs

import vagus
from vagus_heartsound.conditioning import Array, is_flat, mono

GROOBY = (
    "Grooby et al., Real-time multi-level neonatal heart and lung sound quality assessment for "
    "telehealth applications, https://doi.org/10.1109/ACCESS.2022.3144355"
)


@attrs.frozen
class SoundStep(vagus.Preprocessor):
    """A step that reads one channel of sound."""

    signal: str = vagus.param("audio", "The sound to read.")

    citation: ClassVar[str] = GROOBY
    least_rate_hz: ClassVar[float] = 500

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        rate_hz = rates_hz[self.signal]
        if rate_hz is None:
            yield f"{self.signal!r} holds events, and a sound is needed."
        elif rate_hz < self.least_rate_hz:
            yield (
                f"{self.signal!r} is sampled at {rate_hz:g} Hz, too slowly to hold the band that "
                f"is needed. Use a sound of {self.least_rate_hz:g} Hz or more."
            )

    def sound(self, recording: vagus.Recording) -> vagus.Signal:
        """The signal, if it is fit for this step."""
        sound = mono(recording, self.signal)
        for fault in self.check(recording.rates_hz):
            raise vagus.VagusError(fault)
        return sound


def stretches(sound: vagus.Signal, least_s: float) -> Iterator[tuple[float, Array]]:
    """The start and samples of each valid stretch that is long enough and not flat."""
    for run in sound.valid_runs():
        x = sound.samples[run].astype(float)
        if len(x) >= round(least_s * sound.rate_hz) and not is_flat(x):
            yield sound.start_s + run.start / sound.rate_hz, x
