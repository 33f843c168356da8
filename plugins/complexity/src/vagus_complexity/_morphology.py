"""The ``morphology`` step."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection

import attrs
import numpy as np

import vagus
from vagus_complexity._family import Bounds, Calls, Family, Values
from vagus_complexity._series import Array, summing_kernel

_MEASURES = (
    *("crest_factor", "shape_factor", "above_mean_share", "zero_crossings_hz"),
    *("bursts_hz", "burst_width_s", "line_length", "rising_share", "steepest_rise"),
    *("steepest_fall", "slope_skewness", "teager_energy", "hjorth_mobility", "hjorth_complexity"),
)


@attrs.frozen
class Morphology(Family):
    """The shape of the wave in each window, after taking away the window's mean.

    A burst is a stretch more than one standard deviation above the mean. ``line_length`` and the
    steepest rise and fall are in the signal's unit per second; ``teager_energy`` and Hjorth's
    mobility are per sample.
    """

    libraries = ("antropy",)
    citation = (
        "Hjorth, Electroencephalogr. Clin. Neurophysiol. 29(3), 1970, "
        "https://doi.org/10.1016/0013-4694(70)90143-4"
    )

    def measures(self) -> tuple[str, ...]:
        return _MEASURES

    def fast(self, signal: vagus.Signal, bounds: Bounds, wanted: Collection[str]) -> Values:
        table = _shapes(signal.samples, bounds, signal.rate_hz)
        return dict(zip(_MEASURES, table.T, strict=True))

    def reference(self, x: Array, rate_hz: float) -> Calls:
        antropy, stats = vagus.reference_library("antropy"), vagus.reference_library("scipy.stats")
        x, seconds = x - x.mean(), len(x) / rate_hz
        steps, high = np.diff(x), x > x.std()
        bursts = np.count_nonzero(np.diff(high, prepend=False) & high)
        hjorth = functools.cache(lambda: antropy.hjorth_params(x))
        return {
            "crest_factor": lambda: np.abs(x).max() / x.std(),
            "shape_factor": lambda: x.std() / np.abs(x).mean(),
            "above_mean_share": lambda: np.mean(x > 0),
            "zero_crossings_hz": lambda: antropy.num_zerocross(x) / seconds,
            "bursts_hz": lambda: bursts / seconds,
            "burst_width_s": lambda: high.sum() / rate_hz / bursts,
            "line_length": lambda: np.abs(steps).mean() * rate_hz,
            "rising_share": lambda: np.mean(steps > 0),
            "steepest_rise": lambda: steps.max() * rate_hz,
            "steepest_fall": lambda: -steps.min() * rate_hz,
            "slope_skewness": lambda: stats.skew(steps),
            "teager_energy": lambda: np.mean(x[1:-1] ** 2 - x[2:] * x[:-2]),
            "hjorth_mobility": lambda: hjorth()[0],
            "hjorth_complexity": lambda: hjorth()[1],
        }


@summing_kernel
def _shapes(samples: Array, bounds: Bounds, rate_hz: float) -> Array:
    """All measures in a few vectorised passes, which is cheaper than choosing among them."""
    table = np.empty((len(bounds), len(_MEASURES)))
    for row in range(len(bounds)):
        x = samples[bounds[row, 0] : bounds[row, 1]]
        n, after, after_next = len(x), x[1:], x[2:]
        total = squares = sizes = 0.0
        for i in range(n):
            total += x[i]
        mean = total / n
        for i in range(n):
            squares += (x[i] - mean) ** 2
            sizes += abs(x[i] - mean)
        deviation = math.sqrt(squares / n)
        level, drift = mean + deviation, (x[-1] - x[0]) / (n - 1)
        above, high = int(x[0] > mean), int(x[0] > level)
        bursts, crossings, rising = high, 0, 0
        length = steps2 = steps3 = 0.0
        for i in range(n - 1):
            above += after[i] > mean
            high += after[i] > level
            bursts += (after[i] > level) & (x[i] <= level)
            crossings += (after[i] < mean) != (x[i] < mean)
            rising += after[i] > x[i]
            step = after[i] - x[i]
            length += abs(step)
            steps2 += (step - drift) ** 2
            steps3 += (step - drift) ** 3
        bend = (x[-1] - x[-2] - x[1] + x[0]) / (n - 2)
        teager = bends2 = 0.0
        for i in range(n - 2):
            teager += (after[i] - mean) ** 2 - (x[i] - mean) * (after_next[i] - mean)
            bends2 += (after_next[i] - 2 * after[i] + x[i] - bend) ** 2
        crest, rise, fall = abs(x[0] - mean), -math.inf, -math.inf
        for i in range(n - 1):
            crest = max(crest, abs(after[i] - mean))
            rise, fall = max(rise, after[i] - x[i]), max(fall, x[i] - after[i])
        step_variance = steps2 / (n - 1)
        mobility = math.sqrt(step_variance) / deviation
        found = (
            crest / deviation,
            deviation * n / sizes,
            above / n,
            crossings * rate_hz / n,
            bursts * rate_hz / n,
            high / rate_hz / bursts,
            length * rate_hz / (n - 1),
            rising / (n - 1),
            rise * rate_hz,
            fall * rate_hz,
            steps3 / (n - 1) / step_variance**1.5,
            teager / (n - 2),
            mobility,
            math.sqrt(bends2 / (n - 2) / step_variance) / mobility,
        )
        for k, value in enumerate(found):
            table[row, k] = value
    return table
