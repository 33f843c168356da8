"""The tables of a recipe that belong to the core and name no step."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Literal

import attrs

from vagus._contract import REQUIRED, Engine, Task, param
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


@attrs.frozen
class Threshold:
    """How the operating point is picked. By default, for the best balanced accuracy."""

    sensitivity: float | None = param(None, "The sensitivity wanted.", above=0, at_most=1)
    specificity: float | None = param(None, "The specificity wanted.", above=0, at_most=1)
    costs: Mapping[str, float] | None = param(
        None, "The cost of missing each class; 1 for those not listed."
    )
    calibrate: bool = param(False, "Whether to calibrate the probabilities first.")
    move: bool = param(True, "With false, the most probable class stays the prediction.")
    folds: int = param(5, "Inner folds, by subject.", at_least=2)

    def __attrs_post_init__(self) -> None:
        aims = [self.sensitivity, self.specificity, self.costs, None if self.move else True]
        if len(aims) - aims.count(None) > 1:
            raise VagusError("Give one of sensitivity, specificity, costs and move = false.")
        if not all(0 < cost < math.inf for cost in (self.costs or {}).values()):
            raise VagusError("Each cost must be a number above 0.")

    def faults(self, task: Task) -> Iterator[str]:
        """What it has against a task."""
        if task.kind != "classes":
            yield f"[threshold] needs classes, and {task.name} is {task.kind}."
        elif (self.sensitivity or self.specificity) and len(task.classes) > 2:
            yield "[threshold]: sensitivity and specificity need two classes. Give costs."
        for name in (self.costs or {}).keys() - task.classes:
            yield f"[threshold]: costs names {name!r}, no class. {suggest(name, task.classes)}"
