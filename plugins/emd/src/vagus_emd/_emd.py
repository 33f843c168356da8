"""The step ``emd``."""

from __future__ import annotations

from collections.abc import Iterable
from typing import ClassVar

import attrs
import numpy as np

import vagus
from vagus_emd._biosignals import (
    BANDS_HZ,
    BIOSIGNALS,
    Array,
    choose_modes,
    derive,
    mode_powers,
)
from vagus_emd._modes import intrinsic_modes

SILENCE_S = 0.25  # splines swing wildly across so long a constant stretch
SHORTEST_S = 1.0  # less holds no whole heart beat
LONG_SAMPLES = 1_000_000  # beyond this, modes are stored in single precision to halve their memory


@attrs.frozen
class Emd(vagus.Preprocessor):
    """Splits a chest sound into intrinsic modes, and derives five slow biosignals from them.

    ``modes`` has a column for each mode, fastest first, and the residue last; they sum to the
    input. Modes are chosen by their power in the paper's six bands, summed and band-passed:

    - ``breath_wave``: 0.1 to 1.5 Hz, sampled at 25 Hz
    - ``pulse_wave``: 1 to 5 Hz, at 50 Hz
    - ``chest_wave``: 5 to 10 and 10 to 20 Hz, at 100 Hz
    - ``cardiac``: the envelope of 20 to 100 Hz, at 100 Hz
    - ``respiratory``: the envelope of 250 to 1000 Hz, at 25 Hz

    All keep the input's unit. The paper does not name its five, and takes its respiratory
    envelope from the lower modes; here it comes from the band where breath is heard. Stretches
    between gaps are decomposed apart. The biosignals are invalid in gaps, in digital silence
    and in stretches under a second.
    """

    citation: ClassVar[str] = (
        "Huang et al. 1998, Proceedings of the Royal Society A 454, "
        "https://doi.org/10.1098/rspa.1998.0193; Álvarez Casado et al., Respiratory disease "
        "classification and biometric analysis using biosignals from digital stethoscopes, "
        "https://arxiv.org/abs/2309.07183"
    )

    signal: str = vagus.param("audio", "The signal to decompose.")
    sifts: int = vagus.param(
        10, "Sifts for each mode; with a tolerance, the most.", at_least=1, at_most=1000
    )
    tolerance: float = vagus.param(
        0.0,
        "Stop sifting a mode once a sift removes less than this share of its energy, such as "
        "0.01. With 0, the count is fixed.",
        at_least=0,
        at_most=1,
    )
    max_modes: int = vagus.param(
        20, "The most modes; the rest stays in the residue.", at_least=1, at_most=40
    )
    min_share: float = vagus.param(
        0.05,
        "A mode is chosen for a band if it holds this share of all modes' power in that band.",
        at_least=0,
        at_most=1,
    )
    biosignals: bool = vagus.param(
        True, "Whether to derive the five biosignals, which need a rate above 2000 Hz."
    )
    keep_modes: bool = vagus.param(
        True,
        "Whether to add the modes themselves, which take a hundred times the biosignals' room.",
    )
    output: str = vagus.param("modes", "The name of the modes.")
    prefix: str = vagus.param("", "Put before each biosignal's name, for a second sound.")
    engine: vagus.Engine = vagus.param(
        "fast", "Our compiled sifting and filters, or PyEMD and SciPy."
    )

    def __attrs_post_init__(self) -> None:
        if not (self.keep_modes or self.biosignals):
            raise vagus.VagusError("With keep_modes and biosignals both false, emd adds nothing.")

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        if self.engine == "reference":
            vagus.reference_library("PyEMD", "pip install EMD-signal")
        rate_hz, top_hz = rates_hz.get(self.signal), BANDS_HZ[-1][1]
        if self.biosignals and rate_hz is not None and rate_hz <= 2 * top_hz:
            yield (
                f"emd's highest band ends at {top_hz:g} Hz, which {self.signal!r} at {rate_hz:g} "
                "Hz cannot hold. Resample to 4000 Hz, or set biosignals = false."
            )

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        slow = {self.prefix + name: each.rate_hz for name, each in BIOSIGNALS.items()}
        modes = {self.output: rates_hz.get(self.signal)}
        return (modes if self.keep_modes else {}) | (slow if self.biosignals else {})

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound = recording.signal(self.signal)
        if sound.samples.ndim != 1:
            raise vagus.VagusError(
                f"emd takes one channel, but {self.signal!r} has the shape {sound.samples.shape}."
            )
        for fault in self.check(recording.rates_hz):
            raise vagus.VagusError(fault)
        stretches = _live_stretches(sound)
        modes, counts = self._decompose(sound, stretches)
        made = {self.output: sound.with_samples(modes.T)} if self.keep_modes else {}
        if self.biosignals:
            made |= self._biosignals(sound, modes, zip(stretches, counts, strict=True))
        return recording.with_signals(made).with_meta(emd=attrs.asdict(self))

    def _decompose(self, sound: vagus.Signal, stretches: list[slice]) -> tuple[Array, list[int]]:
        """A row for each mode and the residue, and how many modes each stretch has."""
        precision = np.float32 if len(sound) > LONG_SAMPLES else np.float64
        # Rows that are never written take no memory.
        rows = np.zeros((self.max_modes + 1, len(sound)), precision)
        counts = []
        for stretch in stretches:
            count = 0
            for mode in intrinsic_modes(
                sound.samples[stretch].astype(np.float64),
                sifts=self.sifts,
                tolerance=self.tolerance,
                max_modes=self.max_modes,
                engine=self.engine,
            ):
                rows[count, stretch] = mode
                count += 1
            counts.append(count)
        rows = rows[: max(counts, default=0) + 1]
        if self.keep_modes:  # the biosignals read neither the residue nor the gaps
            rows[-1] = sound.samples - rows[:-1].sum(axis=0, dtype=float)
            rows[:, ~sound.valid] = np.nan
        return rows, counts

    def _biosignals(
        self, sound: vagus.Signal, modes: Array, stretches: Iterable[tuple[slice, int]]
    ) -> dict[str, vagus.Signal]:
        rate_hz = sound.rate_hz
        slow = {
            name: np.full(int(np.ceil(len(sound) * each.rate_hz / rate_hz)), np.nan)
            for name, each in BIOSIGNALS.items()
        }
        for stretch, count in stretches:
            if not count or stretch.stop - stretch.start < SHORTEST_S * rate_hz:
                continue
            own = modes[:count, stretch]
            powers = mode_powers(own, rate_hz, self.min_share)
            for name, each in BIOSIGNALS.items():
                chosen = choose_modes(powers, each, self.min_share)
                if not len(chosen):
                    continue
                first, stop = (
                    int(np.ceil(edge * each.rate_hz / rate_hz))
                    for edge in (stretch.start, stretch.stop)
                )
                times_s = np.arange(first, stop) / each.rate_hz - stretch.start / rate_hz
                summed = np.asarray(sum(own[index] for index in chosen), dtype=float)
                slow[name][first:stop] = derive(summed, rate_hz, each, times_s, self.engine)
        return {
            self.prefix + name: vagus.Signal(slow[name], each.rate_hz, sound.unit, sound.start_s)
            for name, each in BIOSIGNALS.items()
        }


def _live_stretches(sound: vagus.Signal) -> list[slice]:
    """The valid runs, cut wherever the samples stand still for long."""
    changes = np.flatnonzero(sound.samples[1:] != sound.samples[:-1]) + 1
    edges = np.concatenate([[0], changes, [len(sound)]])
    # On slow signals a quarter of a second is a few samples, which may well be equal.
    still = np.flatnonzero(np.diff(edges) >= max(SILENCE_S * sound.rate_hz, 500))
    spans_s = sound.start_s + np.column_stack([edges[still], edges[still + 1]]) / sound.rate_hz
    return sound.with_invalid(spans_s).valid_runs()
