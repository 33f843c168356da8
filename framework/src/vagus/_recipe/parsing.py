"""From a recipe's values to checked steps, with every fault gathered.

Each of the three functions builds on the one before, so that extracting features needs no model
and training needs no splitter.
"""

from __future__ import annotations

import fnmatch
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import attrs

from vagus._contract import (
    Audit,
    Extractor,
    Model,
    Preprocessor,
    Reader,
    Scorer,
    Search,
    Selector,
    Splitter,
)
from vagus._errors import VagusError, faults_of, listed, suggest
from vagus._plugins import explain
from vagus._recipe.chain import Chain, Features
from vagus._recipe.overrides import OVERRIDES, is_fixed, places
from vagus._recipe.recipe import Learner, Method, Recipe, Source, Tuning
from vagus._recipe.sections import Aggregation, InnerFolds, Options, Target, Threshold
from vagus._recipe.steps import class_of, fields_of, instance_from, name_of, plain, step_from
from vagus._recipe.tree import SEARCH_KEYS, STEP_LISTS, Tree, changed
from vagus._recipe.variants import expand
from vagus._recipe.windowing import Windowing

SECTIONS = (
    *("data", "target", "windows", "model", "evaluate", "score", "aggregate", "tune", "choose"),
    *(*STEP_LISTS, "threshold", "variants", "grid", "extends"),
)
_DEFAULTS = {
    "evaluate": "subject-folds",
    "score": "metrics",
    "audit": ["shortcuts", "importance", "paired-tests"],
}


def parse_extraction(tree: Tree) -> Recipe:
    """Build the data sets, the target if there is one, and each variant's chain."""
    parser = _Parser()
    options, target = parser.options(tree), parser.section(tree, "target", Target)
    sources = parser.sources(tree, options, target)
    variants, notes = parser.attempt(expand, tree) or ({}, [])
    methods = tuple(parser.method(name, each, tree, target) for name, each in variants.items())
    return parser.finish(Recipe(options, sources, target, methods, notes=tuple(notes)))


def parse_training(tree: Tree) -> Recipe:
    """Build also what is fitted, and the scorer if anything is to be chosen."""
    recipe, parser = parse_extraction(tree), _Parser()
    if "target" not in tree:
        parser.faults.append('The recipe needs [target], as in column = "diagnosis".')
    variants = expand(tree)[0] if recipe.methods else {}
    methods = tuple(parser.with_learner(each, variants[each.name]) for each in recipe.methods)
    choose = parser.section(tree, "choose", InnerFolds)
    chooses = choose or any(method.tuning for method in methods)
    scorer = parser.evaluator(tree, "score", Scorer) if chooses else None
    return parser.finish(
        recipe, methods=methods, choose=choose, scorer=scorer, score_table=plain(tree.get("score"))
    )


def parse_study(tree: Tree) -> Recipe:
    """Build also what judges the methods: the splitter, the scorer and the audits."""
    parser = _Parser()
    splitter = parser.evaluator(tree, "evaluate", Splitter)
    return parser.finish(parse_training(tree), splitter=splitter, **parser.judges(tree))


def parse_testing(tree: Tree) -> Recipe:
    """Build what a model that is fitted already needs: data, a threshold's aim, scorer, audits."""
    recipe, parser = parse_extraction(tree), _Parser()
    threshold = parser.section(tree, "threshold", Threshold)
    methods = tuple(attrs.evolve(method, threshold=threshold) for method in recipe.methods)
    return parser.finish(recipe, methods=methods, **parser.judges(tree))


