"""Choosing the reader for a single file, or for a folder that is one whole."""

from __future__ import annotations

import os
from collections import Counter
from pathlib import Path
from typing import Any

from vagus._contract import Cohort, Entry, Reader, Recording
from vagus._errors import VagusError, listed
from vagus._execute import say
from vagus._extract.recording import load_entry
from vagus._plugins import catalogue, explain, provider
from vagus._recipe import fields_of, locate, step_from
from vagus.tables import find_files

FOLDER = "/"
"""Among a reader's endings, this says that it can recognise a folder."""


def reader_for(file: str | os.PathLike[str], /, **parameters: Any) -> Reader:
    """Make the reader that best recognises a ``file`` or folder, with these ``parameters``.

    Returns:
        The reader, with its ``path`` set. The parameter ``use`` names another.

    Raises:
        VagusError: If the file is absent, no reader knows it, or a parameter is faulty.

    >>> pd.DataFrame({"time_s": [0, 0.5, 1], "ppg": [1, 2, 3]}).to_csv("wave.csv", index=False)
    >>> vagus.reader_for("wave.csv").path.name
    'wave.csv'
    """
    path = Path(file)
    if not path.exists():
        raise VagusError(f"{path} does not exist.")
    table = {**parameters, "use": parameters.get("use") or recognised(path), "path": path}
    if "rate_hz" in table and "rate_hz" not in fields_of(
        catalogue().step(str(table["use"]), "reader").load()
    ):
        say(f"{path.name} has its own times, so rate_hz = {table.pop('rate_hz')} is ignored.")
    reader: Reader = step_from(locate(table, Path.cwd()), Reader, "[data]")
    return reader


def recognised(file: Path, preferred: str | None = None) -> str:
    """The name of the reader that is surest of a file, or of a folder as a whole."""
    scores, faults = {}, []
    ending = FOLDER if file.is_dir() else file.name.lower()
    for known in catalogue().steps("reader"):
        name, endings = known.declaration.name, known.declaration.endings
        if ending.endswith(tuple(endings)):
            try:
                scores[name] = int(known.load().recognises(file))
            except Exception as error:
                faults.append(f"{name}: {explain(error)}")
    best = [name for name, score in scores.items() if 0 < score == max(scores.values())]
    if best:
        return preferred if preferred in best else best[0]
    if faults:
        raise VagusError(f"{file} cannot be read. {faults[0]}")
    if ending == FOLDER:
        raise VagusError(
            f"{file} is a folder that no reader knows as a whole. Name a file in it, or a reader "
            "with --set data.use=NAME."
        )
    if len(scores) == 1:  # The only candidate can say best what is wrong with the file.
        return next(iter(scores))
    if not scores and (owner := provider("endings", file.suffix.lower())):
        raise VagusError(f"No installed reader knows {file}. {owner.advice()}")
    tried = f" (tried {listed(scores)})" if scores else ""
    raise VagusError(f"No reader recognises {file}{tried}. Name one with --set data.use=NAME.")


def files_in(folder: Path) -> list[Path]:
    """A folder's files of its commonest kind, such as its sounds, whatever their formats."""
    known = {each for step in catalogue().steps("reader") for each in step.declaration.endings}
    files = [file for file in find_files(folder, "*") if file.suffix.lower() in known]
    counts = Counter(file.suffix.lower() for file in files)
    readers = {}
    for ending, file in {file.suffix.lower(): file for file in reversed(files)}.items():
        try:
            readers[ending] = recognised(file)
        except VagusError:
            readers[ending] = ending
    kind = readers[counts.most_common(1)[0][0]] if files else None
    if others := [ending for ending in counts if readers[ending] != kind]:
        say(f"{folder}: files ending in {listed(others)} are of another kind, and are left out.")
    return [file for file in files if readers[file.suffix.lower()] == kind]


def entries_of(reader: Reader) -> list[Entry]:
    """What the reader's file or folder holds."""
    path = reader.existing_path()
    try:
        cohort = reader.cohort() if path.is_dir() else Cohort(reader.entries_in(path))
    except Exception as error:
        raise naming(path, error) from error
    if not cohort.entries:
        raise VagusError(f"{path} holds no recording.")
    for name, reason in cohort.skipped.items():
        say(f"Skipped {name}: {reason}")
    return list(cohort.entries)


def pickers(reader: Reader, entries: list[Entry]) -> list[dict[str, str]]:
    """For each entry, the reader's parameters that tell it from the others.

    They are those with a namesake in the entries' ``options``.
    """
    names = [
        name
        for name in fields_of(type(reader))
        if all(name in entry.options for entry in entries)
        and len({str(entry.options[name]) for entry in entries}) > 1
    ]
    return [{name: str(entry.options[name]) for name in names} for entry in entries]


def advice_on_picking(values: dict[str, str]) -> str:
    """How to pick the entry that has these values; nothing, if it has none."""
    settings = " ".join(f"--set data.{name}={value}" for name, value in values.items())
    return settings and f"Pick one as in {settings}."


def read(file: str | os.PathLike[str], /, **parameters: Any) -> Recording:
    """Load a ``file`` that holds one recording. ``parameters`` go to the reader, as ``rate_hz``.

    Returns:
        The recording, with what the reader assumed in its ``notes``.

    Raises:
        VagusError: If the file cannot be read, is ambiguous, or holds several recordings.

    >>> pd.DataFrame({"time_s": [0, 0.5, 1], "ppg": [1, 2, 3]}).to_csv("wave.csv", index=False)
    >>> vagus.read("wave.csv").rates_hz
    {'ppg': 2.0}
    """
    reader = reader_for(file, **parameters)
    entries = entries_of(reader)
    if len(entries) > 1:
        advice = advice_on_picking(pickers(reader, entries)[-1])
        raise VagusError(
            f"{os.fspath(file)} lists {len(entries)} recordings. "
            + (advice or "Name one recording's file.")
        )
    try:
        return load_entry(reader, entries[0])
    except Exception as error:
        raise naming(Path(file), error) from error


def naming(file: Path, error: BaseException) -> VagusError:
    """An error whose message is sure to name the file."""
    reason = explain(error)
    return VagusError(reason if file.name in reason else f"{file}: {reason}")
