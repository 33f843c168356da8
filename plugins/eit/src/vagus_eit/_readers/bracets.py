"""The BRACETS cohort, in its published layout."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal

import attrs

import vagus
from vagus import tables
from vagus_eit._features import CITATION
from vagus_eit._readers.carefusion import CareFusion

FILTERS = {"extended": "EXTD", "bell": "BELL", "diaphragm": "DIAP"}
SUBJECT = ("SubjectID", "Subject", "ID")
SUBJECT_COLUMNS = {
    "diagnosis": ("Diagnosis",),
    "age": ("Age",),
    "sex": ("Gender", "Sex"),
    "site": ("Place", "Site"),
    "bmi": ("BMI",),
}
PAIR_COLUMNS = {
    "eit": ("EITFilename",),
    "first": ("AudioFilename1", "AudioFilename"),
    "second": ("AudioFilename2",),
    "acquisition": ("AcquistionType", "AcquisitionType"),
    "offset_s": ("offset_s",),
}
DIAGNOSES = {name.casefold(): name for name in ("Healthy", "COPD", "Asthma", "ILD", "Infection")}
DIAGNOSES["pulmonary infection"] = "Infection"

Row = dict[str, Any]


@attrs.frozen
class Bracets(vagus.Reader):
    """Lung sounds, each with the EIT recording made beside it, of 78 people at two sites.

    A recording is one sound and its EIT file, so an EIT file with two sounds appears twice. The
    label is ``diagnosis``. Covariates are ``site``, ``acquisition`` (TbDb or TbCS), ``location``,
    ``age``, ``sex`` and ``bmi``. A column ``offset_s`` added to FilePairs.txt goes to
    ``synchronise``. A table of subject and fold beside Metadata.txt, with fold or split in its
    name, gives the labels ``fold_a1``, ``fold_a2`` and ``fold_a3``, or the one that its name has.
    The reader is written from descriptions of the release and has not met it.
    """

    citation: ClassVar[str] = CITATION

    filter: Literal["extended", "bell", "diaphragm"] = vagus.param(
        "extended", "Which of the stethoscope's three exports to read."
    )
    read: Literal["both", "sound", "eit"] = vagus.param(
        "both", "Which files to read. With eit, a recording is one EIT file."
    )
    eit_rate_hz: float = vagus.param(33.0, "EIT frames a second, as the paper gives.", above=0)

    def cohort(self) -> vagus.Cohort:
        root = self.existing_path()
        files = tables.find_files(root)
        metadata, notes = _rows(root, files, "Metadata", SUBJECT_COLUMNS, ("diagnosis",))
        pairs, more_notes = _rows(root, files, "FilePairs", PAIR_COLUMNS, ("eit", "first"))
        people = {row["subject"]: row for row in metadata}
        if differing := [row["subject"] for row in metadata if row != people[row["subject"]]]:
            raise vagus.VagusError(f"Metadata has differing rows for subject {differing[0]}.")
        notes += more_notes + _fill_sites(people, pairs)
        notes += _add_folds(people, files)
        if any(file.name.casefold() == "simulated.txt" for file in files):
            notes.insert(0, "These recordings are simulated.")

        folder = FILTERS[self.filter]
        held = {
            (file.stem.casefold(), kind): file
            for file in files
            if (kind := file.suffix.lower()) == ".eit"
            or (kind == ".wav" and file.parent.name.upper() == folder)
        }
        entries: dict[str, vagus.Entry] = {}
        skipped: dict[str, str] = {}
        used = set()
        for pair, name, wanted in self._recordings(pairs):
            keys = [(stem.casefold(), kind) for kind, stem in wanted.items()]
            used.update(keys)
            if absent := [k for k, key in zip(wanted, keys, strict=True) if key not in held]:
                where = f"the {folder} sound" if absent[0] == ".wav" else "the EIT file"
                skipped[name] = f"FilePairs lists it, but {where} {wanted[absent[0]]!r} is missing."
            elif name in entries:
                notes.append(f"FilePairs lists {name} twice; its first row was used.")
            else:
                person = people.get(pair["subject"], {})
                entries[name] = self._entry(name, [held[key] for key in keys], pair, person)
        listed_kind = ".eit" if self.read == "eit" else ".wav"
        for key, file in held.items():
            if key[1] == listed_kind and key not in used:
                skipped[file.stem] = "FilePairs does not list it."
        if not entries:
            example = next(iter(skipped.values()), "FilePairs is empty.")
            raise vagus.VagusError(f"{root} has no complete BRACETS recording. {example}")
        if unheard := sorted(people.keys() - {entry.subject for entry in entries.values()}):
            notes.append(f"Subjects with a label and no recording: {tables.listed(unheard)}.")
        skipped = {name: reason for name, reason in skipped.items() if name not in entries}
        return vagus.Cohort(list(entries.values()), skipped=skipped, notes=notes)

    def _recordings(self, pairs: list[Row]) -> Iterator[tuple[Row, str, dict[str, str]]]:
        """Each recording's row and name, and the stem of each of its files by ending."""
        for pair in pairs:
            eit = {".eit": _stem(pair["eit"])}
            if self.read == "eit":
                yield pair, eit[".eit"], eit
                continue
            for sound in filter(None, map(_stem, (pair["first"], pair["second"]))):
                yield pair, sound, {".wav": sound} | (eit if self.read == "both" else {})

    def _reader_of(self, file: Path, pair: Row) -> Any:
        if file.suffix.lower() == ".eit":
            return CareFusion(rate_hz=self.eit_rate_hz, offset_s=_number(pair["offset_s"]))
        return vagus.make_step("audio")

    def _entry(self, name: str, files: list[Path], pair: Row, person: Row) -> vagus.Entry:
        parts = [
            (self._reader_of(file, pair), vagus.Entry(recording=name, files=(file,)))
            for file in files
        ]
        diagnosis = person.get("diagnosis")
        return vagus.Entry(
            recording=name,
            subject=pair["subject"],
            files=tuple(files),
            labels={"diagnosis": DIAGNOSES.get(tables.normal_id(diagnosis), diagnosis)}
            | person.get("folds", {}),
            covariates={
                "site": person.get("site"),
                "acquisition": pair["acquisition"],
                "location": None if self.read == "eit" else name.rpartition("_")[2].upper(),
                "age": _number(person.get("age")),
                "sex": person.get("sex"),
                "bmi": _number(person.get("bmi")),
            },
            parts=tuple(parts),
        )


