"""Cutting a recording into rows, and labelling them from an annotation."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence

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
    """A recording's windows. ``labels`` come from an annotation, and are empty where unscored.

    ``given`` names the annotation whose spans they are, if they are.
    """

    start_s: NDArray[np.float64]
    length_s: NDArray[np.float64]
    usable: NDArray[np.bool_]
    labels: NDArray[np.str_] | None = None
    why_unusable: str = ""
    notes: Sequence[str] = ()
    given: str = ""

    @functools.cached_property
    def windows(self) -> Windows:
        """What extractors receive."""
        return Windows(self.start_s, self.length_s)


def cut(
    recording: Recording,
    windowing: Windowing | None,
    truth: Events | None = None,
    annotations: Mapping[str, Events] | None = None,
) -> Rows:
    """Lay windows over a recording, in step with the first onset of ``truth`` if given.

    Of ``annotations``, only the times of the spans that ``windowing`` names are used.
    """
    annotations = annotations or {}
    start_s, duration_s = recording.start_s, recording.end_s - recording.start_s
    if not duration_s > 0:
        raise VagusError("The recording is empty.")
    notes, given, labels = recording.notes, "", None
    if windowing is None:
        windows = Windows([start_s], duration_s)
    elif windowing.length_s is None:
        name = _spans_name(recording, windowing, annotations)
        given = "" if name in recording.events else name
        if name in annotations and not given:
            notes += (f"The rows are the {name!r} that were detected, not the annotated ones.",)
        spans = annotations[name] if given else recording.events[name]
        windows, kept = _of_spans(recording, spans, name)
        if not kept.all():
            notes += (f"Some {name!r} have no length or lie outside the recording: no rows.",)
        if spans is truth:  # Spans may overlap, so each keeps its own label.
            labels = _texts(spans)[kept]
    elif duration_s < windowing.length_s - _SLACK_S:
        short = f"Shorter than one window of {windowing.length_s:g} s"
        if windowing.short == "skip":
            raise VagusError(f"{short}, and [windows] has short = 'skip'.")
        pad = windowing.short == "pad"
        notes += (f"{short}, so {'padded with zeros' if pad else 'kept whole'}.",)
        windows = Windows([start_s], windowing.length_s if pad else duration_s)
    else:
        anchor_s = float(truth.onset_s[0]) if truth else start_s
        length_s, hop_s = windowing.length_s, windowing.hop_s or windowing.length_s
        windows = Windows(_starts(start_s, recording.end_s, anchor_s, length_s, hop_s), length_s)
    marks = recording.events.get(UNUSABLE, Events())
    most = windowing.max_unusable if windowing else 0.5
    usable = _covered_s(marks, windows) <= most * windows.length_s + _SLACK_S
    if truth is not None and labels is None:
        labels = np.append(_texts(truth), "")[
            truth.index_at(windows.start_s + windows.length_s / 2)
        ]
    why = listed(np.unique(marks.label), 3)
    return Rows(windows.start_s, windows.length_s, usable, labels, why, notes, given)


def _spans_name(
    recording: Recording, windowing: Windowing, annotations: Mapping[str, Events]
) -> str:
    known = [*recording.events, *annotations]
    for name in windowing.names:
        if name in known:
            return name
    raise VagusError(
        f"Each row is a span of {' or '.join(map(repr, windowing.names))}, and the recording has "
        f"{'only ' + listed(map(repr, known)) if known else 'no spans'}. Nothing in the chain "
        "finds them, so they must be given. Keep the file of marks beside the sound and name its "
        "reader with --set data.use=NAME, or in Python add them with Recording.with_events."
    )


def _of_spans(recording: Recording, spans: Events, name: str) -> tuple[Windows, NDArray[np.bool_]]:
    """The spans as far as they lie in the recording, and which of them do."""
    starts_s = np.maximum(spans.onset_s, recording.start_s)
    lengths_s = np.round(np.minimum(spans.end_s, recording.end_s) - starts_s, 9)
    kept = lengths_s > _SLACK_S
    if not kept.any():
        why = "each is an instant or lies outside it" if len(spans) else "there are none"
        raise VagusError(f"It has no span of {name!r} to make a row of: {why}.")
    if kept.sum() > MAX_WINDOWS:
        raise VagusError(f"It has over {MAX_WINDOWS:,} spans of {name!r}.")
    return Windows(starts_s[kept], lengths_s[kept]), kept


def padded(recording: Recording, windowing: Windowing | None) -> Recording:
    """Lengthen a recording that is shorter than one window, if the recipe says so."""
    if windowing is None or windowing.length_s is None or windowing.short != "pad":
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
    start_s: float, end_s: float, anchor_s: float, length_s: float, hop_s: float
) -> NDArray[np.float64]:
    if (end_s - start_s) / hop_s > MAX_WINDOWS:
        raise VagusError(f"It would have over {MAX_WINDOWS:,} windows. Raise hop_s.")
    first = math.ceil((start_s - anchor_s - _SLACK_S) / hop_s)
    last = math.floor((end_s - length_s - anchor_s + _SLACK_S) / hop_s)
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


def _texts(truth: Events) -> NDArray[np.str_]:
    values = np.where(np.isnan(truth.value), "", truth.value.astype(str))
    return truth.label if np.any(truth.label != "") else values
