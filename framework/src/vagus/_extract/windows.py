"""Cutting a recording into rows, and labelling them from an annotation."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from vagus._contract import UNUSABLE, Events, Recording, Windows
from vagus._errors import VagusError, listed
from vagus._recipe import Windowing

MAX_WINDOWS = 2_000_000
_SLACK_S = 1e-6


@attrs.frozen(eq=False, slots=False)
class Rows:
    """A recording's windows. ``labels`` come from an annotation, and are empty where unscored."""

    start_s: NDArray[np.float64]
    length_s: NDArray[np.float64]
    usable: NDArray[np.bool_]
    labels: NDArray[np.str_] | None = None
    why_unusable: str = ""
    notes: Sequence[str] = ()

    @functools.cached_property
    def windows(self) -> Windows:
        """What extractors receive."""
        return Windows(self.start_s, self.length_s)


def cut(recording: Recording, windowing: Windowing | None, truth: Events | None = None) -> Rows:
    """Lay windows over a recording, in step with the first onset of ``truth`` if given."""
    start_s, duration_s = recording.start_s, recording.end_s - recording.start_s
    if not duration_s > 0:
        raise VagusError("The recording is empty.")
    notes = recording.notes
    if windowing is None:
        windows = Windows([start_s], duration_s)
    elif duration_s < windowing.length_s - _SLACK_S:
        short = f"Shorter than one window of {windowing.length_s:g} s"
        if windowing.short == "skip":
            raise VagusError(f"{short}, and [windows] has short = 'skip'.")
        pad = windowing.short == "pad"
        notes += (f"{short}, so {'padded with zeros' if pad else 'kept whole'}.",)
        windows = Windows([start_s], windowing.length_s if pad else duration_s)
    else:
        anchor_s = float(truth.onset_s[0]) if truth else start_s
        windows = Windows(
            _starts(start_s, recording.end_s, anchor_s, windowing), windowing.length_s
        )
    marks = recording.events.get(UNUSABLE, Events())
    most = windowing.max_unusable if windowing else 0.5
    usable = _covered_s(marks, windows) <= most * windows.length_s + _SLACK_S
    labels = None if truth is None else _labels(truth, windows.start_s + windows.length_s / 2)
    why = listed(np.unique(marks.label), 3)
    return Rows(windows.start_s, windows.length_s, usable, labels, why, notes)


def padded(recording: Recording, windowing: Windowing | None) -> Recording:
    """Lengthen a recording that is shorter than one window, if the recipe says so."""
    if windowing is None or windowing.short != "pad":
        return recording
    end_s = recording.start_s + windowing.length_s
    if recording.end_s >= end_s - _SLACK_S:
        return recording
    signals = {}
    for name, signal in recording.signals.items():
        more = max(0, math.ceil((end_s - signal.end_s) * signal.rate_hz))
        widths = [(0, more)] + [(0, 0)] * (signal.samples.ndim - 1)
        signals[name] = signal.with_samples(np.pad(signal.samples, widths))
    return recording.with_signals(signals).with_span(recording.start_s, end_s)


def _starts(
    start_s: float, end_s: float, anchor_s: float, windowing: Windowing
) -> NDArray[np.float64]:
    hop_s = windowing.hop_s or windowing.length_s
    if (end_s - start_s) / hop_s > MAX_WINDOWS:
        raise VagusError(f"It would have over {MAX_WINDOWS:,} windows. Raise hop_s.")
    first = math.ceil((start_s - anchor_s - _SLACK_S) / hop_s)
    last = math.floor((end_s - windowing.length_s - anchor_s + _SLACK_S) / hop_s)
    if last < first:
        return np.array([start_s])
    return np.round(anchor_s + hop_s * np.arange(first, last + 1, dtype=np.float64), 9)


def _covered_s(marks: Events, windows: Windows) -> NDArray[np.float64]:
    """How much of each window lies in the union of the marks."""
    if not len(marks):
        return np.zeros(len(windows))
    reach = np.maximum.accumulate(marks.end_s)
    starts = np.maximum(marks.onset_s, np.concatenate([[-np.inf], reach[:-1]]))
    total = np.concatenate([[0.0], np.cumsum(reach - starts)])
    times = np.column_stack([starts, reach]).ravel()
    so_far = np.column_stack([total[:-1], total[1:]]).ravel()
    return np.asarray(
        np.interp(windows.end_s, times, so_far) - np.interp(windows.start_s, times, so_far)
    )


def _labels(truth: Events, centres_s: NDArray[np.float64]) -> NDArray[np.str_]:
    values = np.where(np.isnan(truth.value), "", truth.value.astype(str))
    texts = truth.label if np.any(truth.label != "") else values
    return np.append(texts, "")[truth.index_at(centres_s)]
