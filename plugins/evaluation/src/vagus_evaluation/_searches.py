"""Searches over parameter values."""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

import vagus

Space = Mapping[str, Any]
Loss = Callable[[Mapping[str, Any]], float]

MAX_TRIALS = 100_000


@attrs.frozen
class _Range:
    low: float
    high: float
    log: bool = False

    @property
    def whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    def at(self, share: float, margin: float = 0.0) -> float:
        """The value this far along. A margin of a half gives the whole ends their fair share."""
        low, high = self.low - margin, self.high + margin
        value = low * (high / low) ** share if self.log else low + (high - low) * share
        value = round(value) if self.whole else float(f"{value:.6g}")
        return min(max(value, self.low), self.high)


@attrs.frozen
class _Search(vagus.Search):
    def check(self, space: Space) -> Iterator[str]:
        for key, values in space.items():
            where = f"tune.space: {key!r}"
            if not isinstance(values, Mapping):
                if not isinstance(values, list | tuple) or not values:
                    yield f"{where} needs a list, or a table of low and high, not {values!r}."
            elif unknown := sorted(set(values) - {"low", "high", "log"}):
                hint = vagus.suggest(unknown[0], ["low", "high", "log"])
                yield f"{where} has the unknown key {unknown[0]!r}. {hint}"
            elif not all(_is_number(values.get(end)) for end in ("low", "high")):
                yield f"{where} needs a number for both low and high, not {dict(values)!r}."
            elif values["low"] >= values["high"]:
                yield f"{where} needs low below high, not {values['low']} and {values['high']}."
            elif values.get("log") and values["low"] <= 0:
                yield f"{where} needs low above 0 on a log scale, not {values['low']}."


@attrs.frozen
class Grid(_Search):
    """Tries every combination, in the order given."""

    points: int = vagus.param(5, "Evenly spaced values taken from a range.", at_least=2)

    def check(self, space: Space) -> Iterator[str]:
        faults = list(super().check(space))
        yield from faults
        if not faults and (size := math.prod(map(len, self._values(space)))) > MAX_TRIALS:
            yield (
                f"tune.space has {size:,} combinations, above the limit of {MAX_TRIALS:,}. "
                "Give fewer values, or set tune.use to 'random' or 'bayesian'."
            )

    def search(self, space: Space, loss: Loss, seed: int) -> None:
        for values in itertools.product(*self._values(space)):
            loss(dict(zip(space, values, strict=True)))

    def _values(self, space: Space) -> list[list[Any]]:
        shares = np.linspace(0, 1, min(self.points, MAX_TRIALS + 1)).tolist()
        return [
            list(dict.fromkeys(map(_Range(**values).at, shares)))
            if isinstance(values, Mapping)
            else list(values)
            for values in space.values()
        ]


@attrs.frozen
class Random(_Search):
    """Tries random combinations, none twice. It stops early if the space holds fewer."""

    citation = (
        "Bergstra and Bengio (2012). Random search for hyper-parameter optimization. Journal of "
        "Machine Learning Research 13, 281-305. https://jmlr.org/papers/v13/bergstra12a.html"
    )

    trials: int = vagus.param(20, "Combinations to try.", at_least=1, at_most=MAX_TRIALS)

    def search(self, space: Space, loss: Loss, seed: int) -> None:
        rng = np.random.default_rng(seed)
        tried: set[str] = set()
        for _ in range(50 * self.trials):
            values = {key: self._draw(each, rng) for key, each in space.items()}
            if repr(values) not in tried:
                tried.add(repr(values))
                loss(values)
            if len(tried) == self.trials:
                return

    @staticmethod
    def _draw(values: Any, rng: np.random.Generator) -> Any:
        if not isinstance(values, Mapping):
            return values[rng.integers(len(values))]
        span = _Range(**values)
        return span.at(rng.random(), margin=0.5 * span.whole)


@attrs.frozen
class Bayesian(_Search):
    """Optuna's tree-structured Parzen estimator, seeded. No combination is fitted twice."""

    citation = (
        "Akiba T, Sano S, Yanase T, Ohta T, Koyama M (2019). Optuna: a next-generation "
        "hyperparameter optimization framework. Proceedings of KDD. "
        "https://doi.org/10.1145/3292500.3330701"
    )

    trials: int = vagus.param(30, "Combinations to try.", at_least=1, at_most=MAX_TRIALS)
    random_trials: int = vagus.param(
        10, "How many of the first trials are random; at most half of all.", at_least=1
    )

    def search(self, space: Space, loss: Loss, seed: int) -> None:
        import optuna

        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            sampler = optuna.samplers.TPESampler(
                seed=seed % 2**32, n_startup_trials=min(self.random_trials, -(-self.trials // 2))
            )
            study = optuna.create_study(sampler=sampler)
            losses: dict[str, float] = {}
            for _ in range(self.trials):
                trial = study.ask()
                values = {key: self._suggest(trial, key, each) for key, each in space.items()}
                if repr(values) not in losses:
                    losses[repr(values)] = loss(values)
                found = losses[repr(values)]
                study.tell(trial, found if math.isfinite(found) else sys.float_info.max)
        finally:
            optuna.logging.set_verbosity(verbosity)

    @staticmethod
    def _suggest(trial: Any, key: str, values: Any) -> Any:
        if not isinstance(values, Mapping):
            # By position, because a choice may be a whole model, which Optuna cannot store.
            return values[trial.suggest_categorical(key, list(range(len(values))))]
        span = _Range(**values)
        suggest = trial.suggest_int if span.whole else trial.suggest_float
        return suggest(key, span.low, span.high, log=span.log)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
