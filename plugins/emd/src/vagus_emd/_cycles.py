"""The step ``envelope-cycles``: one event for each beat or breath of a sound's envelope."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import attrs
import numpy as np
import scipy
from numpy.typing import NDArray

import vagus

Array = NDArray[Any]


class Rhythm(NamedTuple):
    """What is expected of beats or of breaths."""

    signal: str
    min_per_min: float
    max_per_min: float
    span_s: float  # over which one period is estimated
    stiffness: float  # the cost of an interval's squared log ratio to the period
    min_depth_db: float  # steady noise has a flatter envelope
    min_repetition: float  # noise has a lower autocorrelation, in units of 1 / sqrt(seconds)
    jitter: float  # how far intervals scatter, as a share of the period
    usual_per_min: float  # of a rate and its half or double, the one nearer to this is favoured
    favour: float  # by this much autocorrelation for each squared log ratio


RHYTHMS = {
    "beats": Rhythm("cardiac", 40, 200, 10, 30, 0.0, 0.5, 0.03, 100, 0.2),
    "breaths": Rhythm("respiratory", 7, 65, 30, 10, 0.6, 0.0, 0.06, 22, 0.1),
}


@attrs.frozen
class EnvelopeCycles(vagus.Preprocessor):
    """Marks each beat or breath once on an envelope, although each is heard twice.

    A plain peak finder counts S1 and S2, or inspiration and expiration, apart. This step takes
    the period from the envelope's autocorrelation and follows the loudest chain of peaks about
    that far apart. So a mark is on the louder sound of its cycle, and a rhythm as irregular as
    atrial fibrillation is evened out or missed. An envelope that does not repeat gets no marks.
    The first mark after a gap has the label ``gap``.
    """

    citation: ClassVar[str] = (
        "Ellis 2007, Beat tracking by dynamic programming, Journal of New Music Research 36, "
        "https://doi.org/10.1080/09298210701653344"
    )

    kind: Literal["beats", "breaths"] = vagus.param("beats", "What to look for.")
    signal: str | None = vagus.param(None, "The envelope; by default cardiac or respiratory.")
    output: str | None = vagus.param(None, "The name of the events; by default the kind.")
    min_per_min: float | None = vagus.param(
        None, "The slowest rate; by default 40 beats or 7 breaths.", at_least=1
    )
    max_per_min: float | None = vagus.param(
        None, "The fastest rate; by default 200 beats or 65 breaths.", above=1
    )

    def __attrs_post_init__(self) -> None:
        if self.kind not in RHYTHMS:
            raise vagus.VagusError(f"No kind {self.kind!r}. {vagus.suggest(self.kind, RHYTHMS)}")
        slowest, fastest = self._rhythm().min_per_min, self._rhythm().max_per_min
        if slowest >= fastest:
            raise vagus.VagusError(
                f"min_per_min ({slowest:g}) must be below max_per_min ({fastest:g})."
            )

    def needs(self) -> Sequence[str]:
        return (self._rhythm().signal,)

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        rhythm = self._rhythm()
        rate_hz, least_hz = rates_hz.get(rhythm.signal), 8 * rhythm.max_per_min / 60
        if rate_hz is None or not least_hz <= rate_hz <= 1000:
            found = "holds events" if rate_hz is None else f"is at {rate_hz:g} Hz"
            yield (
                f"envelope-cycles needs an envelope sampled at {least_hz:.3g} to 1000 Hz, but "
                f"{rhythm.signal!r} {found}. Put emd before it, or resample."
            )

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output or self.kind: None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        rhythm = self._rhythm()
        envelope = recording.signal(rhythm.signal)
        for fault in self.check(recording.rates_hz):
            raise vagus.VagusError(fault)
        if envelope.samples.ndim != 1 or (envelope.samples < 0).any():
            raise vagus.VagusError(
                f"envelope-cycles needs one channel that is never negative; {rhythm.signal!r} is "
                "no such envelope. For a wave, use the step peaks."
            )
        onsets_s: list[float] = []
        labels: list[str] = []
        for run in envelope.valid_runs():
            for chain in _chains(envelope.samples[run], envelope.rate_hz, rhythm):
                labels += ["gap" if onsets_s else ""] + [""] * (len(chain) - 1)
                onsets_s += list(envelope.start_s + (run.start + chain) / envelope.rate_hz)
        events = vagus.Events(onsets_s, label=labels)
        return recording.with_events({self.output or self.kind: events})

    def _rhythm(self) -> Rhythm:
        given = {name: getattr(self, name) for name in ("signal", "min_per_min", "max_per_min")}
        return RHYTHMS[self.kind]._replace(**{k: v for k, v in given.items() if v is not None})


def _chains(envelope: Array, rate_hz: float, rhythm: Rhythm) -> Iterable[Array]:
    """Positions of the marks, in samples, for each stretch that has a rhythm."""
    if len(envelope) < 3 * rate_hz * 60 / rhythm.max_per_min or np.ptp(envelope) == 0:
        return
    level_db = 20 * np.log10(np.maximum(envelope, 1e-3 * envelope.mean()))
    slowest = int(rate_hz * 60 / rhythm.min_per_min) | 1
    level_db = level_db - scipy.ndimage.uniform_filter1d(level_db, slowest)
    power = np.maximum(scipy.ndimage.uniform_filter1d(level_db**2, slowest), 1e-12)
    if np.sqrt(power.mean()) < rhythm.min_depth_db:
        return
    contrast = 2 * np.tanh(level_db / np.sqrt(power) / 2)
    periods = vagus.Signal(local_periods(contrast, rate_hz, rhythm), rate_hz)
    for run in periods.valid_runs():
        marks = run.start + track(contrast[run], periods.samples[run], rhythm.stiffness)
        marks = marks[(marks > 0) & (marks < len(envelope) - 1)]
        if len(marks) > 1:
            yield marks + _vertex(level_db, marks)


def local_periods(contrast: Array, rate_hz: float, rhythm: Rhythm) -> Array:
    """The period around each sample, in samples; NaN where nothing repeats."""
    span = min(int(rhythm.span_s * rate_hz), len(contrast))
    shortest = rate_hz * 60 / rhythm.max_per_min
    longest = min(rate_hz * 60 / rhythm.min_per_min, 0.6 * span)
    lags, weights = _lag_weights(shortest, longest, span, rhythm.jitter)
    count = 1 + int(np.ceil(3 * (len(contrast) - span) / span))
    starts = np.linspace(0, len(contrast) - span, count).astype(int)
    repetition = np.array([weights @ _autocorrelation(contrast[s : s + span]) for s in starts])
    # Neighbouring spans settle whether a peak is the period, its half or its double.
    shared = repetition + 2 * scipy.ndimage.uniform_filter1d(repetition, 7, axis=0)
    unusual = rhythm.favour * np.log(lags / rate_hz * rhythm.usual_per_min / 60) ** 2
    periods = np.full(count, np.nan)
    for index, curve in enumerate(shared / 3):
        peaks = _peaks(curve)
        peaks = peaks[curve[peaks] >= rhythm.min_repetition / np.sqrt(span / rate_hz)]
        if len(peaks):
            periods[index] = lags[peaks[(curve - unusual)[peaks].argmax()]]
    centres = starts + span / 2
    return periods[np.searchsorted((centres[1:] + centres[:-1]) / 2, np.arange(len(contrast)))]


def track(contrast: Array, periods: Array, stiffness: float) -> Array:
    """The chain of peaks with the best sum of heights less penalties for odd intervals."""
    peaks = _peaks(contrast)
    if not len(peaks):
        return peaks
    score, previous = contrast[peaks].copy(), np.full(len(peaks), -1)
    earliest = np.searchsorted(peaks, peaks - 2.5 * periods[peaks])
    for index in range(1, len(peaks)):
        first = min(earliest[index], index - 1)
        ratio = (peaks[index] - peaks[first:index]) / periods[peaks[index]]
        gain = score[first:index] - stiffness * np.log(ratio) ** 2
        best = gain.argmax()
        if gain[best] > 0 or peaks[index] - peaks[0] > periods[0]:
            score[index] += gain[best]
            previous[index] = first + best
    last = np.searchsorted(peaks, peaks[-1] - periods[-1])
    chain = [last + score[last:].argmax()]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return peaks[chain[::-1]]


@functools.lru_cache(maxsize=4)
def _lag_weights(shortest: float, longest: float, span: int, jitter: float) -> tuple[Array, Array]:
    """Intervals scatter in proportion to their length, so average over lags in that proportion."""
    lags = np.geomspace(shortest, longest, 200)
    exponents = -0.5 * ((np.arange(span) / lags[:, None] - 1) / jitter) ** 2
    # Far tails count for nothing, and numbers near underflow are slow.
    matters = exponents > exponents.max(axis=1, keepdims=True) - 60
    weights = np.exp(exponents, out=np.zeros(exponents.shape), where=matters)
    return lags, weights / weights.sum(axis=1, keepdims=True)


def _peaks(x: Array) -> Array:
    """Local maxima, a flat one at its middle: SciPy's, without the slow import of its module."""
    moves = np.flatnonzero(x[1:] != x[:-1])
    rising = x[moves + 1] > x[moves]
    tops = np.flatnonzero(rising[:-1] & ~rising[1:])
    return (moves[tops] + 1 + moves[tops + 1]) // 2


def _autocorrelation(x: Array) -> Array:
    size = scipy.fft.next_fast_len(2 * len(x), real=True)
    products = scipy.fft.irfft(np.abs(scipy.fft.rfft(x, size)) ** 2, size)[: len(x)]
    return products / max(products[0], 1e-12)


def _vertex(values: Array, at: Array) -> Array:
    """How far the top of a parabola through three samples lies from the middle one."""
    before, here, after = values[at - 1], values[at], values[at + 1]
    bend = np.minimum(before - 2 * here + after, -1e-12)
    return np.clip((before - after) / (2 * bend), -0.5, 0.5)
