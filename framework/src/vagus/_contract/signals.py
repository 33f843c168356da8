"""What a recording is made of: signals, events and the windows cut from them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from vagus._errors import VagusError, suggest

UNUSABLE = "unusable"


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view


def _samples(values: ArrayLike) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim == 0:
        raise ValueError("samples need a time axis")
    return _read_only(array if array.dtype == np.float32 else array.astype(np.float64, copy=False))


def _column(values: ArrayLike, length: int | None, dtype: type) -> NDArray[Any]:
    array: NDArray[Any] = np.atleast_1d(np.asarray(values, dtype=dtype))
    if length is not None:
        array = np.broadcast_to(array, (length,))
    return _read_only(np.array(array))


def _runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    if len(mask) and mask.all():
        return np.array([[0, len(mask)]])
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


@attrs.frozen(eq=False)
class Signal:
    """Evenly spaced samples of one measurement, such as a sound or a series of images.

    Attributes:
        samples: Read-only floats: time first, then any shape, such as 32 by 32 for images. An
            invalid sample is NaN, so a gap cannot pass for signal. A frame of several values is
            invalid when all of them are NaN.
        rate_hz: Samples per second.
        unit: Such as ``"mV"``, or None when the file gives none.
        start_s: Seconds from the recording's time zero to the first sample.

    Raises:
        VagusError: The rate is not a finite number above 0.

    >>> signal = vagus.Signal([1.0, np.nan, 3.0, 4.0], rate_hz=2)
    >>> signal.duration_s, signal.invalid.tolist()
    (2.0, [[0.5, 1.0]])
    >>> signal.map_valid(np.cumsum).samples.tolist()
    [1.0, nan, 3.0, 7.0]
    """

    samples: NDArray[Any] = attrs.field(converter=_samples)
    rate_hz: float = attrs.field(converter=float)
    unit: str | None = None
    start_s: float = attrs.field(default=0.0, converter=float)

    def __attrs_post_init__(self) -> None:
        if not 0 < self.rate_hz < np.inf:
            raise VagusError(f"A sampling rate must be above 0 Hz, not {self.rate_hz}.")

    def __len__(self) -> int:
        return len(self.samples)

    def __reduce__(self) -> tuple[Any, ...]:
        return Signal, (self.samples, self.rate_hz, self.unit, self.start_s)

    @property
    def duration_s(self) -> float:
        """Length in seconds."""
        return len(self) / self.rate_hz

    @property
    def end_s(self) -> float:
        """The time just after the last sample."""
        return self.start_s + self.duration_s

    @property
    def times_s(self) -> NDArray[np.float64]:
        """The time of every sample."""
        return self.start_s + np.arange(len(self), dtype=np.float64) / self.rate_hz

    @property
    def valid(self) -> NDArray[np.bool_]:
        """Whether each sample or frame is valid."""
        finite = np.isfinite(self.samples)
        if finite.ndim == 1:
            return finite
        return np.asarray(finite.any(axis=tuple(range(1, finite.ndim))))

    @property
    def invalid(self) -> NDArray[np.float64]:
        """Start and end, in seconds, of each invalid span."""
        return self.start_s + _runs(~self.valid) / self.rate_hz

    def valid_runs(self) -> list[slice]:
        """The unbroken stretches of valid samples."""
        return [slice(int(first), int(stop)) for first, stop in _runs(self.valid)]

    def with_samples(self, samples: ArrayLike) -> Signal:
        """A signal of other ``samples`` with the same rate, unit and start."""
        return Signal(samples, self.rate_hz, self.unit, self.start_s)

    def with_invalid(self, spans_s: Iterable[Iterable[float]]) -> Signal:
        """A copy that is NaN in ``spans_s``, each a start and an end in seconds."""
        samples = self.samples.copy()
        for start_s, end_s in spans_s:
            samples[self._index(start_s) : self._index(end_s)] = np.nan
        return self.with_samples(samples)

    def between(self, start_s: float, end_s: float) -> Signal:
        """The part from ``start_s`` to ``end_s``, which keeps its place in time."""
        first = self._index(start_s)
        samples = self.samples[first : self._index(end_s)]
        return Signal(samples, self.rate_hz, self.unit, self.start_s + first / self.rate_hz)

    def map_valid(
        self, function: Callable[[NDArray[Any]], ArrayLike], min_samples: int = 1
    ) -> Signal:
        """Apply a function to each valid run, so that no filter crosses a gap.

        Args:
            function: Takes a run's samples, and returns as many.
            min_samples: Shorter runs become invalid.
        """
        samples, filled = np.empty_like(self.samples), 0
        for run in self.valid_runs():
            if run.stop - run.start >= min_samples:
                samples[filled : run.start] = np.nan
                samples[run] = function(self.samples[run])
                filled = run.stop
        samples[filled:] = np.nan
        return self.with_samples(samples)

    def _index(self, time_s: float) -> int:
        return int(np.clip(np.rint((time_s - self.start_s) * self.rate_hz), 0, len(self)))


@attrs.frozen(eq=False, init=False)
class Events:
    """Things that happen at known times, sorted by onset: beats, breaths, stages.

    A single duration, label or value serves all events.

    Attributes:
        onset_s: When each begins, in seconds from the recording's time zero.
        duration_s: How long each lasts, in seconds.
        label: A text for each, such as a sleep stage.
        value: A number for each, such as a watch's unevenly spaced heart rates, or NaN.

    >>> stages = vagus.Events([0, 30, 90], duration_s=30, label=["W", "N1", "N2"])
    >>> stages[stages.label != "W"].onset_s.tolist()
    [30.0, 90.0]
    >>> stages.index_at([45, 75]).tolist()
    [1, -1]
    """

    onset_s: NDArray[np.float64]
    duration_s: NDArray[np.float64]
    label: NDArray[np.str_]
    value: NDArray[np.float64]

    def __init__(
        self,
        onset_s: ArrayLike = (),
        duration_s: ArrayLike = 0.0,
        label: ArrayLike = "",
        value: ArrayLike = np.nan,
    ) -> None:
        order = np.argsort(_column(onset_s, None, float), kind="stable")
        given = ((onset_s, float), (duration_s, float), (label, str), (value, float))
        columns = (_read_only(_column(each, len(order), kind)[order]) for each, kind in given)
        self.__attrs_init__(*columns)

    def __len__(self) -> int:
        return len(self.onset_s)

    def __reduce__(self) -> tuple[Any, ...]:
        return Events, (self.onset_s, self.duration_s, self.label, self.value)

    def __getitem__(self, which: slice | NDArray[Any]) -> Events:
        """The events picked by a slice, a mask or indices."""
        columns = (self.onset_s, self.duration_s, self.label, self.value)
        return Events(*(column[which] for column in columns))

    @property
    def end_s(self) -> NDArray[np.float64]:
        """When each event ends."""
        return self.onset_s + self.duration_s

    def index_at(self, times_s: ArrayLike) -> NDArray[np.intp]:
        """For each of ``times_s``, the last event begun by then if it still lasts, else -1."""
        times = np.asarray(times_s, dtype=float)
        if not len(self):
            return np.full(times.shape, -1, dtype=np.intp)
        last = np.searchsorted(self.onset_s, times, side="right") - 1
        return np.where((last >= 0) & (times < self.end_s[last]), last, -1)


@attrs.frozen(eq=False, init=False)
class Windows:
    """The spans of one recording that become rows, in time order. They may overlap.

    Attributes:
        start_s: When each starts, in seconds from the recording's time zero.
        length_s: The length of each in seconds, or one length for all.

    >>> signal = vagus.Signal([1, 2, 3, 4, 5], rate_hz=1)
    >>> [samples.tolist() for samples in vagus.Windows([0, 3], length_s=3).cut(signal)]
    [[1.0, 2.0, 3.0], [4.0, 5.0]]
    """

    start_s: NDArray[np.float64]
    length_s: NDArray[np.float64]

    def __init__(self, start_s: ArrayLike, length_s: ArrayLike) -> None:
        starts = _column(start_s, None, float)
        self.__attrs_init__(starts, _column(length_s, len(starts), float))

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def end_s(self) -> NDArray[np.float64]:
        """When each window ends."""
        return self.start_s + self.length_s

    def bounds(self, signal: Signal) -> NDArray[np.intp]:
        """First and one-past-last sample of each window, limited to ``signal``."""
        first = np.rint((self.start_s - signal.start_s) * signal.rate_hz)
        stop = first + np.rint(self.length_s * signal.rate_hz)
        return np.clip(np.column_stack([first, stop]), 0, len(signal)).astype(np.intp)

    def cut(self, signal: Signal) -> Iterator[NDArray[Any]]:
        """Each window's samples of ``signal``. They may hold NaN, and are few or none beyond it."""
        for first, stop in self.bounds(signal):
            yield signal.samples[first:stop]


