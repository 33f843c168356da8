"""The base of readers that take an app's export as one file, a zip or a folder."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

import attrs

import vagus
from vagus_wearables._exports import archive
from vagus_wearables._exports.archive import Member
from vagus_wearables._nights import Diary, NightReader

_MOST_SNIFFED = 40
_MANY = 20  # of so many files, one may be damaged without costing the rest
_MISSHAPEN = (LookupError, ValueError, TypeError, AttributeError, OverflowError, RecursionError)
# Takeout comes in numbered parts, and under two names for one product.
_PARTS = re.compile(r"(?i)/(takeout( \(?\d+\)?)?|fitbit|google health)(?=/|$)|(?<=\dz)(-\d+)+(?=/)")


@attrs.frozen
class Export(NightReader):
    """A subclass names the files that it wants, tells them by their content, and parses them."""

    app: ClassVar[str]
    names: ClassVar[str]
    """A pattern for the names of the wanted files in a zip or a folder."""

    sureness: ClassVar[int] = 3

    @classmethod
    def is_own(cls, member: Member) -> bool:
        """Whether a file's content is this app's."""
        raise NotImplementedError

    @classmethod
    def chosen(cls, members: list[Member]) -> list[Member]:
        """Those to read, of the files in a zip or folder whose names match."""
        some = members[:: 1 + len(members) // _MOST_SNIFFED]
        return members if any(map(cls.is_own, some)) else []

    def parse(self, members: list[Member]) -> Diary:
        raise NotImplementedError

    @classmethod
    def recognises(cls, file: Path) -> int:
        files = archive.candidates(file, cls.names)
        with archive.members_of(files, cls.names) as members:
            many = file.is_dir() or archive.is_zip(file)
            return cls.sureness * bool(cls.chosen(members) if many else cls.is_own(members[0]))

    def files_at(self, path: Path) -> tuple[Path, ...]:
        if not path.is_dir():
            return (path,)
        with archive.members_of(archive.candidates(path, self.names), self.names) as members:
            if not (files := tuple(dict.fromkeys(member.file for member in self.chosen(members)))):
                raise vagus.VagusError(f"{path} holds no heart rate or sleep of {self.app}.")
        return files

    def diary(self, files: tuple[Path, ...]) -> Diary:
        with archive.members_of(files, self.names) as members:
            if any(map(archive.is_zip, files)) and not (members := self.chosen(members)):
                raise vagus.VagusError(
                    f"{files[0].name} holds no heart rate or sleep of {self.app}."
                )
            members = self._of_one_export(members)
            faults: list[str] = []
            if len(members) >= _MANY:
                members = [attrs.evolve(member, faults=faults) for member in members]
            diary = self.parse(members)
        if len(faults) > len(members) / _MANY:
            raise vagus.VagusError(faults[0])
        note = f"{len(faults)} of {len(members)} files were left out, as in: "
        return diary.with_note(note + faults[0]) if faults else diary

    @contextlib.contextmanager
    def parsing(self, member: Member) -> Iterator[None]:
        """Turn whatever a file of another shape causes into an error that names it."""
        try:
            yield
        except (vagus.VagusError, *_MISSHAPEN) as error:
            why = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
            if isinstance(error, KeyError):
                why = f"{member.name} has a record without {why}."
            elif not isinstance(error, vagus.VagusError):
                why = f"{member.name} is no readable file of {self.app} ({why[:100]}). "
                why += "Export it again."
            if member.faults is None:
                raise vagus.VagusError(why) from error
            member.faults.append(why)

    def kind_of(self, member: Member) -> str | None:
        """Files of one kind lie in one folder of an export. None for those that need not."""
        return re.sub(r"\d+", "", member.name.lower())

    def _of_one_export(self, members: list[Member]) -> list[Member]:
        """Drop copies, and refuse to mix what may be the hearts of two people."""
        unique = list({(member.name, member.size): member for member in members}.values())
        folders: dict[str, str] = {}
        for member in unique:
            folder, kind = _PARTS.sub("", member.folder + "/"), self.kind_of(member)
            if kind is not None and folders.setdefault(kind, folder) != folder:
                raise vagus.VagusError(
                    f"Files like {member.name} lie in several places, so there may be exports of "
                    "several people. Name each export's own zip or folder."
                )
        return unique
