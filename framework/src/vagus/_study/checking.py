"""Every fault of a recipe and its cohort that can be found before computing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from vagus._cache import distributions_of
from vagus._contract import Finding, Task
from vagus._errors import RecipeError, VagusError, by_step, listed, suggest
from vagus._extract import files_of
from vagus._recipe import InnerFolds, Recipe, identity, name_of
from vagus._study.cohort import Member
from vagus._study.extraction import extract
from vagus._study.labelled import LabelledCohort
from vagus._study.labels import is_target
from vagus._study.resources import Resources, check_cluster
from vagus._study.splits import make_splits, settings_of
from vagus._study.truth import declared_task

# So many recordings are loaded to see their signals, where a reader cannot tell from headers.
_PROBES = 3


def checked(
    recipe: Recipe, cohort: LabelledCohort, resources: Resources, more: Iterable[str] = ()
) -> LabelledCohort:
    """Raise every fault at once, or return the cohort with notes on what will be skipped."""
    faults, notes = [*recipe.faults, *more, *cohort.faults], list[str]()
    if cohort.members:
        files = [file for member in cohort.members for file in files_of(member.entry)]
        check_cluster(resources.workers, distributions_of(recipe), files)
        faults += [*fitting_faults(recipe, cohort), *_covariate_faults(recipe, cohort)]
        for fault, fatal in _chain_faults(recipe, cohort.kept, resources):
            (faults if fatal else notes).append(fault)
    if faults:
        raise RecipeError(faults)
    return attrs.evolve(cohort, findings=(*cohort.findings, *(Finding("note", n) for n in notes)))


def _chain_faults(
    recipe: Recipe, members: Sequence[Member], resources: Resources
) -> Iterator[tuple[str, bool]]:
    """Walk each chain over each kind of recording. What stops only a few is not fatal."""
    ready_made = [member.entry.features is not None for member in members]
    for method in recipe.methods:
        chain = method.chain
        if any(ready_made) and (chain.preprocessors or chain.features or chain.windowing):
            yield (
                "The data holds features and no signal. Remove preprocess, windows and features.",
                True,
            )
        has_columns = chain.features or method.options.covariates or method.history
        if not (any(ready_made) or has_columns or recipe.faults):
            yield (
                'The recipe computes no feature. Add a table [[features]] with use = "NAME".',
                True,
            )
    if any(ready_made):
        columns = {tuple(m.entry.features.columns) for m in members if m.entry.features is not None}
        if len(columns) > 1 or not all(ready_made):
            yield "The data sets do not hold the same columns of ready-made features.", True
        return
    for source in recipe.sources:
        own = [member for member in members if member.source is source]
        where = f" in {source.name}" if len(recipe.sources) > 1 else ""
        layouts = _layouts(own, resources, recipe.options.timeout_s)
        annotations = sorted({name for member in own for name in member.entry.annotations})
        for chain in {identity(method.chain): method.chain for method in recipe.methods}.values():
            if own and own[0].annotation and chain.windowing is None:
                name = own[0].annotation
                how = f'with length_s, or with events = "{name}" for a row of each span'
                yield f"{name} varies in time, so it needs [windows], {how}.", True
            unknown = [chain.span_faults(dict(layout), annotations) for layout in layouts]
            if unknown and all(unknown):
                yield f"{unknown[0][0]}{where and f' (Found{where}.)'}", True
            found = {layout: chain.faults(dict(layout)) for layout in layouts}
            stopped = sum(layouts[layout] for layout, faults in found.items() if faults)
            most = recipe.options.max_skipped * layouts.total()
            for fault in dict.fromkeys(fault for faults in found.values() for fault in faults):
                if stopped > most or stopped == layouts.total():
                    yield f"{fault}{where and f' (Found{where}.)'}", True
                else:
                    yield f"Some recordings{where} will be skipped. {fault}", False


def _layouts(members: Sequence[Member], resources: Resources, timeout_s: float) -> Counter[Any]:
    """Count recordings by their signals and rates, loading a few if the reader cannot tell."""
    rates = [member.entry.rates_hz for member in members if member.entry.rates_hz is not None]
    if unknown := [member for member in members if member.entry.rates_hz is None]:
        picks = np.unique(np.linspace(0, len(unknown) - 1, _PROBES).astype(int))
        for facts in extract(
            [unknown[at] for at in picks], [], resources, timeout_s
        ).facts.values():
            rates += [facts["rates_hz"]] * (len(unknown) // len(picks))
    return Counter(tuple(sorted(each.items())) for each in rates)


def leak_faults(recipe: Recipe) -> Iterator[str]:
    """Refuse each leak of a study that its recipe does not allow."""
    for method in recipe.methods:
        allowed = method.options.allow_leaks
        if method.history and "scored-history" not in allowed:
            yield (
                "[target] history gives the model scored labels of the people it is tested on, "
                'which no new recording has. Remove it, or set allow_leaks = ["scored-history"].'
            )
        if recipe.splitter and recipe.splitter.unit == "row" and "shared-subjects" not in allowed:
            yield (
                f"[evaluate] {name_of(recipe.splitter)} puts subjects on both sides of a split. "
                'Split by subject, or accept that with allow_leaks = ["shared-subjects"].'
            )


def _covariate_faults(recipe: Recipe, cohort: LabelledCohort) -> Iterator[str]:
    """Covariates used as features must exist, and must not be the target."""
    known = {name for member in cohort.members for name in cohort.known(member)}
    for name in dict.fromkeys(n for method in recipe.methods for n in method.options.covariates):
        if name not in known:
            yield f"covariates: the data has no {name!r}. {suggest(name, known)}"
        elif any(is_target(name, source.target) for source in recipe.sources):
            yield f"covariates: {name!r} is the target, so it cannot be a feature."


def fitting_faults(recipe: Recipe, cohort: LabelledCohort) -> Iterator[str]:
    """What the splitter, the steps and their settings have against the task and its classes."""
    if cohort.truth is None:
        yield from _declared_faults(recipe) if cohort.members[0].annotation else ()
        return
    task, trained = cohort.task, [np.flatnonzero(cohort.remains)]
    try:
        if (splitter := recipe.splitter) and splitter.unit == "recording":
            made = (make_splits(recipe, cohort, splitter, each) for each in settings_of(recipe))
            trained = [split.train for splits in made for split in splits]
    except VagusError as error:
        # Start times are known once the files are read, and the splits are checked again then.
        if cohort.facts or "start_time" not in str(error):
            yield str(error)
    subject, held = pd.factorize(cohort.table["subject"])[0], cohort.classes
    fewest = {
        name: count
        for at, name in enumerate(task.classes)
        if (count := min(len(np.unique(subject[each[held[each, at]]])) for each in trained))
    }
    yield from _task_faults(recipe, task, fewest)


def _declared_faults(recipe: Recipe) -> Iterator[str]:
    """An annotation's labels come with the windows, but the recipe may name the classes."""
    try:
        if recipe.target and (task := declared_task(recipe.target)):
            yield from _task_faults(recipe, task, {})
    except VagusError as error:
        yield str(error)


