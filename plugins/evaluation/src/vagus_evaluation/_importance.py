"""Which features a fitted model leans on, and how steadily they were selected."""

from __future__ import annotations

import itertools
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus

_BY_FOLD = "importance_by_fold"
_MAX_DRAWS = 10
_FEWEST_GROUPS = 6
_MAX_COMPARED_FOLDS = 200
_WORD = re.compile(r"[\W_]*(?:\d+|[^\W\d_]+)")


@attrs.frozen
class Importance(vagus.Audit):
    """Permutation importance on held-out rows, and the stability of feature selection.

    A feature's importance is the rise in the class-balanced Brier score, or in the squared
    error, when its test values are replaced by those of random training rows. Shuffling among
    the test rows would do nothing with one subject left out. Features that can stand in for
    each other all look unimportant. It writes ``importance`` and ``stability``.
    """

    max_groups: int = vagus.param(
        64, "With more features, those whose names begin alike are replaced together.", at_least=2
    )
    max_rows: int = vagus.param(
        30_000, "About the most rows predicted for this, over all folds.", at_least=100
    )

    def probe(self, fold: vagus.FittedFold) -> Mapping[str, pd.DataFrame]:
        groups = feature_groups(list(fold.test.columns), fold.used, self.max_groups)
        if not groups or not len(fold.test):
            return {}
        rng = np.random.default_rng([fold.seed, len(fold.train), len(fold.test)])
        quota = max(1, self.max_rows // (fold.folds * (len(groups) + 1)))
        sample = _stretches(fold.test.index, quota, rng)
        draws = int(np.clip(quota // len(sample), 1, _MAX_DRAWS))
        sample = np.tile(sample, draws)
        donors = fold.train.iloc[rng.integers(len(fold.train), size=len(sample))]
        rows = fold.test.iloc[sample]

        # One call predicts an untouched copy of the rows and then one for each group.
        copies = len(groups) + 1
        columns = {name: np.tile(rows[name].to_numpy(), (copies, 1)) for name in rows}
        for copy, members in enumerate(groups.values(), start=1):
            for name in members:
                columns[name][copy] = donors[name].to_numpy()
        stacked = pd.DataFrame(
            {name: values.ravel() for name, values in columns.items()},
            index=_as_new_recordings(rows.index[: len(rows) // draws], copies * draws),
        )
        try:
            with warnings.catch_warnings(action="ignore"):  # They would be about made-up rows.
                said = fold.predict(stacked)
            answers = np.asarray(said, dtype=float).reshape(copies, len(rows), -1)
        except vagus.VagusError as error:
            # It predicted the real rows, so the fold stands. The run notes the warning.
            warnings.warn(f"feature importance could not be measured: {error}", stacklevel=1)
            return {}
        labels = np.asarray(fold.test_labels)[sample]
        classes = fold.task.kind == "classes"
        truth = np.eye(answers.shape[-1])[labels.astype(int)] if classes else labels[:, None]
        loss = ((answers - truth) ** 2).sum(-1) / (2 if classes and truth.shape[1] == 2 else 1)
        label = labels if classes else np.zeros(len(labels))
        parts = [
            pd.DataFrame(
                {
                    "feature": list(groups),
                    "columns": [len(members) for members in groups.values()],
                    "class": int(each),
                    "rows": (label == each).mean() * len(fold.test),
                    "rise": (loss[1:] - loss[0])[:, label == each].mean(1),
                }
            )
            for each in np.unique(label)
        ]
        return {_BY_FOLD: pd.concat(parts, ignore_index=True)}

    def review(self, study: vagus.Study) -> Iterable[vagus.Finding]:
        tuning = _by_variant(study, "tuning")
        summaries = {
            "importance": {
                variant: _over_folds(part) for variant, part in _by_variant(study, _BY_FOLD).items()
            },
            "stability": {
                variant: _stability(part, tuning.get(variant, part))
                for variant, part in _by_variant(study, "selected").items()
            },
        }
        study.tables.pop(_BY_FOLD, None)
        for name, parts in summaries.items():
            if parts:
                table = pd.concat(parts).rename_axis(["variant", "feature"])
                study.tables[name] = table.reset_index()
        return ()


def _by_variant(study: vagus.Study, name: str) -> dict[str, pd.DataFrame]:
    table = study.tables.get(name, pd.DataFrame(columns=["variant"]))
    return dict(iter(table.groupby("variant", sort=False, observed=True)))


def feature_groups(columns: Sequence[str], used: Iterable[str], most: int) -> dict[str, list[str]]:
    """The used columns singly, or in at most so many groups that are the same in every fold."""
    wanted = set(used)
    if len(wanted) <= most:
        return {name: [name] for name in columns if name in wanted}
    words = {name: _WORD.findall(name) for name in columns}
    groups: dict[str, list[str]] = {}
    for depth in range(1, max(map(len, words.values())) + 1):
        finer: dict[str, list[str]] = {}
        for name in columns:
            finer.setdefault("".join(words[name][:depth]) + "*", []).append(name)
        if len(finer) > most:
            break
        groups = finer
    if len(groups) < min(_FEWEST_GROUPS, most):
        runs = np.array_split(np.array(columns, dtype=object), most)
        groups = {f"{run[0]} to {run[-1]}": list(run) for run in runs}
    named = {members[0] if len(members) == 1 else key: members for key, members in groups.items()}
    kept = {key: [name for name in members if name in wanted] for key, members in named.items()}
    return {key: members for key, members in kept.items() if members}


def _stretches(index: pd.MultiIndex, quota: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """About so many rows, unbroken within each recording for models that look at neighbours."""
    if len(index) <= quota:
        return np.arange(len(index))
    recording = index.get_level_values("recording").to_numpy()
    members = list(pd.Series(recording).groupby(recording, sort=False).indices.values())
    length = max(quota // len(members), min(quota, len(index) // len(members) // 50), 1)
    taken = []
    for position in np.sort(rng.permutation(len(members))[: quota // length]):
        first = rng.integers(max(len(members[position]) - length, 0) + 1)
        taken.append(members[position][first : first + length])
    return np.concatenate(taken)


def _as_new_recordings(index: pd.MultiIndex, copies: int) -> pd.MultiIndex:
    levels: dict[str, Any] = {}
    for name in index.names:
        values = index.get_level_values(name).to_numpy()
        step = 0 if name == "start_s" else int(values.max()) + 1
        levels[name] = (values + step * np.arange(copies)[:, None]).ravel()
    return pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))


def _over_folds(table: pd.DataFrame) -> pd.DataFrame:
    """Mean rise with classes weighted equally, and its standard error over folds."""
    cells = ["repeat", "fold", "class"]
    rise = table.pivot_table("rise", cells, "feature", fill_value=0.0, observed=True)
    rows = table.groupby(cells, observed=True)["rows"].first().loc[rise.index]
    of_class = rows.groupby("class").transform("sum")
    weight = rows / of_class / table["class"].nunique()
    importance = rise.mul(weight, axis=0).sum()
    by_fold = (rise - importance).mul(weight, axis=0).groupby("fold", observed=True).sum()
    summary = pd.DataFrame(
        {
            "columns": table.groupby("feature", observed=True)["columns"].max(),
            "importance": importance,
            "standard_error": by_fold.std() * np.sqrt(len(by_fold)),
        }
    )
    return summary.sort_values("importance", ascending=False, kind="stable")


def _stability(selected: pd.DataFrame, fitted: pd.DataFrame) -> pd.DataFrame:
    """The share of folds that chose each feature, and the mean Jaccard overlap of two folds."""
    keys = ["repeat", "fold"]
    chosen = [set(part) for _, part in selected.groupby(keys, observed=True)["feature"]]
    # A fold that was tuned to keep everything lists no selection.
    kept_all = len(fitted[keys].drop_duplicates()) - len(chosen)
    chosen += [set(selected["feature"])] * kept_all
    pairs = itertools.combinations(chosen[:_MAX_COMPARED_FOLDS], 2)
    overlaps = [len(first & second) / len(first | second) for first, second in pairs]
    counts = selected["feature"].astype(str).value_counts() + kept_all
    overlap = np.mean(overlaps) if overlaps else np.nan
    return pd.DataFrame({"folds": counts, "share": counts / len(chosen), "overlap": overlap})
