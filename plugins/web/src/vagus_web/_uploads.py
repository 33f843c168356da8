"""Reading dropped files, and nothing outside their folder."""

from __future__ import annotations

import contextlib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

import vagus
from vagus_web._protocol import reason_of

_OPTION = re.compile(r"(?:^|\s+)(?:--set\s+)?(?=(?:data|covariates)\.[^\s=]+=)")


@attrs.frozen(eq=False)
class Found:
    """A recording that is listed, and not yet loaded."""

    reader: vagus.Reader
    entry: vagus.Entry

    def load(self) -> vagus.Recording:
        """Read it, with errors that name the file."""
        with naming(self.entry.files[0].name if self.entry.files else self.entry.recording):
            return self.reader.load(self.entry.without_labels())


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Make any failure one whose message holds a file's name."""
    try:
        yield
    except Exception as error:
        reason = reason_of(error)
        raise vagus.VagusError(reason if name in reason else f"{name}: {reason}") from error


def parse_options(text: str) -> dict[str, dict[str, Any]]:
    """Settings written as for ``--set``, as the tables ``data`` and ``covariates``.

    >>> parse_options("--set data.rate_hz=100 data.channels.ppg=Finger pleth")["data"]
    {'rate_hz': 100, 'channels': {'ppg': 'Finger pleth'}}
    """
    tables: dict[str, dict[str, Any]] = {"data": {}, "covariates": {}}
    for setting in filter(None, _OPTION.split(text.strip())):
        key, equals, written = setting.partition("=")
        table, _, rest = key.partition(".")
        *parents, last = rest.split(".")
        if table not in tables or not last or not equals:
            raise vagus.VagusError(
                f"{setting!r} is no option. Write it as data.rate_hz=100 or covariates.age=7."
            )
        try:
            value = tomllib.loads(f"value = {written}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            value = written
        place = tables[table]
        for parent in parents:
            if not isinstance(place := place.setdefault(parent, {}), dict):
                raise vagus.VagusError(f"The option {key} contradicts an earlier one.")
        place[last] = value
    return tables


def listed(folder: Path, parameters: Mapping[str, Any]) -> tuple[list[Found], list[str]]:
    """The recordings in a folder of dropped files, and why any file was left out."""
    found: list[Found] = []
    faults: dict[Path, str] = {}
    for file in sorted(folder.iterdir(), key=lambda file: (-file.stat().st_size, file.name)):
        try:
            with naming(file.name):
                found += entries_of(vagus.reader_for(file, **parameters), file)
        except vagus.VagusError as error:
            faults[file] = str(error)
    # A file that another's entry reads, such as the signals beside a header, is no recording.
    sets = {frozenset(each.entry.files) for each in found}
    whole = [f for f in found if not any(frozenset(f.entry.files) < other for other in sets)]
    distinct = {(frozenset(f.entry.files), f.entry.recording): f for f in reversed(whole)}
    unread = [fault for file, fault in faults.items() if not any(file in each for each in sets)]
    if not distinct:
        raise vagus.VagusError("\n".join(unread[:3]))
    return list(reversed(distinct.values())), unread


def entries_of(reader: vagus.Reader, file: Path) -> list[Found]:
    """What one dropped file holds."""
    if is_reader(reader, "manifest"):
        raise vagus.VagusError(f"{file} is a manifest. Name it at the start: vagus serve FILE.")
    if any(path != file for path in _paths_in(attrs.asdict(reader))):
        raise vagus.VagusError("An option cannot name a file or folder.")
    if not (entries := reader.entries_in(file)):
        raise vagus.VagusError(f"{file} holds no recording.")
    for entry in entries:
        if not all(each.resolve().is_relative_to(file.parent) for each in _files_of(entry)):
            raise vagus.VagusError(f"{file} names files that were not dropped with it.")
    return [Found(reader, entry) for entry in entries]


def is_reader(reader: vagus.Reader, name: str) -> bool:
    """Whether a reader is the installed one of this name."""
    with contextlib.suppress(vagus.VagusError):
        return type(reader) is type(vagus.make_step(name))
    return False


def _paths_in(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _paths_in(each)


def _files_of(entry: vagus.Entry) -> Iterator[Path]:
    yield from entry.files
    for _, part in entry.parts:
        yield from _files_of(part)


def joined(found: Sequence[Found]) -> Found | None:
    """Files of different kinds as one recording, such as a sound and its EIT."""
    files = tuple(file for each in found for file in each.entry.files)
    kinds = {type(each.reader) for each in found}
    if not 1 < len(found) == len(kinds):
        return None
    parts = tuple((each.reader, each.entry) for each in found)
    return Found(vagus.Reader(), attrs.evolve(found[0].entry, files=files, parts=parts))


def without_folder(text: str, folder: Path) -> str:
    """A message with the files named as the user knows them."""
    return text.replace(f"{folder}{os.sep}", "")
