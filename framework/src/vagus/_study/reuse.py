"""Keeping a whole run folder in the cache, so that an unchanged study is only copied."""

from __future__ import annotations

import contextlib
import json
import time
from pathlib import Path
from typing import Any

import numpy as np

from vagus._cache import (
    SETTLED_NS,
    SMALL_BYTES,
    Store,
    digest,
    file_digest,
    fingerprint,
    package_code,
    plugin_code,
)
from vagus._extract import Job, files_of
from vagus._plugins import catalogue
from vagus._recipe import Recipe, plain
from vagus._results import drafting
from vagus._study.cohort import ListedCohort, Member
from vagus._study.extraction import jobs_for
from vagus._study.folds import searched_steps

_PIECE_BYTES = 32_000_000


class _Incomplete(Exception):
    """The cache has lost part of the folder."""


def run_key(recipe: Recipe, cohort: ListedCohort, store: Store) -> str:
    """A digest of everything that decides a run folder."""
    hooks = ("vagus_reports", "vagus_figures")
    drawing = {plugin.distribution for hook in hooks for plugin, _ in catalogue().declared(hook)}
    return digest(
        package_code("vagus"),
        [plugin_code(name) for name in ("vagus-core", *sorted(drawing))],
        fingerprint([recipe, [searched_steps(m.learner, m.tuning) for m in recipe.methods]]),
        plain(recipe),
        [
            _listed(m, job, store)
            for m, job in zip(cohort.members, jobs_for(cohort.members), strict=True)
        ],
        [cohort.unlisted, plain(cohort.findings)],
    )


def _listed(member: Member, job: Job, store: Store) -> Any:
    entry = member.entry
    known = [member.name, member.subject, entry.subject, entry.labels, entry.covariates]
    if entry.features is not None:
        return [*known, list(entry.features), digest(entry.features.to_numpy())]
    options = [entry.options, *(part.options for _, part in entry.parts)]
    files = [_stamp(file, store) for file in files_of(entry)]
    return [*known, job.code, options, files, entry.content]


def _stamp(file: Path, store: Store) -> Any:
    """A large file is known by its time stamps. If they moved, the steps compare contents."""
    try:
        stat = file.stat()
        cheap = file.is_dir() or stat.st_size <= SMALL_BYTES
        if cheap or time.time_ns() - stat.st_ctime_ns < SETTLED_NS:
            return [file, file_digest(file, store)]
    except OSError:
        return [file]
    return [file, stat.st_size, stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns]


def keep_run(key: str, store: Store, folder: Path) -> None:
    """Store a finished folder."""
    files: dict[str, list[str]] = {}
    with contextlib.suppress(OSError):
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            keys = files[path.relative_to(folder).as_posix()] = []
            with path.open("rb") as file:
                while content := file.read(_PIECE_BYTES):
                    keys.append(digest(piece := np.frombuffer(content, np.uint8)))
                    store.put("runs", keys[-1], piece)
        store.put("runs", key, files)


def restore_run(key: str, store: Store, folder: Path, overwrite: bool) -> bool:
    """Write the folder from the cache, if the study is there."""
    files = store.get("runs", key)
    if files is None:
        return False
    try:
        with drafting(folder, overwrite) as draft:
            for name, keys in files.items():
                _copy(keys, store, draft / name)
            info = json.loads((draft / "run.json").read_text("utf-8"))
            info |= {"computed": {}, "copied_from_cache": True}
            (draft / "run.json").write_text(json.dumps(info, indent=1), "utf-8")
    except _Incomplete:
        return False
    return True


def _copy(keys: list[str], store: Store, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        for key in keys:
            if (piece := store.get("runs", key)) is None:
                raise _Incomplete
            file.write(piece)
