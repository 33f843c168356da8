"""A recipe written out with every default filled in, so that running it repeats the study."""

from __future__ import annotations

from typing import Any

from vagus._recipe.recipe import Method, Recipe, Source
from vagus._recipe.steps import plain
from vagus._recipe.tree import Tree


def filled(recipe: Recipe) -> Tree:
    """What all methods share stands at the top, and the rest in each variant."""
    methods = {method.name: _method(method) for method in recipe.methods}
    first = next(iter(methods.values()))
    common = {
        key: value
        for key, value in first.items()
        if all(other.get(key) == value for other in methods.values())
    }
    variants = [
        {"name": name} | {key: value for key, value in method.items() if key not in common}
        for name, method in methods.items()
    ]
    sources = [_source(source, recipe) for source in recipe.sources]
    target = plain(recipe.target)
    if "target.history" in common:
        target["history"] = common.pop("target.history")
    tree = plain(recipe.options) | {"data": sources[0] if len(sources) == 1 else sources}
    if len(sources) == 1:
        del tree["across"]
    judges = {"evaluate": recipe.splitter, "score": recipe.scorer, "audit": recipe.audits}
    tree |= {"target": target} | common | plain(judges | {"choose": recipe.choose})
    named_by_default = variants == [{"name": first["model"]["use"]}]
    return tree if named_by_default else tree | {"variants": variants}


def _source(source: Source, recipe: Recipe) -> Tree:
    table: Tree = _step(source.reader, recipe.options.engine)
    if source.name != table["use"]:
        table["name"] = source.name
    if source.target != recipe.target:
        table["target"] = plain(source.target)
    return table


def _method(method: Method) -> Tree:
    assert method.learner is not None
    options, chain, tuning = method.options, method.chain, method.tuning
    windows = plain(chain.windowing)
    if windows and "length_s" in windows:
        windows.setdefault("hop_s", windows["length_s"])
    tree = {
        "engine": options.engine,
        "covariates": options.covariates,
        "allow_leaks": options.allow_leaks,
        "target.history": method.history,
        "preprocess": [_step(step, options.engine) for step in chain.preprocessors],
        "windows": windows,
        "features": [
            _step(each.step, options.engine)
            | {"columns": each.patterns or None, "prefix": each.prefix or None}
            for each in chain.features
        ],
        "select": [_step(step, options.engine) for step in method.learner.selectors],
        "model": _step(method.learner.model, options.engine),
        "tune": tuning and plain(tuning.search) | plain(tuning.inner) | {"space": tuning.space},
        "threshold": method.threshold,
        "aggregate": method.aggregation,
    }
    return dict(plain(tree))


def _step(step: Any, engine: str) -> Tree:
    """A step that follows the recipe's engine keeps following it."""
    return {key: value for key, value in plain(step).items() if (key, value) != ("engine", engine)}
