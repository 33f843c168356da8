"""Leaving poor sound out of another study."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

import vagus
from vagus_quality._rating import LUNG_LEAST_HZ, edition, level_of, open_rater, quality


@attrs.frozen
class MarkLowQuality(vagus.Preprocessor):
    """Marks as unusable each span that a quality model rates below a level.

    The sound is cut into spans of ``hop_s``, and each is rated with the ``length_s`` around it.
    The ratings become events with the quality as their value. Put this step before any filter or
    change of rate, which would hide interference and clipping.

    ``lung-quality-2`` and ``heart-quality-2`` are the models of ``vagus predict``. Without a
    number, a name here means the first edition, since saved models that name it must predict as
    they did. That edition is deaf above 1 kHz, and its lung model knows simulated mixtures only.
    """

    signal: str = vagus.param("audio", "The sound to rate.")
    model: Literal["lung-quality-2", "heart-quality-2", "lung-quality", "heart-quality"] = (
        vagus.param("lung-quality-2", "A shipped model, by edition.")
    )
    model_file: Path | None = vagus.param(None, "Your own model from vagus train, in its place.")
    min_level: int = vagus.param(2, "The lowest level that stays usable.", at_least=1)
    length_s: float = vagus.param(10.0, "Length of sound that each rating hears.", at_least=3)
    hop_s: float = vagus.param(5.0, "Length of the spans that are marked.", at_least=0.5)
    output: str = vagus.param("quality", "Name of the events that hold the ratings.")

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        least_hz = LUNG_LEAST_HZ if self.model == "lung-quality-2" and not self.model_file else 1000
        if (rates_hz[self.signal] or 0) < least_hz:
            yield f"The model needs a sound of {least_hz} Hz or more, which {self.signal!r} is not."

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output: None, "unusable": None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound, model = (
            recording.signal(self.signal),
            open_rater(self.model_file) if self.model_file else edition(self.model),
        )
        if not (self.model_file or self.model.endswith("-2")):
            recording = recording.with_note(
                f"mark-low-quality used the first edition of {self.model}. "
                f'For the current one, set model = "{self.model}-2".'
            )
        starts_s = np.arange(sound.start_s, sound.end_s, self.hop_s)
        ends_s = np.minimum(starts_s + self.hop_s, sound.end_s)
        latest_s = max(sound.start_s, sound.end_s - self.length_s)
        heard_s = np.clip((starts_s + ends_s - self.length_s) / 2, sound.start_s, latest_s)
        rated = {at: quality(model, sound.between(at, at + self.length_s)) for at in set(heard_s)}
        values = np.array([rated[at] for at in heard_s])
        low = np.array([not level_of(value) >= self.min_level for value in values], dtype=bool)
        ratings = vagus.Events(starts_s, ends_s - starts_s, self.output, values)
        marked = recording.with_unusable(np.column_stack([starts_s, ends_s])[low], "low quality")
        return marked.with_events({self.output: ratings})
