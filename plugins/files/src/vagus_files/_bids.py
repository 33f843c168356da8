"""Physiological recordings of the Brain Imaging Data Structure."""

from __future__ import annotations

import gzip
import json
import re
import tempfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_files._columns import covariate_columns, plain_values

MAX_UNPACKED_BYTES = 2 * 2**30
_NAME = re.compile(r"(.*?)_?(physio|stim)\.(tsv\.gz|tsv|json)", re.IGNORECASE)
_LEVELS = 4  # data type, session, subject and the data set's root


@attrs.frozen
class BidsPhysio(vagus.Reader):
    """A BIDS ``_physio.tsv.gz``, with the rate, names, units and start that its JSON gives.

    The JSON may lie beside it or higher in the data set, and the nearer one wins. In a folder,
    ``sub-`` gives the subject, and ``participants.tsv`` the labels and covariates. A file may have
    2 GB once unpacked.
    """

    citation = (
        "Gorgolewski et al. 2016, Scientific Data 3:160044, https://doi.org/10.1038/sdata.2016.44"
    )

    @classmethod
    def recognises(cls, file: Path) -> int:
        if file.is_dir():
            return 3 * bool(tables.find_files(file, "*_physio.tsv.gz"))
        if not _NAME.fullmatch(file.name):
            return 0
        return 3 if file.suffix.lower() == ".gz" or _sidecars(file) else 0

    def cohort(self) -> vagus.Cohort:
        path = self.existing_path()
        if path.is_file():
            return vagus.Cohort(self.entries_in(path))
        files = tables.find_files(path, "*_physio.tsv.gz", "*_physio.tsv")
        if not files:
            raise vagus.VagusError(f"{path} holds no file ending in _physio.tsv.gz.")
        people, entries, skipped = _participants(path / "participants.tsv"), [], {}
        for file in files:
            try:
                [entry] = self.entries_in(file)
            except vagus.VagusError as error:
                skipped[file.name] = str(error)
            else:
                entries.append(attrs.evolve(entry, **people.get(f"sub-{entry.subject}", {})))
        return vagus.Cohort(entries, skipped=skipped)

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        if file.is_dir():
            return attrs.evolve(self, path=file).cohort().entries
        sidecars = _sidecars(file)
        facts = _facts(file, sidecars)
        subject = re.search(r"(?:^|_)sub-([^\W_]+)", file.name)
        entry = vagus.Entry(
            recording=re.sub(r"(?i)\.tsv(\.gz)?$", "", file.name),
            subject=subject[1] if subject else None,
            files=(file, *sidecars),
            rates_hz=dict.fromkeys(facts["Columns"], float(facts["SamplingFrequency"])),
        )
        return [entry]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        file, *sidecars = entry.files
        facts, frame = _facts(file, sidecars), _rows(file)
        names = facts["Columns"]
        # A column without any value is not in the frame, so columns are found by their place.
        places = (
            list(frame) if frame.attrs["header"] else [f"column_{n + 1}" for n in range(len(names))]
        )
        if frame.attrs["header"] and set(places) == set(names):
            places = names
        if len(places) != len(names) or not set(frame) <= set(places) or places[-1] not in frame:
            raise vagus.VagusError(
                f"{file.name} has {frame.shape[1]} columns, and its JSON names {len(names)}."
            )
        signals = {}
        for name, (_, column) in zip(names, frame.reindex(columns=places).items(), strict=True):
            unit = facts[name].get("Units") if isinstance(facts.get(name), dict) else None
            samples = column.to_numpy(float)
            signals[name] = vagus.Signal(
                np.where(np.isfinite(samples), samples, np.nan),
                facts["SamplingFrequency"],
                str(unit) if unit and unit != "n/a" else None,
                facts["StartTime"],
            )
        return vagus.Recording(signals, notes=tuple(frame.attrs["notes"]))


def _sidecars(file: Path) -> list[Path]:
    """The JSON files that apply, from the most general: their entities are among the file's."""
    if not (own := _NAME.fullmatch(file.name)):
        return []
    found: list[Path] = []
    for folder in file.absolute().parents[:_LEVELS]:
        fitting = [
            each
            for each in tables.find_files(folder, f"*{own[2]}.json", recursive=False)
            if (other := _NAME.fullmatch(each.name))
            and set(other[1].split("_")) <= {"", *own[1].split("_")}
        ]
        found = sorted(fitting, key=lambda each: len(each.name)) + found
        if (folder / "dataset_description.json").exists():
            break
    return found


def _facts(file: Path, sidecars: Sequence[Path]) -> dict[str, Any]:
    if not sidecars:
        raise vagus.VagusError(
            f"{file.name} needs the _physio.json that gives its rate and columns, beside it or "
            "higher in the data set."
        )
    facts: dict[str, Any] = {"StartTime": 0}
    for sidecar in sidecars:
        try:
            facts |= json.loads(tables.read_text(sidecar, max_bytes=2**24))
        except (ValueError, TypeError, RecursionError) as error:
            raise vagus.VagusError(f"{sidecar} is not a JSON object: {error}.") from error
    for key, least in (("SamplingFrequency", 1e-6), ("StartTime", -1e9)):
        if not isinstance(value := facts.get(key), int | float) or not least < value < 1e9:
            raise vagus.VagusError(f"{sidecars[-1]} gives {value!r:.40} as {key}. Write a number.")
    names = facts.get("Columns")
    named = isinstance(names, list) and all(isinstance(name, str) and name for name in names)
    if not (named and names and len(set(names)) == len(names)):
        raise vagus.VagusError(f"{sidecars[-1]} must list a distinct name for each of its Columns.")
    return facts


def _rows(file: Path) -> pd.DataFrame:
    with file.open("rb") as stream:
        if stream.read(2) != b"\x1f\x8b":  # a browser may have unpacked it
            return tables.read_table(file, numbers=["*"], keep_empty=True)
    with tempfile.TemporaryDirectory() as folder:
        unpacked = Path(folder, file.name)
        try:
            with gzip.open(file) as packed, unpacked.open("wb") as out:
                while block := packed.read(2**20):
                    if out.write(block) and out.tell() > MAX_UNPACKED_BYTES:
                        raise vagus.VagusError(f"{file} has over 2 GB once unpacked. Split it.")
        except (OSError, EOFError, zlib.error) as error:
            raise vagus.VagusError(f"{file} cannot be unpacked: {error}. Copy it again.") from error
        try:
            return tables.read_table(unpacked, numbers=["*"], keep_empty=True)
        except vagus.VagusError as error:
            raise vagus.VagusError(str(error).replace(str(unpacked), str(file))) from None


def _participants(file: Path) -> dict[str, dict[str, Any]]:
    """Each participant's labels and covariates."""
    if not file.is_file():
        return {}
    frame = tables.read_table(file, expect=["participant_id"])
    people = frame.pop("participant_id")
    covariates = covariate_columns(frame, None, file)
    values = {column: plain_values(frame[column]) for column in frame}
    return {
        person: {
            "labels": {c: each[row] for c, each in values.items() if c not in covariates},
            "covariates": {c: values[c][row] for c in covariates},
        }
        for row, person in enumerate(people)
    }