def _task_faults(recipe: Recipe, task: Task, fewest: dict[str, int]) -> Iterator[str]:
    metrics = list(recipe.scorer.metrics(task)) if recipe.scorer else []
    for method in recipe.methods:
        for step in (*method.learner.selectors, method.learner.model) if method.learner else ():
            yield from (by_step(name_of(step), fault) for fault in step.check(task, fewest))
        yield from method.threshold.faults(task) if method.threshold else ()
        if (ties := method.aggregation.ties) is not None and ties not in task.classes:
            yield f"[aggregate]: ties = {ties!r} is no class. {suggest(ties, task.classes)}"
        calibrating = InnerFolds() if method.threshold and method.learner else None
        for inner in (method.tuning and method.tuning.inner, recipe.choose, calibrating):
            if inner and metrics and inner.metric not in (None, *metrics):
                yield f"There is no metric {inner.metric!r}. {suggest(str(inner.metric), metrics)}"
            if inner and (lone := [name for name, count in fewest.items() if count < 2]):
                yield (
                    f"Inner folds need two training subjects of {listed(map(repr, lone))}. "
                    "Regroup it or leave it out under [target], or do without tuning."
                )


def require_fit(recipe: Recipe, cohort: LabelledCohort) -> None:
    """Check again what depends on the task, once some recordings may have dropped out."""
    if faults := list(fitting_faults(recipe, cohort)):
        raise RecipeError(faults)
