"""The SPRSound database of children's lung sounds."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import vagus
from vagus import tables
from vagus_stethoscope._release import Release, unmatched

_LOCATIONS = {
    "p1": "posterior left",
    "p2": "lateral left",
    "p3": "posterior right",
    "p4": "lateral right",
}
_SOUNDS = {"Normal": "normal", "CAS": "wheeze", "DAS": "crackle", "CAS & DAS": "both"}
_POOR = "Poor Quality"
_SPLITS = {"inter_test": "inter", "intra_test": "intra", "train": "train", "test": "test"}


@attrs.frozen
class Sprsound(Release):
    """Lung sounds of children, labelled by physicians.

    Labels are ``record`` (the publisher's: Normal, CAS, DAS, CAS & DAS or Poor Quality),
    ``sound`` (normal, wheeze, crackle or both; missing if poor), ``quality_flag`` (poor or
    acceptable) and, in the publisher's folders, ``official_split``. Covariates are ``age``,
    ``sex`` and ``location``. The annotation ``events`` holds the breaths that were marked, as
    Normal, Rhonchi, Wheeze, Stridor, Coarse Crackle, Fine Crackle or Wheeze+Crackle.
    """

    citation = (
        "Zhang et al. 2022, IEEE Trans. Biomed. Circuits Syst. 16(5), "
        "https://doi.org/10.1109/TBCAS.2022.3204910"
    )
    example = "65101170_0.4_0_p1_3246.wav"
    pattern = re.compile(
        r"(?P<subject>\d+)_(?P<age>\d+(\.\d+)?)_(?P<sex>[01])_(?P<location>p\d)_\d+", re.IGNORECASE
    )
    annotation = "events"
    annotation_ending = ".json"

    def cohort(self) -> vagus.Cohort:
        sounds, skipped = self.sounds()
        path = self.existing_path()
        sides = defaultdict(list)
        for found in tables.find_files(path, "*.json"):
            sides[found.stem.casefold()].append(found)
        entries, faults = [], []
        for file, name in sounds.items():
            try:
                side, record = _labelled(sides[file.stem.casefold()] or self._sides_near(file))
            except vagus.VagusError as error:
                side, record = None, None
                faults.append(str(error))
            labels = {
                "record": record,
                "sound": _SOUNDS.get(record or ""),
                "quality_flag": record and ("poor" if record == _POOR else "acceptable"),
            }
            if split := side and _split_of(side):
                labels["official_split"] = split
            site = name["location"].lower()
            covariates = {
                "age": float(name["age"]),
                "sex": "MF"[int(name["sex"])],
                "location": _LOCATIONS.get(site, site),
            }
            subject = tables.normal_id(name["subject"])
            entries.append(
                self.entry(file, side, subject=subject, labels=labels, covariates=covariates)
            )
        unlabelled = (entry.recording for entry in entries if entry.labels["record"] is None)
        notes = unmatched("Recordings with no label of their own in a JSON file", unlabelled)
        return vagus.Cohort(entries, skipped=skipped, notes=notes + faults[:3])

    def side_file(self, file: Path) -> Path | None:
        return next(iter(self._sides_near(file)), None)

    def read_annotation(self, file: Path) -> vagus.Events:
        try:
            marks = _content(file)["event_annotation"]
            times = [(float(mark["start"]), float(mark["end"])) for mark in marks]
            types = [mark["type"].strip() for mark in marks]
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise vagus.VagusError(
                f"{file.name} lists no events by start, end and type."
            ) from error
        start, end = np.reshape(times, (-1, 2)).T / 1000
        if not (np.isfinite(end) & (start >= 0) & (start <= end)).all():
            raise vagus.VagusError(f"{file.name} has an event with impossible times.")
        return vagus.Events(start, end - start, types)

    def _sides_near(self, file: Path) -> list[Path]:
        """The JSON file beside a sound, or else below the twin of its folder, as in the release."""
        if beside := Release.side_file(self, file):
            return [beside]
        folder = file.absolute().parent
        if not folder.name.endswith("wav"):
            return []
        twin = folder.with_name(folder.name.removesuffix("wav") + "json")
        places = (twin, twin / "inter_test_json", twin / "intra_test_json")
        return [side for place in places if (side := place / f"{file.stem}.json").is_file()]


def _content(file: Path) -> dict[str, Any]:
    try:
        content = json.loads(tables.read_text(file))
    except (ValueError, RecursionError) as error:
        raise vagus.VagusError(f"{file.name} is not valid JSON. Download it again.") from error
    if not isinstance(content, dict):
        raise vagus.VagusError(f"{file.name} holds no annotation of a recording.")
    return content


def _labelled(sides: list[Path]) -> tuple[Path | None, str | None]:
    """The file that labels a recording, and its label. Copies for detection have events only."""
    records: dict[str, Path] = {}
    for side in sides:
        content = _content(side)
        # The publisher's README once showed the longer key.
        if record := content.get("record_annotation") or content.get("recording_annotation"):
            if record not in (*_SOUNDS, _POOR):
                raise vagus.VagusError(f"{side.name} has the unknown label {record!r}.")
            records.setdefault(record, side)
    if len(records) > 1:
        raise vagus.VagusError(f"Copies of {sides[0].name} disagree: {tables.listed(records)}.")
    unlabelled = (sides[0] if sides else None, None)
    return next(((side, record) for record, side in records.items()), unlabelled)


def _split_of(side: Path) -> str | None:
    folder = side.absolute().parent.name.casefold()
    if not folder.endswith("_json"):
        return None
    return next((split for start, split in _SPLITS.items() if folder.startswith(start)), None)
