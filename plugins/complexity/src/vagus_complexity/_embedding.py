"""The ``embedding`` step."""

from __future__ import annotations

import math

import attrs
import numpy as np
import scipy

import vagus
from vagus_complexity._family import Calls, Family
from vagus_complexity._sample_entropy import MAX_DIMENSION
from vagus_complexity._series import MIN_SAMPLES, Array, series, shortened, summing_kernel
from vagus_complexity._templates import most_irregular

_DECAYED = 1 - 1 / math.e
_DIRECT_LAGS = 200  # beyond these, one Fourier transform is quicker than a product per lag
_TOLERANCES = np.linspace(0.02, 0.8, 40)


@attrs.frozen
class Embedding(Family):
    """The delay and the tolerance that suit a time-delay embedding of each window.

    ``complexity_delay_s`` is the lag, interpolated between samples, at which the autocorrelation
    first falls to 1 - 1/e. ``complexity_tolerance``, in the signal's unit, is the one of 40
    tolerances from 0.02 to 0.8 standard deviations that gives the most approximate entropy.
    """

    libraries = ("neurokit2",)
    citation = (
        "Rosenstein et al., Physica D 65, 1993, https://doi.org/10.1016/0167-2789(93)90009-P; Lu "
        "et al., IEEE Trans. Biomed. Eng. 55, 2008"
    )
    min_samples = MIN_SAMPLES

    dimension: int = vagus.param(2, "Samples in a template.", at_least=2, at_most=MAX_DIMENSION)
    max_samples: int = vagus.param(
        1000,
        "For the tolerance, longer windows are averaged in blocks down to this many samples.",
        at_least=2 * MIN_SAMPLES,
    )

    def measures(self) -> tuple[str, ...]:
        return ("complexity_delay_s", "complexity_tolerance")

    def kernels(self, x: Array, rate_hz: float) -> Calls:
        return {
            "complexity_delay_s": lambda: _decay_lag(_autocorrelation(x)) / rate_hz,
            "complexity_tolerance": lambda: self._tolerance(x),
        }

    def reference(self, x: Array, rate_hz: float) -> Calls:
        nk = vagus.reference_library("neurokit2")

        def delay_s() -> float:
            _, found = nk.complexity_delay(x, len(x), method="rosenstein1993", silent=True)
            return _decay_lag(found["Scores"]) / rate_hz

        def tolerance() -> float:
            short = shortened(x, self.max_samples)
            found, _ = nk.complexity_tolerance(short, "maxApEn", delay=1, dimension=self.dimension)
            return found or math.nan

        return {"complexity_delay_s": delay_s, "complexity_tolerance": tolerance}

    def _tolerance(self, x: Array) -> float:
        if not (short := series(shortened(x, self.max_samples))):
            return math.nan
        radii = _TOLERANCES * short.x.std(ddof=1)
        return float(radii[most_irregular(short.x, self.dimension, radii)])


def _autocorrelation(x: Array) -> Array:
    """The autocorrelation from lag 0, at least until it has decayed."""
    x = x - x.mean()
    correlation = _first_lags(x)
    if correlation[-1] < _DECAYED:
        return np.asarray(correlation)
    spectrum = scipy.fft.rfft(x, 2 * len(x))
    products = scipy.fft.irfft(spectrum.real**2 + spectrum.imag**2)[: len(x)]
    return np.asarray(products / products[0])


@summing_kernel
def _first_lags(x: Array) -> Array:
    correlation, power = np.empty(min(_DIRECT_LAGS, len(x))), 0.0
    for lag in range(len(correlation)):
        later, total = x[lag:], 0.0
        for i in range(len(later)):
            total += x[i] * later[i]
        power = power if lag else total
        correlation[lag] = total / power
        if correlation[lag] < _DECAYED:
            return correlation[: lag + 1]
    return correlation


def _decay_lag(correlation: Array) -> float:
    lag = int((correlation < _DECAYED).argmax())
    before, after = correlation[lag - 1], correlation[lag]
    return lag - (_DECAYED - after) / (before - after) if lag else math.nan
