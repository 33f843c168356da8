"""The heart sounds of the PhysioNet/CinC Challenge 2016."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import attrs

import vagus
from vagus import tables
from vagus_stethoscope._release import Release, by_id, unmatched

_DIAGNOSES = {-1: "Normal", 1: "Abnormal"}
_FLAGS = {0: "poor", 1: "acceptable"}
_APPENDIX = ("Challenge record name", "Subject ID", "# Raw record")


@attrs.frozen
class Physionet2016(Release):
    """Heart sounds from six collections.

    Labels are ``diagnosis`` (Normal or Abnormal), the challenge's own ``quality_flag`` (poor or
    acceptable) and, given a table of it, ``quality`` (1 to 5, 5 best). The covariate ``subset``
    names the collection. The folder ``validation`` repeats training sounds, which are read once.

    The release's appendix names the subjects of subset b, and joins the pieces of one recording
    in subset e. It is read by its reported columns, and is untested on the real file.
    """

    citation = (
        "Liu et al. 2016, Physiological Measurement 37(12), "
        "https://doi.org/10.1088/0967-3334/37/12/2181; quality labels by Tang et al. 2021, "
        "https://doi.org/10.1155/2021/7565398"
    )
    example = "a0001.wav"
    pattern = re.compile(r"(?P<subset>[a-i])\d{4,5}", re.IGNORECASE)

    quality: Path | None = vagus.param(
        None, "A table of record and quality; by default quality.csv in the data folder."
    )

    def cohort(self) -> vagus.Cohort:
        sounds, skipped = self.sounds()
        graded = [self.quality] if self.quality else self.side_tables("quality.*")
        grades = self._column(graded, "quality")
        outcomes = self._column(self.side_tables("reference.*"), "label")
        flags = self._flags()
        appendix = self.side_tables("online?appendix?training?set*")
        subjects = _subjects(appendix[0], outcomes) if appendix else {}
        entries = []
        for file, name in sounds.items():
            record = name[0].lower()
            labels = {"quality": grades.get(record)} if grades else {}
            if outcomes:
                labels["diagnosis"] = _DIAGNOSES.get(outcomes.get(record, 0))
            if flags:
                labels["quality_flag"] = flags.get(record)
            covariates = {"subset": f"training-{name['subset'].lower()}"}
            subject = subjects.get(record)
            entries.append(self.entry(file, subject=subject, labels=labels, covariates=covariates))
        heard = {name[0].lower() for name in sounds.values()}
        notes = unmatched("Labels with no recording", (grades or outcomes).keys() - heard)
        if grades:
            notes += unmatched("Recordings with no quality label", heard - grades.keys())
        else:
            notes.append(
                "Found no quality labels, which are not part of the release. Add quality.csv "
                "with the columns record and quality, or pass --set data.quality=FILE."
            )
        if appendix:
            notes.append(
                f"{appendix[0].name} groups {len(heard & subjects.keys())} of {len(heard)} "
                "recordings. In subset e it joins only the pieces of one recording, so a person "
                "with several may still be on both sides of a split."
            )
        return vagus.Cohort(entries, skipped=skipped, notes=notes)

    def _flags(self) -> dict[str, str | None]:
        files = self.side_tables("reference-sqi.*", "reference_withsqi.*")
        return {
            record: _FLAGS.get(row["flag"])
            for file in reversed(files)
            for record, row in by_id(file, ("record", "label", "flag"), ["label", "flag"]).items()
        }

    @staticmethod
    def _column(files: list[Path], name: str) -> dict[str, Any]:
        # Of two tables the first wins, so training-a overrules validation.
        return {
            record: row[name]
            for file in reversed(files)
            for record, row in by_id(file, ("record", name), [name]).items()
        }


def _subjects(appendix: Path, outcomes: dict[str, Any]) -> dict[str, str]:
    """Each record's subject, or else the raw recording that it was cut from."""
    frame = tables.read_table(appendix, expect=_APPENDIX, text=["*"])[list(_APPENDIX)]
    subjects = {}
    for row in frame.fillna("").itertuples(index=False):
        record, person, raw = map(tables.normal_id, row)
        if person:
            subjects[record] = f"{record[:1]}-{person}"
        elif raw and record.startswith("e"):
            # Raw recordings are reported to be numbered within each diagnosis.
            diagnosis = _DIAGNOSES.get(outcomes.get(record, 0), "raw").lower()
            subjects[record] = f"e-{diagnosis}-{raw}"
    return subjects