@attrs.frozen(eq=False)
class Recording:
    """Named signals and events on one clock. It has no name, as a file name can hold the label.

    The ``with_`` methods return a changed copy.

    Attributes:
        signals: By name, such as ``audio`` or ``ppg``.
        events: What was measured or detected, by name, such as ``beats``.
        annotations: Truth, such as scored stages. Steps never receive them.
        meta: Plain facts of the acquisition, such as ``start_time`` in ISO 8601.
        notes: Sentences for the user, such as which channel was read.
        span_s: Start and end in seconds of the stretch that windows cover, when it is not simply
            that of the signals (without any, of the events).

    >>> recording = vagus.Recording({"ppg": vagus.Signal(np.zeros(250), rate_hz=25)})
    >>> recording = recording.with_events({"beats": vagus.Events([0.4, 1.3, 2.1])})
    >>> recording.rates_hz, recording.end_s
    ({'beats': None, 'ppg': 25.0}, 10.0)
    """

    signals: Mapping[str, Signal] = attrs.field(factory=dict)
    events: Mapping[str, Events] = attrs.field(factory=dict, kw_only=True)
    annotations: Mapping[str, Events] = attrs.field(factory=dict, kw_only=True)
    meta: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    span_s: tuple[float, float] | None = attrs.field(default=None, kw_only=True)

    @property
    def rates_hz(self) -> dict[str, float | None]:
        """Every signal's rate by name, and None for each set of events."""
        return dict.fromkeys(self.events) | {n: s.rate_hz for n, s in self.signals.items()}

    @property
    def start_s(self) -> float:
        """When the recording starts."""
        return self._span()[0]

    @property
    def end_s(self) -> float:
        """When the recording ends."""
        return self._span()[1]

    def signal(self, name: str) -> Signal:
        """The signal called ``name``, or a ``VagusError`` that says which there are."""
        if name not in self.signals:
            raise VagusError(f"There is no signal {name!r}. {suggest(name, self.signals)}")
        return self.signals[name]

    def with_signals(self, signals: Mapping[str, Signal]) -> Recording:
        """Add or replace ``signals``, by name."""
        return attrs.evolve(self, signals={**self.signals, **signals})

    def with_events(self, events: Mapping[str, Events]) -> Recording:
        """Add or replace sets of ``events``, by name."""
        return attrs.evolve(self, events={**self.events, **events})

    def with_meta(self, **facts: Any) -> Recording:
        """Add or replace ``facts``, which must be storable as JSON."""
        return attrs.evolve(self, meta={**self.meta, **facts})

    def with_note(self, note: str) -> Recording:
        """Add a ``note`` for the user. Equal notes of several recordings are counted together."""
        return attrs.evolve(self, notes=(*self.notes, note))

    def with_span(self, start_s: float, end_s: float) -> Recording:
        """Confine the windows to the stretch from ``start_s`` to ``end_s``."""
        return attrs.evolve(self, span_s=(float(start_s), float(end_s)))

    def with_unusable(self, spans_s: ArrayLike, reason: str) -> Recording:
        """Mark spans as unfit for prediction. Windows mostly inside them are counted and left out.

        Args:
            spans_s: A start and an end in seconds for each. They join the events ``unusable``.
            reason: A few words for the user, such as ``"movement"``.
        """
        spans = np.asarray(spans_s, dtype=float).reshape(-1, 2)
        old = self.events.get(UNUSABLE, Events())
        marked = Events(
            np.concatenate([old.onset_s, spans[:, 0]]),
            np.concatenate([old.duration_s, spans[:, 1] - spans[:, 0]]),
            [*old.label, *[reason] * len(spans)],
        )
        return self.with_events({UNUSABLE: marked})

    def _span(self) -> tuple[float, float]:
        if self.span_s is not None:
            return self.span_s
        spans = [(signal.start_s, signal.end_s) for signal in self.signals.values()] or [
            (float(events.onset_s[0]), float(events.end_s.max()))
            for name, events in self.events.items()
            if len(events) and name != UNUSABLE
        ]
        if not spans:
            return 0.0, 0.0
        return min(start for start, _ in spans), max(end for _, end in spans)
