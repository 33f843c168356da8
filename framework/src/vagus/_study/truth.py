"""From the labels that occur to a task, and a code for each label."""

from __future__ import annotations

import difflib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vagus._contract import Task
from vagus._errors import RecipeError, VagusError, listed, suggest
from vagus._recipe import Target, Trained
from vagus._study.cohort import Member
from vagus._study.labels import label_key, label_number, text_of

# More distinct whole numbers than this are taken for a measurement, and not for classes.
_MOST_CLASSES = 10


@attrs.frozen(eq=False)
class Truth:
    """A task, and the code of each label that a data set uses. Others are unlabelled."""

    task: Task
    codes: Mapping[tuple[str, str], float]
    reasons: Mapping[tuple[str, str], str]
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> dict[str, str]:
        """The class of each label that occurs, or "" if it is left out."""
        classes = self.task.classes
        coded = {key: classes[int(code)] for (_, key), code in self.codes.items() if classes}
        return {key: "" for _, key in self.reasons} | coded

    def coded(self, member: Member, labels: Any) -> NDArray[np.float64]:
        """The class positions or values of one label or of an array of them."""
        positions, distinct = distinct_labels(labels)
        codes = [
            self.codes.get((member.source.name, label_key(label)), np.nan) for label in distinct
        ]
        return np.array([*codes, np.nan])[positions]

    def why_unlabelled(self, member: Member, labels: Any) -> str:
        """The reason for a recording that has no coded label."""
        keys = ((member.source.name, label_key(label)) for label in distinct_labels(labels)[1])
        unknown = f"It has no label for {self.task.name}."
        return next((self.reasons[key] for key in keys if key in self.reasons), unknown)


def distinct_labels(labels: Any) -> tuple[NDArray[np.intp], Sequence[Any]]:
    """The place of one label, or of each in an array, among the distinct ones; and those."""
    if np.ndim(labels) == 0:
        return np.zeros(1, dtype=np.intp), [labels]
    positions, distinct = pd.factorize(np.asarray(labels, dtype=object))
    return positions, list(distinct)


def decoded(task: Task, codes: NDArray[Any]) -> NDArray[Any]:
    """Class names for class positions, with None where unlabelled. Numbers stay as they are."""
    if task.kind != "classes":
        return codes
    return np.array([*task.classes, None])[np.nan_to_num(codes, nan=-1).astype(int)]


def resolve(target: Target, labels: Mapping[Member, Any]) -> Truth:
    """Decide the task from the labels that occur, and refuse one that cannot be learnt."""
    subjects: dict[tuple[str, str], set[str]] = {}
    spellings: dict[str, Counter[str]] = {}
    targets = {member.source.name: member.source.target or target for member in labels}
    for member, given in labels.items():
        for label in distinct_labels(given)[1]:
            if text := text_of(label):
                subjects.setdefault((member.source.name, label_key(text)), set()).add(
                    member.subject
                )
                spellings.setdefault(label_key(text), Counter())[text] += 1
    spelt = {key: counts.most_common(1)[0][0] for key, counts in spellings.items()}
    names, reasons = {}, {}
    for pair in subjects:
        if (name := _class_of(targets[pair[0]], spelt[pair[1]])) is None:
            reasons[pair] = f"Its label {spelt[pair[1]]!r} is left out by [target]."
        else:
            names[pair] = name
    if not names:
        found = f"The labels are {listed(spelt.values(), 12)}." if spelt else "Fill that column in."
        raise VagusError(f"[target]: no recording has a usable label in {target.column!r}. {found}")
    groupings = [own.grouping for own in targets.values() if own.grouping]
    kind = target.kind or ("classes" if groupings else _kind_of(set(names.values())))
    if kind != "classes":
        return _numeric(target, kind, names, reasons)
    notes = list(_unused(groupings, spelt))
    declared = dict.fromkeys(name for grouping in groupings for name in grouping)
    classes = [*declared, *sorted(set(names.values()) - set(declared), key=_natural)]
    people = {name: set[str]() for name in classes}
    for pair, name in names.items():
        people[name] |= subjects[pair]
    classes = _large_enough(target, people, list(spelt.values()))
    if small := [f"{name!r} ({len(who)})" for name, who in people.items() if name not in classes]:
        notes.append(f"Classes with too few subjects are left out: {listed(small, 12)}.")
    for pair, name in names.items():
        if name not in classes:
            reasons[pair] = f"Its class {name!r} has fewer than {target.min_subjects} subjects."
    members = _members(target, classes, spelt.values())
    task = Task("classes", target.column, tuple(classes), _positive(target, classes), (), members)
    codes = {pair: float(classes.index(name)) for pair, name in names.items() if name in classes}
    return Truth(task, codes, reasons, tuple(notes))


