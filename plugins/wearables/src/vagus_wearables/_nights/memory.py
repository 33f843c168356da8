"""Parsing an export once, though it is loaded once for each of its hundreds of nights."""

import hashlib
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any, TypeVar

Parsed = TypeVar("Parsed")

_SMALL_BYTES = 2**20
_SAMPLED = 16
_last: list[tuple[Hashable, Sequence[Path], list[Any], Any]] = []


def _state(file: Path, alone: bool) -> Hashable:
    # A small file can be written twice within one tick of the file system's clock.
    if (facts := file.stat()).st_size <= _SMALL_BYTES and alone:
        return hashlib.sha256(file.read_bytes()).digest()
    return facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns


def remembered(
    key: Hashable, files: Sequence[Path], parse: Callable[[], Parsed], *, thorough: bool
) -> Parsed:
    """The last result, if it had this key and its files are unchanged; else a new one.

    Unless ``thorough``, only a sample of an export's thousands of files is looked at.
    """
    alone, stride = len(files) <= _SAMPLED, 1 if thorough else 1 + len(files) // _SAMPLED
    for known, its_files, states, result in _last:
        if (known, its_files) == (key, files) and states[::stride] == [
            _state(file, alone) for file in files[::stride]
        ]:
            return result
    _last.clear()
    states, result = [_state(file, alone) for file in files], parse()
    _last.append((key, files, states, result))
    return result
