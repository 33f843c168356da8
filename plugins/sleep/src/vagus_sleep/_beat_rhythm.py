"""What single beats tell of breathing and of the cycles of sleep apnoea."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

import vagus
from vagus_sleep import _epochs
from vagus_sleep._pulse_rate import evenly, steady_intervals
from vagus_sleep._smoothing import Array, floored_log

RATE_HZ = 2.0
BANDS_HZ = {"slow": (0.04, 0.08), "mayer": (0.08, 0.15), "breath": (0.15, 0.5)}
CYCLES_HZ = (0.01, 0.04)


def _spectra(
    intervals: vagus.Signal, windows: vagus.Windows, span_s: float, top_hz: float = 0.5
) -> tuple[Array, Array]:
    """Frequencies, and the Hann spectrum around each window; NaN if a third is missing."""
    size = round(span_s * RATE_HZ)
    first = (windows.start_s + (windows.length_s - span_s) / 2 - intervals.start_s) * RATE_HZ
    padded = np.concatenate([[np.nan], intervals.samples, [np.nan]])
    frames = padded.take(np.rint(first).astype(int)[:, None] + np.arange(size) + 1, mode="clip")
    valid = np.isfinite(frames)
    taper = np.hanning(size) * valid
    enough = taper.sum(axis=1) > np.hanning(size).sum() * 2 / 3
    taper[~enough] = np.nan
    frames[~valid] = 0
    frames -= (np.einsum("ij,ij->i", frames, taper) / taper.sum(axis=1))[:, None]
    frames *= taper
    hz = np.fft.rfftfreq(2 * size, 1 / RATE_HZ).astype(np.float64)
    hz = hz[hz < top_hz]
    parts = np.fft.rfft(frames, 2 * size)[:, : len(hz)]
    scale = size * np.einsum("ij,ij->i", taper, taper)
    return hz, (parts.real**2 + parts.imag**2) / scale[:, None] + 1e-9


def _band(spectra: tuple[Array, Array], band_hz: tuple[float, float]) -> tuple[Array, Array]:
    inside = (spectra[0] >= band_hz[0]) & (spectra[0] < band_hz[1])
    return spectra[0][inside], spectra[1][:, inside]


def _entropy(power: Array) -> Array:
    shares = power / power.sum(axis=1, keepdims=True)
    return np.asarray(-(shares * np.log(shares)).sum(axis=1) / np.log(power.shape[1]))


def breathing(intervals: vagus.Signal, windows: vagus.Windows) -> dict[str, Array]:
    """Band powers over a minute, and the rate and evenness of breathing, even in NREM sleep."""
    spectra = _spectra(intervals, windows, 64)
    found = {name: np.log(_band(spectra, band)[1].sum(axis=1)) for name, band in BANDS_HZ.items()}
    found["slow_ratio"] = found["slow"] - found["breath"]
    found["mayer_ratio"] = found["mayer"] - found["breath"]
    hz, power = _band(spectra, BANDS_HZ["breath"])
    found["breath_hz"] = power**2 @ hz / (power**2).sum(axis=1)
    found["breath_entropy"] = _entropy(power)
    found["breath_entropy_long"] = _entropy(
        _band(_spectra(intervals, windows, 192), BANDS_HZ["breath"])[1]
    )
    return found


def cycles(intervals: vagus.Signal, windows: vagus.Windows) -> dict[str, Array]:
    """Over five minutes, the swings of 25 to 100 s that apnoeas cause, and only in sleep."""
    spectra = _spectra(intervals, windows, 300, top_hz=0.15)
    power = _band(spectra, CYCLES_HZ)[1]
    slower = _band(spectra, (0.002, CYCLES_HZ[0]))[1].sum(axis=1)
    faster = _band(spectra, (CYCLES_HZ[1], 0.15))[1].sum(axis=1)
    return {
        "cycle_over_drift": np.log(power.sum(axis=1) / slower),
        "cycle_over_mayer": np.log(power.sum(axis=1) / faster),
        "cycle_entropy": _entropy(_band(spectra, (CYCLES_HZ[0], 0.1))[1]),
    }


def steps(intervals: vagus.Signal, windows: vagus.Windows) -> dict[str, Array]:
    """Within the epoch, the size of the change in a second, and whether rises are steeper."""
    change = np.full(len(intervals), np.nan)
    change[1:-1] = intervals.samples[2:] - intervals.samples[:-2]
    powers = np.abs(change), change**2, change**2 * change
    size, square, cube = (_epochs.mean(intervals, each, windows) for each in powers)
    return {
        "step": floored_log(size, 0.1),
        "step_skew": np.arcsinh(cube / (square + 0.01) ** 1.5),
        "step_peakedness": np.log((np.sqrt(square) + 0.1) / (size + 0.1)),
    }


FAMILIES = {
    breathing: (
        *BANDS_HZ,
        *("slow_ratio", "mayer_ratio", "breath_hz", "breath_entropy", "breath_entropy_long"),
    ),
    cycles: ("cycle_over_drift", "cycle_over_mayer", "cycle_entropy"),
    steps: ("step", "step_skew", "step_peakedness"),
}


@attrs.frozen
class BeatRhythm(vagus.Extractor):
    """The evenness of breathing and the cycles of apnoea, as they show in the beat intervals.

    The intervals are taken as 100 ln(interval) at 2 Hz, so sizes are in percent. For the standard
    measures of variability, see ``hrv``.
    """

    beats: str = vagus.param("beats", "The events that mark beats.")
    optional: bool = vagus.param(False, "Without beats, leave the columns missing.")

    def needs(self) -> Sequence[str]:
        return () if self.optional else (self.beats,)

    def columns(self) -> Sequence[str]:
        return [f"{self.beats}_{name}" for names in FAMILIES.values() for name in names]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, Array]:
        if self.optional and self.beats not in recording.events:
            return {column: np.full(len(windows), np.nan) for column in columns}
        times_s, lengths = steady_intervals(recording.events[self.beats])
        span_s = (recording.start_s, recording.end_s)
        intervals = evenly(times_s, 100 * np.log(lengths), span_s, RATE_HZ, max_gap_s=6)
        return {
            f"{self.beats}_{name}": values
            for family, names in FAMILIES.items()
            if any(f"{self.beats}_{name}" in columns for name in names)
            for name, values in family(intervals, windows).items()
        }
