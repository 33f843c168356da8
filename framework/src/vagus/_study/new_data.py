"""A saved model's recipe for other data, and the walk to its feature table there."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from vagus._errors import VagusError, listed
from vagus._plugins import catalogue
from vagus._recipe import (
    Recipe,
    Trained,
    Tree,
    changed,
    load_recipe,
    locate,
    make_step,
    parse_testing,
)
from vagus._results import TrainedModel
from vagus._study.checking import checked, require_fit
from vagus._study.cohort import list_cohort
from vagus._study.feature_tables import FeatureTables, feature_tables
from vagus._study.labelled import LabelledCohort, label_cohort
from vagus._study.resources import Resources

# Of a reader of anyone's files, only these settings hold for other files too.
_CARRIED = ("channel",)


def recipe_for(model: TrainedModel, data: Any, changes: Mapping[str, Any] | None) -> Recipe:
    """The model's chain and target on a manifest, a known data set or a data frame."""
    info, changes = model.info, locate(changes or {}, Path.cwd())
    allowed = ("data", "target", "score", "audit", "threshold", "title", "seed", "max_skipped")
    for key in changes:
        if key.partition(".")[0] not in allowed:
            raise VagusError(f"A saved model is fitted already. --set takes {listed(allowed, 9)}.")
    target = {"column": model.task.name} | info.get("target", {})
    tree: Tree = {
        "title": f"{info['title']}: on other data",
        "target": {key: value for key, value in target.items() if key != "history"},
        "score": info.get("score") or {},
        "audit": ["shortcuts"],
        "threshold": info.get("threshold") or (not info["sequence"] and bool(model.task.classes)),
    }
    if any(key.startswith("threshold") for key in changes):  # A new aim replaces the old.
        del tree["threshold"]
    tree = load_recipe(changed(tree, changes) | {"features": []}, data)
    named = {key: value for key, value in tree["data"].items() if key not in ("path", "frame")}
    if "use" not in named and "path" in tree["data"]:
        named["use"] = _reader_of(model, tree["data"]["path"].as_path())
    trained_with = info["reader"] if named.get("use") == info["reader"]["use"] else {}
    carried = {
        k: v for k, v in trained_with.items() if k in _CARRIED or named.get("use") in _public()
    }
    recipe = parse_testing(tree | {"data": carried | tree["data"] | named})
    fitted, covariates = model._fitted, tuple(model._covariates)
    methods = tuple(
        attrs.evolve(
            each,
            name=info["variant"],
            options=attrs.evolve(each.options, covariates=covariates),
            chain=model._chain,
            aggregation=model._aggregation,
        )
        for each in recipe.methods
    )
    return attrs.evolve(
        recipe, methods=methods, trained=Trained(fitted.task, info.get("labels", {}))
    )


def _public() -> list[str]:
    return [each.name for _, each in catalogue().declared("vagus_datasets")]


def _reader_of(model: TrainedModel, path: Path) -> str:
    """The reader that lists the most labelled recordings. A manifest that does comes first."""
    own = model.info["reader"]["use"]
    if model.info["ready_made"]:
        return str(own)
    counts = {}
    for name in dict.fromkeys(["manifest", *([own, *_public()] if path.is_dir() else [])]):
        with contextlib.suppress(Exception):
            entries = make_step(name, path=path).cohort().entries
            counts[name] = sum(bool(each.labels or each.annotations) for each in entries)
        if counts.get("manifest"):
            break
    best = max(counts, key=counts.__getitem__, default="manifest")
    return best if counts.get(best) else "manifest"  # It can say best what is lacking.


def tables_for(recipe: Recipe, resources: Resources) -> FeatureTables:
    """List, label and extract the new data. Without a target, labels are not read."""
    found = list_cohort(recipe)
    cohort = label_cohort(recipe, found) if recipe.target else LabelledCohort.of(found)
    tables = feature_tables(recipe, checked(recipe, cohort, resources), resources)
    require_fit(recipe, tables.cohort)
    return tables
