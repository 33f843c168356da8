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
            return self.parse(self._of_one_export(members))

    @contextlib.contextmanager
    def parsing(self, member: Member) -> Iterator[None]:
        """Turn whatever a file of another shape causes into an error that names it."""
        try:
            yield
        except KeyError as error:
            raise vagus.VagusError(f"{member.name} has a record without {error}.") from error
        except (ValueError, TypeError, AttributeError, IndexError, OverflowError) as error:
            raise self._unreadable(member, error) from error
        except RecursionError as error:
            raise self._unreadable(member, "it is nested too deeply") from error

    def _unreadable(self, member: Member, why: object) -> vagus.VagusError:
        return vagus.VagusError(
            f"{member.name} is not a readable file of {self.app} ({str(why)[:100]}). "
            "Export it again."
        )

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
