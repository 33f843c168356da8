"""What passes between the server and its workers."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import attrs

import vagus

F = TypeVar("F", bound=Callable[..., Any])


@attrs.frozen(kw_only=True)
class Settings:
    """What was named at the start. ``scratch`` is a private folder that goes with the server."""

    models: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    ratings: Path | None = None
    scratch: Path
    max_upload_mb: int = 1000
    steps_from: tuple[Path, ...] = ()


@attrs.frozen
class Reply:
    """A response's content. That of a failed one is the message for the user."""

    body: bytes
    media_type: str
    failed: bool = False


def failure(message: str) -> Reply:
    """The reply that carries a message."""
    return Reply(message.encode(errors="replace"), "text/plain", failed=True)


def action(method: F) -> F:
    """Mark a desk's method as one that the page may call, with arguments from JSON."""
    method.is_action = True  # type: ignore[attr-defined]
    return method


def quietly() -> contextlib.AbstractContextManager[Any]:
    """Keeps out of the terminal the notes that the page shows itself."""
    return contextlib.redirect_stderr(io.StringIO())


def reason_of(error: BaseException) -> str:
    """One line on why something failed, as the command line would give it."""
    text = str(error)
    return text if isinstance(error, vagus.VagusError) else f"{type(error).__name__}: {text}"
