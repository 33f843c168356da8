"""A trained model: the whole chain from a recording to its predictions."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
from pandas.api.extensions import take

from vagus._contract import Entry, Recording, Signal, Task
from vagus._errors import VagusError, listed, user_warnings
from vagus._extract import Profile, Rows, profile_of, ready_made_block, run_chain
from vagus._learn import (
    Description,
    Fitted,
    combined,
    covariate_columns,
    feature_frame,
    lone_index,
    prediction_columns,
    with_features,
)
from vagus._recipe import Aggregation, Chain

_NO_FEATURE = "No feature could be computed; the signal may be silent, constant or too short."


class Unpredictable(VagusError):
    """A recording was read and processed, and has nothing in it to predict from."""


@attrs.frozen(eq=False, kw_only=True, repr=False)
class TrainedModel:
    """The whole chain from a recording to its prediction, from ``train`` or ``open_model``.

    Attributes:
        info: Its ``title``, ``variant``, ``reader``, the ``packages`` that made it, what it was
            ``trained_on``, how it was ``adapted``, and if it predicts a ``sequence`` of epochs.
        card: The text of the ``.md`` beside its file, if there is one.

    >>> model = vagus.open_model("heart-quality")
    >>> model.suits(vagus.Recording({"ppg": vagus.Signal(np.zeros(1000), rate_hz=100)}))
    False
    """

    info: Mapping[str, Any]
    card: str | None = None
    _chain: Chain
    _covariates: Mapping[str, Any]
    _aggregation: Aggregation
    _fitted: Fitted
    _description: Description = Description()
    _files: Any = None
    _stored: bytes | None = None

    @property
    def task(self) -> Task:
        """What it predicts."""
        return self._fitted.task

    @property
    def columns(self) -> tuple[str, ...]:
        """The features that it needs, which are the only ones it computes."""
        return self._fitted.used

    def predict(
        self, recording: Recording, covariates: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """Predict each window of a ``recording``, given any ``covariates`` that the model needs.

        Returns:
            ``start_s``, ``duration_s``, ``prediction``, the probabilities, and the
            recording's ``familiar`` and ``why``. Unusable windows have no prediction.
            ``attrs["notes"]`` holds what steps had to say.

        Raises:
            VagusError: If the recording lacks a signal or covariate, or a step refuses it.
        """
        seen, rows, columns = run_chain(
            self._chain, self._taken(recording), self.info.get("annotation")
        )
        groups = self._description.groups
        profile = profile_of(seen, self._chain, groups) if groups else {}
        return self._predict(rows, columns, covariates or {}, profile)

    def suits(self, recording: Recording) -> bool:
        """Whether a ``recording`` holds the signals that the model needs, by name and rate."""
        return not self.info["ready_made"] and not self._chain.faults(recording.rates_hz)

    def preprocess(self, recording: Recording) -> Recording:
        """A ``recording`` as the model's extractors see it, with the events found in it."""
        chain = attrs.evolve(self._chain, features=(), windowing=None)
        return run_chain(chain, self._taken(recording))[0]

    def _taken(self, recording: Recording) -> Recording:
        """The recording with its signal under the name that the model knows, or an error."""
        if not isinstance(recording, Recording):
            raise VagusError(
                f"This takes a Recording, not {type(recording).__name__}. "
                "For files, use vagus.predict(model, files)."
            )
        if self.info["ready_made"]:
            raise VagusError("This model was trained on a table of features, and needs one.")
        wanted = self._chain.sole_input()
        if wanted and wanted not in recording.rates_hz and len(recording.signals) == 1:
            ((name, signal),) = recording.signals.items()
            recording = recording.with_signals({wanted: signal})
            recording = recording.with_note(f"Its only signal, {name!r}, is taken as {wanted!r}.")
        if absent := self._chain.lacks(recording.rates_hz):
            raise VagusError(
                f"The model needs {listed(map(repr, absent))}, but the recording holds "
                f"{listed(map(repr, recording.rates_hz), 12) or 'nothing'}. If another file of it "
                "has that, give both together, or list them in a manifest."
            )
        if recording.signals and all(map(_is_constant, recording.signals.values())):
            recording = recording.with_note("It is silent or constant throughout.")
        return recording

    def _predict_ready_made(self, entry: Entry, covariates: Mapping[str, Any]) -> pd.DataFrame:
        assert entry.features is not None
        names = [name for name in self.columns if name in entry.features]
        block = ready_made_block(entry, names)
        return self._predict(
            block.rows, dict(zip(names, block.numbers.T, strict=True)), covariates, {}
        )

    def _predict(
        self,
        rows: Rows,
        columns: Mapping[str, Any],
        covariates: Mapping[str, Any],
        profile: Profile,
    ) -> pd.DataFrame:
        if absent := [name for name in self._covariates if name not in covariates]:
            raise VagusError(
                f"The model needs {absent[0]}. Give --set covariates.{absent[0]}=VALUE."
            )
        notes = list(rows.notes)
        if all(np.isnan(values).all() for values in columns.values()) and columns:
            notes.append(_NO_FEATURE)
        columns = {**columns, **covariate_columns(self._covariates, covariates)}
        if absent := [name for name in self.columns if name not in columns]:
            raise VagusError(f"The model needs the features {listed(absent)}.")
        usable, fitted = np.flatnonzero(rows.usable), self._fitted
        output = np.empty((0, len(self.task.classes)) if self.task.classes else 0)
        # Columns that cannot reach the model are not computed, and any number will do.
        numbers = np.zeros((len(rows.usable), len(fitted.columns)))
        for at, name in enumerate(fitted.columns):
            numbers[:, at] = columns.get(name, 0.0)
        numbers = numbers[usable]
        if len(usable):
            index = lone_index(rows.start_s[usable])
            arrays = {name: columns[name][usable] for name in fitted.arrays}
            frame = feature_frame(numbers.copy(), fitted.columns, arrays, index)
            with user_warnings() as said:
                output = fitted.predict(frame)
            notes += said
        if unusable := len(rows.usable) - len(usable):
            notes.append(
                f"{unusable} of {len(rows.usable)} windows are unusable ({rows.why_unusable})."
            )
        made = prediction_columns(self.task, output, self._aggregation, fitted.thresholds)
        place = np.where(rows.usable, np.cumsum(rows.usable) - 1, -1)
        made = {name: take(np.asarray(each), place, allow_fill=True) for name, each in made.items()}
        profile = with_features(profile, fitted.columns, numbers, self.info["sequence"])
        familiar, why = self._description.judge(profile)
        made["familiar"] = pd.array([familiar], "boolean").repeat(len(place))
        made["why"] = np.full(len(place), why, object)
        frame = pd.DataFrame({"start_s": rows.start_s, "duration_s": rows.length_s} | made)
        frame.attrs["notes"] = notes
        return frame

    def _whole(self, windows: pd.DataFrame) -> pd.DataFrame:
        """One recording's windows as a single row."""
        usable, notes = windows["prediction"].notna().to_numpy(), windows.attrs["notes"]
        if _NO_FEATURE in notes and not self._covariates:
            raise Unpredictable(_NO_FEATURE)
        if not usable.any():
            raise Unpredictable(notes[-1])
        made = {name: column.array[usable] for name, column in windows.items()}
        group, rule = np.zeros(usable.sum(), np.intp), self._aggregation
        whole = combined(made, group, self.task, rule, self._fitted.thresholds)
        whole["prediction"] = np.asarray(whole["prediction"])
        return pd.DataFrame(whole | {name: made[name][:1] for name in ("familiar", "why")})

    def summarise(self, predicted: pd.DataFrame) -> pd.DataFrame | None:
        """Condense what ``vagus.predict`` has ``predicted``, if the model knows how."""
        return self._fitted.model.summarise(predicted)

    def __repr__(self) -> str:
        task, counts = self.task, self.info["trained_on"]
        features = f"{len(self.columns)} feature{'s' * (len(self.columns) != 1)}"
        sets = f", from {' and '.join(counts['data'])}" * (len(counts["data"]) > 1)
        return (
            f"{self.info['title']}: {self.info['variant']} predicts {task.name} "
            f"({listed(task.classes) or task.kind}) from {features}. Trained on "
            f"{counts['recordings']} recordings of {counts['subjects']} subjects{sets}."
        ) + "".join(f" {each['text']}" for each in self.info.get("adapted", ()))

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self))}</p>"


def _is_constant(signal: Signal) -> bool:
    return bool((signal.samples == signal.samples[:1]).all())
