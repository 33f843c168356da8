"""Refusing to judge a signal that is too short."""

from __future__ import annotations

from collections.abc import Iterable

import attrs

import vagus


@attrs.frozen
class RequireLength(vagus.Preprocessor):
    """Marks the whole recording as unusable unless a signal runs for some time without a gap.

    A model then gives the reason and no prediction, where it would otherwise guess.
    """

    signal: str = vagus.param("audio", "The signal to measure.")
    least_s: float = vagus.param(2.0, "The length of the unbroken stretch that it needs.", above=0)

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        if rates_hz[self.signal] is None:
            yield f"{self.signal!r} holds events, and a signal is needed."

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {"unusable": None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        signal = recording.signal(self.signal)
        longest = max((run.stop - run.start for run in signal.valid_runs()), default=0)
        short = longest < round(self.least_s * signal.rate_hz)
        spans_s = [(recording.start_s, recording.end_s)] * short
        return recording.with_unusable(spans_s, f"too short: {self.least_s:g} s are needed")
