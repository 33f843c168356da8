"""The server's end of a worker process.

Each view has one, so that a slow file or a crashed decoder leaves the other views running.
"""

from __future__ import annotations

import contextlib
import itertools
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import attrs

from vagus_web._protocol import Reply, Settings, failure

_CRASHED = "The work ended unexpectedly, perhaps for lack of memory. The server goes on."


class Worker:
    """Starts its process at the first call, and again after that has ended."""

    def __init__(self, target: str, threads: int, settings: Settings) -> None:
        self.arguments, self.settings = [target, str(threads)], settings
        self._process: _Process | None = None

    def call(self, name: str, arguments: dict[str, Any], from_page: bool = False) -> Future[Reply]:
        """Ask for one of the desk's methods, without waiting."""
        while not (self._process and (future := self._process.call(name, arguments, from_page))):
            self._process = _Process(self.arguments, self.settings)
        return future

    def stop(self) -> None:
        """End the process, and with it all that it is doing and holds."""
        if self._process:
            self._process.stop()


class _Process:
    def __init__(self, arguments: list[str], settings: Settings) -> None:
        self.scratch = Path(tempfile.mkdtemp(dir=settings.scratch))
        self.child = subprocess.Popen(
            [sys.executable, "-P", "-m", "vagus_web._working", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl+C is for the server alone.
        )
        self.waiting: dict[int, Future[Reply]] = {}
        self.numbers, self.lock = itertools.count(), threading.Lock()
        self.ended, self.why = False, _CRASHED
        self.outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.outbox.put(attrs.evolve(settings, scratch=self.scratch))
        threading.Thread(target=self._send, daemon=True).start()
        self.receiver = threading.Thread(target=self._receive, daemon=True)
        self.receiver.start()

    def call(self, *request: Any) -> Future[Reply] | None:
        with self.lock:
            if self.ended:
                return None
            number = next(self.numbers)
            future = self.waiting[number] = Future()
        future.set_running_or_notify_cancel()
        self.outbox.put((number, *request))
        return future

    def stop(self) -> None:
        self.why = "Stopped."
        self.child.kill()
        self.receiver.join(2)

    def _send(self) -> None:
        assert self.child.stdin
        with contextlib.suppress(OSError), self.child.stdin as pipe:
            while (message := self.outbox.get()) is not None:
                pipe.write(pickle.dumps(message))
                pipe.flush()

    def _receive(self) -> None:
        assert self.child.stdout
        with contextlib.suppress(EOFError, pickle.UnpicklingError), self.child.stdout as pipe:
            while True:
                number, reply = pickle.load(pipe)
                self.waiting.pop(number).set_result(reply)
        self.child.kill()
        self.child.wait()
        with self.lock:
            self.ended = True
        self.outbox.put(None)
        shutil.rmtree(self.scratch, ignore_errors=True)
        for future in self.waiting.values():
            future.set_result(failure(self.why))
