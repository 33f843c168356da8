"""Local worker processes, each of which can be stopped alone if its task hangs.

Those of pebble and loky outlive a killed run, and cannot be started from a Dask worker.
"""

from __future__ import annotations

import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cloudpickle

from vagus._contract import Failure
from vagus._errors import VagusError
from vagus._execute import sharing
from vagus._execute.worker import send

_POOLS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
_START = (
    "import signal, sys, json; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = json.loads(sys.argv[1]); from vagus._execute.worker import serve; serve()"
)


class Pool:
    """Workers start when first needed, use one thread each, and serve a whole run."""

    def __init__(self, jobs: int | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._workers = [Worker() for _ in range(jobs or cores or 1)]

    def map(
        self,
        function: Callable[[Any, Any], Any],
        tasks: Sequence[Any],
        shared: Any,
        timeout_s: float | None = None,
    ) -> Iterator[tuple[int, Any]]:
        """As ``Executor.map``, and a task that takes too long yields a ``Failure``."""
        waiting: queue.SimpleQueue[int] = queue.SimpleQueue()
        results: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        for position in range(len(tasks)):
            waiting.put(position)

        def feed(worker: Worker) -> None:
            try:
                while not worker.closed:
                    position = waiting.get_nowait()
                    results.put((position, worker.call(context, tasks[position], timeout_s)))
            except queue.Empty:
                pass
            except Exception as error:
                results.put((-1, error))

        context, folder = sharing.dump((function, shared))
        try:
            for worker in self._workers[: len(tasks)]:
                threading.Thread(target=feed, args=(worker,), daemon=True).start()
            for _ in tasks:
                position, result = _next(results)
                if position < 0:
                    raise result
                yield position, result
        finally:
            sharing.remove(folder)

    def close(self) -> None:
        """Stop the workers."""
        for worker in self._workers:
            worker.close()


def _next(results: queue.SimpleQueue[tuple[int, Any]]) -> tuple[int, Any]:
    while True:  # On Windows, Ctrl-C cannot interrupt a wait that has no timeout.
        with contextlib.suppress(queue.Empty):
            return results.get(timeout=0.25)


class Worker:
    """One process, started again whenever it has died."""

    def __init__(self) -> None:
        self.closed = False
        self._process: subprocess.Popen[bytes] | None = None
        self._context: bytes | None = None

    def call(self, context: bytes, task: Any, timeout_s: float | None) -> Any:
        """Run one task. If the process dies it gets a second try, as the cause may lie outside."""
        message = cloudpickle.dumps(task)
        status = None
        for _ in range(2):
            if self.closed:
                break
            process = self._process = self._process or self._start()
            late = threading.Event()

            def expire(process: Any = process, late: threading.Event = late) -> None:
                late.set()
                process.kill()

            timer = threading.Timer(min(timeout_s or 1e6, 1e6), expire)
            timer.daemon = True
            try:
                if self._context is not context:  # Imports happen here, off the task's clock.
                    _ask(process, ("context", context))
                    self._context = context
                if timeout_s:
                    timer.start()
                return _ask(process, ("task", message))
            # On Windows, a broken pipe is a plain OSError.
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                status = self._stop()
                if late.is_set():
                    return Failure(
                        f"It took longer than timeout_s = {timeout_s:g} and was stopped."
                    )
            finally:
                timer.cancel()
        return Failure(f"The process that worked on it died twice ({_cause(status)}).")

    def _start(self) -> subprocess.Popen[bytes]:
        environment = os.environ | {f"{pool}_NUM_THREADS": "1" for pool in _POOLS}
        command = [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path)))]
        pipe = subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)

    def close(self) -> None:
        """Stop the process for good."""
        self.closed = True
        self._stop()
        sharing.remove()

    def _stop(self) -> int | None:
        process, self._process, self._context = self._process, None, None
        if process is None:
            return None
        process.kill()
        status = process.wait()
        for pipe in (process.stdin, process.stdout):
            with contextlib.suppress(OSError):
                assert pipe is not None
                pipe.close()
        return status


def _ask(process: subprocess.Popen[bytes], message: tuple[str, bytes]) -> Any:
    assert process.stdin is not None and process.stdout is not None
    send(process.stdin, message)
    succeeded, content = pickle.load(process.stdout)
    result = pickle.loads(content)
    if not succeeded:
        raise VagusError(f"A worker process could not take its task. {result}")
    return result


def _cause(status: int | None) -> str:
    if status is None or status >= 0:
        return f"exit status {status}"
    memory = ", perhaps for lack of memory" if -status == getattr(signal, "SIGKILL", 9) else ""
    return f"{signal.strsignal(-status)}{memory}"
