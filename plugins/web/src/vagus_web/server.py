"""The server behind the page. It only relays: each view's work is done in a process of its own."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import socket
import sys
import tempfile
import threading
import time
import webbrowser
import zipfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import uvicorn

import vagus
from vagus_web._guard import Guard
from vagus_web._protocol import Settings
from vagus_web._routes import application
from vagus_web._workers import Worker

__all__ = ["serve"]

# A fixed port lets the browser remember the permission for the microphone.
_USUAL_PORT = 8247
# Each view's class, and its threads. The monitor takes its seconds strictly in turn.
_DESKS = {
    "recording": ("vagus_web._recording_desk:RecordingDesk", 16),
    "review": ("vagus_web._review_desk:ReviewDesk", 16),
    "live": ("vagus_web._live_desk:LiveDesk", 1),
}


def serve(
    *sources: str | os.PathLike[str],
    port: int | None = None,
    browser: bool = True,
    ratings: str | os.PathLike[str] | None = None,
    max_upload_mb: int = 1000,
    steps_from: Sequence[str | os.PathLike[str]] = (),
) -> None:
    """Print the page's address and serve it on loopback, until interrupted.

    Args:
        sources: Run folders, folders of recordings and manifests to review, and saved models
            to offer beside the shipped ones.
        port: 0 takes any free port. By default it is 8247, or any if that is busy.
        browser: Whether to open the page.
        ratings: The folder for reviewers' tables. By default each lies beside its source.
        max_upload_mb: The most that one drop of files may hold, in megabytes.
        steps_from: Python files that register steps of your own.
    """
    if max_upload_mb < 1:
        raise vagus.VagusError(f"--max-upload must be at least 1 MB, not {max_upload_mb}.")
    names = list(dict.fromkeys(os.fspath(source) for source in sources))
    models = tuple(filter(_is_model, names))
    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(_listen(port))
        scratch = tempfile.TemporaryDirectory(prefix="vagus-serve-", ignore_cleanup_errors=True)
        settings = Settings(
            models=models,
            sources=tuple(Path(name).resolve() for name in names if name not in models),
            ratings=None if ratings is None else Path(ratings).resolve(),
            scratch=Path(stack.enter_context(scratch)).resolve(),
            max_upload_mb=max_upload_mb,
            steps_from=tuple(map(Path, steps_from)),
        )
        workers = {view: Worker(*desk, settings) for view, desk in _DESKS.items()}
        for worker in workers.values():
            stack.callback(worker.stop)
        _check(workers, settings)
        for view in ("recording", *["review"] * bool(settings.sources)):
            workers[view].call("warm_up", {})

        token = secrets.token_urlsafe(24)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/{token}/"
        print(address, flush=True)
        print("Whoever has this address sees the recordings. Ctrl+C stops.", file=sys.stderr)
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        config = uvicorn.Config(
            Guard(application(workers, settings), token),
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=3,
        )
        server = uvicorn.Server(config)
        # In a thread, so that it also runs in a notebook, which has an event loop of its own.
        serving = stack.enter_context(ThreadPoolExecutor(1)).submit(server.run, [listener])
        with contextlib.suppress(KeyboardInterrupt):  # the usual way to stop
            while not serving.done():
                time.sleep(0.2)
        server.should_exit = True
        for worker in workers.values():  # first, so that no slow job delays the exit
            worker.stop()
        serving.result()


def _is_model(name: str) -> bool:
    path = Path(name)
    if not path.exists():
        if path.suffix or len(path.parts) > 1:
            raise vagus.VagusError(f"{path} does not exist.")
        return True
    with contextlib.suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return "model.json" in archive.namelist()
    return path.is_file() and path.suffix == ".vagus"


def _check(workers: dict[str, Worker], settings: Settings) -> None:
    """Open all that was named, so that a mistake is told in the terminal."""
    wanted = {"recording": settings.models, "review": settings.sources}
    for asked in [workers[view].call("check", {}) for view, named in wanted.items() if named]:
        if (reply := asked.result()).failed:
            raise vagus.VagusError(reply.body.decode())


def _listen(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        raise vagus.VagusError(f"--port must be 0 to 65535, not {port}.")
    try:
        listener = socket.create_server(("127.0.0.1", _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        why = "it is in use" if error.errno == errno.EADDRINUSE else os.strerror(error.errno or 0)
        raise vagus.VagusError(f"Cannot listen on port {port}: {why}. Choose another.") from error
    # Connections inherit this. Without it, each small reply waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
