"""The ``hrv`` step."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

import vagus
from vagus_hrv import _frequency_domain, _intervals, _nonlinear, _reference, _time_domain
from vagus_hrv._intervals import Array, Rows, Tachogram, Values

Family = Callable[[Tachogram], Values]

# Each family, with the least number of successive differences that it is computed from.
_FAMILIES: dict[Family, int] = {
    _time_domain.rate: 0,
    _time_domain.moments: 0,
    _time_domain.quantiles: 0,
    _time_domain.differences: 2,
    _time_domain.geometry: 0,
    _frequency_domain.spectrum: 0,
    _nonlinear.poincare: 4,
    _nonlinear.asymmetry: 4,
    _nonlinear.fragmentation: 4,
    _nonlinear.symbolic: 4,
}


@functools.cache
def _names(family: Family) -> tuple[str, ...]:
    """A family's measures, which it names even for a window without beats."""
    empty = Rows(np.full((1, 3), np.nan))
    with np.errstate(all="ignore"):
        return tuple(family(Tachogram(empty, empty, np.ones(1))))


@attrs.frozen
class Hrv(vagus.Extractor):
    """Heart rate and its variability, from the intervals between the beats in each window.

    Intervals are in milliseconds, rates per minute and powers in ms². An interval is left out if
    it ends at a beat labelled ``rejected`` or ``gap``, and no difference is taken across it.
    A measure is missing if there are too few beats for it, or too short a stretch for its band.
    """

    citation = (
        "Task Force of the ESC and NASPE, Circulation 93(5), 1996, "
        "https://doi.org/10.1161/01.CIR.93.5.1043"
    )

    beats: str = vagus.param("beats", "The events to describe.")
    span_s: float | None = vagus.param(
        None,
        "Use a longer span centred on each window; the columns then say so, as in beats_300s_lf.",
        above=0,
    )
    min_intervals: int = vagus.param(
        3, "With fewer normal intervals, every measure is missing.", at_least=3
    )
    max_interval_s: float = vagus.param(
        3.0, "A longer time without a beat is a gap, not an interval.", above=0, at_most=60
    )
    complexity: bool = vagus.param(
        False, "Add three entropies, Higuchi's dimension and DFA. Needs the complexity plugin."
    )
    engine: vagus.Engine = vagus.param(
        "fast", "The reference calls NeuroKit2, and hrv-analysis or SciPy, for each window."
    )

    def needs(self) -> tuple[str]:
        return (self.beats,)

    def check(self, rates_hz: vagus.Rates) -> Iterator[str]:
        if self.engine == "reference":
            for library in ("neurokit2", *["antropy"] * self.complexity):
                vagus.reference_library(library)
        return _intervals.event_faults("beats", self.beats, rates_hz)

    def columns(self) -> list[str]:
        names = [name for family in _FAMILIES for name in _names(family)]
        extra = _nonlinear.COMPLEXITY if self.complexity else ()
        return [_intervals.column_prefix(self.beats, self.span_s) + n for n in (*names, *extra)]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Values:
        events = _intervals.events_named(recording, self.beats)
        prefix = _intervals.column_prefix(self.beats, self.span_s)
        wanted = [column.removeprefix(prefix) for column in columns]
        spans = _intervals.widened(windows, self.span_s)
        nn = _intervals.intervals_ms(events, self.max_interval_s)
        end_s = events.onset_s[1:] + 0 * nn
        table = np.full((len(wanted), len(windows)), np.nan)
        for rows, positions in _intervals.layouts(events.onset_s, spans) if wanted else ():
            series = (_intervals.laid_out(each, positions) for each in (nn, end_s))
            beats = Tachogram(next(series), next(series), spans.length_s[rows])
            with np.errstate(all="ignore"):
                values = self._measure(beats, set(wanted))
            table[:, rows] = [values[name] for name in wanted]
        return dict(zip(columns, np.where(np.isfinite(table), table, np.nan), strict=True))

    def _measure(self, beats: Tachogram, wanted: set[str]) -> Values:
        reference = self.engine == "reference"
        values: Values = {}
        for family, min_steps in _FAMILIES.items():
            if wanted.isdisjoint(_names(family)):
                continue
            if family is not _frequency_domain.spectrum:
                found = family(beats)
            elif reference:
                found = _reference.spectrum(beats, wanted)
            else:
                found = _frequency_domain.spectrum(beats, wanted=wanted)
            enough = (beats.nn.count >= self.min_intervals) & (beats.nn.steps.count >= min_steps)
            values |= {name: np.where(enough, each, np.nan) for name, each in found.items()}
        if reference:
            with warnings.catch_warnings(action="ignore"):
                _reference.replace(values, beats, wanted)
        if asked := wanted.intersection(_nonlinear.COMPLEXITY):
            measures = _reference.complexity() if reference else _complexity_kernels()
            enough = beats.nn.count >= self.min_intervals
            for name, each in _nonlinear.complexity(beats, asked, measures).items():
                values[name] = np.where(enough, each, np.nan)
        return values


def _complexity_kernels() -> dict[str, Callable[[Array], float]]:
    from vagus_complexity import measures

    return {name: getattr(measures, name) for name in _nonlinear.COMPLEXITY}
