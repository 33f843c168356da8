"""The second stage: the cohort with its task, and each recording's label."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vagus._contract import Finding, Task
from vagus._errors import VagusError, faults_of
from vagus._recipe import Recipe
from vagus._study.cohort import ListedCohort, Member
from vagus._study.labels import read_labels
from vagus._study.truth import Truth, decoded, recognise, resolve

ACQUISITION = ("duration_s", "native_rate_hz")
_OWN_COLUMNS = ("recording", "subject", "group", "dataset", "truth", "duplicate_of", "start_s")


@attrs.frozen(eq=False, kw_only=True, slots=False)
class LabelledCohort(ListedCohort):
    """A listed cohort with its labels. Mappings are by a recording's name.

    Attributes:
        labels: As the data gives them: one, or an array with one for each window.
        skipped: Why a recording is out of the study.
        truth: The task and its codes. It is None where labels are annotations, which only
            the cohort of the feature tables has read.
        facts: What reading a recording showed, likewise only in that cohort.
        copies: The pairs of recordings that hold the same signal, likewise.
    """

    labels: Mapping[str, Any] = attrs.field(factory=dict)
    skipped: Mapping[str, str] = attrs.field(factory=dict)
    truth: Truth | None = None
    facts: Mapping[str, Mapping[str, Any]] = attrs.field(factory=dict)
    copies: Sequence[tuple[str, str]] = ()

    @classmethod
    def of(cls, cohort: ListedCohort, **more: Any) -> LabelledCohort:
        """A listed cohort with what is known of its labels, which may be nothing."""
        return cls(**attrs.asdict(cohort, recurse=False) | more)

    @property
    def task(self) -> Task:
        """What is predicted."""
        assert self.truth is not None
        return self.truth.task

    @property
    def remains(self) -> NDArray[np.bool_]:
        """Whether each recording is still in the study."""
        return np.array([member.name not in self.skipped for member in self.members], bool)

    @property
    def kept(self) -> list[Member]:
        """The recordings that are still in the study."""
        return [member for member in self.members if member.name not in self.skipped]

    @functools.cached_property
    def codes(self) -> list[NDArray[np.float64]]:
        """Each recording's class positions or values, without the unlabelled ones."""
        if self.truth is None:
            return [np.empty(0)] * len(self.members)
        coded = (self.truth.coded(each, self.labels.get(each.name)) for each in self.members)
        return [codes[~np.isnan(codes)] for codes in coded]

    @functools.cached_property
    def classes(self) -> NDArray[np.bool_]:
        """Which classes each recording holds."""
        return np.array([np.isin(np.arange(len(self.task.classes)), c) for c in self.codes])

    @property
    def covariates(self) -> tuple[str, ...]:
        """The covariates' names in the table."""
        names = {name: None for member in self.members for name in member.entry.covariates}
        dated = any(facts.get("start_time") for facts in self.facts.values())
        return tuple(map(column_name, names | dict.fromkeys(ACQUISITION + ("start_time",) * dated)))

    def known(self, member: Member) -> dict[str, Any]:
        """A recording's labels and covariates."""
        facts = self.facts.get(member.name, {})
        acquisition = {name: facts.get(name) for name in ACQUISITION}
        acquisition |= {"start_time": facts["start_time"]} if facts.get("start_time") else {}
        return acquisition | {**member.entry.covariates, **member.entry.labels}

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """The table of ``Study.cohort``."""
        place = {member.name: at for at, member in enumerate(self.members)}
        first = _joined((place[one], place[other]) for one, other in self.copies)
        pairs = [(each, self.members[first.get(at, at)]) for at, each in enumerate(self.members)]
        group = _joined((member.subject, original.subject) for member, original in pairs)
        return pd.DataFrame(
            {
                "recording": member.name,
                "subject": member.subject,
                "group": group[member.subject],
                "dataset": member.source.name,
                "truth": decoded(self.task, codes)[0] if len(codes) == 1 else None,
                "duplicate_of": None if original is member else original.name,
            }
            | {
                column_name(k): v
                for k, v in self.known(member).items()
                if pd.api.types.is_scalar(v)
            }
            for (member, original), codes in zip(pairs, map(np.unique, self.codes), strict=True)
        )


def label_cohort(recipe: Recipe, cohort: ListedCohort) -> LabelledCohort:
    """Read the labels and decide the task. What stands in the way is among the ``faults``."""
    if not cohort.members or not all(source.target for source in recipe.sources):
        return LabelledCohort.of(cohort)
    try:
        given = [read_labels(source, cohort.members) for source in recipe.sources]
        disputed = {name: reason for each in given for name, reason in each.disputed.items()}
        labelled = LabelledCohort.of(
            cohort,
            labels={
                n: label for each in given for n, label in each.labels.items() if n not in disputed
            },
            skipped=disputed,
            findings=(*cohort.findings, *(finding for each in given for finding in each.findings)),
        )
        annotated = any(member.annotation for member in cohort.members)
        return labelled if annotated else with_task(recipe, labelled)
    except VagusError as error:
        return LabelledCohort.of(cohort, faults=faults_of(error))


def with_any_labels(recipe: Recipe, cohort: ListedCohort) -> LabelledCohort:
    """The labels that there are, and no task: features are worth having before anyone labels."""
    labels: dict[str, Any] = {}
    for source in recipe.sources if cohort.members else ():
        with contextlib.suppress(VagusError):
            labels |= read_labels(source, cohort.members).labels
    return LabelledCohort.of(cohort, labels=labels)


def with_task(recipe: Recipe, cohort: LabelledCohort) -> LabelledCohort:
    """Decide the task on the recordings that remain, and leave out those it has no label for."""
    assert recipe.target is not None
    given = {member: cohort.labels.get(member.name) for member in cohort.kept}
    trained, target = recipe.trained, recipe.target
    truth = recognise(trained, target, given) if trained else resolve(target, given)
    unlabelled = {
        member.name: truth.why_unlabelled(member, labels)
        for member, labels in given.items()
        if np.isnan(truth.coded(member, labels)).all()
    }
    findings = (*cohort.findings, *(Finding("note", note) for note in truth.notes))
    skipped = {**cohort.skipped, **unlabelled}
    return attrs.evolve(cohort, truth=truth, skipped=skipped, findings=findings)


def column_name(name: str) -> str:
    """A label's or covariate's column in the cohort table, clear of the table's own."""
    return f"own_{name}" if name in _OWN_COLUMNS else name


def _joined(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """For each item, the least of those that the pairs join it with."""
    parent: dict[Any, Any] = {}

    def root(item: Any) -> Any:
        while parent.setdefault(item, item) != item:
            item = parent[item]
        return item

    for pair in pairs:
        low, high = sorted(map(root, pair))
        parent[high] = low
    return {item: root(item) for item in list(parent)}
