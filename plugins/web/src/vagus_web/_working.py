"""A worker process: it holds one view's desk, and answers the server through a pipe."""

from __future__ import annotations

import contextlib
import functools
import os
import pickle
import pkgutil
import shutil
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import vagus
from vagus_web._protocol import Reply, Settings, failure, reason_of


def main() -> None:
    """Serve until the pipe closes, as it does even when the server is killed."""
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a plugin prints must not reach the pipe.
    settings: Settings = pickle.load(inbox)
    # Whatever a reader unpacks then goes with this process, however that ends.
    tempfile.tempdir = os.fspath(settings.scratch)
    starting, writing = threading.Lock(), threading.Lock()

    @functools.cache
    def start() -> Any:
        for file in settings.steps_from:
            vagus.register_file(file)
        return pkgutil.resolve_name(sys.argv[1])(settings)

    def desk() -> Any:
        with starting:
            return start()

    def answer(number: int, *request: Any) -> None:
        message = pickle.dumps((number, _reply(desk, *request)))
        with writing:
            outbox.write(message)
            outbox.flush()

    threads = ThreadPoolExecutor(int(sys.argv[2]))
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            threads.submit(answer, *pickle.load(inbox))
    shutil.rmtree(settings.scratch.parent, ignore_errors=True)
    os._exit(0)  # A slow job is not waited for.


def _reply(desk: Callable[[], Any], name: str, arguments: dict[str, Any], from_page: bool) -> Reply:
    from vagus_web._encoding import as_json

    try:
        method: Any = getattr(desk(), name, None)
        if from_page and not getattr(method, "is_action", False):
            return failure(f"There is no action {name!r}.")
        result = method(**arguments)
        return result if isinstance(result, Reply) else as_json(result)
    except (Exception, SystemExit) as error:
        if os.environ.get("VAGUS_DEBUG"):
            traceback.print_exc()
        return failure(reason_of(error))


if __name__ == "__main__":
    main()
