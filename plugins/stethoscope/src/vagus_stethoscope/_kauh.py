"""The lung sounds of King Abdullah University Hospital."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal

import attrs

import vagus
from vagus import tables
from vagus_stethoscope._diagnoses import common_diagnosis
from vagus_stethoscope._release import Release

_FILTERS = {"E": "extended", "B": "bell", "D": "diaphragm"}
_FACES = {"A": "anterior", "P": "posterior"}
_SIDES = {"L": "left", "R": "right"}
_HEIGHTS = {"U": "upper", "M": "middle", "L": "lower"}


@attrs.frozen
class Kauh(Release):
    """Lung sounds of 112 people, one recording each, exported through three filters.

    Labels are ``diagnosis`` and ``sound`` (the publisher's code, such as ``E W``). Covariates
    are ``age``, ``sex``, ``device`` and ``location``. All come from the file's name.
    """

    citation = (
        "Fraiwan et al. 2021, Mendeley Data jwyy9np4gv, https://doi.org/10.17632/jwyy9np4gv.3"
    )
    example = "EP1_Asthma,I E W,P L L,70,M.wav"
    pattern = re.compile(
        r"(?P<filter>[BDE])P(?P<subject>\d+)_(?P<diagnosis>[^,]*),(?P<sound>[^,]*),"
        r"(?P<location>[^,]*),\s*(?P<age>\d+(\.\d+)?)?\s*,\s*(?P<sex>[FM]?)",
        re.IGNORECASE,
    )

    filter: Literal["extended", "bell", "diaphragm", "all"] = vagus.param(
        "extended", "Which export to read. With all, a subject has up to three of one recording."
    )

    def cohort(self) -> vagus.Cohort:
        sounds, skipped = self.sounds()
        filters = {file: _FILTERS[name["filter"].upper()] for file, name in sounds.items()}
        entries = [
            self._described(file, name)
            for file, name in sounds.items()
            if self.filter in ("all", filters[file]) or file == self.path
        ]
        if not entries:
            raise vagus.VagusError(
                f"{self.path} has no sound in the {self.filter} filter. "
                f"Pass --set data.filter={min(filters.values())}."
            )
        heard = {entry.subject for entry in entries}
        for file, name in sounds.items():
            if (subject := tables.normal_id(name["subject"])) not in heard:
                skipped[file.stem] = f"Subject {subject} has no sound in the {self.filter} filter."
                heard.add(subject)
        notes = []
        if others := len(sounds) - len(entries):
            notes.append(f"Read the {self.filter} filter, and not {others} files of the others.")
        return vagus.Cohort(entries, skipped=skipped, notes=notes)

    def _described(self, file: Path, name: re.Match[str]) -> vagus.Entry:
        covariates = {
            "age": float(name["age"]) if name["age"] else None,
            "sex": name["sex"].upper() or None,
            "device": "Litt3200",
            "location": _location(name["location"]),
        }
        if self.filter == "all":
            covariates["filter"] = _FILTERS[name["filter"].upper()]
        return self.entry(
            file,
            subject=tables.normal_id(name["subject"]),
            labels={
                "diagnosis": common_diagnosis(name["diagnosis"]),
                "sound": " ".join(name["sound"].split()) or None,
            },
            covariates=covariates,
        )


def _location(code: str) -> str | None:
    """Face, side and height. Of an irregular code, such as ``P L L R``, only the face is sure."""
    letters = "".join(code.upper().split())
    if regular := re.fullmatch("([AP])([LR])([UML])", letters):
        return f"{_FACES[regular[1]]} {_SIDES[regular[2]]} {_HEIGHTS[regular[3]]}"
    return _FACES.get(letters[:1])
