"""The ``fractal`` step."""

from __future__ import annotations

import attrs

import vagus
from vagus_complexity import measures
from vagus_complexity._dimensions import DFA_MIN_SAMPLES
from vagus_complexity._family import Calls, Family
from vagus_complexity._series import MIN_SAMPLES, Array, Series


@attrs.frozen
class Fractal(Family):
    """Fractal dimensions of each window, its normalised length density and its DFA exponent.

    None has a unit or changes with gain, but all depend on the sampling rate. They are missing
    for flat windows and those under 20 samples (64 for ``dfa``).
    """

    libraries = ("antropy", "neurokit2")
    citation = (
        "Katz, Comput. Biol. Med. 18(3), 1988, https://doi.org/10.1016/0010-4825(88)90041-8; "
        "Higuchi, Physica D 31(2), 1988, https://doi.org/10.1016/0167-2789(88)90081-4"
    )
    min_samples = MIN_SAMPLES

    max_lag: int = vagus.param(
        10, "Longest lag of Higuchi's dimension, in samples.", at_least=2, at_most=10_000
    )

    def measures(self) -> tuple[str, ...]:
        return ("katz_fd", "higuchi_fd", "petrosian_fd", "sevcik_fd", "nld", "dfa")

    def kernels(self, x: Array, rate_hz: float) -> Calls:
        window = Series(x)
        return {
            "katz_fd": lambda: measures.katz_fd(window),
            "higuchi_fd": lambda: measures.higuchi_fd(window, self.max_lag),
            "petrosian_fd": lambda: measures.petrosian_fd(window),
            "sevcik_fd": lambda: measures.sevcik_fd(window),
            "nld": lambda: measures.nld(window),
            "dfa": lambda: measures.dfa(window),
        }

    def reference(self, x: Array, rate_hz: float) -> Calls:
        antropy, neurokit = vagus.reference_library("antropy"), vagus.reference_library("neurokit2")
        calls = {
            "katz_fd": lambda: antropy.katz_fd(x),
            "petrosian_fd": lambda: antropy.petrosian_fd(x),
            "sevcik_fd": lambda: neurokit.fractal_sevcik(x)[0],
            "nld": lambda: neurokit.fractal_nld(x)[0],
        }
        if len(x) >= 2 * self.max_lag:
            calls["higuchi_fd"] = lambda: antropy.higuchi_fd(x, self.max_lag)
        if len(x) >= DFA_MIN_SAMPLES:
            calls["dfa"] = lambda: antropy.detrended_fluctuation(x)
        return calls
