"""The workers of one run, local or on a cluster."""

from __future__ import annotations

import contextlib
import functools
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
from threadpoolctl import threadpool_limits

from vagus._contract import Executor
from vagus._errors import VagusError
from vagus._execute.pool import Pool
from vagus._execute.relay import relay, release
from vagus._plugins import KnownStep, catalogue, load_target


@attrs.define
class Workers:
    """Without a pool or a cluster, tasks run here, where a debugger can see them."""

    pool: Pool | None = None
    cluster: Executor | None = None
    worked: bool = False
    name: str = attrs.field(factory=lambda: uuid.uuid4().hex)

    def map(
        self,
        function: Callable[[Any, Any], Any],
        tasks: Sequence[Any],
        shared: Any,
        timeout_s: float | None = None,
    ) -> Iterator[tuple[int, Any]]:
        """As ``Executor.map``. Steps that have no package travel along."""
        if not tasks:
            return
        self.worked = True
        call = functools.partial(_with_local_steps, function, catalogue().local)
        if self.cluster:
            passed_on = functools.partial(relay, self.name, uuid.uuid4().hex, call, timeout_s)
            yield from self.cluster.map(passed_on, tasks, shared)
        elif self.pool:
            yield from self.pool.map(call, tasks, shared, timeout_s)
        else:
            with threadpool_limits(1):
                yield from enumerate(function(task, shared) for task in tasks)

    def close(self) -> None:
        """Stop every process that was started."""
        if self.pool:
            self.pool.close()
        if self.cluster:
            with contextlib.suppress(Exception):
                self.cluster.on_every_worker(functools.partial(release, self.name))
            self.cluster.close()
        self.pool = self.cluster = None


def _with_local_steps(
    function: Callable[[Any, Any], Any], local: Mapping[str, KnownStep], task: Any, shared: Any
) -> Any:
    catalogue().local.update(local)
    return function(task, shared)


def start_workers(jobs: int | None, cluster: str | None) -> Workers:
    """Workers on a cluster, or ``jobs`` local ones: by default one a core, and 0 for none."""
    if jobs is not None and not 0 <= jobs <= 1024:
        raise VagusError(f"--jobs must be from 0 to 1024, not {jobs}.")
    if cluster:
        return Workers(cluster=_executor(cluster))
    return Workers(None if jobs == 0 else Pool(jobs))


def _executor(address: str) -> Executor:
    """The executor that is named by the address's scheme, and otherwise Dask."""
    names = [each.name for _, each in catalogue().declared("vagus_executors")]
    scheme = address.partition("://")[0]
    found = catalogue().named("vagus_executors", scheme if scheme in names else "dask", "executor")
    executor: Executor = load_target(found.target)(address)
    return executor
