"""The CirCor DigiScope phonocardiograms."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import vagus
from vagus import tables
from vagus_stethoscope._release import Release, body_mass_index, unmatched

_STATES = np.array(["", "S1", "systole", "S2", "diastole"])
_GRADES = {"I/VI": 1, "II/VI": 2, "III/VI": 3}
_FACT = re.compile(r"^#\s*([^:\n]+):(.*)$", re.MULTILINE)


@attrs.frozen
class Circor(Release):
    """Heart sounds of children, at up to five sites each.

    Labels of the visit are ``murmur`` (Present, Unknown or Absent), ``outcome``, ``murmur_grade``
    (systolic, 1 to 3, and 0 without a murmur) and ``patient_id``. ``murmur_at_site`` is Present
    only at the sites where the murmur was heard. Covariates are ``age_group``, ``sex``, ``bmi``,
    ``location`` and ``campaign``. The annotation ``states`` holds S1, systole, S2 and diastole
    where they were marked. A child seen in both campaigns has two ids and is one subject, named
    by the lower.
    """

    citation = (
        "Oliveira et al. 2022, IEEE J. Biomed. Health Inform. 26(6), "
        "https://doi.org/10.1109/JBHI.2021.3137048"
    )
    example = "2530_AV.wav"
    pattern = re.compile(r"(?P<id>\d+)_(?P<location>AV|PV|TV|MV|Phc)(_\d+)?", re.IGNORECASE)
    annotation = "states"
    annotation_ending = ".tsv"

    def cohort(self) -> vagus.Cohort:
        sounds, skipped = self.sounds()
        patients = {
            int(file.stem): _facts(file)
            for file in self.side_tables("[0-9]*.txt")
            if file.stem.isdecimal()
        }
        subjects = _lowest_ids(patients)
        entries = []
        for file, name in sounds.items():
            facts = patients.get(number := int(name["id"]), {})
            covariates = {
                "age_group": facts.get("age"),
                "sex": facts.get("sex", "")[:1].upper() or None,
                "bmi": body_mass_index(_number(facts, "weight"), _number(facts, "height")),
                "location": name["location"],
                "campaign": facts.get("campaign"),
            }
            labels = _labels(facts, name["location"]) | {"patient_id": str(number)}
            subject = str(subjects.get(number, number))
            entries.append(self.entry(file, subject=subject, labels=labels, covariates=covariates))
        unknown = {name["id"] for name in sounds.values() if int(name["id"]) not in patients}
        notes = unmatched("Ids with no patient file, and so no labels", unknown)
        return vagus.Cohort(entries, skipped=skipped, notes=notes)

    def read_annotation(self, file: Path) -> vagus.Events:
        names = ("start", "end", "state")
        rows = tables.read_table(file, names=names, numbers=names)[list(names)].to_numpy(float)
        if not (np.isfinite(rows).all() and np.isin(rows[:, 2], range(len(_STATES))).all()):
            raise vagus.VagusError(f"{file.name} is not rows of start, end and a state of 0 to 4.")
        start, end, state = rows[(rows[:, 2] > 0) & (rows[:, 1] > rows[:, 0])].T
        return vagus.Events(start, end - start, _STATES[state.astype(int)])


def _facts(file: Path) -> dict[str, str]:
    lines = _FACT.findall(tables.read_text(file))
    facts = {key.strip().casefold(): value.strip() for key, value in lines}
    return {key: value for key, value in facts.items() if value.casefold() not in ("", "nan")}


def _labels(facts: Mapping[str, str], location: str) -> dict[str, Any]:
    murmur = at_site = facts.get("murmur")
    verdict = (murmur or "").casefold()
    if verdict == "present":
        sites = re.findall("[a-z]+", facts.get("murmur locations", "").casefold())
        at_site = None if not sites else murmur if location.casefold() in sites else "Absent"
    grade = _GRADES.get(facts.get("systolic murmur grading", "").upper())
    return {
        "murmur": murmur,
        "outcome": facts.get("outcome"),
        "murmur_at_site": at_site,
        "murmur_grade": 0 if verdict == "absent" else grade,
    }


def _number(facts: Mapping[str, str], key: str) -> float | None:
    written = facts.get(key, "").replace(",", ".")
    return float(written) if re.fullmatch(r"\d{1,15}(\.\d*)?", written) else None


def _lowest_ids(patients: Mapping[int, Mapping[str, str]]) -> dict[int, int]:
    """Join the ids of one child, even if only one of the two files names the other."""
    groups: dict[int, set[int]] = {}
    for number, facts in patients.items():
        if other := int(_number(facts, "additional id") or 0):
            joined = groups.get(number, {number}) | groups.get(other, {other})
            groups.update(dict.fromkeys(joined, joined))
    return {number: min(group) for number, group in groups.items()}
