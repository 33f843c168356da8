"""Fit the three emission models on recordings whose states are annotated."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import attrs
import numpy as np

import vagus
from vagus_heartsound import _emissions
from vagus_heartsound._durations import FRAME_HZ
from vagus_heartsound._emissions import Weights
from vagus_heartsound.conditioning import Array, band_pass, high_pass, low_pass, resample
from vagus_heartsound.segmentation import STATES

RATE_HZ = 2000
_COPIES = 14

Examples = dict[str, tuple[Array, Array]]
"""For each method, observations and their states."""


@attrs.frozen(eq=False)
class Annotated:
    """A sound at ``RATE_HZ`` that starts at time zero, and its annotated states."""

    name: str
    subject: str
    sound: Array
    states: vagus.Events

    def states_at(self, times_s: Array) -> Array:
        """Positions in ``STATES``, and -1 where nothing is annotated."""
        codes = [STATES.index(label) if label in STATES else -1 for label in self.states.label]
        return np.asarray(np.array([*codes, -1])[self.states.index_at(times_s)])


def _fit_schmidt(x: Array, states: Array) -> Weights:
    return {
        "schmidt_mean": np.array([x[states == state].mean() for state in range(4)]),
        "schmidt_spread": np.array([x[states == state].std() for state in range(4)]),
    }


def _fit_springer(x: Array, states: Array) -> Weights:
    from sklearn.linear_model import LogisticRegression

    share = len(states) / np.bincount(states)[states]
    fits = [
        LogisticRegression().fit(x, states == state, share * np.where(states == state, 3, 1))
        for state in range(4)
    ]
    return {
        "springer_slopes": np.column_stack([fit.coef_[0] for fit in fits]),
        "springer_intercepts": np.array([fit.intercept_[0] for fit in fits]),
    }


def _disturbed(sound: Array, rng: np.random.Generator) -> Array:
    """The sound through another stethoscope, with steady or gusty noise."""
    if rng.random() < 0.4:
        sound = low_pass(sound, RATE_HZ, rng.uniform(80, 400))
    if rng.random() < 0.3:
        sound = high_pass(sound, RATE_HZ, rng.uniform(30, 100))
    noise = band_pass(
        rng.normal(size=len(sound)), RATE_HZ, rng.uniform(15, 80), rng.uniform(90, 900), order=1
    )
    knots = rng.normal(size=2 + int(len(sound) / RATE_HZ * rng.uniform(1, 12)))
    gusts = np.interp(np.linspace(0, len(knots) - 1, len(sound)), np.arange(len(knots)), knots)
    noise *= np.exp(rng.uniform(0, 1.2) * gusts)
    loudness = high_pass(sound, RATE_HZ, 25).std() * 10 ** (rng.uniform(-30, 3) / 20)
    return np.asarray(sound + noise * loudness / noise.std())


def _augmented(recording: Annotated, rng: np.random.Generator) -> tuple[Array, Array]:
    """Frames at another pitch and pace, so that children's hearts stand in for all ages."""
    first_s = max(0.0, recording.states.onset_s[0] - 1)
    sound = recording.sound[
        round(first_s * RATE_HZ) : round((recording.states.end_s[-1] + 1) * RATE_HZ)
    ]
    stretch = rng.uniform(0.8, 1.3 if rng.random() < 0.6 else 1.8)
    sound = _disturbed(resample(sound, RATE_HZ, RATE_HZ * stretch), rng)
    seen = _emissions.network_observations(sound, RATE_HZ)
    states = recording.states_at(first_s + np.arange(len(seen)) / FRAME_HZ / stretch)
    # Long annotations are thinned, lest a few patients make up most of the frames.
    kept = rng.permutation(np.flatnonzero(states >= 0))[: 5 * FRAME_HZ]
    return _emissions.in_context(seen)[kept].astype(np.float32), states[kept]


def _fit_network(x: Array, states: Array, seed: int) -> Weights:
    from sklearn.neural_network import MLPClassifier

    network = MLPClassifier(
        _emissions.HIDDEN, alpha=0.1, batch_size=512, max_iter=6, random_state=seed
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Stochastic Optimizer")  # the epochs are few on purpose
        network.fit(x, states)
    return {
        "network_prior": np.bincount(states) / len(states),
        **{f"network_weights{depth}": layer for depth, layer in enumerate(network.coefs_)},
        **{f"network_bias{depth}": layer for depth, layer in enumerate(network.intercepts_)},
    }


def examples(recording: Annotated, rng: np.random.Generator) -> Examples:
    """What each method learns from one recording."""
    copies = [_augmented(recording, rng) for _ in range(_COPIES)]
    found = {"network": _joined(copies)}
    for method in ("schmidt", "springer"):
        seen = _emissions.OBSERVE[method](recording.sound, RATE_HZ)
        states = recording.states_at(np.arange(len(seen)) / FRAME_HZ)
        found[method] = seen[states >= 0], states[states >= 0]
    return found


def _joined(parts: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    return np.concatenate([x for x, _ in parts]), np.concatenate([states for _, states in parts])


def fit(taught: Sequence[Examples], seed: int = 0) -> Weights:
    """The weights of all three methods."""
    joined = {method: _joined([each[method] for each in taught]) for method in taught[0]}
    if len(np.unique(joined["schmidt"][1])) < len(STATES):
        raise vagus.VagusError(f"The annotations must hold all of {', '.join(STATES)}.")
    return {
        **_fit_schmidt(*joined["schmidt"]),
        **_fit_springer(*joined["springer"]),
        **_fit_network(*joined["network"], seed),
    }
