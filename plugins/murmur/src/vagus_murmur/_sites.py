"""The rule for a patient's several sites: the highest decides, as a murmur may be heard at one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

import vagus

_NAMED_SITE = re.compile(r"(.+)[_-](?:AV|PV|TV|MV|Phc)(?:[_-]\d+)?", re.IGNORECASE)
_UNNAMED = "(the files that name no site, if they are one patient's)"
_RESAMPLES = 1000


def _patient_of(recording: str) -> str:
    named = _NAMED_SITE.fullmatch(re.sub(r"\.\w{3,4}$", "", recording))
    return named[1] if named else _UNNAMED


@attrs.frozen
class HighestSite(vagus.Model):
    """Predicts as ``model`` does, and sums up each patient by the site with the highest chance.

    Files named as in CirCor, such as ``anna_MV.wav`` and ``anna_AV_2.wav``, are grouped by what
    precedes the site. All others are taken as one patient's. The classes must be ``absent`` and
    ``present``.
    """

    model: vagus.Model = vagus.param(vagus.REQUIRED, "The model of one recording.")
    threshold: float = vagus.param(
        0.5, "The highest site's p_present from which a patient has a murmur.", above=0, at_most=1
    )

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterable[str]:
        return self.model.check(task, subjects_per_class)

    def build(self, training: vagus.Training) -> Any:
        return self.model.build(training)

    def save(self, fitted: Any) -> Mapping[str, Any] | None:
        return self.model.save(fitted)

    def restore(self, state: Mapping[str, Any]) -> Any:
        return self.model.restore(state)

    def trusted_types(self) -> Iterable[str]:
        return self.model.trusted_types()

    def summarise(self, predictions: pd.DataFrame) -> pd.DataFrame | None:
        if not {"p_present", "recording"} <= set(predictions) or len(predictions) < 2:
            return None
        rows = []
        for patient, own in predictions.groupby(
            predictions["recording"].map(_patient_of), sort=False
        ):
            judged = own.dropna(subset="p_present").sort_values("p_present")
            row = {"patient": patient, "sites": len(own), "judged": len(judged)}
            if len(judged):
                top = judged.iloc[-1]
                murmur = "present" if top["p_present"] >= self.threshold else "absent"
                row |= {
                    "murmur": murmur,
                    "p_present": top["p_present"],
                    "highest": top["recording"],
                }
            rows.append(row)
        return pd.DataFrame(rows)


@attrs.frozen
class ByPatient(vagus.Audit):
    """Adds the table ``by_patient``: each variant scored on patients, by their highest site.

    A patient is a value of the label ``patient_id``, or else a subject, and has the positive class
    if any of their recordings has it. ``covered`` is the share of patients with a usable
    recording. The AUROC's interval comes from resampling subjects. Baselines get rows too, and so
    do the number of a patient's sites and the length of their longest recording.
    """

    threshold: float = vagus.param(
        0.5, "The probability from which a patient counts as positive.", above=0, at_most=1
    )

    def review(self, study: vagus.Study) -> Iterator[vagus.Finding]:
        if (positive := study.task.positive) is None:
            yield vagus.Finding("note", "by-patient needs a target of two classes.")
            return
        cohort = study.cohort.dropna(subset="truth").set_index("recording")
        patient = cohort["patient_id" if "patient_id" in cohort else "subject"]
        patient = patient.fillna(cohort["subject"]).astype(str)
        patients = pd.DataFrame(
            {
                "truth": (cohort["truth"] == positive).groupby(patient).any(),
                "group": cohort["group"].groupby(patient).first(),
            }
        )
        rows = []
        for variant in study.variants:
            predicted = study.predictions(variant.name)
            chances = predicted.groupby("recording", observed=True)[f"p_{positive}"].mean()
            highest = chances.rename(index=str).groupby(patient).max()
            rows.append(self._scored(variant.name, patients.assign(score=highest), study.seed))
        lengths = cohort["duration_s"].groupby(patient)
        for name, score in (("sites", lengths.size()), ("length", lengths.max())):
            row = self._scored(f"baseline:{name}", patients.assign(score=score), study.seed)
            rows.append(row | {"sensitivity": np.nan, "specificity": np.nan})
        study.tables["by_patient"] = pd.DataFrame(rows)
        yield vagus.Finding(
            "note",
            "By patient, taking the highest site, {variant} has an AUROC of {auroc:.3f} "
            "(95% interval {low:.3f} to {high:.3f}), a sensitivity of {sensitivity:.2f} and a "
            "specificity of {specificity:.2f}, on {covered:.0%} of {patients} patients.".format(
                **rows[0]
            ),
        )

    def _scored(self, name: str, patients: pd.DataFrame, seed: int) -> dict[str, Any]:
        scored = patients.dropna(subset="score")
        if scored.empty:
            return {"variant": name, "patients": len(patients), "covered": 0.0}
        truth, score = scored["truth"].to_numpy(bool), scored["score"].to_numpy(float)
        group, names = pd.factorize(scored["group"])
        draws = np.random.default_rng(seed).multinomial(
            len(names), np.full(len(names), 1 / len(names)), _RESAMPLES
        )
        weights = np.vstack([np.ones(len(group)), draws[:, group]])
        wins = (1 + np.sign(score[truth, None] - score[~truth])) / 2
        sick, well = weights[:, truth], weights[:, ~truth]
        with np.errstate(invalid="ignore"):
            auroc = (sick @ wins * well).sum(axis=1) / (sick.sum(axis=1) * well.sum(axis=1))
        low, high = pd.Series(auroc[1:]).quantile([0.025, 0.975])
        called = pd.Series(score >= self.threshold)
        return {
            "variant": name,
            "patients": len(patients),
            "covered": len(scored) / len(patients),
            "auroc": auroc[0],
            "low": low,
            "high": high,
            "sensitivity": called[truth].mean(),
            "specificity": 1 - called[~truth].mean(),
        }
