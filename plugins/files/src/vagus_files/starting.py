"""A manifest and a recipe to start from, for a folder of a user's own recordings."""

from __future__ import annotations

import csv
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

import vagus
from vagus import tables
from vagus_files._first_recipe import extending_recipe, first_recipe
from vagus_files._known_sets import known_sets_in, labels_of
from vagus_files._shipped import recipe_for
from vagus_files._survey import kinds_in, paired

_LEADING_ID = re.compile(r"\D*\d+")
# A Littmann stethoscope's bell, diaphragm and extended exports of one sound, as KAUH names them.
_FILTERED = re.compile(r"[BDE](P\d+)")
_WORDS = re.compile(r"[^\W\d_]\D*")
_SPLIT = re.compile(r"train|test|val(id|$)|dev(el|$)", re.IGNORECASE)
_MOST_CLASSES = 10

# A manifest's rows, a recipe's text, and notes.
_Plan = tuple[Sequence[Mapping[str, str]], str, list[str]]


@attrs.frozen
class Start:
    """What ``init`` wrote, and sentences on what is left to do."""

    manifest: Path
    recipe: Path
    notes: tuple[str, ...]


def init(folder: str | Path, out: str | Path | None = None, *, recognise: bool = True) -> Start:
    """Write ``recordings.csv`` and ``recipe.toml`` into ``out``, by default the folder itself.

    A folder laid out as one of ``vagus.datasets()`` gets that set's reader and its best shipped
    recipe, unless ``recognise`` is false. Otherwise the recipe compares a plain baseline with the
    best shipped method for such signals. Subjects are then guessed from the names of files and
    folders, and labels from a few folders with names such as ``healthy``. Files of two types with
    one name are paired. Nothing is ever overwritten.
    """
    folder = Path(folder)
    if not folder.is_dir():
        raise vagus.VagusError(f"{folder} is not a folder. Name the one with your recordings.")
    home = Path(out or folder)
    manifest, recipe = home / "recordings.csv", home / "recipe.toml"
    for file in (manifest, recipe):
        if os.path.lexists(file):
            raise vagus.VagusError(f"{file} exists. Move it away, or choose a folder with --out.")
    known = dict(known_sets_in(folder)) if recognise else {}
    if len(known) == 1:
        rows, text, notes = _of_known_set(folder, home, *known.popitem())
    else:
        rows, text, notes = _of_own_files(folder, home)
    if known:
        notes.insert(
            0, f"This could be {tables.listed(known)}. Name one's folder to use its reader."
        )
    _write(manifest, rows, recipe, text)
    return Start(manifest, recipe, tuple(notes))


def _of_known_set(folder: Path, home: Path, name: str, entries: Sequence[vagus.Entry]) -> _Plan:
    rows = [
        {"file": _relative(next(iter(entry.files), None), home)}
        | {
            column: _inert(value)
            for column, value in (
                {"subject": entry.subject} | labels_of(entry) | dict(entry.covariates)
            ).items()
        }
        for entry in entries
    ]
    people = len({entry.subject or entry.recording for entry in entries})
    path = Path(os.path.relpath(folder.resolve(), home.resolve())).as_posix()
    if best := recipe_for(name):
        text = extending_recipe(best, name, path)
    else:
        entry = next(each for each in entries if each.annotations or labels_of(each))
        reader: Any = vagus.make_step(name, path=folder)
        target = [*labels_of(entry), *entry.annotations][0]
        files = [each.files[0] for each in entries if each.files]
        text = first_recipe(
            [reader.load(entry.without_labels())], files, people, target, name, path
        )
    notes = [
        f"This is laid out as the data set {name}, so the recipe uses its reader"
        + (f" and the shipped study {best}." if best else "."),
        f"Recordings: {len(entries)}. People: {people}.",
        "recordings.csv only shows what the reader finds, and the recipe does not read it. "
        "For a manifest to edit, run init with --own.",
    ]
    return rows, text, notes


