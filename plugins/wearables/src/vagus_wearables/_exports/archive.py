"""The files of an export, whether they lie in a folder or in a zip.

Nothing is unpacked to a path that an archive names. A member is read as a stream, or copied under
a name of ours into a temporary folder.
"""

import codecs
import contextlib
import json
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import attrs
import pandas as pd

import vagus
from vagus import tables

MAX_MEMBER_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 32 * 2**30
_MOST_ZIPS = 50
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


@attrs.frozen(eq=False)
class Member:
    """A file on disk, or one in the zip ``file``. ``folder`` is where it lies, as text.

    One of many files has ``faults``, a list that takes its error so that the rest can be read.
    """

    file: Path
    name: str
    folder: str
    size: int
    packed: tuple[zipfile.ZipFile, zipfile.ZipInfo] | None = None
    faults: list[str] | None = None

    def require_at_most(self, most_bytes: int) -> None:
        if self.size > most_bytes:
            raise vagus.VagusError(
                f"{self.name} has {self.size:,} bytes, and the limit for such a file is "
                f"{most_bytes:,}."
            )

    @contextlib.contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        try:
            with self.packed[0].open(self.packed[1]) if self.packed else self.file.open("rb") as io:
                yield io
        except _DAMAGED as error:
            raise _unreadable(self.file, error) from error

    def head(self, size: int = 4096) -> str:
        """The start of the text, for telling formats apart."""
        with self.opened() as stream:
            return stream.read(size).replace(b"\0", b"").decode(errors="ignore")

    @contextlib.contextmanager
    def on_disk(self, most_bytes: int = MAX_MEMBER_BYTES, ending: str = "") -> Iterator[Path]:
        """A path to read it from. Errors raised meanwhile get the member's own name."""
        if not self.packed:
            yield self.file
            return
        self.require_at_most(most_bytes)
        with tempfile.TemporaryDirectory(prefix="vagus-") as folder:
            copy = Path(folder, f"unpacked-member{ending}")
            with self.opened() as stream, copy.open("wb") as out:
                shutil.copyfileobj(stream, out)
            try:
                yield copy
            except vagus.VagusError as error:
                text = str(error).replace(str(copy), self.name).replace(copy.name, self.name)
                raise vagus.VagusError(text) from error

    def text(self) -> str:
        self.require_at_most(MAX_MEMBER_BYTES)
        with self.opened() as stream:
            content = stream.read()
        if b"\0" not in content[:4096]:
            with contextlib.suppress(UnicodeDecodeError):
                return content.removeprefix(codecs.BOM_UTF8).decode()
        with self.on_disk() as path:
            return tables.read_text(path)

    def json(self) -> Any:
        return json.loads(self.text())

    def table(self, **asked: Any) -> pd.DataFrame:
        with self.on_disk(8 * MAX_MEMBER_BYTES) as path:
            return tables.read_table(path, **asked)


def _unreadable(file: Path, error: BaseException) -> vagus.VagusError:
    return vagus.VagusError(f"{file.name} cannot be read ({error}). Copy or download it again.")


def is_zip(file: Path) -> bool:
    return file.suffix.lower() == ".zip"


def candidates(path: Path, names: str) -> list[Path]:
    """A file itself; or a folder's files whose names match, and the zips at its top."""
    if not path.is_dir():
        return [path]
    files, pattern = tables.find_files(path), re.compile(names, re.IGNORECASE)
    zips = [file for file in files if is_zip(file) and file.parent == path]
    named = [file for file in files if pattern.fullmatch(file.name)]
    return list(dict.fromkeys(named + zips[:_MOST_ZIPS]))


@contextlib.contextmanager
def members_of(files: Sequence[Path], names: str) -> Iterator[list[Member]]:
    """Each plain file, and those in the zips whose names match."""
    pattern, found = re.compile(names, re.IGNORECASE), []
    with contextlib.ExitStack() as stack:
        for file in files:
            if not is_zip(file):
                found.append(Member(file, file.name, file.parent.as_posix(), file.stat().st_size))
                continue
            try:
                archive = stack.enter_context(zipfile.ZipFile(file))
            except (*_DAMAGED, ValueError) as error:
                raise _unreadable(file, error) from error
            for info in archive.infolist():
                folder, _, name = info.filename.replace("\\", "/").rpartition("/")
                if pattern.fullmatch(name) and not name.startswith("."):
                    folder = f"{file.parent.as_posix()}/{file.stem}/{folder}"
                    found.append(Member(file, name, folder, info.file_size, (archive, info)))
        if sum(member.size for member in found if member.packed) > MAX_UNPACKED_BYTES:
            raise vagus.VagusError(f"{files[-1].name} unpacks to over 32 GB, which is the limit.")
        yield found
