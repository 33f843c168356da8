"""The ``entropy`` step."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

import vagus
from vagus_complexity import measures
from vagus_complexity._family import Calls, Family
from vagus_complexity._sample_entropy import MAX_DIMENSION
from vagus_complexity._series import MIN_SAMPLES, Array, Series, block_means, series, shortened
from vagus_complexity._symbols import HISTOGRAM_BINS
from vagus_complexity._templates import sample_and_approximate_entropy


@attrs.frozen
class Entropy(Family):
    """Entropies of each window; missing if it has under 20 samples or is flat.

    Approximate, sample and fuzzy entropy are in nats. The others are scaled so that about 1 is
    the most. Those three and ``lempel_ziv`` compare all parts of a window with each other, so
    a window of more than ``max_samples`` is first averaged in blocks.
    """

    libraries = ("antropy", "neurokit2")
    citation = (
        "Richman and Moorman, Am. J. Physiol. Heart Circ. Physiol. 278(6), 2000, "
        "https://doi.org/10.1152/ajpheart.2000.278.6.H2039; Chen et al., IEEE Trans. Neural Syst. "
        "Rehabil. Eng. 15(2), 2007, https://doi.org/10.1109/TNSRE.2007.897025; Rostaghi and Azami, "
        "IEEE Signal Process. Lett. 23(5), 2016, https://doi.org/10.1109/LSP.2016.2542881"
    )
    min_samples = MIN_SAMPLES

    block_s: float | None = vagus.param(
        None, "Average the signal over blocks of this length first, such as 0.125.", above=0
    )
    dimension: int = vagus.param(
        2,
        "Samples in a template of approximate, sample, fuzzy and dispersion entropy.",
        at_least=2,
        at_most=MAX_DIMENSION,
    )
    tolerance: float = vagus.param(
        0.2, "How far matching samples may differ, in standard deviations.", at_least=0.001
    )
    order: int = vagus.param(
        3, "Samples in a pattern of permutation and SVD entropy.", at_least=2, at_most=8
    )
    max_samples: int = vagus.param(
        2000, "Most samples that are compared pair by pair.", at_least=2 * MIN_SAMPLES
    )

    def measures(self) -> tuple[str, ...]:
        kinds = "permutation spectral svd approximate sample fuzzy dispersion shannon"
        return (*(f"{kind}_entropy" for kind in kinds.split()), "lempel_ziv")

    def prepared(self, signal: vagus.Signal) -> vagus.Signal:
        size = max(round((self.block_s or 0) * signal.rate_hz), 1)
        means = block_means(signal.samples, size)
        return vagus.Signal(means, signal.rate_hz / size, signal.unit, signal.start_s)

    def kernels(self, x: Array, rate_hz: float) -> Calls:
        window, m = Series(x), self.dimension
        short = window if len(x) <= self.max_samples else Series(shortened(x, self.max_samples))
        radius = self.tolerance * short.deviation
        both: list[float] = []

        def by_matches(which: int) -> float:
            if not both:
                both.extend(sample_and_approximate_entropy(short, m, radius))
            return both[which]

        return {
            "permutation_entropy": lambda: measures.permutation_entropy(window, self.order),
            "spectral_entropy": lambda: measures.spectral_entropy(window),
            "svd_entropy": lambda: measures.svd_entropy(window, self.order),
            "approximate_entropy": lambda: by_matches(1),
            "sample_entropy": lambda: by_matches(0),
            "fuzzy_entropy": lambda: measures.fuzzy_entropy(short, m, radius),
            "dispersion_entropy": lambda: measures.dispersion_entropy(window, m),
            "shannon_entropy": lambda: measures.shannon_entropy(window),
            "lempel_ziv": lambda: measures.lempel_ziv(short),
        }

    def reference(self, x: Array, rate_hz: float) -> Calls:
        ant, nk, stats = (functools.partial(vagus.reference_library, n) for n in _LIBRARIES)
        found, m = series(shortened(x, self.max_samples)), self.dimension

        def short(measure: Callable[[Array, int, float], float]) -> float:
            return measure(found.x, m, self.tolerance * found.deviation) if found else math.nan

        def shannon() -> float:
            return stats().entropy(np.histogram(x, HISTOGRAM_BINS)[0], base=HISTOGRAM_BINS)

        return {
            "permutation_entropy": lambda: ant().perm_entropy(x, self.order, normalize=True),
            "spectral_entropy": lambda: ant().spectral_entropy(x, rate_hz, normalize=True),
            "svd_entropy": lambda: ant().svd_entropy(x, self.order, normalize=True),
            "approximate_entropy": lambda: short(ant().app_entropy),
            "sample_entropy": lambda: short(ant().sample_entropy),
            "fuzzy_entropy": lambda: short(lambda y, _, r: nk().entropy_fuzzy(y, 1, m, r)[0]),
            "dispersion_entropy": lambda: nk().entropy_dispersion(x, dimension=m, base=math.e)[0],
            "shannon_entropy": shannon,
            "lempel_ziv": lambda: short(
                lambda y, *_: ant().lziv_complexity(y > np.median(y), True)
            ),
        }


_LIBRARIES = ("antropy", "neurokit2", "scipy.stats")