class _Parser:
    """Builds every part that it can, and gathers the faults of the others."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.notes: list[str] = []

    def finish(self, recipe: Recipe, **parts: Any) -> Recipe:
        faults, notes = (*recipe.faults, *self.faults), (*recipe.notes, *self.notes)
        return attrs.evolve(recipe, faults=tuple(dict.fromkeys(faults)), notes=notes, **parts)

    def attempt(self, build: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return build(*arguments)
        except VagusError as error:
            self.faults += faults_of(error)
            return None

    def section(self, tree: Tree, key: str, cls: type) -> Any:
        """One of the core's own tables, or None if it is absent. ``true`` is an empty one."""
        table = {} if tree.get(key) is True else tree.get(key)
        return None if table is None else self.attempt(instance_from, table, cls, f"[{key}]")

    def evaluator(self, tree: Tree, key: str, base: type) -> Any:
        table = tree.get(key, {})
        if isinstance(table, dict):  # It may name no step, as after --set evaluate.folds=3.
            table = {"use": _DEFAULTS[key]} | table
        return self.attempt(step_from, table, base, f"[{key}]")

    def judges(self, tree: Tree) -> dict[str, Any]:
        audits = [
            self.attempt(step_from, t, Audit, "[[audit]]") for t in _list(_DEFAULTS | tree, "audit")
        ]
        return {
            "scorer": self.evaluator(tree, "score", Scorer),
            "audits": tuple(filter(None, audits)),
        }

    def options(self, tree: Tree) -> Options:
        known = fields_of(Options)
        for key in tree:
            if key not in (*known, *SECTIONS, OVERRIDES):
                hint = suggest(key, [*known, *SECTIONS])
                self.faults.append(f"The recipe has no key {key!r}. {hint}")
        values = {key: value for key, value in tree.items() if key in known}
        return self.attempt(instance_from, values, Options, "The recipe") or Options()

    def sources(self, tree: Tree, options: Options, target: Target | None) -> tuple[Source, ...]:
        tables = _list(tree, "data") or [None]
        sources = []
        for table in tables:
            extras, table = _split(table, ("name", "target", "frame"))
            if (frame := extras.get("frame")) is not None:
                extras.setdefault("name", table.get("use") if len(tables) > 1 else None)
                table = self.attempt(frame_reader, table) or table
            reader = self.attempt(step_from, table, Reader, "[data]", options.engine)
            own = target
            if target and "target" in extras:
                merged = changed(tree, {"target": extras["target"]})["target"]
                own = self.attempt(instance_from, merged, Target, "[data] target")
            if reader:
                sources.append(
                    Source(str(extras.get("name") or name_of(reader)), reader, own, frame)
                )
        if len({source.name for source in sources}) < len(sources):
            self.faults.append("Two data sets have one name. Give each [[data]] its own name.")
            return ()
        return tuple(sources) if len(sources) == len(tables) else ()

    def method(self, name: str, tree: Tree, base: Tree, target: Target | None) -> Method:
        options = self.options(tree)
        history = target.history if target else 0
        if target and tree["target"] != base["target"]:
            own = self.attempt(instance_from, tree["target"], Target, "[target]") or target
            history = own.history
            if attrs.evolve(own, history=target.history) != target:
                self.faults.append(f"Variant {name!r} may change only history under [target].")
        rule = self.section(tree, "aggregate", Aggregation) or Aggregation()
        return Method(name, options, history, self.chain(tree, options.engine), rule)

    def chain(self, tree: Tree, engine: str) -> Chain:
        steps = [
            self.attempt(step_from, table, Preprocessor, "[[preprocess]]", engine)
            for table in _list(tree, "preprocess")
        ]
        windowing = self.section(tree, "windows", Windowing)
        built = [self.attempt(features_from, table, engine) for table in _list(tree, "features")]
        features = tuple(filter(None, built))
        counts = Counter(name for each in features for name in each.names)
        if twice := [name for name, count in counts.items() if count > 1]:
            self.faults.append(f"[[features]] yields {listed(twice, 3)} twice. Give one a prefix.")
        if None in steps:  # What follows a faulty step cannot be checked.
            return Chain(tuple(steps[: steps.index(None)]), windowing, ())
        return Chain(tuple(steps), windowing, features)

    def with_learner(self, method: Method, tree: Tree) -> Method:
        engine = method.options.engine
        selectors = tuple(
            self.attempt(step_from, table, Selector, "[[select]]", engine)
            for table in _list(tree, "select")
        )
        model = self.attempt(step_from, tree.get("model"), Model, "[model]", engine)
        if model is None or None in selectors:
            return method
        learner = Learner(selectors, model)
        tuning = self.tuning(tree, learner) if "tune" in tree else None
        threshold = self.section(tree, "threshold", Threshold)
        return attrs.evolve(method, learner=learner, tuning=tuning, threshold=threshold)

    def tuning(self, tree: Tree, learner: Learner) -> Tuning | None:
        extras, table = _split(tree["tune"], SEARCH_KEYS)
        space = extras.pop("space", None)
        search = self.attempt(step_from, table, Search, "[tune]")
        inner = self.attempt(instance_from, extras, InnerFolds, "[tune]")
        space = dict(_flat(plain(space))) if isinstance(space, dict) else _own_grids(learner)
        if not space:
            self.faults.append("[tune] has nothing to search. Add a table [tune.space].")
        overrides = [place for key in tree.get(OVERRIDES, ()) for place in places(tree, key)]
        fixed = [key for key in space if is_fixed(key, overrides)]
        self.notes += (f"--set fixes {key}, so [tune] does not search it." for key in fixed)
        space, before = {k: v for k, v in space.items() if k not in fixed}, len(self.faults)
        for key, values in space.items():
            self.attempt(_try_values, learner, key, values, "model" in space)
        if not (search and inner and space) or len(self.faults) > before:
            return None
        self.faults += (f"[tune]: {fault}" for fault in search.check(space))
        return Tuning(search, inner, space)


