"""The workers and the cache that a study's stages share."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import attrs

from vagus._cache import Store, cache_folder, limit_bytes, package_code, plugin_code
from vagus._errors import RecipeError, listed
from vagus._execute import Workers, start_workers
from vagus._plugins import catalogue


@attrs.frozen
class Resources:
    """Where work is done, and where its results are kept."""

    workers: Workers
    store: Store


@contextlib.contextmanager
def lend_resources(jobs: int | None, cache: bool, cluster: str | None) -> Iterator[Resources]:
    """Lend workers for a study, then stop them and keep the cache within its limit."""
    limit, store = limit_bytes(), Store(cache_folder() if cache else None)
    with contextlib.closing(start_workers(jobs, cluster)) as workers:
        yield Resources(workers, store)
    if workers.worked:
        store.prune(limit)


def check_cluster(workers: Workers, plugins: Sequence[str], files: Sequence[Path]) -> None:
    """Name each remote worker that lacks a plugin, has other code, or cannot see the data."""
    if workers.cluster:
        inspect = functools.partial(_shortcomings, _codes(plugins), list(files))
        found = workers.cluster.on_every_worker(inspect)
        if faults := [f"Worker {name} {fault}" for name in found for fault in found[name]]:
            raise RecipeError(faults)


def _codes(plugins: Sequence[str]) -> dict[str, str]:
    working = {plugin.distribution for plugin in catalogue().plugins if not plugin.fault}
    codes = {name: plugin_code(name) for name in plugins if name in working}
    return codes | {"vagus-core": package_code("vagus")}


def _shortcomings(codes: Mapping[str, str], files: Sequence[Path]) -> list[str]:
    own = _codes(list(codes))
    faults = [f"lacks the plugin {name}. Install it there." for name in codes if name not in own]
    if other := [name for name in own if own[name] != codes[name]]:
        faults.append(f"has other versions of {listed(other)} or their libraries.")
    if unseen := [file for file in files if not os.access(file, os.R_OK)]:
        faults.append(f"cannot see the data: {listed(unseen, 2)}. Put it on a shared file system.")
    return faults
