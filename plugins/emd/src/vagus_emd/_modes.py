"""Empirical mode decomposition of an unbroken stretch of samples, by either engine."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import vagus

Array = NDArray[np.float64]
LocalMean = Callable[[Array], Array | None]

ROUNDING = 1e-10  # a residue with this share of the input's range is only rounding error
FEWEST_SAMPLES = 5  # for three extrema


def intrinsic_modes(
    samples: Array, *, sifts: int, tolerance: float, max_modes: int, engine: vagus.Engine
) -> Iterator[Array]:
    """Yield the modes, fastest first. What they leave of the input is the residue.

    Each is sifted ``sifts`` times, or until a sift removes under ``tolerance`` of its energy.
    """
    if len(samples) < FEWEST_SAMPLES:
        return
    floor = ROUNDING * np.ptp(samples)
    if engine == "reference" and not tolerance:
        library = _pyemd(FIXE=sifts, MAX_ITERATION=sifts + 1, range_thr=floor, total_power_thr=0)
        library.emd(samples, max_imf=max_modes)
        yield from library.imfs
        return
    sift = _sifter(len(samples), engine, sifts, tolerance)
    residue = samples.copy()
    for _ in range(max_modes):
        mode = sift(residue.copy())
        if mode is None:
            return
        residue -= mode
        yield mode
        if np.ptp(residue) < floor:
            return


def _sift(mode: Array, local_mean: LocalMean, sifts: int, tolerance: float) -> Array | None:
    for _ in range(sifts):
        mean = local_mean(mode)
        if mean is None:
            return None
        # Huang's Cauchy test as a ratio of sums, which samples near zero cannot upset.
        settled = tolerance > 0 and mean @ mean < tolerance * (mode @ mode)
        mode -= mean
        if settled:
            break
    return mode


def _sifter(
    length: int, engine: vagus.Engine, sifts: int, tolerance: float
) -> Callable[[Array], Array | None]:
    """What sifts a residue, in place, to its fastest mode."""
    if engine == "reference":
        return partial(_sift, local_mean=_pyemd_mean(length), sifts=sifts, tolerance=tolerance)
    from vagus_emd._sifting import Sifter

    if not tolerance:
        return partial(Sifter(length).sift, sifts=sifts)
    return partial(_sift, local_mean=Sifter(length).local_mean, sifts=sifts, tolerance=tolerance)


def _pyemd_mean(length: int) -> LocalMean:
    # PyEMD's own stopping rules depend on the signal's scale, so only its envelopes are used.
    library, times = _pyemd(), np.arange(length, dtype=float)

    def local_mean(x: Array) -> Array | None:
        upper, lower, *_ = library.extract_max_min_spline(times, x)
        return (upper + lower) / 2 if np.ndim(upper) else None

    return local_mean


def _pyemd(**settings: float) -> Any:
    return vagus.reference_library("PyEMD", "pip install EMD-signal").EMD(**settings)
