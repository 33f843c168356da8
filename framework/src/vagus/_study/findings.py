"""What the core itself has to report about a study: leaks, duplicates and what was left out."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence

import pandas as pd

from vagus._contract import Finding, Variant
from vagus._errors import listed
from vagus._execute import say
from vagus._recipe import InlineName, Recipe, name_of, steps_within
from vagus._study.feature_tables import FeatureTable, FeatureTables
from vagus._study.labelled import LabelledCohort

_LEAKS = {
    "shared-subjects": "the same people are in training and test rows",
    "scored-history": "the model is given scored labels of the test people's earlier windows",
    "trained-on": "the model was trained on or adapted to some of these recordings or people",
}
_MOST_DUPLICATES = 50


def own_findings(
    recipe: Recipe, tables: FeatureTables, variants: Sequence[Variant]
) -> list[Finding]:
    """What holds whichever audits ran."""
    notes = [*_unusable(tables), *not_in_recipe(recipe)]
    if any(each.levels[-1] == "recording" for each in tables.of.values()):
        notes.insert(0, "Some subjects have several labels, so no score is by subject.")
    found = [*_leaks(variants), *_duplicates(tables.cohort.table), *tables.cohort.findings]
    return list(dict.fromkeys([*found, *(Finding("note", note) for note in notes)]))


def not_in_recipe(recipe: Recipe) -> list[str]:
    """What of a study ``recipe.toml`` names but cannot bring back."""
    if recipe.trained:
        return ["recipe.toml describes the saved model that was tested. Running it would fit anew."]
    names = map(name_of, steps_within(recipe))
    objects = listed(dict.fromkeys(name for name in names if isinstance(name, InlineName)))
    in_memory = any(source.frame is not None for source in recipe.sources)
    lacking = ["the data, which was in memory. Pass it as data="] * in_memory
    lacking += [f"the code of {objects}, given as an object. Pass it again"] * bool(objects)
    return [f"recipe.toml cannot repeat this run without {what}." for what in lacking]


def _leaks(variants: Sequence[Variant]) -> Iterator[Finding]:
    """One finding for each leak that any number rests on."""
    for leak, meaning in _LEAKS.items():
        if names := [v.name for v in variants if leak in v.leaks and not v.is_baseline]:
            yield Finding(
                "leak",
                f"The leak {leak} is in {listed(map(repr, names))}: {meaning}. "
                "Those scores do not hold for new people.",
            )


def _duplicates(cohort: pd.DataFrame) -> Iterator[Finding]:
    """One finding for each signal that stands under several subjects or labels."""
    content = cohort["duplicate_of"].fillna(cohort["recording"])
    repeated = content.duplicated(keep=False)
    sets = [same for _, same in cohort[repeated].groupby(content[repeated], sort=False)]
    sets = [same for same in sets if same["subject"].nunique() > 1 or same["truth"].nunique() > 1]
    for same in sets[:_MOST_DUPLICATES]:
        subjects, labels = same["subject"].unique(), same["truth"].dropna().unique()
        under = [f"the subjects {listed(subjects)}"] * (len(subjects) > 1)
        under += [f"the conflicting labels {listed(labels)}"] * (len(labels) > 1)
        yield Finding(
            "duplicate",
            f"The same signal is in {listed(map(repr, same['recording']))}, under "
            f"{' and '.join(under)}. A copy may be trimmed, or differ in gain, rate, filter or "
            "encoding. No fold trains on one copy and tests on another.",
        )
    if sets[_MOST_DUPLICATES:]:
        more = len(sets) - _MOST_DUPLICATES
        yield Finding("duplicate", f"{more} more signals are repeated; see cohort.csv.")


def _unusable(tables: FeatureTables) -> Iterator[str]:
    """Count the windows that steps marked as unusable."""
    for features in dict.fromkeys(tables.of.values()):
        name = listed((repr(name) for name, own in tables.of.items() if own is features), 3)
        used = [member.name not in features.failures for member in tables.cohort.members]
        total = int(features.labelled[used].sum())
        if lost := total - len(features.table.labelled):
            yield (
                f"{name}: {lost:,} of {total:,} labelled windows in the recordings used are "
                "marked unusable, and left out of training and scores."
            )


def skipped(
    cohort: LabelledCohort,
    tables: Mapping[str, FeatureTable],
    predicted: Container[str] | None = None,
) -> pd.DataFrame:
    """The reason for every recording that is missing from any table, or is not ``predicted``."""
    reasons = dict(cohort.unlisted)
    for name in (member.name for member in cohort.members):
        failed = {
            method: own.failures[name] for method, own in tables.items() if name in own.failures
        }
        if name in cohort.skipped:
            reasons[name] = cohort.skipped[name]
        elif failed:
            only = f"In {listed(map(repr, failed))}: " if len(failed) < len(tables) else ""
            reasons[name] = only + next(iter(failed.values()))
        elif predicted is not None and name not in predicted:
            reasons[name] = "It is in no test fold, and at most trained on."
    return pd.DataFrame({"recording": list(reasons), "reason": list(reasons.values())}, dtype=str)


def by_reason(skipped: pd.DataFrame) -> list[str]:
    """A line for each reason, with its recordings."""
    groups = skipped.groupby("reason", sort=False)["recording"]
    return [f"{listed(names, 3)}: {reason}" for reason, names in groups]


def say_skipped(tables: FeatureTables) -> pd.DataFrame:
    """Tell the user what is not in the tables, where no run folder will; and return it."""
    for line in by_reason(frame := skipped(tables.cohort, tables.of))[:10]:
        say(f"Skipped {line}")
    return frame
