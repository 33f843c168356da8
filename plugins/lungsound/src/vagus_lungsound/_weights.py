"""A detector's file: a network for each fold of subjects, and whom each has never heard."""

from __future__ import annotations

import functools
import hashlib
import io
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import vagus
from vagus_lungsound._network import SHAPES, Network

FORMAT = 1
MAX_BYTES = 100_000_000
SHIPPED = Path(__file__).parent / "weights"
_DAMAGE = (
    *(OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError),
    *(ValueError, KeyError, TypeError, MemoryError),
)


@attrs.frozen(eq=False)
class Weights:
    """Networks, and the one that was fitted without each subject and each sound, by digest."""

    networks: Sequence[Network]
    subjects: Mapping[int, int]
    sounds: Mapping[int, int]

    def packed(self) -> bytes:
        """The file's content: NumPy arrays in a zip, with weights in half precision."""
        arrays: dict[str, Any] = {
            name: np.array([network[name] for network in self.networks], np.float16)
            for name in self.networks[0]
        }
        for name in ("subjects", "sounds"):
            arrays[name] = np.array(sorted(getattr(self, name).items()), np.uint64)
        np.savez_compressed(stream := io.BytesIO(), format=FORMAT, **arrays)
        return stream.getvalue()


def subject_digest(subject: str) -> int:
    """Stands for an id in the file, without the name of its data set."""
    return _digest(subject.rpartition("/")[2].encode())


def sound_digest(sound: vagus.Signal) -> int:
    """Stands for a sound's exact samples, in whatever lossless format they came."""
    return _digest(sound.samples.astype("<f4").tobytes())


def _digest(content: bytes) -> int:
    return int.from_bytes(hashlib.sha256(content).digest()[:8])


def read_weights(weights: str | Path) -> Weights:
    """A shipped detector by name, or the file of another."""
    file = weights if isinstance(weights, Path) else SHIPPED / f"{weights}.npz"
    try:
        return _read(file, file.stat().st_ctime_ns)
    except _DAMAGE as error:
        raise vagus.VagusError(
            f"{file} is no detector that `vagus fit-lung-sounds` wrote ({error})."
        ) from error


@functools.lru_cache(maxsize=4)
def _read(file: Path, changed_ns: int) -> Weights:
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to over {MAX_BYTES:,} bytes")
    with np.load(file, allow_pickle=False) as stored:
        if stored["format"] != FORMAT:
            raise ValueError(f"it has format {stored['format']}, and this version reads {FORMAT}")
        count, arrays = len(stored["output.bias"]), {}
        for layer, shape in SHAPES.items():
            for name, own in ((f"{layer}.weight", shape), (f"{layer}.bias", shape[:1])):
                arrays[name] = stored[name].astype(np.float32)
                if arrays[name].shape != (count, *own) or not np.isfinite(arrays[name]).all():
                    raise ValueError(f"{name} is damaged")
        subjects, sounds = (dict(stored[name].tolist()) for name in ("subjects", "sounds"))
    if not count or not set(sounds.values()) <= set(range(count)):
        raise ValueError("it lacks a network")
    networks = [{name: each[at] for name, each in arrays.items()} for at in range(count)]
    return Weights(networks, subjects, sounds)
