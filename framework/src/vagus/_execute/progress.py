"""What a run tells the user on standard error while it works.

tqdm redraws one line or is silent, and the log of a batch job needs whole lines now and then.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def say(message: str) -> None:
    """Print a line that is no result."""
    print(message, file=sys.stderr, flush=True)


def counting(items: Iterable[T], label: str, total: int, reused: int = 0) -> Iterator[T]:
    """Pass items through, showing how many are done and the time left."""
    live = sys.stderr.isatty() or "ipykernel" in sys.modules
    started = shown = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        now = time.monotonic()
        if now - shown > (0.2 if live else 10) and done < total:
            shown, left = now, duration((now - started) / done * (total - done))
            line = f"{label}: {reused + done} of {reused + total}, about {left} left"
            print(line.ljust(70 * live), end="\r" if live else "\n", file=sys.stderr, flush=True)
    took = f" in {duration(time.monotonic() - started)}" if total else ""
    say(f"{label}: {total} computed{took}, {reused} from the cache".ljust(70 * live))


def duration(seconds: float) -> str:
    """A time as a person would say it."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
