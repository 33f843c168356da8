"""Pitch, voicing and inharmonicity of each frame."""

from __future__ import annotations

import functools

import numpy as np

from vagus_acoustic._frames import Array, Curves, Grid, taper

NAMES = ("pitch", "inharmonicity", "voicing")
LOWEST_HZ = 60.0
HIGH_PASS_HZ = 400.0
_HIGHEST_HZ = 1600.0
_LAG_STEP_S = 1 / 16_000
OCTAVE_COST = 0.03  # prefers a period to its multiples


def melody(magnitude: Array, hz: Array, grid: Grid, window: str, above_hz: float) -> Curves:
    """The best peak of each frame's autocorrelation (Boersma 1993), after a high-pass.

    Every frame gets a pitch. Voicing is the height of that peak, and says how far to trust it.
    Inharmonicity is the mean distance of the spectrum from the pitch's harmonics, from 0 to 1.
    """
    if not (highest_hz := highest_pitch_hz(hz, grid, above_hz)):
        return dict.fromkeys(NAMES, np.full(len(magnitude), np.nan))
    passed = magnitude * high_pass(hz, above_hz)
    lags_s, cosines = lags(grid, len(hz), window, highest_hz)
    power = passed * passed
    correlation = power @ cosines / power.sum(axis=1, keepdims=True)
    left, top, right = correlation[:, :-2], correlation[:, 1:-1], correlation[:, 2:]
    is_peak = (top > left) & (top >= right)
    shift = (left - right) / 2 / (left - 2 * top + right)  # the vertex of a parabola
    height = top - (left - right) * shift / 4
    merit = np.where(is_peak, height - OCTAVE_COST * np.log2(lags_s[1:-1]), -np.inf)
    best = np.arange(len(merit)), merit.argmax(axis=1)
    found = np.where(is_peak[best], 1, np.nan)
    period_s = (lags_s[1:-1][best[1]] + shift[best] * _LAG_STEP_S) * found
    harmonics = hz * period_s[:, None]
    distance = 2 * np.abs(harmonics - np.rint(harmonics))
    return {
        "pitch": 1 / period_s,
        "inharmonicity": np.einsum("ij,ij->i", passed, distance) / passed.sum(axis=1),
        "voicing": height[best] * found,
    }


def highest_pitch_hz(hz: Array, grid: Grid, above_hz: float) -> float | None:
    """Where the search ends; None if the spectrum is too narrow or the frame too short."""
    highest_hz = min(_HIGHEST_HZ, 0.8 * float(hz[-1]))
    unfit = highest_hz < 1.2 * above_hz or grid.size / grid.rate_hz < 3 / LOWEST_HZ
    return None if unfit else highest_hz


def high_pass(hz: Array, above_hz: float) -> Array:
    """The gain of a Butterworth filter of order 4."""
    fourth = np.square(hz * hz)
    return np.asarray(fourth / np.sqrt(fourth * fourth + above_hz**8))


@functools.lru_cache(maxsize=8)
def lags(grid: Grid, bins: int, window: str, highest_hz: float) -> tuple[Array, Array]:
    """Lags finer than samples, and the matrix that takes power to autocorrelation at them.

    It is divided by the taper's own autocorrelation, which would favour short lags.
    """
    steps = np.arange(int(1 / highest_hz / _LAG_STEP_S) - 1, 1 / LOWEST_HZ / _LAG_STEP_S + 2)
    lags_s = steps * _LAG_STEP_S
    cosines = np.cos(2 * np.pi * np.outer(np.arange(bins) * grid.rate_hz / grid.size, lags_s))
    own = np.abs(np.fft.rfft(taper(window, grid.size))[:bins]) ** 2
    own[1:] *= 2
    return lags_s, cosines / (own @ cosines / own.sum())
