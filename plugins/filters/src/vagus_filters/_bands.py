"""Recursive band filters."""

from __future__ import annotations

from collections.abc import Iterable
from importlib.util import find_spec
from typing import Any, ClassVar

import attrs
import numpy as np
import scipy
from numpy.typing import NDArray

import vagus
from vagus_filters._filter import Filter

_LONG = 2_000_000  # samples; our kernel saves 20 ms on so many, and loading Numba takes 500 once
_HIGHEST_SHARE = 0.45


def _worth_compiling(values: NDArray[Any]) -> bool:
    """Whether this is hours of one channel, and Numba, which is not required here, is at hand."""
    return values.ndim == 1 and len(values) >= _LONG and find_spec("numba") is not None


@attrs.frozen
class _Band(Filter):
    name: ClassVar[str]

    low_hz: float | None = vagus.param(None, "Lower edge; leave out for a low-pass.", above=0)
    high_hz: float | None = vagus.param(None, "Upper edge; leave out for a high-pass.", above=0)
    order: int = vagus.param(
        4, "Order of the prototype; a band has twice as many poles.", at_least=1, at_most=20
    )
    stop: bool = vagus.param(False, "Remove the band instead of keeping it.")
    zero_phase: bool = vagus.param(
        True, "Filter forwards and backwards, which delays nothing and doubles the decibels."
    )

    def __attrs_post_init__(self) -> None:
        if self.low_hz is None and self.high_hz is None:
            raise vagus.VagusError(f"{self.name} needs low_hz, high_hz or both.")
        if self.low_hz is None or self.high_hz is None:
            if self.stop:
                raise vagus.VagusError(f"{self.name} needs both edges to remove a band.")
        elif self.low_hz >= self.high_hz:
            raise vagus.VagusError(
                f"{self.name} needs low_hz ({self.low_hz:g}) below high_hz ({self.high_hz:g})."
            )

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        yield from super().check(rates_hz)
        if (rate_hz := rates_hz.get(self.signal)) is None:
            return
        for key, edge_hz in (("low_hz", self.low_hz), ("high_hz", self._high_hz(rate_hz))):
            if edge_hz is not None and edge_hz >= rate_hz / 2:
                yield (
                    f"{self.name} has {key} = {edge_hz:g}, but {self.signal!r} is sampled at "
                    f"{rate_hz:g} Hz. Set it below half that rate, {rate_hz / 2:g} Hz."
                )

    def change(self, signal: vagus.Signal) -> vagus.Signal:
        high_hz = self._high_hz(signal.rate_hz)
        edges: Any
        if self.low_hz is None:
            edges, kind = high_hz, "lowpass"
        elif high_hz is None:
            edges, kind = self.low_hz, "highpass"
        else:
            edges, kind = (self.low_hz, high_hz), "bandstop" if self.stop else "bandpass"
        sections = self._design(edges, kind, signal.rate_hz)
        keeps_level = kind in ("lowpass", "bandstop")

        def filtered(values: NDArray[Any]) -> NDArray[Any]:
            if not self.zero_phase and len(sections) <= 4 and _worth_compiling(values):
                from vagus_filters._cascade import forwards

                return np.asarray(forwards(sections, values, keeps_level))
            # Taking out the level spares a start-up swing, and keeps a flat signal exactly flat.
            level = values[0].astype(np.float64)
            run = scipy.signal.sosfiltfilt if self.zero_phase else scipy.signal.sosfilt
            return run(sections, values - level, axis=0) + level * keeps_level

        return signal.map_valid(filtered, min_samples=3 * (2 * len(sections) + 1) + 1)

    def _high_hz(self, rate_hz: float) -> float | None:
        return self.high_hz

    def _design(self, edges_hz: Any, kind: str, rate_hz: float) -> NDArray[np.float64]:
        raise NotImplementedError


@attrs.frozen
class Butterworth(_Band):
    """Butterworth filter, whose edges are 3 dB down (6 dB with ``zero_phase``).

    Each stretch between gaps is filtered alone. One too short to filter (under 28 samples
    for the default band) becomes invalid.
    """

    name = "butterworth"

    def _design(self, edges_hz: Any, kind: str, rate_hz: float) -> NDArray[np.float64]:
        return scipy.signal.butter(self.order, edges_hz, kind, fs=rate_hz, output="sos")


@attrs.frozen
class Chebyshev2(_Band):
    """Chebyshev type II filter. Its edges are where the stop bands begin, as in SciPy and MATLAB.

    The pass band is therefore narrower than the edges. Each stretch between gaps is filtered
    alone, and one too short to filter becomes invalid.
    """

    name = "chebyshev2"

    attenuation_db: float = vagus.param(
        40.0, "Least attenuation of the stop bands, in one pass.", above=0, at_most=200
    )
    lower_high_edge: bool = vagus.param(
        False, "On a device too slow for high_hz, use 0.45 of its rate and note that."
    )

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        filtered = super().process(recording)
        rate_hz = recording.signal(self.signal).rate_hz
        if (high_hz := self._high_hz(rate_hz)) == self.high_hz:
            return filtered
        return filtered.with_note(
            f"chebyshev2 lowered its upper edge from {self.high_hz:g} to {high_hz:g} Hz, "
            f"because {self.signal!r} is sampled at {rate_hz:g} Hz."
        )

    def _high_hz(self, rate_hz: float) -> float | None:
        lowered = _HIGHEST_SHARE * rate_hz
        too_high = self.high_hz is not None and self.high_hz >= rate_hz / 2
        can_lower = self.lower_high_edge and lowered > (self.low_hz or 0)
        return lowered if too_high and can_lower else self.high_hz

    def _design(self, edges_hz: Any, kind: str, rate_hz: float) -> NDArray[np.float64]:
        return scipy.signal.cheby2(
            self.order, self.attenuation_db, edges_hz, kind, fs=rate_hz, output="sos"
        )
