"""Table II of Grooby et al.: the error of a vital sign at each level of sound quality."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, ClassVar, Literal, get_args

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_quality import _heartsound
from vagus_quality._rating import level_of, open_rater, quality

ACCEPTABLE_PER_MIN = 5

Rated = tuple[str, float, vagus.Recording, float]
"""A recording's name, its level, itself, and its stated rate or NaN."""


@attrs.frozen
class VitalSignError(vagus.Audit):
    """Adds the table ``vital_sign_error``: by method and predicted level, the error a minute.

    The true rate of each window comes from a monitor's readings, as a signal or events named
    ``heart_rate`` or ``breathing_rate``; else from annotated heart states or breaths; else from a
    label of that name. Levels are the study's held-out predictions. If the study's recordings
    have no true rate, give a ``reference`` set, which the saved ``model`` then rates.
    ``acceptable`` is the share of recordings with a mean error under 5 a minute.
    """

    sign: Literal["heart", "breathing"] = vagus.param("heart", "Which rate to judge.")
    reference: Path | None = vagus.param(None, "Other recordings, with true rates.")
    reader: str | None = vagus.param(
        None, "Their reader; by default circor, or icbhi for breathing."
    )
    model: Path | None = vagus.param(None, "The model that rates them; by default the shipped one.")
    preset: Literal["any", "newborn", "child", "adult"] = vagus.param(
        "any", "The range of rates sought. The paper's is newborn."
    )
    methods: tuple[str, ...] | None = vagus.param(
        None, "Methods of the step heart-rate or breathing-rate; by default all."
    )

    citation: ClassVar[str] = "Grooby et al., Table II, https://doi.org/10.1109/ACCESS.2022.3144355"

    def __attrs_post_init__(self) -> None:
        if self.methods:  # so that a wrong name is found before the study runs
            self._steps()

    def _steps(self) -> list[Any]:
        rates = _heartsound.rates
        offered = get_args(rates.HeartMethod if self.sign == "heart" else rates.BreathMethod)
        return [
            vagus.make_step(f"{self.sign}-rate", method=method, preset=self.preset)
            for method in self.methods or offered
        ]

    def review(self, study: vagus.Study) -> Iterable[vagus.Finding]:
        rated = self._reference() if self.reference else self._held_out(study)
        rows = [row for each in rated for row in self._errors(*each)]
        if not rows:
            yield vagus.Finding(
                "note",
                f"No recording has a true {self.sign} rate, so its error by quality level is not "
                f"tabulated. Add a column {self.sign}_rate or {self.sign}_rate_file to a manifest, "
                "or name annotated recordings with --set audit.vital-sign-error.reference=FOLDER.",
            )
            return
        study.tables["vital_sign_error"] = table = by_level(pd.DataFrame(rows))
        first = table[table["method"] == table["method"].iloc[0]].dropna(subset="mae")
        errors = ", ".join(f"{row.mae:.1f} at level {row.level:g}" for row in first.itertuples())
        message = f"Mean error of the {self.sign} rate, a minute: {errors or 'no rate was given'}."
        if self.reference:
            message += f" The levels are those of the saved model {self._model()}, not of this run."
        if self.reference and self.sign == "heart" and self.reader in (None, "circor"):
            message += " The segmenters were fitted on part of CirCor, which is not held out."
        yield vagus.Finding("note", message)

    def _model(self) -> str | Path:
        return self.model or {"heart": "heart-quality", "breathing": "lung-quality"}[self.sign]

    def _held_out(self, study: vagus.Study) -> Iterator[Rated]:
        predicted = study.predictions(study.variants[0].name)
        values = pd.to_numeric(predicted["prediction"], errors="coerce")
        cohort = study.cohort.set_index("recording")
        column = tables.find_column(cohort.columns, f"{self.sign}_rate")
        for name, value in values.groupby(predicted["recording"]).mean().dropna().items():
            stated = pd.to_numeric(cohort.loc[name, column], errors="coerce") if column else np.nan
            yield str(name), level_of(value), study.load(str(name)), stated

    def _reference(self) -> Iterator[Rated]:
        usual = "circor" if self.sign == "heart" else "icbhi"
        reader, model = (
            vagus.make_step(self.reader or usual, path=self.reference),
            open_rater(self._model()),
        )
        for entry in reader.cohort().entries:
            recording = reader.load(entry)
            stated = {**entry.covariates, **entry.labels}.get(f"{self.sign}_rate")
            level = level_of(quality(model, recording.signal("audio")))
            yield entry.recording, level, recording, pd.to_numeric(stated, errors="coerce")

    def _errors(
        self, name: str, level: float, recording: vagus.Recording, stated: float
    ) -> Iterator[dict[str, Any]]:
        heart = self.sign == "heart"
        names = ("states",) if heart else ("cycles", "breaths")
        marks = [recording.annotations[each] for each in names if each in recording.annotations]
        length_s = 3 if heart else 6
        sound = recording.signal("audio")
        starts_s = np.arange(sound.start_s, sound.end_s - length_s + 1e-9)
        truth = _heartsound.rates.annotated_rates(marks[0], starts_s, length_s) if marks else stated
        if (read := _readings(recording, f"{self.sign}_rate", starts_s, length_s)) is not None:
            truth = read
        truth = np.broadcast_to(np.asarray(truth, dtype=float), starts_s.shape)
        if not np.isfinite(truth).any():
            return
        for step in self._steps():
            found = step.process(vagus.Recording({"audio": sound})).events[step.output]
            estimate = np.full(len(starts_s), np.nan)
            estimate[np.rint(found.onset_s - sound.start_s).astype(int)] = found.value
            for error in np.abs(estimate - truth)[np.isfinite(truth)]:
                yield {"method": step.method, "level": level, "recording": name, "error": error}


def _readings(recording: vagus.Recording, name: str, starts_s: Any, length_s: float) -> Any:
    """The mean of a monitor's readings in each window, or None if the recording has none."""
    if name in recording.signals:
        times_s, values = recording.signals[name].times_s, recording.signals[name].samples
    elif name in recording.events:
        times_s, values = recording.events[name].onset_s, recording.events[name].value
    else:
        return None
    times_s, values = times_s[values > 0], values[values > 0]  # monitors write 0 for no reading
    first, stop = np.searchsorted(times_s, [starts_s - 1e-6, starts_s + length_s - 1e-6])
    total = np.concatenate([[0], np.cumsum(values, dtype=float)])
    return (total[stop] - total[first]) / np.where(stop > first, stop - first, np.nan)


def by_level(errors: pd.DataFrame) -> pd.DataFrame:
    """Summarise rows of ``method``, ``level``, ``recording`` and ``error`` (NaN if withheld)."""
    keys = [pd.Categorical(errors["method"], errors["method"].unique()), errors["level"]]
    rows = []
    for (method, level), part in errors.groupby(keys, observed=True):
        own = part.groupby("recording")["error"].mean()
        rows.append(
            {
                "method": method,
                "level": level,
                "recordings": len(own),
                "windows": len(part),
                "with_rate": part["error"].notna().mean(),
                "mae": part["error"].mean(),
                "acceptable": (own < ACCEPTABLE_PER_MIN).mean(),
            }
        )
    return pd.DataFrame(rows)
