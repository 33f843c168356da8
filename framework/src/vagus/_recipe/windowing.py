"""The table ``[windows]``."""

from __future__ import annotations

from typing import Literal

import attrs

from vagus._contract import param
from vagus._errors import VagusError


@attrs.frozen
class Windowing:
    """How a recording is cut into rows: windows of one length, or the spans of some events."""

    length_s: float | None = param(None, "Length of a window.", above=0, at_most=1e6)
    hop_s: float | None = param(None, "Time between starts; by default the length.", above=0)
    short: Literal["keep", "pad", "skip"] = param(
        "keep", "What happens to a recording shorter than one window."
    )
    max_unusable: float = param(
        0.5, "Leave out a window if a larger share is unusable.", at_least=0, at_most=1
    )
    events: str | tuple[str, ...] | None = param(
        None,
        "In place of length_s: an annotation or a step's events, each span of which is a row. Of "
        "several names, a recording uses the first that it has.",
    )

    def __attrs_post_init__(self) -> None:
        if not self.names and self.length_s is None:
            raise VagusError("It needs length_s, the length of a window, or else events.")
        if self.names and (self.length_s or self.hop_s or self.short != "keep"):
            raise VagusError(
                "events makes a row of each span, so length_s, hop_s and short do not go with it."
            )

    @property
    def names(self) -> tuple[str, ...]:
        """The names in ``events``."""
        return (self.events,) if isinstance(self.events, str) else self.events or ()
