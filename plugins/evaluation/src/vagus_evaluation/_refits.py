"""The optional audits, which fit the headline variant again."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus_evaluation import _wording as words
from vagus_evaluation._metrics import scorer_of
from vagus_evaluation._splitters import RandomRows
from vagus_evaluation._variants import INFLATED, headlines

_FEWEST_TO_SHUFFLE = 4


@attrs.frozen
class Permutation(vagus.Audit):
    """Tests the headline against chance by fitting everything again on shuffled labels.

    Whole subjects swap labels, within each test fold unless folds are tiny, so that the folds
    stay stratified. Where a subject's labels vary, all labels are rotated along the rows, which
    keeps their runs. Each permutation costs as much as the headline variant.
    """

    citation = (
        "Ojala and Garriga (2010). Permutation tests for studying classifier performance. Journal "
        "of Machine Learning Research 11, 1833-1863. https://jmlr.org/papers/v11/ojala10a.html"
    )

    permutations: int = vagus.param(
        99, "Number of shuffles; the least p-value is 1 / (this + 1).", at_least=1, at_most=100_000
    )

    def review(self, study: vagus.Study) -> Iterator[vagus.Finding]:
        scorer, task = scorer_of(study), study.task
        metric = scorer.main(task)
        sign = 1 if scorer.formula(task, metric).more_is_better else -1
        tests = []
        for variant in headlines(study.variants):
            observed = scorer.value(study.predictions(variant.name, variant.level), task, metric)
            null = np.array(
                [
                    scorer.value(study.aggregate(predictions, variant.level), task, metric)
                    for predictions in self._refits(study, variant)
                ]
            )
            null = null[np.isfinite(null)]
            if not len(null):
                yield vagus.Finding(
                    "permutation",
                    f"{words.in_setting(variant)}No shuffle of the labels could be fitted and "
                    "scored, so there is no test against chance. The classes may be too small.",
                )
                continue
            p = ((sign * null >= sign * observed - 1e-12).sum() + 1) / (len(null) + 1)
            tests.append(
                {"variant": variant.name, "level": variant.level, "metric": metric}
                | {"value": observed, "chance": null.mean(), "permutations": len(null), "p": p}
                | {"leak": " ".join(variant.leaks)}
            )
            yield vagus.Finding(
                "permutation",
                f"{words.in_setting(variant)}The {words.metric_name(metric)} of "
                f"{words.number(observed)} is {'' if p <= 0.05 else 'not clearly '}better than "
                f"chance: {len(null)} fits on shuffled labels gave a mean of "
                f"{words.number(null.mean())} ({words.p_value(p)})."
                + " So few shuffles cannot show more; use 19 or more." * (len(null) < 19)
                + words.leak_warning(variant),
            )
        if tests:
            study.tables["permutation"] = pd.DataFrame(tests)

    def _refits(self, study: vagus.Study, variant: vagus.Variant) -> Iterator[pd.DataFrame]:
        rng = np.random.default_rng([study.seed, 4])
        rows, folds = study.rows(variant.name), study.folds(variant.name)
        for _ in range(self.permutations):
            try:
                yield study.rerun(variant.name, truth=shuffled(rows, folds, rng))
            except vagus.VagusError:
                # A shuffle can leave a training fold without a class. The finding counts the rest.
                continue


def shuffled(
    rows: pd.DataFrame, folds: Sequence[vagus.Fold], rng: np.random.Generator
) -> NDArray[Any]:
    """Other labels for the rows, with no link to the signal but the structure of the true ones."""
    truth = rows["truth"].to_numpy()
    subject = pd.factorize(rows["subject"])[0]
    first = np.unique(subject, return_index=True)[1]
    if (truth != truth[first][subject]).any():
        return np.roll(truth, rng.integers(len(truth) // 10 + 1, len(truth) - len(truth) // 10))
    block = np.full(len(first), -1)
    for position, fold in enumerate(folds):
        if fold.repeat == folds[0].repeat:
            block[subject[np.asarray(fold.test)]] = position
    if np.median(np.unique(block, return_counts=True)[1]) < _FEWEST_TO_SHUFFLE:
        block[:] = 0
    donor = np.empty(len(first), dtype=np.intp)
    donor[np.argsort(block, kind="stable")] = np.lexsort((rng.random(len(first)), block))
    return np.asarray(truth[first][donor][subject])


@attrs.frozen
class Inflation(vagus.Audit):
    """Repeats the headline variant with rows split at random, to show what that leak would add.

    The result is a further variant, marked with the leak ``shared-subjects``.
    """

    folds: int = vagus.param(5, "Number of folds of rows.", at_least=2)

    def review(self, study: vagus.Study) -> Iterator[vagus.Finding]:
        scorer, task = scorer_of(study), study.task
        metric = scorer.main(task)
        for variant in headlines(study.variants):
            if "->" in variant.setting or "shared-subjects" in variant.leaks:
                continue
            if not study.rows(variant.name)["subject"].duplicated().any():
                yield vagus.Finding(
                    "inflation",
                    f"{words.in_setting(variant)}Each subject has one row, so splitting rows at "
                    "random would leak no subject.",
                )
                continue
            leaky = study.rerun(variant.name, splitter=RandomRows(folds=self.folds))
            study.add(variant.method + INFLATED, leaky, like=variant.name)
            fair, inflated = (
                words.number(scorer.value(each, task, metric))
                for each in (study.predictions(variant.name), leaky)
            )
            yield vagus.Finding(
                "inflation",
                f"{words.in_setting(variant)}With rows split at random, which is the leak "
                f"shared-subjects, the {words.metric_name(metric)} per row would read {inflated}. "
                f"On unseen subjects it is {fair}.{words.leak_warning(variant)}",
            )
