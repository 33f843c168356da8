"""A worker process: takes tasks on standard input, and ends when its parent does."""

from __future__ import annotations

import os
import pickle
import queue
import threading
from typing import IO, Any

import cloudpickle

from vagus._errors import reason_of


def send(pipe: IO[bytes], message: tuple[Any, bytes]) -> None:
    """Write one message. Its content is pickled apart, so a fault there leaves the pipe sound."""
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    """Answer messages: a ``context`` sets the function and what it shares for each ``task``."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a step reads or prints must not touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    messages: queue.SimpleQueue[tuple[str, bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, messages), daemon=True).start()
    while True:
        kind, content = messages.get()
        try:
            if kind == "context":
                (function, shared), result = pickle.loads(content), None
            else:
                result = function(pickle.loads(content), shared)
            answer = True, cloudpickle.dumps(result)
        except Exception as error:
            answer = False, pickle.dumps(reason_of(error))
        try:
            send(answers, answer)
        except OSError:
            os._exit(0)


def _listen(requests: IO[bytes], messages: queue.SimpleQueue[tuple[str, bytes]]) -> None:
    try:
        while True:
            messages.put(pickle.load(requests))
    finally:
        os._exit(0)
