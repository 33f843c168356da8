"""Robust measures of the heart rate over minutes, and how densely it was read."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import scipy

import vagus
from vagus_sleep import _epochs
from vagus_sleep._night_rate import READINGS
from vagus_sleep._smoothing import Array, around, floored_log

_STEP_S = 5  # about a watch's densest readings
_SPANS_MIN = (3, 10)
_FLOORS_MIN = (5, 30, 120)
_LAGS_S = (10, 30)
MEASURES = (
    *(f"{name}{m}min" for m in _SPANS_MIN for name in ("spread", "skew", "restless", "stepping")),
    *(f"memory{lag}s" for lag in _LAGS_S),
    *("floor5_over30min", "floor5_over120min", "over_floor", "over_trend", "slope", "shift"),
    *("spacing", "gap"),
)


def _running(values: Array, minutes: float, quantile: float) -> Array:
    size = 1 + 2 * round(minutes * 30 / _STEP_S)
    return np.asarray(scipy.ndimage.percentile_filter(values, 100 * quantile, size, mode="mirror"))


def _series(level: Array) -> dict[str, Array]:
    """Every measure but the density, on an unbroken series of 100 ln(rate)."""
    found, median = {}, _running(level, 3, 0.5)
    stepping = np.abs(np.gradient(level))
    drift = np.abs(np.gradient(around(level, 30 / _STEP_S)))
    for minutes in _SPANS_MIN:
        low, middle, high = (_running(level, minutes, q) for q in (0.15, 0.5, 0.85))
        found[f"spread{minutes}min"] = floored_log(high - low, 1.0)
        found[f"skew{minutes}min"] = (high + low - 2 * middle) / (high - low + 2)
        # Medians pass over single arousals, and so tell the lasting unrest of REM from them.
        found[f"restless{minutes}min"] = floored_log(_running(drift, minutes, 0.5), 0.03)
        found[f"stepping{minutes}min"] = floored_log(_running(stepping, minutes, 0.6), 0.3)
    swing = np.clip(level - median, -6, 6)
    power = around(swing**2, 180 / _STEP_S) + 0.3
    for lag_s in _LAGS_S:
        half = lag_s // _STEP_S // 2
        product = np.roll(swing, half) * np.roll(swing, -half)
        found[f"memory{lag_s}s"] = around(product, 180 / _STEP_S) / power
    short, medium, long = (_running(level, minutes, 0.15) for minutes in _FLOORS_MIN)
    trend = np.polynomial.Polynomial.fit(np.arange(len(level)), np.minimum(median, long + 15), 2)
    changes = {
        "floor5_over30min": short - medium,
        "floor5_over120min": short - long,
        "over_floor": level - short,
        "over_trend": median - trend(np.arange(len(level))),
        "slope": np.gradient(around(level, 30 / _STEP_S)) * 6,
        "shift": np.gradient(around(median, 300 / _STEP_S)) * 60,
    }
    return found | {name: np.arcsinh(percent / 3) for name, percent in changes.items()}


@attrs.frozen
class RateTexture(vagus.Extractor):
    """Quantiles of the heart rate over minutes, its floor and trend, and the readings' spacing.

    They follow ``night-rate``, and are measured on 100 ln(rate), as those of ``rate-dynamics``.
    ``spacing`` and ``gap`` are the logarithm of the seconds between readings, over ten minutes and
    in the epoch, from 10 s up. They tell a model what a smooth rate means at each density.
    """

    signal: str = vagus.param("pulse_rate", "The heart rate that night-rate gives.")

    def needs(self) -> Sequence[str]:
        return (self.signal, READINGS)

    def columns(self) -> Sequence[str]:
        return [f"{self.signal}_{name}" for name in MEASURES]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, Array]:
        rate, read_s = recording.signal(self.signal), recording.events[READINGS].onset_s
        every = max(1, round(_STEP_S * rate.rate_hz))
        coarse = vagus.Signal(rate.samples[::every], rate.rate_hz / every, start_s=rate.start_s)
        valid = coarse.samples > 0
        if valid.sum() < 12 or len(read_s) < 2:
            return {column: np.full(len(windows), np.nan) for column in columns}
        found = _series(100 * np.log(coarse.samples[valid].astype(float)))
        following = np.clip(np.searchsorted(read_s, coarse.times_s[valid]), 1, len(read_s) - 1)
        found["gap"] = np.log(np.maximum(np.diff(read_s)[following - 1], 2 * _STEP_S))
        found["spacing"] = around(found["gap"], 600 / _STEP_S)
        spread, result = np.full(len(coarse), np.nan), {}
        for name, values in found.items():
            spread[valid] = values
            result[f"{self.signal}_{name}"] = _epochs.mean(coarse, spread, windows)
        return result
