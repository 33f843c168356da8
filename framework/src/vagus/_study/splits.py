"""The fourth stage: folds, checked so that no subject or duplicate is on both sides."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vagus._contract import Fold, Splitter, Task, seeded
from vagus._errors import VagusError, listed, suggest
from vagus._learn import Table
from vagus._plugins import explain
from vagus._recipe import Recipe, name_of
from vagus._study.feature_tables import FeatureTables
from vagus._study.labelled import LabelledCohort
from vagus._study.truth import decoded


@attrs.frozen
class Setting:
    """Which data sets are used. With ``test``, the others are only trained on."""

    name: str
    train: tuple[str, ...]
    test: str | None = None


def settings_of(recipe: Recipe) -> list[Setting]:
    """The ways of combining the data sets that ``across`` asks for."""
    names, across = [source.name for source in recipe.sources], recipe.options.across
    if len(names) == 1:
        return [Setting("", tuple(names))]
    transfers = [Setting(f"{a}->{b}", (a,), b) for a, b in itertools.permutations(names, 2)]
    choices = {
        "within": [Setting(name, (name,)) for name in names],
        "pooled": [Setting("pooled", tuple(names))],
        "transfer": transfers,
    } | {each.name: [each] for each in transfers}
    for wanted in across or ("",):
        if wanted not in choices:
            raise VagusError(f"across has no choice {wanted!r}. {suggest(wanted, choices)}")
    return list(dict.fromkeys(each for wanted in across for each in choices[wanted]))


@attrs.frozen(eq=False)
class Split:
    """One fold, as positions in the cohort, or with ``by_row`` in a feature table."""

    name: str
    repeat: int
    train: NDArray[np.intp]
    test: NDArray[np.intp]
    by_row: bool = False
    shares_subjects: bool = False

    def rows(self, table: Table) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The labelled rows to train on, and the rows to predict."""
        if self.by_row:
            return self.train, self.test
        training = np.isin(table.member, self.train) & ~np.isnan(table.truth)
        return np.flatnonzero(training), np.flatnonzero(np.isin(table.member, self.test))


Splits = Mapping[tuple[Setting, str], Sequence[Split]]
"""The folds of each setting and method's name, in the order of the results."""


def split_cohort(recipe: Recipe, tables: FeatureTables) -> Splits:
    """Make the folds. Methods share them, unless the splitter deals out rows."""
    splitter, splits = recipe.splitter, {}
    assert splitter is not None
    for setting in settings_of(recipe):
        made: list[Split] = []
        for name, features in tables.of.items():
            if not made or splitter.unit == "row":
                made = make_splits(recipe, tables.cohort, splitter, setting, features.table)
            splits[setting, name] = made
    return splits


def make_splits(
    recipe: Recipe,
    cohort: LabelledCohort,
    splitter: Splitter,
    setting: Setting,
    rows: Table | None = None,
    may_share: bool = False,
) -> list[Split]:
    """Split the recordings, or a table's rows. An audit ``may_share`` subjects without leave."""
    task, seed = cohort.task, recipe.options.seed
    may_share |= all("shared-subjects" in each.options.allow_leaks for each in recipe.methods)
    if splitter.unit == "row":
        assert rows is not None
        codes = rows.truth[rows.labelled]
        units = cohort.table.iloc[rows.member[rows.labelled]].set_axis(rows.labelled)
        classes = codes[:, None] == np.arange(len(task.classes))
    else:
        codes = np.array(
            [_typical(cohort.codes[at], task) for at in np.flatnonzero(cohort.remains)]
        )
        units, classes = cohort.table[cohort.remains], cohort.classes[cohort.remains]
    units = units.assign(truth=decoded(task, codes))
    chosen = units["dataset"].isin([*setting.train, setting.test]).to_numpy()
    units, classes = units[chosen], classes[chosen]
    where = f"[evaluate] {name_of(splitter)}" + (f" on {setting.name}" if setting.name else "")
    try:
        if setting.test:
            tested = (units["dataset"] == setting.test).to_numpy()
            folds = [Fold(np.flatnonzero(~tested), np.flatnonzero(tested), name=setting.test)]
        else:
            with seeded(seed):
                folds = list(splitter.split(units.reset_index(drop=True), task, seed))
        check = _FoldCheck(units, classes, task, splitter.unit == "row", may_share)
        splits = [check.split(fold) for fold in folds]
        if not splits:
            raise VagusError("it made no fold.")
    except Exception as error:
        raise VagusError(f"{where}: {explain(error)}") from error
    return splits


def _typical(codes: NDArray[np.float64], task: Task) -> float:
    if task.kind == "continuous" or len(codes) == 1:
        return float(codes.mean())
    values, counts = np.unique(codes, return_counts=True)
    return float(values[counts.argmax()])


class _FoldCheck:
    """Turns a splitter's folds into splits, one after another, and refuses the unsound."""

    def __init__(
        self, units: pd.DataFrame, classes: Any, task: Task, by_row: bool, may_share: bool
    ) -> None:
        self.classes, self.task, self.by_row, self.may_share = classes, task, by_row, may_share
        self.positions = units.index.to_numpy()
        self.subject, self.subject_names = pd.factorize(units["subject"])
        self.recording = pd.factorize(units["recording"])[0]
        self.content = pd.factorize(units["duplicate_of"].fillna(units["recording"]))[0]
        self.tested: dict[int, NDArray[np.bool_]] = {}
        self.names: dict[int, list[str]] = {}

    def split(self, fold: Fold) -> Split:
        names = self.names.setdefault(fold.repeat, [])
        name = fold.name if fold.name and fold.name not in names else f"{len(names) + 1}"
        names.append(name)
        train, test = (
            np.unique(np.asarray(side, dtype=np.intp)) for side in (fold.train, fold.test)
        )
        if not len(train) or not len(test):
            side = "test" if len(train) else "train"
            raise VagusError(f"fold {name} has nothing to {side} on. Use fewer folds.")
        if min(train[0], test[0]) < 0 or max(train[-1], test[-1]) >= len(self.positions):
            raise VagusError(f"fold {name} names a position outside the cohort.")
        shared = np.intersect1d(self.subject[train], self.subject[test])
        if len(shared) and not self.may_share:
            raise VagusError(
                f"fold {name} has subjects on both sides: {listed(self.subject_names[shared])}. "
                'Split by subject, or accept that with allow_leaks = ["shared-subjects"].'
            )
        tested = self.tested.setdefault(fold.repeat, np.zeros(len(self.positions), bool))
        if tested[test].any() or np.intersect1d(train, test).size:
            raise VagusError(f"fold {name} tests something that it trains on or was tested before.")
        tested[test] = True
        copies = np.isin(self.content[train], self.content[test])
        train = train[~copies | np.isin(self.recording[train], self.recording[test])]
        self.require_classes(name, train)
        sides = self.positions[train], self.positions[test]
        return Split(name, fold.repeat, *sides, self.by_row, bool(len(shared)))

    def require_classes(self, name: str, train: NDArray[np.intp]) -> None:
        if not len(train):
            raise VagusError(f"fold {name} would train only on copies of its test recordings.")
        present = self.classes[train].any(axis=0)
        if lost := [self.task.classes[at] for at in np.flatnonzero(self.classes.any(0) & ~present)]:
            raise VagusError(
                f"fold {name} would train without the class {listed(map(repr, lost))}. Split "
                "otherwise, or regroup it or leave it out under [target]."
            )
        if self.task.kind == "classes" and present.sum() < 2:
            raise VagusError(f"fold {name} would train on a single class.")
