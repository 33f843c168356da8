"""What the wearer's own clock showed at each moment of an export."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import attrs
import numpy as np
from numpy.typing import NDArray

import vagus

Array = NDArray[np.float64]
HOUR_S, DAY_S = 3600, 86400
EPOCH = datetime(1970, 1, 1)
UTC_NOTE = (
    "The times are in UTC, so the local time of day is unknown. "
    "--set data.timezone=Europe/Lisbon gives it."
)


def zone_named(name: str) -> tzinfo:
    """A zone by its IANA name."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise vagus.VagusError(f"{name!r} is no time zone. Write it as Europe/Lisbon.") from None


@attrs.frozen(eq=False)
class Clock:
    """The meaning of an export's times, which always run evenly, in seconds.

    ``kind`` is ``none`` for bare seconds, ``time of day`` for seconds since some midnight, and
    ``local`` for dates and times of an unknown zone. With ``utc`` and ``zoned`` they are Unix
    times, and only ``zoned`` knows the local time: from ``zone``, or else from ``offsets_s``,
    each of which holds from its place in ``changes_s``.
    """

    kind: Literal["none", "time of day", "local", "utc", "zoned"] = "utc"
    changes_s: Array = np.zeros(1)
    offsets_s: Array = np.zeros(1)
    zone: tzinfo | None = None

    @classmethod
    def of_offsets(cls, times_s: Any, offsets_s: Any) -> Self:
        """From Unix times and the offset from UTC that was written with each."""
        times_s, offsets_s = np.asarray(times_s, float), np.asarray(offsets_s, float)
        known = np.flatnonzero(np.isfinite(times_s) & (np.abs(offsets_s) <= 18 * HOUR_S))
        if not len(known):
            return cls()
        known = known[np.argsort(times_s[known], kind="stable")]
        changed = known[np.diff(offsets_s[known], prepend=np.inf) != 0]
        return cls("zoned", times_s[changed], offsets_s[changed])

    @classmethod
    def of_meta(cls, meta: Mapping[str, Any]) -> tuple[Self, float]:
        """The clock that a recording's facts describe, and the time on it of their time zero."""
        if text := meta.get("start_time"):
            start = datetime.fromisoformat(text)
            if (offset := start.utcoffset()) is None:
                return cls("local"), (start - EPOCH).total_seconds()
            clock = cls.of_offsets([0], [offset.total_seconds()]) if offset else cls()
            return clock, start.timestamp()
        if text := meta.get("start_time_of_day"):
            start = datetime.combine(EPOCH, time.fromisoformat(text))
            return cls("time of day"), (start - EPOCH).total_seconds()
        return cls("none"), 0.0

    @classmethod
    def joined(cls, clocks: list[Self]) -> Self:
        """One clock for the files of an export, from those that know the local time."""
        zoned = [clock for clock in clocks if clock.kind == "zoned"]
        if len(zoned) < 2:
            return (zoned or clocks or [cls()])[0]
        changes_s = np.concatenate([clock.changes_s for clock in zoned])
        return cls.of_offsets(changes_s, np.concatenate([clock.offsets_s for clock in zoned]))

    @property
    def knows_local_time(self) -> bool:
        return self.kind not in ("none", "utc")

    @property
    def has_dates(self) -> bool:
        return self.kind not in ("none", "time of day")

    def offset_s(self, time_s: float) -> float:
        """What to add to a time to get the local one."""
        if self.zone:
            offset = datetime.fromtimestamp(time_s, UTC).astimezone(self.zone).utcoffset()
            return offset.total_seconds() if offset else 0.0
        at = int(np.searchsorted(self.changes_s, time_s, side="right")) - 1
        return float(self.offsets_s[max(at, 0)])

    def time_s(self, local_s: float) -> float:
        """The time at which the clock showed ``local_s``."""
        return local_s - self.offset_s(local_s - self.offset_s(local_s))

    def shown(self, time_s: float) -> datetime:
        """The local date and time, with its offset where that is known."""
        offset = timedelta(seconds=self.offset_s(time_s))
        local = EPOCH + timedelta(seconds=time_s) + offset
        return local.replace(tzinfo=timezone(offset)) if self.kind in ("utc", "zoned") else local

    def evening(self, time_s: float) -> date:
        """The date of a night that begins then. Until noon, that is the day before."""
        return (self.shown(time_s) - timedelta(hours=12)).date()

    def meta(self, zero_s: float) -> dict[str, str]:
        """The facts of a recording that starts then."""
        if self.has_dates:
            return {"start_time": self.shown(zero_s).isoformat()}
        if self.kind == "time of day":
            return {"start_time_of_day": self.shown(zero_s).time().isoformat()}
        return {}

    def hours(self, start_s: float, end_s: float) -> str:
        """A stretch in words."""
        if self.kind == "none":
            return f"{start_s:.0f} s to {end_s:.0f} s"
        suffix = " UTC" * (self.kind == "utc")
        return f"{self.shown(start_s):%H:%M} to {self.shown(end_s):%H:%M}{suffix}"
