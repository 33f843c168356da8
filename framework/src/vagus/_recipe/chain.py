"""The label-blind part of a method: preprocessors, windows and extractors."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from vagus._contract import Extractor, Preprocessor, Rates, RecordingStep
from vagus._errors import by_step, listed, suggest
from vagus._plugins import explain
from vagus._recipe.steps import name_of
from vagus._recipe.windowing import Windowing


@attrs.frozen
class Features:
    """An extractor, and the columns wanted of it."""

    step: Extractor
    columns: tuple[str, ...]
    prefix: str = ""
    patterns: tuple[str, ...] = attrs.field(default=(), eq=False)

    @property
    def names(self) -> list[str]:
        """The columns' names in the feature table."""
        return [self.prefix + column for column in self.columns]


@attrs.frozen
class Chain:
    """Preprocessors, windows and extractors."""

    preprocessors: tuple[Preprocessor, ...]
    windowing: Windowing | None
    features: tuple[Features, ...]

    @property
    def names(self) -> list[str]:
        """Every column's name."""
        return [name for each in self.features for name in each.names]

    @property
    def _steps(self) -> list[RecordingStep]:
        return [*self.preprocessors, *(each.step for each in self.features)]

    def only(self, names: Sequence[str]) -> Chain:
        """The chain that computes these columns and no other."""
        wanted = set(names)
        narrowed = (
            attrs.evolve(each, columns=tuple(c for c in each.columns if each.prefix + c in wanted))
            for each in self.features
        )
        return attrs.evolve(self, features=tuple(each for each in narrowed if each.columns))

    def sole_input(self) -> str | None:
        """The name of what the first step reads, if that is one thing."""
        needs = self._steps[0].needs() if self._steps else ()
        return needs[0] if len(needs) == 1 else None

    def lacks(self, rates_hz: Rates) -> list[str]:
        """What the first step to go short would need, beyond these signals and events."""
        rates = dict(rates_hz)
        for step in self._steps:
            if absent := _absent(step, rates):
                return absent
            if isinstance(step, Preprocessor):
                rates |= step.provides(rates)
        return []

    def faults(self, rates_hz: Rates) -> list[str]:
        """What would stop the chain on a recording that holds these signals and events."""
        rates, faults = dict(rates_hz), list[str]()
        for step in self._steps:
            try:
                faults += (by_step(name_of(step), fault) for fault in objections_of(step, rates))
                if isinstance(step, Preprocessor):
                    if _absent(step, rates):
                        break
                    rates |= step.provides(rates)
            except Exception as error:
                return [*faults, by_step(name_of(step), explain(error))]
        return faults

    def span_faults(self, rates_hz: Rates, annotations: Sequence[str]) -> list[str]:
        """The fault, if ``[windows]`` names events that neither the reader nor a step gives."""
        if not (self.windowing and self.windowing.names) or self.faults(rates_hz):
            return []
        rates = dict(rates_hz)
        for step in self.preprocessors:
            rates |= step.provides(rates)
        known = [*annotations, *(name for name, rate_hz in rates.items() if rate_hz is None)]
        if set(known) & set(self.windowing.names):
            return []
        name = self.windowing.names[0]
        return [
            f"[windows]: no annotation or step gives the events {name!r}. {suggest(name, known)}"
        ]


def _absent(step: RecordingStep, rates_hz: Rates) -> list[str]:
    return [name for name in step.needs() if name not in rates_hz]


def objections_of(step: RecordingStep, rates_hz: Rates) -> list[str]:
    """Why a step cannot work on a recording that holds these signals and events."""
    if absent := _absent(step, rates_hz):
        return [
            f"it needs {listed(map(repr, absent))}, which nothing earlier provides. "
            f"At that point there is {listed(map(repr, rates_hz), 12) or 'nothing'}. "
            "Name one of those in the step, or have the reader or an earlier step provide it."
        ]
    return list(step.check(rates_hz))
