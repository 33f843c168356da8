"""Staging at any density: networks that know them all, and a specialist for each."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus_sleep import _network, _ranges
from vagus_sleep._network import Floats
from vagus_sleep._smoothing import Array, around
from vagus_sleep._views import DENSITIES, WALKING, Columns, Night
from vagus_sleep._wrapping import (
    Index,
    NightModel,
    Timeline,
    probabilities,
    saved_array,
    scored_epochs,
)

# These were chosen with the design; see the method's page.
_SHARE_OF_STEPS = {"beats": 0.2, "seconds": 0.4, "minute": 0.2, "minutes": 0.2}
_DROPPED_COLUMNS, _NIGHTLY_OFFSET, _WITHOUT_MOVEMENT = 0.35, 0.3, 0.15
_SMOOTHING_EPOCHS = 5
_NIGHTS_FOR_A_FULL_SHARE = 10  # so that one odd night does not get a third of the steps
_AWAKE_IF_WALKING = 0.95  # a rule, as no scored night has steps or acceleration


def _name(density: str, moves: bool) -> str:
    return density + "-with-movement" * moves


@attrs.frozen(eq=False)
class _Scored:
    """A training night, with the rows of the table that lie at each of its places."""

    night: Night
    places: Index
    rows: Index


@attrs.frozen(eq=False)
class _Specialist:
    estimator: Any
    mean: Floats
    deviation: Floats

    def frame(self, values: Floats, index: pd.Index) -> pd.DataFrame:
        names = [f"context{at}" for at in range(values.shape[1])]
        return pd.DataFrame((values - self.mean) / self.deviation, index, names)


class Ensemble:
    """The fitted form of ``sleep-ensemble``."""

    names: list[str]
    mean: Array
    deviation: Array
    prior: Array
    epoch_s: float
    weights: Floats
    specialists: dict[str, _Specialist]

    def __init__(
        self, step: "SleepEnsemble", stages: list[str], training: vagus.Training | None = None
    ) -> None:
        self.step, self.stages, self.training = step, stages, training
        self.classes_ = np.arange(len(stages))
        self.saved = training is None

    @property
    def sizes(self) -> tuple[int, int, int]:
        """The networks' inputs, width and outputs."""
        inputs = len(self.names) + int(Columns.of(self.names).ranked.sum()) + 2
        return inputs, self.step.width, len(self.stages)

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Self:
        assert self.training is not None, "a restored model is not fitted again"
        y, timeline = np.asarray(y, dtype=int), Timeline.of(X.index)
        if len(timeline.rows) < len(scored_epochs(self.training)[1]):
            raise vagus.VagusError(
                "It learns from whole nights. Remove the selector that drops rows."
            )
        self.names = [name for name in X.columns if name != WALKING and X[name].notna().any()]
        if not self.names:
            raise vagus.VagusError("The model has no feature to learn from. Add [[features]].")
        self.mean = X[self.names].mean().to_numpy(float)
        self.deviation = X[self.names].std(ddof=0).to_numpy(float) + 1e-6
        self.epoch_s = timeline.epoch_s
        weights = np.ones(len(y)) if sample_weight is None else np.asarray(sample_weight, float)
        targets = np.zeros((len(timeline.rows), len(self.stages)), np.float32)
        np.add.at(targets, (timeline.epoch_of, y), weights / weights.mean())
        self.prior = (targets.sum(axis=0, dtype=float) + 1) / len(y)
        nights, scored = [], []
        for night, places, epochs in self._nights(X, timeline):
            nights.append(_Scored(night, places, timeline.rows[epochs]))
            scored.append(np.zeros((len(night.values), len(self.stages)), np.float32))
            scored[-1][places] = targets[epochs]
        rng, steps = np.random.default_rng(self.training.seed), self.step.steps
        self.weights = np.array(
            [
                _network.train(self._drawn(nights, scored, rng), steps, self.sizes, rng)
                for _ in range(self.step.networks)
            ]
        )
        self.specialists = dict(self._specialists(nights, X.index, y, sample_weight))
        self.training = None
        return self

    def _nights(self, X: pd.DataFrame, timeline: Timeline) -> Iterator[tuple[Night, Index, Index]]:
        """Each night, the places of its epochs in it, and those epochs."""
        table, columns = X[self.names].to_numpy(), Columns.of(self.names)
        for epochs in timeline.nights() if len(X) else ():
            places = timeline.places(epochs, self.epoch_s)
            values = np.full((places[-1] + 1, len(self.names)), np.nan)
            values[places] = table[timeline.rows[epochs]]
            yield Night.of(columns, values, self.mean, self.deviation), places, epochs

    def _drawn(
        self, nights: list[_Scored], targets: list[Floats], rng: np.random.Generator
    ) -> Iterator[tuple[Floats, Floats]]:
        """Random nights, each with some columns dropped and the others' levels shifted."""
        densities = [each.night.density for each in nights]
        counts = np.maximum([densities.count(each) for each in densities], _NIGHTS_FOR_A_FULL_SHARE)
        odds = np.array([_SHARE_OF_STEPS[each] for each in densities]) / counts
        columns = nights[0].night.columns
        rest = np.zeros(self.sizes[0] - len(self.names), bool)
        shifted = np.concatenate([columns.ranked, rest])
        dropped = np.concatenate([columns.ranked, ~rest[2:], rest[:2]])
        movement = np.concatenate([columns.movement, columns.movement[columns.ranked], [1, 0]]) > 0
        for at in rng.choice(len(nights), self.step.steps, p=odds / odds.sum()):
            kept = (rng.random(len(shifted)) > _DROPPED_COLUMNS) / (1 - _DROPPED_COLUMNS)
            kept = np.where(dropped, kept, 1) * ~(movement & (rng.random() < _WITHOUT_MOVEMENT))
            offsets = rng.normal(0, _NIGHTLY_OFFSET, len(shifted)) * shifted
            inputs = nights[at].night.for_network() + offsets.astype(np.float32)
            yield np.where(np.isnan(inputs), 0, inputs) * kept.astype(np.float32), targets[at]

    def _specialists(
        self, nights: list[_Scored], index: pd.Index, y: Index, weights: Any
    ) -> Iterator[tuple[str, _Specialist]]:
        assert self.training is not None
        for density in DENSITIES:
            alike = [each for each in nights if each.night.density == density]
            for moves in (False, True):
                own = [each for each in alike if each.night.moves or not moves]
                if not own:
                    continue
                stride = 1 + sum(len(each.rows) for each in own) // self.step.specialist_rows
                starts = (at % min(stride, len(each.rows)) for at, each in enumerate(own))
                parts = [(e, slice(at, None, stride)) for e, at in zip(own, starts, strict=True)]
                used = self._used(density, moves)
                values = np.vstack([e.night.with_context(e.places[p], used) for e, p in parts])
                rows = np.concatenate([each.rows[part] for each, part in parts])
                scaled = _Specialist(None, values.mean(axis=0), values.std(axis=0) + 1e-3)
                estimator = self.training.fit(
                    self.step.inner,
                    scaled.frame(values, index[rows]),
                    y[rows],
                    None if weights is None else np.asarray(weights)[rows],
                )
                yield _name(density, moves), attrs.evolve(scaled, estimator=estimator)

    def _used(self, density: str, moves: bool) -> Any:
        """A specialist's columns. Leaving the texture to the networks makes them err less alike."""
        columns = Columns.of(self.names)
        absent = columns.beats & (density != "beats") | columns.movement & (not moves)
        return ~(absent | columns.texture & (not columns.texture.all()))

    def predict_proba(self, X: pd.DataFrame) -> Array:
        timeline = Timeline.of(X.index)
        found = np.empty((len(timeline.rows), len(self.stages)))
        for night, places, epochs in self._nights(X, timeline):
            index = X.index[timeline.rows[epochs]]
            shares = np.mean([self._staged(e, places, index) for e in self._known(night)], axis=0)
            found[epochs] = self._steadied(shares / self.prior**self.step.balance, places)
        found = found[timeline.epoch_of]
        if WALKING in X and "W" in self.stages:
            walking, wake = X[WALKING].to_numpy() == 1, self.stages.index("W")
            found[walking] *= 1 - _AWAKE_IF_WALKING
            found[walking, wake] += _AWAKE_IF_WALKING
        return found

    def _known(self, night: Night) -> list[Night]:
        """The night in forms that training had. Beats and movement may never have come together."""
        columns = night.columns
        if night.moves and _name(night.density, True) in self.specialists:
            return [night]
        forms = [night.without(columns.movement)]
        if night.moves and night.density == "beats":
            forms.append(night.without(columns.beats))
        return forms

    def _staged(self, night: Night, places: Index, index: pd.Index) -> Array:
        inputs = np.nan_to_num(night.for_network())
        each = [_network.predict(_network.layers_of(w, *self.sizes), inputs) for w in self.weights]
        shares = np.mean(each, axis=0, dtype=float)[places]
        if specialist := self.specialists.get(_name(night.density, night.moves)):
            values = night.with_context(places, self._used(night.density, night.moves))
            frame = specialist.frame(values, index)
            shares = (shares + probabilities(specialist.estimator, frame, len(self.stages))) / 2
        elif not any(name.partition("-")[0] == night.density for name in self.specialists):
            known = {name.partition("-")[0] for name in self.specialists}
            message = (
                f"A night's heart rate has the density {night.density!r}, and the model was "
                f"trained on {', '.join(sorted(known))} alone. Train it with the reader thinned."
            )
            if self.saved:
                raise vagus.VagusError(message)
            # A study must score every night, and reports the warning as a finding.
            warnings.warn(f"{message} Its stages are a guess.", stacklevel=1)
        return np.asarray(shares)

    def _steadied(self, shares: Array, places: Index) -> Array:
        """Smooth the odds among the stages of sleep. Wake may come for a single epoch."""
        shares = (shares + 1e-9) / (shares + 1e-9).sum(axis=1, keepdims=True)
        asleep = np.array(self.stages) != "W"
        grid = np.full((places[-1] + 1, asleep.sum()), np.nan)
        grid[places] = shares[:, asleep]
        smooth = around(grid, _SMOOTHING_EPOCHS)[places]
        shares[:, asleep] = smooth * (grid[places].sum(axis=1) / smooth.sum(axis=1))[:, None]
        return shares

    def predict(self, X: pd.DataFrame) -> Index:
        return np.asarray(self.predict_proba(X).argmax(axis=1))


