"""The tables of a recipe that belong to the core and name no step."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import attrs

from vagus._contract import REQUIRED, Engine, param
from vagus._errors import VagusError, suggest

Grouping = Mapping[str, tuple[str, ...]]
Level = Literal["window", "recording", "subject"]
Leak = Literal["shared-subjects", "scored-history"]


@attrs.frozen
class Options:
    """The keys at the top of a recipe."""

    title: str = param("Study", "Heads the report.")
    seed: int = param(0, "Seeds splits, samplers and models.", at_least=0, at_most=2**31)
    engine: Engine = param("fast", "The engine of every step that has the choice.")
    covariates: tuple[str, ...] = param((), "Covariates to use as features.")
    allow_leaks: tuple[Leak, ...] = param((), "Leaks to run with, under a warning.")
    across: tuple[str, ...] = param(
        ("within", "pooled", "transfer"), "How several data sets are combined."
    )
    max_skipped: float = param(
        0.5, "The largest share of labelled recordings that may fail.", at_least=0, at_most=1
    )
    timeout_s: float = param(1800.0, "A recording that takes longer is skipped.", above=0)


@attrs.frozen
class Target:
    """What is predicted."""

    column: str = param(REQUIRED, "The label, covariate or annotation to predict.")
    kind: Literal["classes", "ordinal", "continuous"] | None = param(
        None, "By default judged from the labels."
    )
    classes: Grouping | str | None = param(
        None, 'Each class with its labels ("*" for all others), or the name of a grouping.'
    )
    groupings: Mapping[str, Grouping] | None = param(None, "Named values for classes.")
    exclude: tuple[str, ...] = param((), "Labels to leave out.")
    min_subjects: int | None = param(None, "Leave out classes with fewer subjects.", at_least=2)
    positive: str | None = param(None, "The class of sensitivity; by default the second of two.")
    levels: tuple[float, ...] | None = param(None, "Ordinal levels; by default those that occur.")
    raters: str | None = param(None, "A pattern for rater columns, whose median is the label.")
    min_agreement: float = param(
        0.2, "Leave out recordings on which at most this share of rater pairs agree.", at_most=1
    )
    history: int = param(0, "Preceding scored labels to use as features.", at_least=0, at_most=100)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.classes, str) and self.classes not in (self.groupings or {}):
            choices = suggest(self.classes, self.groupings or {})
            raise VagusError(f"There is no grouping {self.classes!r}. {choices}")
        if self.classes is not None and self.kind not in (None, "classes"):
            raise VagusError(f"classes does not go with kind = {self.kind!r}.")

    @property
    def grouping(self) -> Grouping | None:
        """The classes in force, each with its labels."""
        if isinstance(self.classes, str):
            return (self.groupings or {})[self.classes]
        return self.classes


@attrs.frozen
class Aggregation:
    """How windows become recordings, and recordings subjects."""

    by: Literal["mean", "vote"] = param("mean", "Mean of probabilities or values, or a vote.")
    ties: str | None = param(None, "The class that wins any tie it is in.")
    all_ties: bool = param(False, "Whether that class also wins a tied vote between others.")
    level: Level | None = param(None, "The level of the headline; by default the coarsest.")


@attrs.frozen
class InnerFolds:
    """How a choice is judged within a training fold."""

    folds: int = param(3, "Inner folds, by subject.", at_least=2)
    metric: str | None = param(None, "What is optimised; by default the scorer's main metric.")
    validation_share: float | None = param(
        None, "Hold out this share of the subjects once, in place of folds.", above=0, at_most=0.5
    )
