"""What the steps of this plugin share: column names, engines, and the handling of gaps."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

import vagus
from vagus_complexity._series import Array

Bounds = NDArray[np.intp]
"""First and one-past-last sample of each window."""

Values = Mapping[str, Array]
"""Named measures with one value per window."""

Calls = Mapping[str, Callable[[], float]]
"""Named measures of one window, each computed when it is called."""

MIN_VALID = 0.5
"""The share of a window that must be valid for it to be described."""


@attrs.frozen
class Family(vagus.Extractor):
    """Named measures of each window of one signal, from our kernels or from a library."""

    min_samples: ClassVar[int] = 4
    libraries: ClassVar[tuple[str, ...]] = ("scipy",)

    signal: str = vagus.param("audio", "The signal to describe.")
    engine: vagus.Engine = vagus.param(
        "fast", "The reference calls SciPy, antropy or NeuroKit2 for each window."
    )

    def measures(self) -> Sequence[str]:
        """The columns' names, less the signal's."""
        raise NotImplementedError

    def values(self, signal: vagus.Signal, bounds: Bounds, wanted: Collection[str]) -> Values:
        """At least the wanted measures of windows that can be described, from either engine."""
        if self.engine == "fast":
            return self.fast(signal, bounds, wanted)
        with warnings.catch_warnings(action="ignore"):
            return _each_window(self.reference, signal, bounds, wanted)

    def fast(self, signal: vagus.Signal, bounds: Bounds, wanted: Collection[str]) -> Values:
        """Our measures of all windows; by default from ``kernels``, one window at a time."""
        return _each_window(self.kernels, signal, bounds, wanted)

    def kernels(self, x: Array, rate_hz: float) -> Calls:
        """Our measures of one window."""
        raise NotImplementedError

    def reference(self, x: Array, rate_hz: float) -> Calls:
        """The library's measures of one window."""
        raise NotImplementedError

    def spans(self, signal: vagus.Signal, windows: vagus.Windows) -> Bounds:
        """The samples that stand for each window; none if it cannot be described."""
        return _varying(signal, _unbroken(signal, windows.bounds(signal)), self.min_samples)

    def prepared(self, signal: vagus.Signal) -> vagus.Signal:
        """The signal that windows are cut from."""
        return signal

    def columns(self) -> list[str]:
        return [f"{self.signal}_{measure}" for measure in self.measures()]

    def check(self, rates_hz: vagus.Rates) -> Iterator[str]:
        for library in self.libraries if self.engine == "reference" else ():
            vagus.reference_library(library)
        if rates_hz[self.signal] is None:
            yield f"{self.signal!r} is a set of events. Set `signal` to a sampled signal."

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Values:
        signal = self.prepared(self._channel(recording))
        signal = signal.with_samples(np.ascontiguousarray(signal.samples, dtype=float))
        wanted = [column.removeprefix(f"{self.signal}_") for column in columns]
        bounds = self.spans(signal, windows)
        rows = np.flatnonzero(bounds[:, 1] > bounds[:, 0])
        table = np.full((len(wanted), len(windows)), np.nan)
        if len(rows) and wanted:
            with np.errstate(all="ignore"):
                values = self.values(signal, bounds[rows], wanted)
            table[:, rows] = [values[measure] for measure in wanted]
        return dict(zip(columns, np.where(np.isfinite(table), table, np.nan), strict=True))

    def _channel(self, recording: vagus.Recording) -> vagus.Signal:
        signal = recording.signal(self.signal)
        if signal.samples.ndim != 1:
            raise vagus.VagusError(
                f"These features need one channel, but each sample of {self.signal!r} has the "
                f"shape {signal.samples.shape[1:]}. Set `signal` to a single channel."
            )
        for fault in self.check(recording.rates_hz):
            raise vagus.VagusError(fault)
        return signal


def _each_window(
    calls_of: Callable[[Array, float], Calls],
    signal: vagus.Signal,
    bounds: Bounds,
    wanted: Collection[str],
) -> dict[str, Array]:
    """Call the wanted measures on every window. One that a window does not offer is NaN."""
    values = {measure: np.full(len(bounds), np.nan) for measure in wanted}
    for row, (first, stop) in enumerate(bounds.tolist()):
        calls = calls_of(signal.samples[first:stop], signal.rate_hz)
        for measure in values.keys() & calls.keys():
            values[measure][row] = calls[measure]()
    return values


def _unbroken(signal: vagus.Signal, bounds: Bounds) -> Bounds:
    """Narrow each window to its longest valid stretch, or to nothing if that is under half."""
    if signal.valid.all():
        return bounds
    runs = np.array([(run.start, run.stop) for run in signal.valid_runs()]).reshape(-1, 2)
    narrowed = np.zeros_like(bounds)
    for row, (first, stop) in enumerate(bounds):
        near = runs[np.searchsorted(runs[:, 1], first) : np.searchsorted(runs[:, 0], stop)]
        parts = np.clip(near, first, stop)
        lengths = parts[:, 1] - parts[:, 0]
        if len(parts) and lengths.max() >= MIN_VALID * (stop - first):
            narrowed[row] = parts[lengths.argmax()]
    return narrowed


def _varying(signal: vagus.Signal, bounds: Bounds, min_samples: int) -> Bounds:
    """Empty the windows that are flat or too short: they have no shape."""
    x = signal.samples
    keep = [
        stop - first >= min_samples and (x[first] != x[stop - 1] or np.ptp(x[first:stop]) > 0)
        for first, stop in bounds.tolist()
    ]
    return bounds * np.array(keep, dtype=bool)[:, None]
