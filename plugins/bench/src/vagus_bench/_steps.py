"""The steps that make a benchmark the same in every lab."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

import vagus


def _number(subject: object) -> int:
    return int.from_bytes(hashlib.sha256(str(subject).encode()).digest()[:8])


@attrs.frozen
class HashedSubjects(vagus.Splitter):
    """Puts each subject in the fold that the SHA-256 of its id gives.

    The seed, the labels and the other subjects play no part, so two labs get the same folds, even
    from different subsets. Folds are therefore not balanced. Subjects that share a recording go
    where the first of them does.
    """

    folds: int = vagus.param(5, "The number of folds.", at_least=2)

    def split(self, units: pd.DataFrame, task: vagus.Task, seed: int) -> Iterator[vagus.Fold]:
        fold_of = np.array([_number(group) % self.folds for group in units["group"]])
        for fold in np.unique(fold_of):
            sides = np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)
            yield vagus.Fold(*sides, name=str(fold + 1))


@attrs.frozen
class Subset(vagus.Reader):
    """Offers at most so many subjects of another reader, picked by a digest of their ids."""

    source: vagus.Reader = vagus.param(vagus.REQUIRED, "The reader. It gets this one's path.")
    subjects: int = vagus.param(40, "How many to keep.", at_least=2)

    def cohort(self) -> vagus.Cohort:
        whole = self._source().cohort()
        people = {each.subject or each.recording for each in whole.entries}
        # Other digits than those that give the folds.
        kept = set(sorted(people, key=lambda name: _number(f"subset {name}"))[: self.subjects])
        entries = [each for each in whole.entries if (each.subject or each.recording) in kept]
        notes = [f"A subset: {len(kept)} of {len(people)} subjects."] * (kept != people)
        return vagus.Cohort(entries, skipped=whole.skipped, notes=[*whole.notes, *notes])

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        return self._source().load(entry)

    def _source(self) -> vagus.Reader:
        return attrs.evolve(self.source, path=self.existing_path()) if self.path else self.source


def example(step: str, folder: Path) -> Any:
    """Input for the conformance kit."""
    from vagus.testing import Example

    source = {"use": "simulated-chest", "subjects": 6, "duration_s": 2}
    return Example({"source": source, "subjects": 3})


@attrs.frozen
class NoSignal(vagus.Model):
    """Gives every class the same probability, or every row the training mean."""

    def build(self, training: vagus.Training) -> Any:
        return _Constant(len(training.task.classes))

    def save(self, fitted: Any) -> Mapping[str, Any]:
        return attrs.asdict(fitted)

    def restore(self, state: Mapping[str, Any]) -> Any:
        return _Constant(int(state["classes"]), float(state["mean"]))


@attrs.define
class _Constant:
    classes: int
    mean: float = 0.0

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> _Constant:
        self.mean = float(np.average(y, weights=sample_weight))
        return self

    def predict(self, X: pd.DataFrame) -> Any:
        return np.full(len(X), 0 if self.classes else self.mean)

    def predict_proba(self, X: pd.DataFrame) -> Any:
        return np.full((len(X), self.classes), 1 / self.classes)
