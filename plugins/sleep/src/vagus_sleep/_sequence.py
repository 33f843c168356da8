"""Decoding a whole night with a hidden Markov model."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus_sleep._smoothing import Array
from vagus_sleep._wrapping import (
    Index,
    NightModel,
    Timeline,
    probabilities,
    saved_array,
    scored_epochs,
)

_NIGHTS_AT_ONCE = 64


def forward_backward(likelihood: Array, transitions: Array, start: Array) -> Array:
    """Each state's posterior, for likelihoods shaped time by night by state."""
    posterior = np.empty_like(likelihood)
    belief = start
    for at, seen in enumerate(likelihood):
        belief = belief * seen
        posterior[at] = belief = belief / belief.sum(axis=-1, keepdims=True)
        belief = belief @ transitions
    future = np.ones_like(likelihood[0])
    for at in range(len(likelihood) - 1, 0, -1):
        future = (future * likelihood[at]) @ transitions.T
        future /= future.sum(axis=-1, keepdims=True)
        posterior[at - 1] *= future
    return posterior / posterior.sum(axis=-1, keepdims=True)


class Decoder:
    """The fitted form of ``sleep-sequence``."""

    estimator: Any
    transitions: Array
    prior: Array
    epoch_s: float

    def __init__(self, step: "SleepSequence", classes: int, training: Any = None) -> None:
        self.evidence, self.balance, self.temperature = (
            step.evidence,
            step.balance,
            step.temperature,
        )
        self.classes_, self.fitting = np.arange(classes), training and (step.inner, training)

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Self:
        (inner, training), self.fitting = self.fitting, None
        self.estimator = training.fit(inner, X, y, sample_weight)
        timeline, scored = scored_epochs(training)
        stages, count = scored.to_numpy(), len(self.classes_)
        self.epoch_s = timeline.epoch_s
        follows = timeline.step_s[1:] < 1.5 * self.epoch_s
        counts = np.ones((count, count))  # no change of stage is impossible
        np.add.at(counts, (stages[:-1][follows], stages[1:][follows]), 1)
        self.transitions = counts / counts.sum(axis=1, keepdims=True)
        # What the model expects, which differs from the labels' shares if it was balanced.
        some = X.iloc[:: 1 + len(X) // 20_000]
        self.prior = probabilities(self.estimator, some, count).mean(axis=0) + 1e-6
        return self

    def predict_proba(self, X: pd.DataFrame) -> Array:
        timeline, count = Timeline.of(X.index), len(self.classes_)
        alone = probabilities(self.estimator, X, count)[timeline.rows]
        likelihood = ((alone + 1e-4) / self.prior**self.balance) ** self.evidence
        start = np.linalg.matrix_power(self.transitions, 4096).mean(axis=0)
        nights = timeline.nights() if len(X) else []
        for first in range(0, len(nights), _NIGHTS_AT_ONCE):
            batch = nights[first : first + _NIGHTS_AT_ONCE]
            places = [timeline.places(night, self.epoch_s) for night in batch]
            # Epochs without a row keep their place in time, and say nothing.
            grid = np.ones((max(each[-1] for each in places) + 1, len(batch), count))
            columns = np.repeat(np.arange(len(batch)), [len(night) for night in batch])
            epochs, cells = np.concatenate(batch), (np.concatenate(places), columns)
            grid[cells] = likelihood[epochs]
            alone[epochs] = forward_backward(grid, self.transitions, start)[cells]
        softened = alone ** (1 / self.temperature)
        return (softened / softened.sum(axis=1, keepdims=True))[timeline.epoch_of]

    def predict(self, X: pd.DataFrame) -> Index:
        return np.asarray(self.predict_proba(X).argmax(axis=1))

    def state(self) -> dict[str, Any]:
        return {"transitions": self.transitions, "prior": self.prior, "epoch_s": self.epoch_s}


@attrs.frozen
class SleepSequence(NightModel):
    """Decode the whole night: any model's probabilities, joined by the odds of changing stage.

    The transitions are counted in the training nights. Each epoch's probabilities, over the
    model's prior, are the evidence of a hidden Markov model, whose posterior is returned. Scored
    stages of the night itself are never read. Left-out epochs keep their place in time.
    """

    grid: ClassVar[Mapping[str, Any]] = {"evidence": (0.15, 0.3, 0.6), "balance": (0.5, 0.7, 1.0)}

    evidence: float = vagus.param(
        0.3,
        "Weight of each epoch: below 1, as neighbours share most of their context.",
        above=0,
        at_most=4,
    )
    balance: float = vagus.param(
        0.7,
        "Power of the prior that is divided out; more favours rare stages.",
        at_least=0,
        at_most=2,
    )
    temperature: float = vagus.param(
        2.2, "Softens the posterior, which is too sure of itself; no stage changes.", at_least=0.5
    )

    def build(self, training: vagus.Training) -> Decoder:
        return Decoder(self, len(training.task.classes), training)

    def restore(self, state: Mapping[str, Any]) -> Decoder:
        prior = saved_array(state, "prior", None)
        decoder = Decoder(self, len(prior))
        transitions = saved_array(state, "transitions", len(prior), len(prior))
        decoder.transitions = transitions / transitions.sum(axis=1, keepdims=True)
        decoder.prior, decoder.epoch_s = prior, float(saved_array(state, "epoch_s"))
        decoder.estimator = self.inner.restore(state.get("model", {}))
        return decoder
