"""What a study needs to know of a recording as it was read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vagus._cache import digest
from vagus._contract import Events, Recording, Signal
from vagus._extract.copies import copies, sketch

# Readings or beats are laid on a grid of seconds, if they are so many and span no more than this.
_FEWEST_EVENTS, _LONGEST_S = 128, 1e7


def acquisition(recording: Recording) -> dict[str, Any]:
    """The covariates that every recording has."""
    main = _main_signal(recording)
    rate_hz = None if main is None else main.rate_hz
    return {"duration_s": recording.end_s - recording.start_s, "native_rate_hz": rate_hz}


def _main_signal(recording: Recording) -> Signal | None:
    return max(recording.signals.values(), key=lambda signal: signal.samples.size, default=None)


def facts_of(recording: Recording) -> dict[str, Any]:
    """What a study needs to know of a recording, with a digest that equal ones share."""
    if (main := _main_signal(recording)) is not None:
        content = main.samples
    else:
        longest = max(recording.events.values(), key=len, default=Events())
        content = np.concatenate([longest.onset_s, np.nan_to_num(longest.value)])
    facts = {"rates_hz": recording.rates_hz, "start_time": recording.meta.get("start_time")}
    return acquisition(recording) | facts | {"twin": twin_digest(content)}


def sketch_of(recording: Recording) -> dict[str, Any] | None:
    """What finds the copies of a recording: of its fastest single trace, or else of its events."""
    if traces := [signal for signal in recording.signals.values() if signal.samples.ndim == 1]:
        return sketch(max(traces, key=lambda signal: signal.rate_hz))
    events = max(recording.events.values(), key=len, default=Events())
    if len(events) < _FEWEST_EVENTS or np.ptp(times_s := events.onset_s) > _LONGEST_S:
        return None
    values = events.value if np.isfinite(events.value).all() else np.gradient(times_s)
    return sketch(Signal(np.interp(np.arange(times_s[0], times_s[-1]), times_s, values), 1))


def twin_digest(values: NDArray[Any]) -> str | None:
    """None for content so plain, such as silence, that two people could share it."""
    flat = values.reshape(-1)
    if len(np.unique(flat[:: 1 + flat.size // 4099])) < 16:
        return None
    return digest(flat.astype(np.float32, copy=False))


def copies_among(recordings: Mapping[str, tuple[str | None, Any]]) -> list[tuple[str, str]]:
    """The pairs of names that hold the same signal, given each one's twin digest and sketch."""
    first: dict[str, str] = {}
    pairs = [(first.setdefault(twin or name, name), name) for name, (twin, _) in recordings.items()]
    distinct = list(first.values())
    near = copies([recordings[name][1] for name in distinct])
    return [(a, b) for a, b in pairs if a != b] + [(distinct[a], distinct[b]) for a, b in near]