def _of_own_files(folder: Path, home: Path) -> _Plan:
    main, *others = kinds_in(folder)
    columns: dict[str, Mapping[Path, Path]] = {"file": {file: file for file in main.files}}
    parts, left_out = [main.example], []
    for kind in others:
        held = {name for part in parts for name in part.rates_hz}
        pairs = paired(main.files, kind.files)
        adds = not (
            kind.needs_rate or held & kind.example.rates_hz.keys() or kind.column in columns
        )
        if adds and len(pairs) >= len(main.files) / 2:
            columns[kind.column] = pairs
            parts.append(kind.example)
        else:
            left_out += [file.name for file in kind.files]
    subjects = _subjects(main.files)
    scored = any("stage" in part.annotations for part in parts)
    labels = _labels(main.files, subjects)
    rows = [
        {
            **{name: _relative(pairs.get(file), home) for name, pairs in columns.items()},
            "subject": subject,
            **({} if scored else {"label": label}),
            **({"rate_hz": ""} if main.needs_rate else {}),
        }
        for file, subject, label in zip(main.files, subjects, labels, strict=True)
    ]
    people = len(set(map(tables.normal_id, subjects)))
    notes = [f"Recordings listed: {len(rows)}. People, guessed from the names: {people}."]
    if left_out:
        notes.append(
            f"Files of another kind, left out ({len(left_out)}): {tables.listed(left_out)}."
        )
    notes.append("Check the column subject: a person under two names makes every score too good.")
    if rows[0].get("label"):
        notes.append(
            f"Check the column label, taken from folders: {tables.listed(sorted({*labels}))}."
        )
    if empty := [column for column in ("label", "rate_hz") if rows[0].get(column) == ""]:
        notes.append(f"Fill in {' and '.join(empty)}.")
    notes[-1] += " Add age, sex and device if you know them."
    return rows, first_recipe(parts, main.files, people, "stage" if scored else "label"), notes


def _subjects(files: Sequence[Path]) -> list[str]:
    """The folder, if people seem to have one each; otherwise the name up to its first number."""
    folders = {file.parent for file in files}
    numbered = all(_LEADING_ID.match(folder.name) for folder in folders)
    names_repeat = len({file.stem for file in files}) < len(files)
    root = os.path.commonpath(list(folders))
    if len(folders) > 3 and (numbered or names_repeat):
        return [file.parent.relative_to(root).as_posix() for file in files]
    ids = [match[0] if (match := _LEADING_ID.match(file.stem)) else file.stem for file in files]
    if len(set(ids)) == 1:  # the number is a year or the study's
        ids = [file.stem for file in files]
    if all(map(_FILTERED.fullmatch, ids)):
        ids = [each[1:] for each in ids]
    return [each.lstrip("=+-@") or "subject" for each in ids]


def _labels(files: Sequence[Path], subjects: Sequence[str]) -> list[str]:
    """Each file's folder, if the folders look like classes of several people; otherwise blanks."""
    root = os.path.commonpath([file.parent for file in files])
    names = ["".join(file.parent.relative_to(root).parts[:1]) for file in files]
    people = Counter(name for name, _ in set(zip(names, subjects, strict=True)))
    plausible = all(
        _WORDS.fullmatch(name) and not _SPLIT.match(name) and count > 1
        for name, count in people.items()
    )
    return names if plausible and len(people) <= _MOST_CLASSES else [""] * len(files)


def _relative(file: Path | None, home: Path) -> str:
    if file is None:
        return ""
    path = Path(os.path.relpath(file.parent.resolve() / file.name, home.resolve())).as_posix()
    # A spreadsheet would take these for formulas, and a reader of tables for a comment.
    return f"./{path}" if path.startswith(tuple("=+-@#")) else path


def _inert(value: object) -> str:
    """A cell that no spreadsheet takes for a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(tuple("=+-@")) else value
    return "" if value is None or value != value else str(value)


def _write(manifest: Path, rows: Sequence[Mapping[str, str]], recipe: Path, text: str) -> None:
    try:
        manifest.parent.mkdir(parents=True, exist_ok=True)
        # Excel needs the byte-order mark to show accents.
        marked = not all(cell.isascii() for row in rows for cell in row.values())
        with manifest.open("x", newline="", encoding="utf-8-sig" if marked else "utf-8") as file:
            writer = csv.DictWriter(
                file, list({c: 0 for row in rows for c in row}), lineterminator="\n"
            )
            writer.writeheader()
            writer.writerows(rows)
        with recipe.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise vagus.VagusError(
            f"{manifest.parent} cannot be written: {error.strerror}. Choose a folder with --out."
        ) from error
