"""Reading millions of dates and times of one fixed width, by arithmetic on their digits."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vagus_wearables._nights.clock import DAY_S, HOUR_S, Array

_TIME = r"(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>\d\d)(?:\.(?P<fraction>\d{1,9}))?"
_OFFSET = r"(?: ?(?:(?P<utc>Z)|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)))?"
ISO = re.compile(rf"(?P<year>\d{{4}})-(?P<month>\d\d)-(?P<day>\d\d)[ T]{_TIME}{_OFFSET}", re.ASCII)
MONTH_FIRST = re.compile(rf"(?P<month>\d\d)/(?P<day>\d\d)/(?P<year>\d\d) {_TIME}", re.ASCII)
_AT_ONCE = 100_000
_ZERO = ord("0")


def even_stamps(cells: Any, form: re.Pattern[str] = ISO) -> tuple[Array, Array | None] | None:
    """Seconds from 1970 by the written clock, and any offsets from UTC.

    None unless every cell is a valid time, laid out exactly as the first is.
    """
    if not len(cells) or not isinstance(cells[0], str) or not (first := form.fullmatch(cells[0])):
        return None
    parts = [_of_part(cells[at : at + _AT_ONCE], first) for at in range(0, len(cells), _AT_ONCE)]
    if len(read := [part for part in parts if part is not None]) < len(parts):
        return None
    local_s, offsets_s = np.concatenate(read, axis=1)
    has_offsets = first.groupdict().get("utc") or first.groupdict().get("sign")
    return local_s, offsets_s if has_offsets else None


def _of_part(cells: Any, first: re.Match[str]) -> Array | None:
    try:
        text = "\n".join([*cells, ""]).encode("ascii")
    except (TypeError, UnicodeError):
        return None
    model = np.frombuffer(f"{first.string}\n".encode(), np.uint8)
    if len(text) != len(cells) * len(model):
        return None
    letters, written = np.frombuffer(text, np.uint8).reshape(-1, len(model)), first.groupdict()
    digits = letters - _ZERO
    fits = np.where(model - _ZERO < 10, digits < 10, letters == model)
    sign: Any = 0
    if written.get("sign"):
        sign = (letters[:, first.start("sign")] == ord("+")) * 1
        sign -= letters[:, first.start("sign")] == ord("-")
        fits[:, first.start("sign")] = sign != 0

    def number(name: str) -> NDArray[np.int64]:
        start, end = first.span(name) if written.get(name) else (0, 0)
        return np.asarray(digits[:, start:end] @ 10 ** np.arange(end - start, dtype=np.int64)[::-1])

    year, month, day = (
        number("year") + 2000 * (len(written["year"]) == 2),
        number("month"),
        number("day"),
    )
    months = 12 * (year - 1970) + month - 1
    begins, ends = (
        each.astype("M8[M]").astype("M8[D]").astype(int) for each in (months, months + 1)
    )
    hour, minute, second = number("hour"), number("minute"), number("second")
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (begins + day <= ends)
    if not (fits.all() and np.all(valid & (hour < 24) & (minute < 60) & (second < 60))):
        return None
    local_s = (begins + day - 1) * DAY_S + hour * HOUR_S + minute * 60 + second
    fraction = number("fraction") / 10 ** len(written["fraction"] or "")
    return np.array(
        [local_s + fraction, sign * (number("hours") * HOUR_S + number("minutes") * 60)]
    )
