"""Finding files in folders that were zipped, moved and copied between systems."""

from __future__ import annotations

import fnmatch
import functools
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from vagus._errors import VagusError, listed

MAX_FILES = 1_000_000
_LITTER = {"__macosx", "__pycache__", "thumbs.db", "desktop.ini", "$recycle.bin"}


def find_files(folder: str | Path, *patterns: str, recursive: bool = True) -> list[Path]:
    """List the files below a folder, in an order that is the same on every system.

    Hidden files and folders, ``__MACOSX`` and the lock files of spreadsheets are left out.
    Links are followed once.

    Args:
        folder: Where to look.
        patterns: Such as ``*.wav``, matched with a file's name in any case; by default all match.
        recursive: Whether to look in the folders inside it too.

    Raises:
        VagusError: It holds over a million files.

    >>> for name in ("b.WAV", "a.wav", "._a.wav", "a.txt"):
    ...     Path(name).touch()
    >>> [file.name for file in vagus.tables.find_files(".", "*.wav")]
    ['a.wav', 'b.WAV']
    """
    wanted = re.compile("|".join(fnmatch.translate(_folded(p)) for p in patterns or ["*"]))
    found: list[Path] = []
    visited: set[str] = set()
    seen = 0
    for parent, folders, files in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if recursive and not _is_litter(name))
        if (seen := seen + len(files)) > MAX_FILES:
            raise VagusError(f"{folder} holds over {MAX_FILES:,} files. Name a folder inside it.")
        found += [
            Path(parent, name)
            for name in sorted(files)
            if not _is_litter(name) and wanted.match(_folded(name))
        ]
    return found


class FileFinder:
    """Finds the files that a table names, in and below ``folder``.

    A name may have back-slashes, another case, folder levels too many or too few, or no ending.

    >>> Path("sounds").mkdir()
    >>> Path("sounds/a.wav").touch()
    >>> vagus.tables.FileFinder(".").find("D:/Study/Sounds/A").as_posix()
    'sounds/a.wav'
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)

    @functools.cached_property
    def files(self) -> list[Path]:
        """Every file below the folder."""
        return find_files(self.folder)

    def find(self, written: str, endings: Sequence[str] = ()) -> Path | None:
        """The file that ``written`` means, or None. ``endings`` are preferred if it has none.

        Raises:
            VagusError: Several files fit equally well.
        """
        written = written.strip().replace("\\", "/")
        try:
            if (self.folder / written).is_file():
                return self.folder / written
        except OSError:
            return None
        parts = [_folded(part) for part in written.split("/") if part not in ("", ".", "..")]
        if not parts:
            return None
        by_name, by_stem = self._index
        if not (named := by_name.get(parts[-1])):
            named = by_stem.get(parts[-1], [])
            named = [file for file in named if file.suffix.lower() in endings] or named
        fits = {file: self._fit(parts[:-1], file) for file in named}
        best = max((fit for fit in fits.values() if fit is not None), default=None)
        files = [file for file, fit in fits.items() if fit is not None and fit == best]
        if len(files) > 1:
            choices = listed(file.relative_to(self.folder).as_posix() for file in files)
            raise VagusError(f"{written!r} could be any of {choices}. Write its whole path.")
        return files[0] if files else None

    def _fit(self, written: Sequence[str], file: Path) -> tuple[int, bool] | None:
        """How many folders agree and whether all do; None for a namesake in another folder."""
        actual = [_folded(part) for part in file.relative_to(self.folder).parts[:-1]]
        shared = 0
        while shared < min(len(written), len(actual)) and written[~shared] == actual[~shared]:
            shared += 1
        if not shared and written and actual:
            return None
        return shared, len(written) == len(actual)

    @functools.cached_property
    def _index(self) -> tuple[dict[str, list[Path]], dict[str, list[Path]]]:
        by_name, by_stem = defaultdict(list), defaultdict(list)
        for file in self.files:
            by_name[_folded(file.name)].append(file)
            by_stem[_folded(file.stem)].append(file)
        return by_name, by_stem


def _folded(name: str) -> str:
    # macOS stores accents decomposed, and tables hold them composed.
    return unicodedata.normalize("NFKC", name).casefold()


def _is_litter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.casefold() in _LITTER
