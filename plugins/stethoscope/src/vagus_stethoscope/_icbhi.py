"""The ICBHI 2017 respiratory sound database."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import vagus
from vagus import tables
from vagus_stethoscope._diagnoses import common_diagnosis
from vagus_stethoscope._release import Release, body_mass_index, by_id, unmatched

_LOCATIONS = {
    "tc": "trachea",
    "al": "anterior left",
    "ar": "anterior right",
    "pl": "posterior left",
    "pr": "posterior right",
    "ll": "lateral left",
    "lr": "lateral right",
}
_DEMOGRAPHICS = ("subject", "age", "sex", "bmi", "weight", "height")
_CYCLES = np.array(["normal", "crackles", "wheezes", "both"])


@attrs.frozen
class Icbhi(Release):
    """Lung sounds of 126 people, from four devices at three sampling rates.

    Labels are ``diagnosis``, ``official_split`` and ``sound`` (normal, wheeze, crackle or both,
    by what any of its cycles has). Covariates are ``age``, ``sex``, ``bmi`` (from weight and
    height for children), ``device`` and ``location``. The annotation ``cycles`` marks each
    breath as normal, crackles, wheezes or both.
    """

    citation = (
        "Rocha et al. 2019, Physiological Measurement 40(3), "
        "https://doi.org/10.1088/1361-6579/ab03ea"
    )
    example = "101_1b1_Al_sc_Meditron.wav"
    pattern = re.compile(
        r"(?P<subject>\d+)_[^_]+_(?P<location>[a-z]{2})_[sm]c_(?P<device>[^_ ]+)", re.IGNORECASE
    )
    annotation = "cycles"
    annotation_ending = ".txt"

    diagnoses: Path | None = vagus.param(None, "The diagnosis table, if it is kept elsewhere.")
    demographics: Path | None = vagus.param(None, "The demographics table, if kept elsewhere.")

    def cohort(self) -> vagus.Cohort:
        sounds, skipped = self.sounds()
        diagnoses, people, split = self._diagnoses(), self._people(), self._split()
        entries = []
        for file, name in sounds.items():
            subject = tables.normal_id(name["subject"])
            labels = {"diagnosis": common_diagnosis(diagnoses.get(subject))}
            if side := self.side_file(file):
                labels["sound"] = self._sound(side)
            if split:
                labels["official_split"] = split.get(_without_device(file.stem))
            covariates = _person(people.get(subject, {})) if people else {}
            covariates["device"] = name["device"]
            covariates["location"] = _LOCATIONS.get(name["location"].lower(), name["location"])
            entries.append(self.entry(file, subject=subject, labels=labels, covariates=covariates))
        heard = {str(entry.subject) for entry in entries}
        notes = unmatched("Subjects with a diagnosis and no recording", diagnoses.keys() - heard)
        notes += unmatched("Subjects with a recording and no diagnosis", heard - diagnoses.keys())
        if not people:
            notes.append("Found no demographics table, so there is no age, sex or BMI.")
        return vagus.Cohort(entries, skipped=skipped, notes=notes)

    def read_annotation(self, file: Path) -> vagus.Events:
        names = ("start", "end", "crackles", "wheezes")
        cycles = tables.read_table(file, names=names, numbers=names)
        start, end, crackles, wheezes = cycles[list(names)].to_numpy(float).T
        if not ((end >= start).all() and np.isin([crackles, wheezes], (0, 1)).all()):
            raise vagus.VagusError(f"{file.name} is not rows of start, end and two flags.")
        return vagus.Events(start, end - start, _CYCLES[(crackles + 2 * wheezes).astype(int)])

    def _sound(self, side: Path) -> str | None:
        try:
            marked = set(self.read_annotation(side).label)
        except vagus.VagusError:
            return None  # load gives the reason
        crackle, wheeze = (bool(marked & {kind, "both"}) for kind in ("crackles", "wheezes"))
        return ("normal", "crackle", "wheeze", "both")[crackle + 2 * wheeze] if marked else None

    def _diagnoses(self) -> dict[str, str | None]:
        files = [self.diagnoses] if self.diagnoses else self.side_tables("*diagnos*")
        if not files:
            raise vagus.VagusError(
                f"{self.path} has no diagnosis table. Put ICBHI_Challenge_diagnosis.txt or "
                "patient_diagnosis.csv there, or pass --set data.diagnoses=FILE."
            )
        rows = by_id(files[0], ("subject", "diagnosis"))
        return {subject: row["diagnosis"] for subject, row in rows.items()}

    def _people(self) -> dict[str, Any]:
        files = [self.demographics] if self.demographics else self.side_tables("*demograph*")
        return by_id(files[0], _DEMOGRAPHICS, ("age", "bmi", "weight", "height")) if files else {}

    def _split(self) -> dict[str, str | None]:
        files = self.side_tables("*train_test*")
        rows = by_id(files[0], ("recording", "split")) if files else {}
        return {_without_device(name): row["split"] for name, row in rows.items()}


def _without_device(name: str) -> str:
    """The official split gives one recording of subject 226 the wrong device."""
    return name.casefold().rpartition("_")[0]


def _person(row: dict[str, Any]) -> dict[str, Any]:
    return {
        "age": None if row.get("age") is None else float(row["age"]),
        "sex": (row.get("sex") or "")[:1].upper() or None,
        "bmi": row.get("bmi") or body_mass_index(row.get("weight"), row.get("height")),
    }
