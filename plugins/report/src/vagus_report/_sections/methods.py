"""What was done, as a paragraph to build on, and what is needed to do it again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import tomli_w

import vagus
from vagus import tables
from vagus_report._blocks import Block, Listing, Paragraph, References, Table, metric_name
from vagus_report._sections.cohort import studied
from vagus_report._view import View

_PLUMBING = {"signal", "output", "engine", "path", "seed"}
_MAX_RECIPE_CHARACTERS = 200_000


class _Wording:
    """Names steps, and numbers their sources in the order of first mention."""

    def __init__(self) -> None:
        self.sources: list[str] = []

    def step(self, step: Mapping[str, Any], with_parameters: bool = True) -> str:
        settings = _parameters(step) if with_parameters else ""
        text = f"{step['use']} ({settings})" if settings else step["use"]
        if (source := step["citation"]) and source not in self.sources:
            self.sources.append(source)
        return str(text) + (f" [{self.sources.index(source) + 1}]" if source else "")

    def steps(self, steps: list[Mapping[str, Any]], with_parameters: bool = True) -> str:
        texts = list(dict.fromkeys(self.step(step, with_parameters) for step in steps))
        return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def _parameters(step: Mapping[str, Any]) -> str:
    """The plain parameters that differ from their defaults, and always the leading one."""
    try:
        described = vagus.describe(step["use"])
        defaults = dict(zip(described["name"], described["default"], strict=True))
    except vagus.VagusError:  # A step made in a notebook is in no catalogue.
        defaults = {}
    written = {
        key: tomli_w.dumps({"": value}).partition("=")[2].strip()
        for key, value in step["parameters"].items()
        if key not in _PLUMBING and isinstance(value, int | float | str)
    }
    return ", ".join(
        f"{key} = {text.removesuffix('.0').strip(chr(34))}"
        for position, (key, text) in enumerate(written.items())
        if text != defaults.get(key) or (position == 0 and text != "false")
    )


def methods(view: View) -> Iterator[Block]:
    """The headline's steps in order, then the others' and the sources of all."""
    wording = _Wording()
    yield Paragraph(" ".join(_pipeline(view, wording)))
    yield Paragraph(" ".join(_evaluation(view, wording)))
    steps = {step["use"]: step for variant in view.variants for step in variant.steps}
    rows = [(wording.step(step, False), step["kind"], step["summary"]) for step in steps.values()]
    frame = pd.DataFrame(rows, columns=["Step", "Kind", "Does"])
    yield Table.of("Steps used by any variant", frame, folded=True)
    if wording.sources:
        yield References(wording.sources)


def _settings(view: View) -> Mapping[str, Any]:
    """The recipe as the first of its variants has it."""
    return {**view.run.recipe, **view.run.recipe.get("variants", [{}])[0]}


def _pipeline(view: View, wording: _Wording) -> Iterator[str]:
    task, used, recipe = view.task, studied(view), _settings(view)
    saved = view.run.info.get("saved_model")

    def of_kind(kind: str) -> list[Mapping[str, Any]]:
        return [step for each in view.headlines for step in each.steps if step["kind"] == kind]

    people = f" of {used['subject'].nunique():,} subjects" * view.knows_subjects
    values = tables.listed(task.classes or [f"{level:g}" for level in task.levels], 12) or task.kind
    yield (
        f"{len(used):,} {'simulated ' * view.simulated}recordings{people} were read with "
        f"{wording.steps(of_kind('reader'), False)}, to predict {task.name} ({values})."
    )
    if steps := of_kind("preprocessor"):
        yield f"Each was processed by {wording.steps(steps)}."
    if (windows := recipe.get("windows")) and (spans := windows.get("events")):
        yield f"Each span of {spans if isinstance(spans, str) else ' or '.join(spans)} was a row."
    elif windows:
        yield f"Windows of {windows['length_s']:g} s began every {windows['hop_s']:g} s."
    if steps := of_kind("extractor"):
        yield f"Features came from {wording.steps(steps)}."
    if covariates := recipe.get("covariates"):
        yield f"The features included {', '.join(covariates)}."
    if steps := of_kind("selector"):
        where = "In training," if saved else "On each fold's training rows alone"
        yield f"{where} we fitted {wording.steps(steps)}."
    if steps := of_kind("model"):
        outer = wording.step(steps[0])
        inner = wording.steps([step for step in steps if step != steps[0]])
        yield f"The model was {outer}{inner and f', built on {inner}'}."
    if tune := recipe.get("tune"):
        yield (
            f"Within each training fold, {tune['use']} search on {tune['folds']} inner folds by "
            f"subject chose {', '.join(tune.get('space', ())) or 'the parameters'}, in place of "
            "any value given above."
        )
    if threshold := recipe.get("threshold"):
        yield _threshold(threshold)
    if saved:
        yield f"Nothing of the model was fitted on these data. It was saved as: {saved}"
    if "choose" in recipe:
        yield (
            "Those are the steps of the first variant; the headline picks among the variants on "
            f"{recipe['choose']['folds']} inner folds by subject within each training fold."
        )


def _threshold(table: Mapping[str, Any]) -> str:
    wanted = [f"a {name} of {table[name]:g}" for name in table if name.endswith("ity")]
    aim = "the least cost" if "costs" in table else [*wanted, "the best balanced accuracy"][0]
    done = ["the probabilities were calibrated"] * table["calibrate"]
    done += [f"the threshold was set for {aim}"] * table["move"]
    where = f"On {table['folds']} inner folds by subject within each training fold"
    return f"{where}, {' and '.join(done) or 'nothing was changed'}."


def _evaluation(view: View, wording: _Wording) -> Iterator[str]:
    recipe, first = _settings(view), view.first
    audits = {audit["use"] for audit in recipe.get("audit", ())}
    steps = [step for each in view.headlines for step in each.steps]
    if splitter := [step for step in steps if step["use"] == recipe.get("evaluate", {}).get("use")]:
        apart = view.knows_subjects and "shared-subjects" not in first.leaks
        promise = ", with no subject on both sides" * apart
        yield f"Test sets came from {wording.steps(splitter)}{promise}."
    if any("->" in variant.setting for variant in view.headlines):
        yield "For transfer, a model was fitted on all of one data set and tested on another."
    if first.leaks:
        yield f"The results rest on the leak {' and '.join(first.leaks)}."
    if first.level != "window" and ("windows" in recipe or first.level == "subject"):
        rule = view.run.info["aggregate"][first.name]["by"]
        yield f"Predictions were combined for each {first.level} by their {rule}."
    yield f"The main metric is {metric_name(view.metric)}, pooled over the test sets."
    if recipe["score"]["use"] == "metrics":
        unit = "subjects" if view.knows_subjects else "recordings"
        yield f"Its 95% interval comes from a Bayesian bootstrap of {unit}, without refitting."
    if len(view.table("comparisons")):
        yield "Variants were compared by paired permutation tests with Holm's correction."
    if "shortcuts" in audits:
        on = "the same splits" if "evaluate" in recipe else "five folds of these subjects"
        yield f"Baselines that use no signal were scored on {on}."
    yield f"The study ran in Vagus with the seed {recipe['seed']}; the recipe has every parameter."


def provenance(view: View) -> Iterator[Block]:
    """Data fingerprints, versions and the recipe."""
    info = view.run.info
    rows = [
        ("Made", info["created"].replace("T", " ").replace("+00:00", " UTC")),
        *(
            (
                f"Data: {name}",
                f"{len(each['recordings']):,} recordings, fingerprint {each['fingerprint'][:16]}",
            )
            for name, each in info["data"].items()
        ),
        ("Time", ", ".join(f"{name} {value:.1f} s" for name, value in info["timings_s"].items())),
        ("Python", info["python"]),
    ]
    repeat = "To repeat the study: vagus run recipe.toml, from the run folder."
    caption = " ".join(info.get("not_in_recipe", ())) or repeat
    yield Table("This run", ["What", "Value"], rows, caption)
    packages = pd.DataFrame(sorted(info["packages"].items()), columns=["Package", "Version"])
    yield Table.of("Package versions", packages, folded=True)
    recipe = tomli_w.dumps(view.run.recipe)
    if len(recipe) > _MAX_RECIPE_CHARACTERS:
        recipe = recipe[:_MAX_RECIPE_CHARACTERS] + "\n# ... recipe.toml has the rest."
    yield Listing("The recipe, with every default filled in", recipe)
