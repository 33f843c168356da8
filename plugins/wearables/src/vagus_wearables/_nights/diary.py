"""All that an export says of one person's heart rate, sleep and movement."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from vagus_wearables._nights.clock import Array, Clock

STAGES = ("sleep", "light", "N3", "REM", "W", "")
"""A track of stages holds places in this list. The last means that data are missing."""


@attrs.frozen(eq=False)
class Track:
    """Values in time order, each with a length and the number of the device or app it is from."""

    start_s: Array = np.empty(0)
    value: NDArray[np.floating] = np.empty(0)
    length_s: NDArray[np.floating] = np.empty(0)
    source: NDArray[np.int16] = np.empty(0, np.int16)

    @classmethod
    def of(cls, start_s: Any, value: Any, length_s: Any = 0.0, source: Any = 0) -> Self:
        """From columns in any order. Rows with a missing or impossible cell are dropped."""
        start_s, value, length_s = (np.asarray(each, float) for each in (start_s, value, length_s))
        columns = np.broadcast_arrays(start_s, value, length_s, np.asarray(source, np.int16))
        rows = np.flatnonzero(np.isfinite(start_s) & np.isfinite(value) & (length_s >= 0))
        rows = rows[np.argsort(start_s[rows], kind="stable")]
        return cls(*(column[rows] for column in columns))

    @classmethod
    def of_stages(cls, start_s: Any, end_s: Any, names: Iterable[Any], source: Any = 0) -> Self:
        """From stages by name. Any other name, and a stage without length, is dropped."""
        places = [STAGES.index(name) if name in STAGES else np.nan for name in names]
        track = cls.of(start_s, places, np.subtract(end_s, start_s), source)
        return track[track.length_s > 0]

    @classmethod
    def joined(cls, tracks: list[Self]) -> Self:
        tracks = [track for track in tracks if len(track)]
        if len(tracks) < 2:
            return tracks[0] if tracks else cls()
        order = np.argsort(np.concatenate([track.start_s for track in tracks]), kind="stable")
        columns = zip(*(attrs.astuple(track, recurse=False) for track in tracks), strict=True)
        return cls(*(np.concatenate(parts)[order] for parts in columns))

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*(column[which] for column in attrs.astuple(self, recurse=False)))

    @property
    def end_s(self) -> Array:
        return np.asarray(self.start_s + self.length_s)

    def between(self, start_s: float, end_s: float) -> Self:
        """The rows that start in a stretch, or at either end of it."""
        first = np.searchsorted(self.start_s, start_s)
        return self[first : np.searchsorted(self.start_s, end_s, side="right")]


@attrs.frozen(eq=False, kw_only=True)
class Diary:
    """One person's export, with every time on ``clock``.

    Attributes:
        rates: Heart rates, in beats a minute.
        stages: The device's own stages.
        beds: Times in bed, or sleep sessions, with or without stages.
        movement: Counts over spans, of what ``movement_kind`` names.
        sources: The names of the numbered sources. They often hold a person's name, so they
            serve only to match the parameter ``source``, and are never shown.
        unused_rates: Why heart rates that the export has are of no use, if that is so.
        skipped: The reason for each record that is no recording.
    """

    rates: Track = Track()
    stages: Track = Track()
    beds: Track = Track()
    movement: Track = Track()
    movement_kind: str = "steps"
    clock: Clock = Clock()
    sources: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    unused_rates: str = ""
    skipped: Mapping[str, str] = attrs.field(factory=dict)

    @classmethod
    def joined(cls, parts: list[Self], **others: Any) -> Self:
        """The files of an export together."""
        tracks = {
            name: Track.joined([getattr(part, name) for part in parts])
            for name in ("rates", "stages", "beds", "movement")
        }
        notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        clock = Clock.joined([part.clock for part in parts])
        unused = max((part.unused_rates for part in parts), default="")
        return cls(**{**tracks, "clock": clock, "notes": notes, "unused_rates": unused, **others})

    def with_note(self, *notes: str) -> Self:
        return attrs.evolve(self, notes=(*self.notes, *notes))
