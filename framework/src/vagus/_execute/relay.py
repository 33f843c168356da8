"""On a remote worker, passing each task on to a process that can hang or die alone."""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs

from vagus._execute import sharing
from vagus._execute.pool import Worker


@attrs.define
class _Lodging:
    """What one run keeps on this machine: a process for each thread, and the shared data."""

    workers: dict[int, Worker] = attrs.field(factory=dict)
    batch: str = ""
    context: bytes = b""
    folders: list[Path] = attrs.field(factory=list)


_runs: dict[str, _Lodging] = {}
_lock = threading.Lock()


def relay(
    run: str,
    batch: str,
    function: Callable[[Any, Any], Any],
    timeout_s: float | None,
    task: Any,
    shared: Any,
) -> Any:
    """Run a task in this thread's process, which gets ``shared`` once for each batch."""
    with _lock:
        lodging = _runs.setdefault(run, _Lodging())
        if lodging.batch != batch:
            sharing.remove(*lodging.folders)
            lodging.context, *lodging.folders = sharing.dump((function, shared))
            lodging.batch = batch
        worker = lodging.workers.setdefault(threading.get_ident(), Worker())
    return worker.call(lodging.context, task, timeout_s)


def release(run: str) -> None:
    """Stop a run's processes on this machine."""
    with _lock:
        lodging = _runs.pop(run, _Lodging())
    for worker in lodging.workers.values():
        worker.close()
    sharing.remove(*lodging.folders)