def _rows(
    root: Path,
    files: list[Path],
    name: str,
    columns: Mapping[str, tuple[str, ...]],
    required: tuple[str, ...],
) -> tuple[list[Row], list[str]]:
    """A table's rows as text under our names, with None for whatever is absent, and its notes."""
    endings = (".txt", ".csv", ".tsv", ".xlsx", ".xls", ".ods")
    named = [
        f for f in files if f.stem.casefold() == name.casefold() and f.suffix.lower() in endings
    ]
    if not named:
        raise vagus.VagusError(
            f"{root} has no {name}.txt. Give the folder that holds BRACETS's Data and Metadata."
        )
    if len({file.parent for file in named}) > 1:
        raise vagus.VagusError(f"{root} holds several {name} tables. Name one cohort's folder.")
    file = min(named, key=lambda each: endings.index(each.suffix.lower()))
    table = tables.read_table(file, expect=columns[required[0]][:1])
    values = {}
    for ours, spellings in {"subject": SUBJECT, **columns}.items():
        column = tables.find_column(table.columns, *spellings)
        if column is None and ours in ("subject", *required):
            raise vagus.VagusError(
                f"{file.name} has no column {spellings[0]!r}, only {tables.listed(table.columns)}."
            )
        cells = [None] * len(table) if column is None else table[column].astype(object)
        values[ours] = tables.one_spelling(cells)
    rows = [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
    rows = [row | {"subject": tables.normal_id(row["subject"])} for row in rows if row["subject"]]
    return rows, list(table.attrs["notes"])


def _fill_sites(people: Mapping[str, Row], pairs: list[Row]) -> list[str]:
    """Without a column of places, tell the sites apart by their number of stethoscopes."""
    if any(person["site"] for person in people.values()):
        return []
    with_two = {pair["subject"] for pair in pairs if pair["second"]}
    for subject, person in people.items():
        person["site"] = "Thessaloniki" if subject in with_two else "Aveiro"
    return ["Metadata has no Place, so people recorded with two sounds count as Thessaloniki's."]


def _add_folds(people: Mapping[str, Row], files: list[Path]) -> list[str]:
    """Give each person their ``folds``, and say which tables of folds could not be used."""
    home = next(file.parent for file in files if file.stem.casefold() == "metadata")
    found: dict[str, list[dict[str, str]]] = {}
    unread = []
    for file in files:
        name = file.relative_to(home).as_posix().lower() if home in file.parents else ""
        if not re.search("fold|split", name):
            continue
        try:
            table = tables.read_table(file, text=["*"])
        except vagus.VagusError:
            unread.append(file.name)
            continue
        columns = [tables.find_column(table.columns, *each) for each in (SUBJECT, ["fold"])]
        rows = (
            table[columns].dropna().map(tables.normal_id).drop_duplicates()
            if all(columns)
            else None
        )
        if rows is None or rows.iloc[:, 0].duplicated().any():
            unread.append(file.name)
            continue
        for task in re.findall(r"a[123](?!\d)", name) or ("a1", "a2", "a3"):
            found.setdefault(f"fold_{task}", []).append(dict(rows.to_numpy()))
    for subject, person in people.items():
        # Where two tables disagree, neither is taken for the paper's.
        person["folds"] = {
            label: first.get(subject)
            for label, (first, *others) in found.items()
            if all(other == first for other in others)
        }
    return [f"These are no tables of subject and fold: {tables.listed(unread)}."] if unread else []


def _stem(written: str | None) -> str:
    name = (written or "").replace("\\", "/").rpartition("/")[2]
    return name[:-4] if name.lower().endswith((".wav", ".eit")) else name


def _number(text: str | None) -> float | None:
    try:
        number = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
