"""The ``normal-beats`` step."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import vagus
from vagus_hrv import _intervals
from vagus_hrv._intervals import GAP, REJECTED, Rows


@attrs.frozen
class NormalBeats(vagus.Preprocessor):
    """Label a beat ``rejected`` if the interval that ends at it is not a normal one.

    An interval is normal if it is within limits and near the median of the run of intervals
    centred on it. The thesis compares it with "5 adjacent intervals" and does not say how.
    No beat is removed or moved, so ``hrv`` knows which intervals are true neighbours.
    """

    citation = (
        "Braga, Machine learning algorithms development for sleep cycles detection and general "
        "physical activity based on biosignals, thesis, NOVA University Lisbon, "
        "https://hdl.handle.net/10362/152018"
    )

    beats: str = vagus.param("beats", "The events to judge.")
    output: str | None = vagus.param(None, "Name of the labelled events; by default the same.")
    min_s: float = vagus.param(0.15, "Shortest normal interval.", at_least=0)
    max_s: float = vagus.param(3.0, "Longest normal interval.", above=0)
    max_change_s: float = vagus.param(0.15, "Greatest distance from the local median.", above=0)
    neighbours: int = vagus.param(
        5, "Intervals in the local median, the judged one included.", at_least=3, at_most=201
    )

    def __attrs_post_init__(self) -> None:
        if self.min_s >= self.max_s:
            raise vagus.VagusError(
                f"min_s = {self.min_s:g} must be below max_s = {self.max_s:g}. Change one of them."
            )

    def needs(self) -> tuple[str]:
        return (self.beats,)

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output or self.beats: None}

    def check(self, rates_hz: vagus.Rates) -> Iterator[str]:
        return _intervals.event_faults("beats", self.beats, rates_hz)

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        beats = _intervals.events_named(recording, self.beats)
        if len(beats) > 1:
            rejected = np.append(False, ~self._normal(beats)) & (beats.label != GAP)
            labels = np.where(rejected, REJECTED, beats.label)
            beats = vagus.Events(beats.onset_s, beats.duration_s, labels, beats.value)
        return recording.with_events({self.output or self.beats: beats})

    def _normal(self, beats: vagus.Events) -> np.ndarray:
        ms = _intervals.intervals_ms(beats, self.max_s)
        ms[ms < 1000 * self.min_s] = np.nan
        margins = self.neighbours // 2, (self.neighbours - 1) // 2
        around = sliding_window_view(np.pad(ms, margins, constant_values=np.nan), self.neighbours)
        return np.asarray(np.abs(ms - Rows(around).quantile(0.5)) <= 1000 * self.max_change_s)
