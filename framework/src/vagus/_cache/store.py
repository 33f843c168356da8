"""The cache on disk: one checksummed file for each key, written whole or not at all."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import struct
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import platformdirs
from numpy.typing import NDArray

from vagus._errors import VagusError
from vagus._packing import pack, unpack

AREAS = ("files", "signals", "features", "folds", "runs")
# Large, and quick to make again: these are given up first when space is short.
_BULKY = ("signals", "runs")
_HEAD = struct.Struct("<II")  # Checksum of all that follows, and length of the JSON.
_ALIGN = 16
_SPARE_BYTES = 1_000_000_000


def cache_folder() -> Path:
    """``VAGUS_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("VAGUS_CACHE") or platformdirs.user_cache_dir("vagus")).absolute()


def limit_bytes() -> float:
    """``VAGUS_CACHE_GB``, or 20 GB."""
    text = os.environ.get("VAGUS_CACHE_GB", "20")
    try:
        return float(text) * 1e9
    except ValueError:
        raise VagusError(f"VAGUS_CACHE_GB must be a number, not {text!r}.") from None


@attrs.frozen
class Store:
    """A damaged entry is a miss and a failed write is no error. Without a folder, all miss."""

    folder: Path | None

    def get(self, area: str, key: str) -> Any:
        """The stored value, or None."""
        if self.folder is None:
            return None
        path = self.folder.joinpath(area, key[0], key)
        try:
            content = memoryview(path.read_bytes())
            checksum, length = _HEAD.unpack_from(content)
            if zlib.crc32(content[_HEAD.size :], zlib.crc32(key.encode())) != checksum:
                return None
            value, layouts = json.loads(bytes(content[_HEAD.size : _HEAD.size + length]))
            arrays, offset = [], _HEAD.size + length
            for dtype, shape, order in layouts:
                offset += -offset % _ALIGN
                array = np.ndarray(shape, np.dtype(dtype), content, offset, order=order)
                offset += array.nbytes
                arrays.append(array)
            with contextlib.suppress(OSError):
                os.utime(path)
            return unpack(value, arrays)
        except (OSError, ValueError, TypeError, struct.error):
            return None

    def put(self, area: str, key: str, value: Any) -> None:
        """Store nested JSON values and arrays."""
        if self.folder is None:
            return
        arrays: list[NDArray[Any]] = []
        packed = pack(value, arrays)
        layouts = [(each.dtype.str, each.shape, "CF"[each.flags.fnc]) for each in arrays]
        header = json.dumps([packed, layouts]).encode()
        parts: list[Any] = [header]
        size, checksum = _HEAD.size + len(header), zlib.crc32(key.encode())
        for array in arrays:
            parts += [bytes(-size % _ALIGN), array.ravel("A").view(np.uint8)]
            size += -size % _ALIGN + array.nbytes
        for part in parts:
            checksum = zlib.crc32(part, checksum)
        path = self.folder.joinpath(area, key[0], key)
        draft = path.with_name(f"{key}.{uuid.uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if area in _BULKY and shutil.disk_usage(path.parent).free < size + _SPARE_BYTES:
                return
            with draft.open("wb") as file:
                file.writelines([_HEAD.pack(checksum, len(header)), *parts])
            draft.replace(path)
        except OSError:
            pass
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()

    def entries(self, area: str) -> Iterator[tuple[Path, os.stat_result]]:
        """Every file of an area, and nothing else that the folder may hold."""
        pattern = f"{area}/[0-9a-f]/{'[0-9a-f]' * 8}*"
        for path in self.folder.glob(pattern) if self.folder else ():
            with contextlib.suppress(OSError):
                yield path, path.stat()

    def prune(self, most_bytes: float) -> None:
        """Delete entries until the rest fit: the bulky areas first, and the longest unused."""
        entries = sorted(
            (area not in _BULKY, stat.st_mtime, stat.st_size, path)
            for area in AREAS
            for path, stat in self.entries(area)
        )
        total = sum(size for _, _, size, _ in entries)
        for _, _, size, path in entries:
            if total <= most_bytes and most_bytes > 0:
                return
            with contextlib.suppress(OSError):
                path.unlink()
            total -= size
