"""How the heart rate moves in and around each epoch."""

from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus_sleep import _epochs
from vagus_sleep._smoothing import Array, around, floored_log

SCALES_S = (10, 30, 90, 270)
BASELINES_MIN = (5, 20, 90)
SURGES_PERCENT = (10, 20)
MAX_RATE_HZ = 32.0
_FLOOR_PERCENT = 0.3  # about the rounding of a watch's whole beats a minute


def level(rate: vagus.Signal, windows: vagus.Windows) -> dict[str, Array]:
    """The epoch's mean and extremes, and its mean above the baselines around it."""
    values = rate.samples
    found = {
        "level": _epochs.mean(rate, values, windows),
        "low": _epochs.reduce(np.fmin, rate, values, windows),
    }
    above = {minutes: _above(rate, minutes) for minutes in BASELINES_MIN}
    for minutes, excess in above.items():
        found[f"above{minutes}min"] = _epochs.mean(rate, excess, windows)
    found["peak"] = floored_log(_epochs.reduce(np.fmax, rate, above[5], windows), 2.0)
    return found


def swings(rate: vagus.Signal, windows: vagus.Windows) -> dict[str, Array]:
    """The log size of the rate's movement on each time scale, and how lopsided it is."""
    found = {}
    finer = rate.samples
    for scale_s in SCALES_S:
        coarser = np.where(rate.valid, around(rate.samples, scale_s * rate.rate_hz), np.nan)
        size = _epochs.mean(rate, np.abs(finer - coarser), windows)
        found[f"swing{scale_s}s"] = floored_log(size, _FLOOR_PERCENT / 3)
        finer = coarser
    for quick, slow in ((10, 30), (30, 90), (90, 270)):
        found[f"tilt{slow}s"] = found[f"swing{slow}s"] - found[f"swing{quick}s"]
    # Arousals are brief peaks above a steady rate; in REM the rate swings both ways.
    excess = _above(rate, 5)
    found["dip"] = floored_log(-_epochs.reduce(np.fmin, rate, excess, windows), 1.0)
    return found


def surges(rate: vagus.Signal, windows: vagus.Windows) -> dict[str, Array]:
    """Log minutes since the last surge above the baseline, and until the next."""
    centres_s = windows.start_s + windows.length_s / 2
    excess = _above(rate, 20)
    seen = np.isfinite(_epochs.mean(rate, rate.samples, windows))
    found = {}
    for percent in SURGES_PERCENT:
        times_s = np.concatenate([[-np.inf], rate.times_s[excess > percent], [np.inf]])
        following = np.searchsorted(times_s, centres_s)
        since_s = centres_s - np.maximum(times_s[following - 1], rate.start_s)
        until_s = np.minimum(times_s[following], rate.end_s) - centres_s
        for name, wait_s in (("since", since_s), ("until", until_s)):
            found[f"{name}_surge{percent}"] = np.where(seen, floored_log(wait_s / 60, 0.5), np.nan)
    return found


def _above(rate: vagus.Signal, minutes: float) -> Array:
    """The values less their running median, which is taken every five seconds."""
    every = max(1, round(5 * rate.rate_hz))
    coarse = pd.Series(rate.samples[::every])
    width = max(1, round(minutes * 60 * rate.rate_hz / every))
    baseline = coarse.rolling(width, center=True, min_periods=1).median().to_numpy()
    return rate.samples - np.repeat(baseline, every)[: len(rate)]


FAMILIES = {
    level: ("level", "low", *(f"above{minutes}min" for minutes in BASELINES_MIN), "peak"),
    swings: (*(f"swing{s}s" for s in SCALES_S), *(f"tilt{s}s" for s in SCALES_S[1:]), "dip"),
    surges: tuple(f"{way}_surge{size}" for size in SURGES_PERCENT for way in ("since", "until")),
}


@attrs.frozen
class RateDynamics(vagus.Extractor):
    """Level, swings and surges of the heart rate, for staging sleep without single beats.

    All are measured on 100 ln(rate), on which a difference is a change in percent, so they
    mean the same for a slow heart and a fast one. They look beyond the epoch, by up to 45 minutes
    for the baselines and without limit for the surges.
    """

    signal: str = vagus.param("pulse_rate", "A heart rate in beats a minute, at about 1 Hz.")

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        if (rate_hz := rates_hz.get(self.signal) or 0) > MAX_RATE_HZ:
            yield (
                f"{self.signal!r} is sampled at {rate_hz:g} Hz, but a heart rate of at most "
                f"{MAX_RATE_HZ:g} Hz is needed. Put pulse-rate before this step."
            )

    def columns(self) -> Sequence[str]:
        return [f"{self.signal}_{name}" for names in FAMILIES.values() for name in names]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, Array]:
        rate = recording.signal(self.signal)
        bpm = np.where(rate.samples > 0, rate.samples, np.nan).astype(float)
        if not np.isfinite(bpm).any():
            return {column: np.full(len(windows), np.nan) for column in columns}
        rate = rate.with_samples(100 * np.log(bpm))
        return {
            f"{self.signal}_{name}": values
            for family, names in FAMILIES.items()
            if any(f"{self.signal}_{name}" in columns for name in names)
            for name, values in family(rate, windows).items()
        }