def declared_task(target: Target) -> Task | None:
    """The task as far as the recipe tells it, before the labels of an annotation are read."""
    if not target.grouping or target.kind not in (None, "classes"):
        return None
    classes = list(target.grouping)
    members = _members(target, classes, ["*"])
    return Task("classes", target.column, tuple(classes), _positive(target, classes), (), members)


def _members(
    target: Target, classes: Sequence[str], seen: Iterable[str]
) -> dict[str, tuple[str, ...]]:
    """Each class's labels, among those that occur and those that any grouping names."""
    if not target.grouping:
        return {}
    groupings = (target.grouping, *(target.groupings or {}).values())
    named = [text_of(label) for each in groupings for given in each.values() for label in given]
    labels = dict.fromkeys([*(label for label in named if label != "*"), *seen])
    return {name: tuple(e for e in labels if _class_of(target, e) == name) for name in classes}


def _class_of(target: Target, label: str) -> str | None:
    if label_key(label) in map(label_key, target.exclude):
        return None
    if target.grouping is None:
        return label
    for wanted in (label_key(label), "*"):
        owners = [
            name for name, given in target.grouping.items() if wanted in map(label_key, given)
        ]
        if len(owners) > 1:
            raise VagusError(f"[target]: classes puts {label!r} in both {' and '.join(owners)}.")
        if owners:
            return owners[0]
    return None


def _unused(
    groupings: Sequence[Mapping[str, Sequence[str]]], spelt: Mapping[str, str]
) -> Iterator[str]:
    named = {label for grouping in groupings for given in grouping.values() for label in given}
    for label in sorted(named - {"*"}):
        hint = suggest(label, spelt.values())
        if (
            label_key(label) not in spelt
            and hint.startswith("Did")
            and hint.split("'")[1] not in named
        ):
            yield f"[target] classes names {label!r}, which no recording has. {hint}"


def _natural(name: str) -> tuple[float, str]:
    number = label_number(name)
    return (math.inf if number is None else number, name.casefold())


def _kind_of(names: set[str]) -> str:
    numbers = [number for number in map(label_number, names) if number is not None]
    varied = len(numbers) > _MOST_CLASSES or not all(number.is_integer() for number in numbers)
    return "continuous" if varied and 2 * len(numbers) > len(names) else "classes"


def _numeric(
    target: Target,
    kind: Any,
    names: Mapping[tuple[str, str], str],
    reasons: Mapping[tuple[str, str], str],
) -> Truth:
    if texts := sorted({name for name in names.values() if label_number(name) is None}):
        raise VagusError(
            f"[target]: {target.column} is {kind} but holds {listed(map(repr, texts))}. "
            'Mend those labels, list them under exclude, or set kind = "classes".'
        )
    codes = {pair: float(name) for pair, name in names.items()}
    values = set(codes.values())
    if len(values) < 2:
        raise VagusError(f"[target]: every {target.column} is {min(values):g}: nothing to learn.")
    levels = tuple(sorted(target.levels or values)) if kind == "ordinal" else ()
    if levels and (outside := sorted(v for v in values if not levels[0] <= v <= levels[-1])):
        raise VagusError(f"[target]: {listed(outside)} lies outside levels = {list(levels)}.")
    return Truth(Task(kind, target.column, levels=levels), codes, reasons)


