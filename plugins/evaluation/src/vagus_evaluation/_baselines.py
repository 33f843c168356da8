"""Predictions that use no signal, on a variant's splits."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus_evaluation._tallies import Codes, Floats, class_codes

# In subjects: a covariate's effect is drawn towards none as if by two more of them.
RIDGE = 2.0


class Baselines:
    """A variant's labels and folds, summed for each recording, since covariates are its own.

    An answer is a row of class probabilities, or a row of one value.

    Attributes:
        rows: The number of predictions.
        cohort: The recordings that have rows.
        labels: Each recording's mean answer: its share of each class, or its mean value.
        weights: Each recording's weight, equal for the units of the variant's level.
        trained: Whether each recording is trained on in any fold.
        tested: Whether each recording is tested in any fold.
    """

    def __init__(self, study: vagus.Study, variant: vagus.Variant, cohort: pd.DataFrame) -> None:
        self.task = study.task
        self._frame = study.predictions(variant.name)
        self.rows = len(self._frame)
        rows = study.rows(variant.name)
        recording, names = pd.factorize(rows["recording"])
        names = pd.Index(list(names))
        self.cohort = cohort.set_index("recording", drop=False).loc[names]
        self.subject: Codes = pd.factorize(self.cohort["subject"])[0]
        sizes = np.bincount(recording)
        if self.task.kind == "classes":
            count = len(self.task.classes)
            cells = recording * count + class_codes(rows["truth"], self.task)
            sums = np.bincount(cells, minlength=len(names) * count).reshape(-1, count)
        else:
            sums = np.bincount(recording, rows["truth"].to_numpy(dtype=float))[:, None]
        self.labels: Floats = sums / sizes[:, None]
        weights = {
            "window": sizes,
            "recording": np.ones(len(names)),
            "subject": 1 / np.bincount(self.subject)[self.subject],
        }[variant.level]
        self.weights: Floats = weights * (self.subject.max() + 1) / weights.sum()

        def members(positions: Codes) -> NDArray[np.bool_]:
            return np.bincount(recording[positions], minlength=len(names)) > 0

        self._folds = [
            (fold.repeat, members(np.asarray(fold.train)), members(np.asarray(fold.test)))
            for fold in study.folds(variant.name)
        ]
        self.trained = np.any([train for _, train, _ in self._folds], axis=0)
        self.tested = np.any([test for _, _, test in self._folds], axis=0)
        codes, tested = pd.factorize(self._frame["recording"])
        self._recording: Codes = names.get_indexer(list(tested))[codes]
        self._repeats = pd.Index(sorted({repeat for repeat, _, _ in self._folds}))
        self._repeat: Codes = self._repeats.get_indexer(self._frame["repeat"])

    def constant(self) -> pd.DataFrame:
        """The class shares, or the mean, of everything that is trained on.

        One answer serves all folds. A fold's own would lean away from what it leaves out: with
        one subject left out of two equal classes, the commonest class is always the wrong one.
        """
        return self._as_predictions(self._prior()[None], np.zeros(len(self._frame), dtype=np.intp))

    def from_covariates(self, columns: Floats) -> pd.DataFrame:
        """Ridge regression in each fold, with classes weighted equally."""
        answers = np.zeros((len(self._repeats), *self.labels.shape))
        for repeat, train, test in self._folds:
            labels, weights = self.labels[train], self.weights[train]
            if self.task.kind == "classes":
                shares = np.average(labels, axis=0, weights=weights)
                labels = labels / np.where(shares > 0, shares * (shares > 0).sum(), np.inf)
                labels, weights = labels / labels.sum(1)[:, None], weights * labels.sum(1)
            answer = ridge(columns[train], labels, weights, columns[test])
            answers[self._repeats.get_loc(repeat), test] = answer
        flat = answers.reshape(-1, answers.shape[-1])
        if self.task.kind == "classes":
            flat = np.clip(flat, 0.001, None)
            flat /= flat.sum(1, keepdims=True)
        return self._as_predictions(flat, self._repeat * len(self.labels) + self._recording)

    def previous_label(self) -> pd.DataFrame | None:
        """The true label of the row before, or None if no recording's label ever changes."""
        truth = self._frame["truth"]
        if self.task.kind == "classes":
            label, answers = class_codes(truth, self.task), np.eye(len(self.task.classes))
        else:
            label, values = pd.factorize(truth.to_numpy(dtype=float))
            answers = values[:, None]
        order = np.lexsort((self._frame["start_s"].to_numpy(), self._recording, self._repeat))
        follows = (np.diff(self._recording[order]) == 0) & (np.diff(self._repeat[order]) == 0)
        later, earlier = order[1:][follows], order[:-1][follows]
        if (label[later] == label[earlier]).all():
            return None
        which = np.full(len(order), len(answers))
        which[later] = label[earlier]
        return self._as_predictions(np.vstack([answers, self._prior()]), which)

    def _prior(self) -> Floats:
        trained = self.trained
        return np.asarray(np.average(self.labels[trained], axis=0, weights=self.weights[trained]))

    def _as_predictions(self, answers: Floats, which: Codes) -> pd.DataFrame:
        task = self.task
        columns: Mapping[str, object]
        if task.kind == "classes":
            stated = answers.astype(np.float32)
            columns = {f"p_{name}": stated[which, code] for code, name in enumerate(task.classes)}
            said = pd.Categorical.from_codes(stated.argmax(1)[which], categories=task.classes)
            columns = {**columns, "prediction": said}
        elif task.kind == "ordinal":
            values = np.clip(answers[:, 0], min(task.levels), max(task.levels))
            columns = {"prediction": values[which], "level": task.nearest_level(values)[which]}
        else:
            columns = {"prediction": answers[which, 0]}
        return self._frame.assign(**columns)


def ridge(columns: Floats, labels: Floats, weights: Floats, new: Floats) -> Floats:
    """Weighted ridge regression, written out since importing scikit-learn takes far longer."""
    centre, mean = (np.average(each, axis=0, weights=weights) for each in (columns, labels))
    weighted = (columns - centre).T * weights
    gram = weighted @ (columns - centre) + RIDGE * np.eye(columns.shape[1])
    return np.asarray(mean + (new - centre) @ np.linalg.solve(gram, weighted @ (labels - mean)))
