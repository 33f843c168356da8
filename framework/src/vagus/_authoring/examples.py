"""What the conformance kit feeds a step."""

from __future__ import annotations

import fnmatch
import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from vagus._contract import Events, Recording, RecordingStep, Signal
from vagus._plugins import catalogue, load_target

_DURATION_S = 24.0
_RATES_HZ = (4000.0, 250.0, 16000.0, 25.0)
_EVENT_PARAMETERS = {"beats": 0.8, "events": 0.8, "breaths": 4.0}


@attrs.frozen
class Example:
    """Input for a step that the kit's own would not suit.

    Attributes:
        parameters: The step's parameters. A reader's include the ``path`` of some files.
        recording: For a preprocessor or extractor; by default, noisy pulses under each name
            that it needs.
        arrays: For a model, the name and shape of each array column to add to the features.
        recipe: For an evaluator, changes to the small study in which it is tried. That has the
            subjects ``s0`` to ``s23``, the classes ``a`` and ``b``, and ``site`` and ``age``.

    >>> beats = vagus.Recording(events={"beats": vagus.Events(np.arange(600.0))})
    >>> vagus.testing.Example({"span_s": 120}, recording=beats).parameters
    {'span_s': 120}
    """

    parameters: Mapping[str, Any] = attrs.field(factory=dict)
    recording: Recording | None = attrs.field(default=None, kw_only=True)
    arrays: Mapping[str, tuple[int, ...]] = attrs.field(factory=dict, kw_only=True)
    recipe: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)


def declared_example(step: str, folder: Path) -> Example:
    """The example that a step's own plugin declares, if any."""
    owner = catalogue().step(step).plugin
    for plugin, declared in catalogue().declared("vagus_examples"):
        if plugin.distribution == owner and fnmatch.fnmatchcase(step, declared.name):
            example: Example = load_target(declared.target)(step, folder)
            return example
    return Example()


def made_up_recording(step: RecordingStep) -> Recording:
    """Pulses in noise under each name that a step needs, at a rate that it accepts."""
    periods = {getattr(step, key, None): period for key, period in _EVENT_PARAMETERS.items()}
    names = list(step.needs()) or ["audio"]
    events = {name: _beats(periods[name]) for name in names if name in periods}
    rates = _RATES_HZ if "audio" in names else _RATES_HZ[1:] + _RATES_HZ[:1]
    recordings = (
        Recording({name: _pulses(rate) for name in names if name not in events}, events=events)
        for rate in rates
    )
    first = next(recordings)
    accepted = (r for r in itertools.chain([first], recordings) if not list(step.check(r.rates_hz)))
    return next(accepted, first)


def _beats(period_s: float) -> Events:
    intervals = period_s * np.random.default_rng(0).uniform(0.95, 1.05, int(_DURATION_S / period_s))
    return Events(np.cumsum(intervals)[:-1])


def _pulses(rate_hz: float) -> Signal:
    times = np.arange(int(_DURATION_S * rate_hz)) / rate_hz
    beat = np.exp(-((((times / 0.8) % 1 - 0.3) / 0.08) ** 2))
    noise = np.random.default_rng(0).normal(size=len(times))
    carrier = np.sin(2 * np.pi * 80 * times) if rate_hz > 1000 else 1.0
    return Signal(0.5 * beat * carrier + 0.02 * noise * (1.2 + np.sin(np.pi * times / 2)), rate_hz)


def awkward_recordings(recording: Recording) -> Iterator[tuple[str, Recording]]:
    """The recording made short, flat, silent, gapped and wholly invalid."""
    start_s, end_s = gap_of(recording)

    def changed(signal_to: Any, events_to: Any) -> Recording:
        signals = {name: signal_to(signal) for name, signal in recording.signals.items()}
        events = {name: events_to(each) for name, each in recording.events.items()}
        span_s = None if signals else (recording.start_s, recording.end_s)
        return attrs.evolve(recording, signals=signals, events=events, span_s=span_s)

    def filled(value: float) -> Recording:
        return changed(lambda s: s.with_samples(np.full_like(s.samples, value)), lambda e: e[:0])

    yield "short", changed(lambda s: s.with_samples(s.samples[:3]), lambda e: e[:2])
    yield "flat", filled(0.25)
    yield "silent", filled(0.0)
    yield "invalid", filled(np.nan)
    outside = lambda e: e[(e.onset_s < start_s) | (e.onset_s > end_s)]  # noqa: E731
    yield "gapped", changed(lambda s: s.with_invalid([(start_s, end_s)]), outside)


def gap_of(recording: Recording) -> tuple[float, float]:
    """The span that the gapped recording lacks."""
    duration_s = recording.end_s - recording.start_s
    return recording.start_s + 0.4 * duration_s, recording.start_s + 0.6 * duration_s