def _large_enough(
    target: Target, people: Mapping[str, set[str]], labels: Sequence[str]
) -> list[str]:
    small = {
        name: len(who) for name, who in people.items() if len(who) < (target.min_subjects or 2)
    }
    kept = [name for name in people if name not in small]
    counts = listed((f"{name!r} ({count})" for name, count in small.items()), 12)
    if target.min_subjects is None and 1 in small.values():
        lone = [repr(name) for name, count in small.items() if count == 1]
        raise RecipeError(
            [
                f"[target]: the class {listed(lone, 12)} has only one subject, who cannot be both "
                "trained on and tested. Regroup it with classes, list it under exclude, or set "
                "min_subjects = 2."
            ]
        )
    if len(kept) < 2:
        raise VagusError(
            f"[target]: {target.column} needs two classes with enough subjects, and has "
            f"{listed(map(repr, kept)) or 'none'}{f'; too few are in {counts}' if small else ''}. "
            f"The labels are {listed(labels, 12)}."
        )
    return kept


def _positive(target: Target, classes: Sequence[str]) -> str | None:
    if target.positive is None:
        return classes[1] if len(classes) == 2 else None
    for name in classes:
        if label_key(name) == label_key(target.positive):
            return name
    hint = suggest(target.positive, classes)
    raise VagusError(f"[target]: positive = {target.positive!r} is no class. {hint}")


def recognise(trained: Trained, target: Target, labels: Mapping[Member, Any]) -> Truth:
    """Code new labels for a saved model: its classes, and the labels that its recipe regrouped."""
    task = trained.task
    given = (
        (m.source.name, text_of(x)) for m, each in labels.items() for x in distinct_labels(each)[1]
    )
    texts = {(source, label_key(text)): text for source, text in given if text}
    if not texts:
        raise VagusError(f"No recording has a label in {target.column!r}. Fill that column in.")
    excluded = {pair for pair, text in texts.items() if pair[1] in map(label_key, target.exclude)}
    reasons = {pair: f"Its label {texts[pair]!r} is left out by [target]." for pair in excluded}
    texts = {pair: text for pair, text in texts.items() if pair not in excluded}
    if task.kind != "classes":
        levels = attrs.evolve(target, levels=task.levels or None)
        return attrs.evolve(_numeric(levels, task.kind, texts, reasons), task=task)
    grouping = {
        name: given for name, given in (target.grouping or {}).items() if name in task.classes
    }
    known = dict(trained.labels) | {label_key(name): name for name in task.classes}
    known |= {label_key(label): name for name, given in grouping.items() for label in given}
    others, keys = known.pop("*", ""), {key for _, key in texts}
    new = [text for (_, key), text in texts.items() if key not in known]
    # "*" takes no label that looks misspelt, nor any beside the name of its own class.
    doubtful = not others or (label_key(others) in keys and label_key(others) not in trained.labels)
    apart = [key for key, name in known.items() if name != others]
    near = [text for text in new if difflib.get_close_matches(label_key(text), apart, cutoff=0.8)]
    if unknown := new if doubtful else near:
        hint = suggest(unknown[0], known)
        raise VagusError(
            f"The model knows no class {listed(map(repr, unknown))}. Its classes are "
            f"{listed(task.classes, 12)}. {f'{hint} ' * hint.startswith('Did')}Mend the labels, or "
            "leave them out with --set target.exclude=LABEL, or regroup them as in "
            f"--set 'target.classes={{{task.classes[-1]} = [\"LABEL\", ...]}}'."
        )
    names = {pair: known.get(pair[1], others) for pair in texts}
    reasons |= {
        p: f"Its label {texts[p]!r} was left out of training." for p in names if not names[p]
    }
    if len(present := set(names.values()) - {""}) < 2:
        raise VagusError(
            f"The labels ({listed(texts.values(), 12)}) hold only the class "
            f"{listed(present) or 'none'}, and it takes two of {listed(task.classes, 12)}."
        )
    codes = {pair: float(task.classes.index(name)) for pair, name in names.items() if name}
    note = f"The labels {listed(map(repr, new), 12)} are new to the model, and count as {others!r}."
    task = attrs.evolve(task, members=_members(target, task.classes, texts.values()))
    return Truth(task, codes, reasons, (note,) * bool(new))
