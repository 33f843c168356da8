"""Signals, events and predictions as the rows of a timeline, reduced to what a screen shows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus_web._wording import spoken

Array = NDArray[Any]
Drawn = dict[str, Any]

# From the top of a hypnogram down.
_STAGES = ("W", "REM", "N1", "light", "N2", "NREM", "sleep", "N3", "deep")
_HEART_CYCLE = ("S1", "systole", "S2", "diastole")
_MOST_LANES, _MOST_CHANNELS = 8, 4


@attrs.frozen(eq=False)
class Track:
    """One row. ``between(start_s, end_s, columns)`` gives what the page draws of it.

    ``kind`` tells the page how: as a ``wave``, ``spectrogram``, lanes of ``marks``, ``stages``,
    ``levels`` or stacked ``shares``. ``facts`` are the same at every zoom.
    """

    kind: str
    title: str
    between: Callable[[float, float, int], Drawn]
    facts: dict[str, Any] = attrs.field(factory=dict)


def of_signal(name: str, signal: vagus.Signal) -> Iterator[Track]:
    """A wave for a plain signal, or for each of a few channels."""
    title = spoken(name) + (f" ({signal.unit})" if signal.unit else "")
    if signal.samples.ndim == 1:
        yield wave(title, signal)
    elif signal.samples.ndim == 2 and signal.samples.shape[1] <= _MOST_CHANNELS:
        for number, channel in enumerate(signal.samples.T, 1):
            yield wave(f"{title}, channel {number}", signal.with_samples(channel))


def wave(title: str, signal: vagus.Signal, **facts: Any) -> Track:
    """Every sample, or the least and greatest in each column. Gaps stay empty."""

    def between(start_s: float, end_s: float, columns: int) -> Drawn:
        margin_s = 2 / signal.rate_hz
        part = signal.between(start_s - margin_s, end_s + margin_s)
        if len(part) <= 2 * columns:
            return {"time": part.times_s, "low": part.samples}
        first = np.arange(columns) * len(part) // columns
        low, high = (each.reduceat(part.samples, first) for each in (np.fmin, np.fmax))
        middle = first + (np.diff(first, append=len(part)) - 1) / 2
        return {"time": part.start_s + middle / part.rate_hz, "low": low, "high": high}

    return Track("wave", title, between, facts)


def of_events(name: str, events: vagus.Events, origin: str = "") -> Iterator[Track]:
    """A hypnogram, a line or lanes, whichever the events are."""
    if not len(events):
        return
    title, labels = spoken(name) + origin, set(events.label.tolist())
    if name == "stage":
        yield stages(title, events)
    # Names in the plural, such as beats, are things that happen; heart_rate is a quantity.
    elif len(labels) == 1 and np.isfinite(events.value).any() and not name.endswith("s"):
        yield _readings(title, events)
    else:
        yield _marks(title, events)


def _readings(title: str, events: vagus.Events) -> Track:
    times = events.onset_s + events.duration_s / 2
    order = np.argsort(times, kind="stable")
    times, values = times[order], events.value[order]
    steps = np.diff(times)
    usual_s = float(np.median(steps[steps > 0])) if steps.any() else 0.0

    def between(start_s: float, end_s: float, columns: int) -> Drawn:
        first, stop = np.searchsorted(times, [start_s, end_s])
        inside = slice(max(first - 1, 0), stop + 1)
        pixel_s = (end_s - start_s) / columns
        opens = np.flatnonzero(np.diff((times[inside] - start_s) // pixel_s, prepend=-np.inf))
        time = times[inside][opens]
        low, high = (each.reduceat(values[inside], opens) for each in (np.fmin, np.fmax))
        longest_s = max(3 * pixel_s, 2.5 * usual_s, min(12 * usual_s, 60) * (usual_s > 1))
        gaps = np.flatnonzero(np.diff(time) > longest_s) + 1
        low, high = (np.insert(each, gaps, np.nan) for each in (low, high))
        time = np.insert(time, gaps, (time[gaps - 1] + time[gaps]) / 2)
        return {"time": time, "low": low, "high": high}

    return Track("wave", title, between)


def _marks(title: str, events: vagus.Events) -> Track:
    names, counts = np.unique(events.label, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")
    lanes = _ordered(sorted(names.tolist(), key=str.casefold), _HEART_CYCLE)
    if len(names) > _MOST_LANES:
        lanes = [*sorted(names[commonest[: _MOST_LANES - 1]].tolist()), "others"]
        labels = np.where(np.isin(events.label, lanes), events.label, "others")
        events = vagus.Events(events.onset_s, events.duration_s, labels)
    return Track("marks", title, _spans(events, lanes), {"labels": lanes})


def _ordered(labels: Sequence[str], usual: Sequence[str]) -> list[str]:
    return sorted(labels, key=lambda label: (*usual, label).index(label))


def stages(title: str, events: vagus.Events, classes: Sequence[str] = ()) -> Track:
    """A line of steps through the classes; sleep stages stand in their usual order."""
    lanes = _ordered(list(dict.fromkeys([*classes, *events.label.tolist()])), _STAGES)
    return Track("stages", title, _spans(events, lanes), {"labels": lanes})


def _spans(events: vagus.Events, lanes: Sequence[str]) -> Callable[[float, float, int], Drawn]:
    by_lane = [events[events.label == label] for label in lanes]

    def between(start_s: float, end_s: float, columns: int) -> Drawn:
        pixel_s, rows, crowded = (end_s - start_s) / columns, [np.empty((0, 3))], False
        for lane, own in enumerate(by_lane):
            inside = (own.end_s >= start_s) & (own.onset_s <= end_s)
            starts, ends = own.onset_s[inside], own.end_s[inside]
            if len(starts) > columns / 4:  # Too many to tell apart, so neighbours merge.
                crowded = True
                reach = np.maximum.accumulate(ends)
                opens = np.r_[True, starts[1:] > reach[:-1] + pixel_s]
                starts, ends = starts[opens], reach[np.r_[opens[1:], True]]
            rows.append(np.column_stack([starts, ends, np.full(len(starts), lane)]))
        spans = np.vstack(rows)
        start, end, lanes_of = spans[np.argsort(spans[:, 0], kind="stable")].T
        return {"start": start, "end": end, "lane": lanes_of.astype(int), "crowded": crowded}

    return between


def levels(title: str, events: vagus.Events, **facts: Any) -> Track:
    """A number for each span."""
    return Track("levels", title, _valued(events.onset_s, events.end_s, events.value), facts)


def _valued(starts: Array, ends: Array, values: Array) -> Callable[[float, float, int], Drawn]:
    def between(start_s: float, end_s: float, columns: int) -> Drawn:
        inside = (ends >= start_s) & (starts <= end_s)
        return {"start": starts[inside], "end": ends[inside], "value": values[inside].round(3)}

    return between


def of_windows(windows: pd.DataFrame, task: vagus.Task, sequence: bool) -> Iterator[Track]:
    """A model's predictions along the recording, and any truth that changes along it."""
    windows = windows.sort_values("start_s", kind="stable")
    starts, ends = _side_by_side(windows["start_s"].to_numpy(), windows["duration_s"].to_numpy())
    name = spoken(task.name).lower()
    for column, title in (("truth", f"True {name}"), ("prediction", f"Predicted {name}")):
        if column not in windows or (column == "truth" and not sequence):
            continue
        known = windows[column].notna().to_numpy()
        spans, values = (starts[known], (ends - starts)[known]), windows[column][known].tolist()
        if not task.classes:
            bounds = [task.levels[0], task.levels[-1]] if task.levels else None
            yield levels(title, vagus.Events(*spans, value=values), range=bounds)
        elif sequence:
            yield stages(title, vagus.Events(*spans, values), task.classes)
    if task.classes:
        shares = windows[[f"p_{label}" for label in task.classes]].to_numpy(dtype=float)
        title = "Probability of each class" + ("" if sequence else ", by window")
        yield Track("shares", title, _valued(starts, ends, shares), {"labels": task.classes})


def _side_by_side(starts: Array, lengths: Array) -> tuple[Array, Array]:
    """Windows that overlap meet halfway through what they share."""
    starts, ends = starts.astype(float), starts + lengths.astype(float)
    overlap, middle = starts[1:] < ends[:-1], (starts[1:] + np.minimum(ends[:-1], ends[1:])) / 2
    starts[1:][overlap] = ends[:-1][overlap] = middle[overlap]
    return starts, np.maximum(starts, ends)
