"""The thesis's preceding stages, in the form that a new night allows."""

from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus_sleep._smoothing import Array
from vagus_sleep._wrapping import (
    Index,
    NightModel,
    Timeline,
    probabilities,
    saved_array,
    scored_epochs,
)

_CELLS_AT_ONCE = 4_000_000


def _with_history(X: pd.DataFrame, last: Any, second_last: Any) -> pd.DataFrame:
    history = {"own_history_1": last, "own_history_2": second_last}
    history["own_history_change"] = last - second_last
    return pd.concat([X, pd.DataFrame(history, index=X.index, dtype=float)], axis=1)


class Feedback:
    """The fitted form of ``own-history``. ``openings`` counts the stages that nights begin in."""

    estimator: Any
    openings: Array

    def __init__(self, classes: int, step: Any = None, training: Any = None) -> None:
        self.step, self.training, self.classes_ = step, training, np.arange(classes)

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Self:
        timeline, scored = scored_epochs(self.training)
        stages, opens = scored.to_numpy(), np.isinf(timeline.step_s)
        self.openings = np.bincount(stages[opens], minlength=len(self.classes_)).astype(float) + 1
        last = np.where(opens, self.openings.argmax(), np.roll(stages, 1))
        second_last = np.where(opens, self.openings.argmax(), np.roll(last, 1))
        epochs = scored.index.get_indexer(X.index)
        known = _with_history(X, last[epochs], second_last[epochs])
        self.estimator = self.training.fit(self.step, known, y, sample_weight)
        self.step = self.training = None
        return self

    def predict_proba(self, X: pd.DataFrame) -> Array:
        timeline, count = Timeline.of(X.index), len(self.classes_)
        found = np.empty((len(timeline.rows), count))
        size = max(1, _CELLS_AT_ONCE // (count**2 * (X.shape[1] + 3)))
        last = second_last = opening = int(self.openings.argmax())
        for first in range(0, len(found), size):
            # Asking for every possible history at once is far quicker than an epoch at a time.
            rows = timeline.rows[first : first + size]
            pairs = np.tile(np.arange(count**2), len(rows))
            cases = _with_history(X.iloc[np.repeat(rows, count**2)], *np.divmod(pairs, count))
            table = probabilities(self.estimator, cases, count).reshape(-1, count, count, count)
            for epoch, options in enumerate(table, first):
                if np.isinf(timeline.step_s[epoch]):
                    last = second_last = opening
                found[epoch] = options[last, second_last]
                last, second_last = int(found[epoch].argmax()), last
        return found[timeline.epoch_of]

    def predict(self, X: pd.DataFrame) -> Index:
        return np.asarray(self.predict_proba(X).argmax(axis=1))

    def state(self) -> dict[str, Any]:
        return {"openings": self.openings}


@attrs.frozen
class OwnHistory(NightModel):
    """Give a model the two preceding stages and their difference: its own predictions of them.

    It is trained on the scored stages of the training nights, as in the thesis, whichever
    epochs a sampler keeps. It is then fed what it predicted itself, starting from the stage that
    nights usually begin in. An epoch without a stage is passed over. Having learnt to repeat the
    last stage, it tends to stay there; ``sleep-sequence`` is the sound way. For scored stages at
    test time too, which is a leak, see ``history`` under ``[target]``.
    """

    citation = (
        "Braga 2022, MSc thesis, NOVA University Lisbon, section 3.3, "
        "https://hdl.handle.net/10362/152018"
    )

    def build(self, training: vagus.Training) -> Feedback:
        return Feedback(len(training.task.classes), self.inner, training)

    def restore(self, state: Mapping[str, Any]) -> Feedback:
        openings = saved_array(state, "openings", None)
        feedback = Feedback(classes=len(openings))
        feedback.openings, feedback.estimator = openings, self.inner.restore(state.get("model", {}))
        return feedback
