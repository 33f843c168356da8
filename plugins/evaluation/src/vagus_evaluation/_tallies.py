"""Sums over rows from which the metrics follow.

Sums of two sets of rows add up to the sums of their union. So the rows are read once, for each
subject, and a resample or a swap of subjects is then a matrix product.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]

RANK_BINS = 64
CONFIDENCE_BINS = 10
LEAST_PROBABILITY = 1e-15


def class_names(task: vagus.Task) -> tuple[str, ...]:
    """The classes, or the ordinal levels as text."""
    return task.classes if task.kind == "classes" else tuple(f"{each:g}" for each in task.levels)


def positive_class(task: vagus.Task) -> int:
    """Position of the class of sensitivity, in a task of two."""
    return task.classes.index(task.positive) if task.positive in task.classes else 1


def class_codes(labels: pd.Series, task: vagus.Task) -> Codes:
    """Each label's position among the classes, or that of its nearest ordinal level."""
    if task.kind == "ordinal":
        return np.searchsorted(task.levels, task.nearest_level(labels.to_numpy(dtype=float)))
    codes, names = pd.factorize(labels, use_na_sentinel=False)
    known = pd.Index(task.classes).get_indexer([str(name) for name in names])
    if (known < 0).any():
        stranger = str(names[known.argmin()])
        raise vagus.VagusError(
            f"{stranger!r} is not a class of the target. {vagus.suggest(stranger, task.classes)}"
        )
    return np.asarray(known[codes])


class Rows:
    """Predictions as arrays. Each method named for a tally sums it for each of ``count`` units."""

    def __init__(self, predictions: pd.DataFrame, task: vagus.Task) -> None:
        self.frame = predictions
        self.task = task
        self.classes = len(class_names(task))

    @cached_property
    def truth(self) -> Codes:
        """The true class or level of each row."""
        return class_codes(self.frame["truth"], self.task)

    @cached_property
    def _predicted(self) -> Codes:
        return class_codes(self.frame["prediction"], self.task)

    @cached_property
    def _probabilities(self) -> list[NDArray[Any]]:
        return [
            self.frame[f"p_{name}"].to_numpy()
            if f"p_{name}" in self.frame
            else (self._predicted == code).astype(float)
            for code, name in enumerate(self.task.classes)
        ]

    def tally(self, name: str, unit: Codes, count: int) -> Floats:
        """The tally of this name, with units on the first axis."""
        return np.asarray(getattr(self, name)(unit, count), dtype=float)

    def total(self, name: str) -> Floats:
        """A tally over all rows."""
        return np.asarray(self.tally(name, np.zeros(len(self.frame), dtype=np.intp), 1)[0])

    def confusion(self, unit: Codes, count: int) -> NDArray[Any]:
        """Rows by true and predicted class."""
        size = self.classes
        cell = (unit * size + self.truth) * size + self._predicted
        return np.bincount(cell, minlength=count * size * size).reshape(count, size, size)

    def errors(self, unit: Codes, count: int) -> NDArray[Any]:
        """Rows, absolute error, squared error, truth and squared truth."""
        truth = self.frame["truth"].to_numpy(dtype=float)
        error = self.frame["prediction"].to_numpy(dtype=float) - truth
        terms = (None, np.abs(error), error**2, truth, truth**2)
        return np.stack([np.bincount(unit, term, count) for term in terms], axis=-1)

    def losses(self, unit: Codes, count: int) -> NDArray[Any]:
        """Rows, Brier score and log loss. For two classes, Brier's is that of one of them."""
        squared, of_truth = np.zeros((2, len(unit)))
        for code, probability in enumerate(self._probabilities):
            actual = self.truth == code
            squared += (probability - actual) ** 2
            of_truth += probability * actual
        surprise = -np.log(np.maximum(of_truth, LEAST_PROBABILITY))
        terms = (None, squared / (2 if self.classes == 2 else 1), surprise)
        return np.stack([np.bincount(unit, term, count) for term in terms], axis=-1)

    def calibration(self, unit: Codes, count: int) -> NDArray[Any]:
        """Rows, and probability less outcome, in bins of probability.

        The probability is the positive class's, or with more than two the predicted class's.
        """
        claimed = positive_class(self.task) if self.classes == 2 else self._predicted
        stated = np.zeros(len(unit))
        for code, probability in enumerate(self._probabilities):
            stated += probability * (claimed == code)
        level = np.clip((stated * CONFIDENCE_BINS).astype(np.intp), 0, CONFIDENCE_BINS - 1)
        cell, cells = unit * CONFIDENCE_BINS + level, count * CONFIDENCE_BINS
        sums = [np.bincount(cell, term, cells) for term in (None, stated - (self.truth == claimed))]
        return np.stack([each.reshape(count, CONFIDENCE_BINS) for each in sums], axis=1)

    def ranks(self, unit: Codes, count: int) -> NDArray[Any]:
        """For each class, other and own rows in equal-sized bins of its probability."""
        tallies = []
        for code in self._ranked_classes:
            probability = self._probabilities[code]
            edges = np.sort(probability)[np.arange(1, RANK_BINS) * len(unit) // RANK_BINS]
            level = np.searchsorted(edges, probability, side="right")
            cell = (unit * 2 + (self.truth == code)) * RANK_BINS + level
            tallies.append(np.bincount(cell, minlength=count * 2 * RANK_BINS))
        return np.stack([each.reshape(count, 2, RANK_BINS) for each in tallies], axis=1)

    def exact_auroc(self, which: slice | Codes = slice(None), ranked: int | None = None) -> float:
        """AUROC without bins: of the class ``ranked`` against the rest, or the mean of those."""
        areas, truth = [], self.truth[which]
        for code in self._ranked_classes if ranked is None else [ranked]:
            probability = self._probabilities[code][which]
            cases = np.sort(probability[np.flatnonzero(truth == code)])
            if 0 < len(cases) < len(truth):
                every = np.sort(probability)
                ranks = every.searchsorted(cases, "left") + every.searchsorted(cases, "right")
                areas.append((ranks.mean() - len(cases)) / 2 / (len(truth) - len(cases)))
        return float(np.mean(areas)) if areas else np.nan

    @property
    def _ranked_classes(self) -> list[int]:
        return [positive_class(self.task)] if self.classes == 2 else list(range(self.classes))
