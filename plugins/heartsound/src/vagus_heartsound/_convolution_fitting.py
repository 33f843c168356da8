"""What the segmenter's convolution network learns from: stretched and disturbed recordings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from vagus_heartsound import _convolution
from vagus_heartsound._convolution import BANDS, STACK
from vagus_heartsound._dilated import pytorch
from vagus_heartsound._durations import FRAME_HZ
from vagus_heartsound._fitting import RATE_HZ, Annotated
from vagus_heartsound.conditioning import Array

STEPS = 3500

_FINE_HZ = 200  # frames are drawn from a finer grid, so that time can be stretched
_FRAMES, _BATCH = 256, 24
_UNMARKED = -1

Example = tuple[Array, Array]
"""Band powers and states, at ``_FINE_HZ``."""


def example(recording: Annotated) -> Example:
    """What the network learns from one recording."""
    bands = _convolution.band_powers(recording.sound, RATE_HZ, _FINE_HZ)
    return bands, recording.states_at(np.arange(len(bands)) / _FINE_HZ)


def _stretched(whole: Example, rng: np.random.Generator) -> Example:
    """A stretch at another pace. Some get an adult's long diastole, and some a newborn's rate."""
    bands, states = whole
    pace = np.full(len(states), rng.uniform(0.8, 1.25))
    if (kind := rng.random()) < 0.25:
        pace *= np.where(states == 3, rng.uniform(1.2, 2.6), rng.uniform(1, 1.35))
    elif kind < 0.35:
        pace[:] = np.where(states == 3, rng.uniform(0.35, 0.6), rng.uniform(0.55, 0.75))
    clock = np.cumsum(pace) * FRAME_HZ / _FINE_HZ
    marked = np.flatnonzero(states != _UNMARKED)
    centre = clock[rng.choice(marked) if rng.random() < 0.85 else rng.integers(len(clock))]
    first = max(0.0, min(centre - _FRAMES / 2, clock[-1] - _FRAMES))
    at = np.searchsorted(clock, first + np.arange(_FRAMES))
    inside = at < len(states)
    at %= len(states)
    return bands[at], np.where(inside, states[at], _UNMARKED)


def _disturbed(bands: Array, rng: np.random.Generator) -> Array:
    """At another pitch, in steady or gusty noise, and through another stethoscope."""
    place = np.linspace(0, 1, BANDS)
    if rng.random() < 0.4:
        bands = bands[:, np.clip(np.arange(BANDS) + rng.choice([-1, 1]), 0, BANDS - 1)]
    if rng.random() < 0.5:
        knots = rng.normal(size=rng.integers(4, 60)) * rng.uniform(0, 2)
        gusts = np.interp(np.linspace(0, len(knots) - 1, _FRAMES), np.arange(len(knots)), knots)
        noise = rng.exponential(size=bands.shape) * np.exp(
            gusts[:, None] - rng.uniform(0, 8) * np.abs(place - rng.uniform(0, 0.7))
        )
        bands = bands + noise * bands.mean() / noise.mean() * 10 ** rng.uniform(-3, 0)
    colour = rng.normal(0, 1.5) * place
    if rng.random() < 0.3:
        colour -= rng.uniform(5, 25) * np.maximum(place - rng.uniform(0.3, 0.9), 0)
    if rng.random() < 0.3:
        colour -= rng.uniform(5, 25) * np.maximum(rng.uniform(0.05, 0.35) - place, 0)
    bands = bands * np.exp(colour)
    return np.asarray(bands / (bands.mean() or 1.0), dtype=np.float32)


def _batch(taught: Sequence[Example], chances: Array, rng: np.random.Generator) -> Example:
    drawn = [_stretched(taught[at], rng) for at in rng.choice(len(taught), _BATCH, p=chances)]
    seen = _convolution.inputs(np.stack([_disturbed(bands, rng) for bands, _ in drawn]))
    return seen, np.stack([states for _, states in drawn])


def _loss(scores: Any, states: Any) -> Any:
    losses, marked = pytorch().nn.functional, (states != _UNMARKED).float()
    of_states = losses.cross_entropy(scores[:, :4], states, ignore_index=_UNMARKED)
    return of_states + 0.3 * losses.binary_cross_entropy_with_logits(scores[:, 4], marked)


def fit(taught: Sequence[Example], seed: int = 0, steps: int = STEPS) -> dict[str, Array]:
    """The network's weights. It learns the states where they are marked, and where that is."""
    rng = np.random.default_rng(seed)
    counts = np.array([np.bincount(states + 1, minlength=5)[1:] for _, states in taught])
    # By the root, lest a few long annotations make up most of the frames.
    chances = np.sqrt(counts.sum(axis=1))
    weights = STACK.fit(lambda: _batch(taught, chances / chances.sum(), rng), _loss, steps, seed)
    return {"convolution_prior": counts.sum(axis=0) / counts.sum(), **weights}