def frame_reader(table: Tree) -> Tree:
    """The table of the reader of data frames, with those of another's settings that it knows."""
    known = (
        fields_of(class_of("frame", "reader")) if table.get("use", "frame") != "frame" else table
    )
    return {key: table[key] for key in table if key in known and key != "path"} | {"use": "frame"}


def features_from(table: Any, engine: str = "fast") -> Features:
    """Build one table of ``[[features]]``, with its ``columns`` and ``prefix``."""
    extras, table = _split(table, ("columns", "prefix"))
    step = step_from(table, Extractor, "[[features]]", engine)
    where = f"[[features]] {name_of(step)}"
    try:
        offered = [str(column) for column in step.columns()]
    except Exception as error:
        raise VagusError(f"{where}: {explain(error)}") from error
    patterns = tuple(map(str, _list(extras, "columns")))
    wanted = set() if patterns and not patterns[0].startswith("!") else set(offered)
    for written in patterns:
        pattern = written.removeprefix("!")
        found = [name for name in offered if name == pattern or fnmatch.fnmatchcase(name, pattern)]
        if not found:
            raise VagusError(f"{where} has no column {pattern!r}. {suggest(pattern, offered)}")
        wanted = wanted.union(found) if pattern == written else wanted.difference(found)
    if patterns and not wanted:
        raise VagusError(f"{where}: columns = {list(patterns)} leaves no column.")
    columns = tuple(name for name in offered if name in wanted)
    return Features(step, columns, str(extras.get("prefix", "")), patterns)


def _list(tree: Tree, key: str) -> list[Any]:
    value = tree.get(key, [])
    return value if isinstance(value, list) else [value]


def _split(table: Any, keys: tuple[str, ...]) -> tuple[Tree, Any]:
    """Part the core's keys of a table from the step's own."""
    if not isinstance(table, dict):
        return {}, table
    own = {key: value for key, value in table.items() if key not in keys}
    return {key: table[key] for key in keys if key in table}, own


def _flat(space: Tree, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, values in space.items():
        if isinstance(values, dict) and not values.keys() & {"low", "high"}:
            yield from _flat(values, f"{prefix}{key}.")
        else:
            yield prefix + key, values


def _own_grids(learner: Learner) -> Tree:
    names = [name_of(step) for step in learner.selectors]
    steps: dict[str, Selector | Model] = {
        f"select.{name if names.count(name) == 1 else at}": learner.selectors[at]
        for at, name in enumerate(names)
    }
    steps["model"] = learner.model
    return {
        f"{prefix}.{key}": plain(values)
        for prefix, step in steps.items()
        for key, values in step.grid.items()
    }


def _try_values(learner: Learner, key: str, values: Any, models_vary: bool) -> None:
    if key.partition(".")[0] not in ("model", "select"):
        raise VagusError(f"[tune] searches under model and select. Compare {key} with [grid].")
    if isinstance(values, dict) and {"low", "high"} <= values.keys():
        values = [values["low"], values["high"]]
    if not isinstance(values, list) or not values:
        raise VagusError(f"[tune] {key} needs a list of values, or low and high.")
    if not (models_vary and key.startswith("model.")):
        for value in values[:200]:
            try:
                learner.with_values({key: value})
            except VagusError as error:
                raise VagusError(f"[tune] {key}: {error}") from error
