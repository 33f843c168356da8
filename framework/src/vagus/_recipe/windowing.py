"""The table ``[windows]``."""

from __future__ import annotations

from typing import Literal

import attrs

from vagus._contract import REQUIRED, param


@attrs.frozen
class Windowing:
    """How a recording is cut into rows."""

    length_s: float = param(REQUIRED, "Length of a window.", above=0, at_most=1e6)
    hop_s: float | None = param(None, "Time between starts; by default the length.", above=0)
    short: Literal["keep", "pad", "skip"] = param(
        "keep", "What happens to a recording shorter than one window."
    )
    max_unusable: float = param(
        0.5, "Leave out a window if a larger share is unusable.", at_least=0, at_most=1
    )
