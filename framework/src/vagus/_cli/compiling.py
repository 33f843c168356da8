"""Saying why a command is slow while Numba compiles a plugin's kernels."""

from __future__ import annotations

import sys
import threading
import time
import traceback

_NOTICE = "Compiling numerical code. This takes up to a minute, and is kept for the next time."
_PATIENCE_S = 2.0


def explain_waits() -> None:
    """Look in on this thread now and then. Numba's own events would need it imported first."""
    threading.Thread(target=_watch, args=(threading.get_ident(),), daemon=True).start()


def _watch(thread: int) -> None:
    while True:
        time.sleep(_PATIENCE_S)
        stack = traceback.walk_stack(sys._current_frames().get(thread))
        if any(frame.f_globals.get("__name__") == "numba.core.compiler" for frame, _ in stack):
            print(_NOTICE, file=sys.stderr)
            return
