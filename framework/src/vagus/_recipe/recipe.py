"""A checked recipe: its data sets, target, methods and evaluators."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from vagus._contract import Audit, Model, Reader, Scorer, Search, Selector, Splitter, Task
from vagus._recipe.chain import Chain
from vagus._recipe.sections import Aggregation, InnerFolds, Options, Target, Threshold
from vagus._recipe.steps import plain, step_from
from vagus._recipe.tree import changed


@attrs.frozen
class Source:
    """One data set, with the target as it applies there, and its frame if it is in memory."""

    name: str
    reader: Reader
    target: Target | None
    frame: Any = attrs.field(default=None, eq=False)


@attrs.frozen
class Learner:
    """The steps that are fitted on each training fold."""

    selectors: tuple[Selector, ...]
    model: Model

    def with_values(self, values: Mapping[str, Any]) -> Learner:
        """Set parameters by their dotted keys, as tuning does."""
        tree = changed({"select": plain(self.selectors), "model": plain(self.model)}, values)
        selectors = tuple(step_from(table, Selector, "[[select]]") for table in tree["select"])
        return Learner(selectors, step_from(tree["model"], Model, "[model]"))


@attrs.frozen
class Tuning:
    """A search over a learner's parameters."""

    search: Search
    inner: InnerFolds
    space: Mapping[str, Any]


@attrs.frozen
class Method:
    """One variant, from recording to prediction. Parts that are absent or faulty are None."""

    name: str
    options: Options
    history: int
    chain: Chain
    aggregation: Aggregation
    learner: Learner | None = None
    tuning: Tuning | None = None
    threshold: Threshold | None = None


@attrs.frozen
class Trained:
    """A saved model's task, and the class of each label that it met, or "" if that was left out."""

    task: Task
    labels: Mapping[str, str]


@attrs.frozen
class Recipe:
    """A whole study. With ``faults``, it holds what could be built, so that checks go on.

    ``score_table`` is ``[score]`` as written, which a saved model keeps. With ``trained``, the
    study tests a saved model.
    """

    options: Options
    sources: tuple[Source, ...]
    target: Target | None
    methods: tuple[Method, ...]
    faults: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    choose: InnerFolds | None = None
    scorer: Scorer | None = None
    splitter: Splitter | None = None
    audits: tuple[Audit, ...] = ()
    score_table: Any = None
    trained: Trained | None = None
