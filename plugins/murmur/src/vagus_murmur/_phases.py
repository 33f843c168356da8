"""Steps on the cycles of a segmented heart sound."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import ClassVar

import attrs
import numpy as np

import vagus
from vagus_murmur._cycles import (
    DIASTOLE,
    EDGES_HZ,
    LEAST_CYCLES,
    POINTS,
    RATE_HZ,
    SOUNDS,
    SYSTOLE,
    Array,
    Cycles,
)

EVENTS = "systolic_excess"
MURMUR_BANDS = slice(1, 5)  # 78 to 313 Hz

_BANDS = [f"{low}_{high}" for low, high in pairwise(EDGES_HZ)]
_PLACES = [f"{state.lower()}_{at + 1}" for state, count in POINTS.items() for at in range(count)]
_PLACES = _PLACES[: DIASTOLE.start + 1]  # the rest of diastole is what they are measured against
_CLEAR_EVIDENCE = 0.3
_SIGNAL, _STATES = "The sound to read.", "The events of heart-segmentation."


def _faults(rates_hz: vagus.Rates, signal: str, states: str) -> Iterator[str]:
    if (rate_hz := rates_hz[signal] or 0) < RATE_HZ / 2:
        yield (
            f"{signal!r} is sampled at {rate_hz:g} Hz, too slowly to hold a murmur. "
            f"Use a sound of {RATE_HZ // 2} Hz or more."
        )
    if rates_hz[states] is not None:
        yield f"{states!r} is a signal, and the events of heart-segmentation are needed."


@attrs.frozen
class SystolicExcess(vagus.Preprocessor):
    """Adds the events ``systolic_excess``: each systole, and by how many decibels it is louder.

    The comparison is with the same cycle's diastole, at 78 to 313 Hz. A recording with too few
    clear cycles is marked as unusable, so that a model gives the reason and no guess.
    """

    signal: str = vagus.param("audio", _SIGNAL)
    states: str = vagus.param("heart_states", _STATES)
    least_cycles: int = vagus.param(
        LEAST_CYCLES, "The clear cycles that a usable recording has.", at_least=0
    )

    def needs(self) -> Sequence[str]:
        return self.signal, self.states

    def check(self, rates_hz: vagus.Rates) -> Iterator[str]:
        return _faults(rates_hz, self.signal, self.states)

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {EVENTS: None, "unusable": None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        cycles = Cycles.of(recording.signal(self.signal), recording.events[self.states])
        levels = cycles.levels[:, :, MURMUR_BANDS].mean(axis=2)
        excess_db = levels[:, SYSTOLE].mean(axis=1) - levels[:, DIASTOLE].mean(axis=1)
        onsets_s, ends_s = cycles.edges_s[:, 1:3].T
        few = int((cycles.evidence >= _CLEAR_EVIDENCE).sum()) < self.least_cycles
        return recording.with_events(
            {EVENTS: vagus.Events(onsets_s, ends_s - onsets_s, "systole", excess_db)}
        ).with_unusable(
            [(recording.start_s, recording.end_s)] * few,
            f"fewer than {self.least_cycles} clear heartbeats",
        )


@attrs.frozen
class HeartPhases(vagus.Extractor):
    """The loudness along a typical cycle against that of its diastole, in six bands up to 453 Hz.

    A column is named by signal, cycle, point and band in hertz, as
    ``audio_phase_quiet_systole_3_125_172``. ``quiet`` and ``usual`` are the lowest third and the
    middle half of the beats. Values are asinh(dB / 3), so that a faint murmur counts beside a loud
    one. ``floor`` is diastole in decibels against S1 and S2. None depends on gain. A window with
    fewer than three whole cycles has no features.
    """

    signal: str = vagus.param("audio", _SIGNAL)
    states: str = vagus.param("heart_states", _STATES)

    citation: ClassVar[str] = (
        "Phases of the cycle as in Oliveira et al. 2022, https://doi.org/10.1109/JBHI.2021.3137048"
    )

    def needs(self) -> Sequence[str]:
        return self.signal, self.states

    def check(self, rates_hz: vagus.Rates) -> Iterator[str]:
        return _faults(rates_hz, self.signal, self.states)

    def columns(self) -> Sequence[str]:
        rows = [f"{cycle}_{place}" for cycle in ("quiet", "usual") for place in _PLACES]
        return [f"{self.signal}_phase_{row}_{band}" for row in (*rows, "floor") for band in _BANDS]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, Array]:
        cycles = Cycles.of(recording.signal(self.signal), recording.events[self.states])
        names, (first_s, last_s) = self.columns(), cycles.edges_s[:, [0, -1]].T
        table = np.full((len(windows), len(names)), np.nan)
        for row, start_s, end_s in zip(table, windows.start_s, windows.end_s, strict=True):
            inside = cycles[(first_s >= start_s - 1e-6) & (last_s <= end_s + 1e-6)]
            if len(inside) >= LEAST_CYCLES:
                typical = inside.typical()
                floor = typical[:, DIASTOLE].mean(axis=1, keepdims=True)
                shape = np.arcsinh((typical - floor)[:, : len(_PLACES)] / 3)
                row[:] = np.append(shape, floor[1] - typical[1, SOUNDS, :3].mean())
        return dict(zip(names, table.T, strict=True))