@attrs.frozen
class SleepEnsemble(NightModel):
    """Stage whole nights at any density, with or without movement and single beats.

    Small networks read the whole night, and learn from all densities. For each density (beats,
    seconds, about a minute, minutes), with movement and without, ``model`` is also fitted on the
    features' means over minutes to an hour. The two answers are averaged. Train on the reader
    ``thinned``: a saved model refuses a density that training lacked, and a study scores the
    networks' guess, with a warning.

    It scales the features within each night itself, and takes missing values: use no selector.
    It knows the columns of ``movement``, ``beat-rhythm``, ``rate-texture`` and ``time-of-night``
    by their names. An epoch with ``movement_walking`` is wake.
    """

    networks: int = vagus.param(3, "Networks to average.", at_least=1, at_most=100)
    width: int = vagus.param(24, "Units in each block of a network.", at_least=1, at_most=512)
    steps: int = vagus.param(500, "Nights that each network is shown.", at_least=1)
    specialist_rows: int = vagus.param(7000, "Most rows of each fit of model.", at_least=100)
    balance: float = vagus.param(
        0.3,
        "Power of the prior that is divided out; more favours rare stages.",
        at_least=0,
        at_most=2,
    )
    ranges: Mapping[str, tuple[float, ...]] | None = vagus.param(
        None,
        "Columns of the night's summary, each with the two shifts of the log odds that give its "
        "range. They are found from held-out predictions; see the method's page.",
    )

    def __attrs_post_init__(self) -> None:
        for name, shifts in (self.ranges or {}).items():
            if len(shifts) != 2 or not shifts[0] <= shifts[1]:
                raise vagus.VagusError(f"ranges.{name} needs two numbers, the lower one first.")

    def build(self, training: vagus.Training) -> Ensemble:
        return Ensemble(self, list(training.task.classes), training)

    def save(self, fitted: Ensemble) -> Mapping[str, Any] | None:
        specialists = {
            name: {"model": self.inner.save(e.estimator), "mean": e.mean, "deviation": e.deviation}
            for name, e in fitted.specialists.items()
        }
        if any(each["model"] is None for each in specialists.values()):
            raise vagus.VagusError("Its model cannot be saved as arrays. Choose another.")
        kept = ("names", "stages", "mean", "deviation", "prior", "epoch_s", "weights")
        return {"version": 1, "specialists": specialists} | {k: getattr(fitted, k) for k in kept}

    def restore(self, state: Mapping[str, Any]) -> Ensemble:
        lists = [state.get("names"), state.get("stages")]
        if state.get("version") != 1 or not isinstance(state.get("specialists"), Mapping):
            raise vagus.VagusError("The saved model is damaged, or from a later Vagus.")
        if not all(isinstance(e, list) and e and all(isinstance(n, str) for n in e) for e in lists):
            raise vagus.VagusError("The saved model is damaged at 'names'. Train it again.")
        fitted = Ensemble(self, state["stages"])
        fitted.names = state["names"]
        fitted.mean = saved_array(state, "mean", len(fitted.names), signed=True)
        fitted.deviation = saved_array(state, "deviation", len(fitted.names))
        fitted.prior = saved_array(state, "prior", len(fitted.stages))
        fitted.epoch_s = float(saved_array(state, "epoch_s"))
        count = _network.weight_count(*fitted.sizes)
        fitted.weights = saved_array(state, "weights", None, count, signed=True).astype(np.float32)
        fitted.specialists = {}
        for name, each in state["specialists"].items():
            mean = saved_array(each, "mean", None, signed=True)
            deviation = saved_array(each, "deviation", len(mean))
            estimator = self.inner.restore(each.get("model", {}))
            fitted.specialists[name] = _Specialist(estimator, mean, deviation)
        return fitted

    def summarise(self, predictions: pd.DataFrame) -> pd.DataFrame | None:
        nights = super().summarise(predictions)
        if nights is None or not self.ranges:
            return nights
        return _ranges.with_ranges(nights, predictions, self.ranges)
