"""Handing large arrays to workers through mapped files, so that all use one copy."""

from __future__ import annotations

import atexit
import io
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import NDArray

_LARGE_BYTES = 4_000_000
_VERY_LARGE_BYTES = 100_000_000
_unwanted: set[Path] = set()


class _Pickler(cloudpickle.Pickler):
    folder: Path

    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray and value.nbytes > _LARGE_BYTES and not value.dtype.hasobject:
            if isinstance(value.base, np.memmap) and value.base.shape == value.shape:
                return _mapped, (value.base.filename,)
            file = self.folder / f"{id(value)}.npy"
            np.save(file, value)
            return _mapped, (file,)
        return super().reducer_override(value)


def _mapped(file: Path) -> NDArray[Any]:
    return np.asarray(np.load(file, mmap_mode="r"))


def on_disk(array: NDArray[Any]) -> NDArray[Any]:
    """Move a very large array into a mapped file, which this process and its workers then share."""
    if array.nbytes < _VERY_LARGE_BYTES:
        return array
    folder = Path(tempfile.mkdtemp(prefix="vagus-"))
    try:
        np.save(file := folder / "table.npy", array)
        array = _mapped(file)
    except OSError:
        remove(folder)
    else:
        weakref.finalize(array, remove, folder)
    return array


def dump(value: Any) -> tuple[bytes, Path]:
    """Pickle a value, with its large arrays as files in a new folder, to ``remove`` later."""
    pickler = _Pickler(stream := io.BytesIO())
    pickler.folder = Path(tempfile.mkdtemp(prefix="vagus-"))
    try:
        pickler.dump(value)
    except BaseException:
        remove(pickler.folder)
        raise
    return stream.getvalue(), pickler.folder


@atexit.register
def remove(*folders: Path) -> None:
    """Delete these folders and any left before: Windows cannot delete a file while it is mapped."""
    _unwanted.update(folders)
    for folder in list(_unwanted):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            _unwanted.discard(folder)
