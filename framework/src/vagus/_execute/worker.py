"""A worker process: takes tasks on standard input, and ends when its parent does."""

from __future__ import annotations

import os
import pickle
import queue
import struct
import threading
from typing import IO, Any

import cloudpickle

from vagus._errors import reason_of

_LENGTH = struct.Struct("<Q")


def send(pipe: IO[bytes], message: bytes) -> None:
    """Write one message."""
    pipe.write(_LENGTH.pack(len(message)))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Read one message, or raise EOFError."""
    head = pipe.read(_LENGTH.size)
    if len(head) == _LENGTH.size:
        (length,) = _LENGTH.unpack(head)
        if len(message := pipe.read(length)) == length:
            return message
    raise EOFError


def serve() -> None:
    """Answer messages: ``c`` sets the function and what it shares, and ``t`` is a task."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a step reads or prints must not touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, messages), daemon=True).start()
    context: Any = None
    while True:
        message = memoryview(messages.get())
        try:
            result = None
            if message[:1] == b"c":
                context = pickle.loads(message[1:])
            else:
                result = context[0](pickle.loads(message[1:]), context[1])
            answer = cloudpickle.dumps((True, result))
        except Exception as error:
            answer = pickle.dumps((False, reason_of(error)))
        try:
            send(answers, answer)
        except OSError:
            os._exit(0)


def _listen(requests: IO[bytes], messages: queue.SimpleQueue[bytes]) -> None:
    try:
        while True:
            messages.put(receive(requests))
    finally:
        os._exit(0)
