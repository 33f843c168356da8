"""The FIT files of Garmin's watches: a day's monitoring, a night's stages, or an activity."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from vagus_wearables._exports.archive import MAX_MEMBER_BYTES, Member
from vagus_wearables._nights import Clock, Diary, Track

STAGES = {1: "W", 2: "light", 3: "N3", 4: "REM"}
_ZERO_S = 631065600  # FIT counts from the last day of 1989
_FIRST_DATE = 0x10000000  # lower times count from when the watch was switched on
# The numbers of FIT's profile: of messages, of a kind of file, and of an event.
_FILE_ID, _RECORD, _EVENT, _MONITORING, _MONITORING_INFO, _SLEEP_LEVEL = 0, 20, 21, 55, 103, 275
_ACTIVITY_FILE, _SLEEP_EVENT = 4, 74
_TIMESTAMP = 253
_ENDS = "The time of each of Garmin's stages was taken to be its end, so the first is left out."


def is_fit(member: Member) -> bool:
    with member.opened() as stream:
        return stream.read(12)[8:] == b".FIT"


def _messages(member: Member) -> Iterator[tuple[int, dict[int, Any]]]:
    """The number of each message, and its raw values by the numbers of their fields."""
    import fitdecode

    member.require_at_most(MAX_MEMBER_BYTES)
    with member.opened() as stream:
        content = io.BytesIO(stream.read())
    lenient = fitdecode.ErrorHandling.IGNORE  # watches write fields of other sizes than documented
    try:
        with fitdecode.FitReader(
            content, processor=None, check_crc=fitdecode.CrcCheck.RAISE, error_handling=lenient
        ) as frames:
            for frame in frames:
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    own = (f for f in frame.fields if not getattr(f.field_def, "is_dev", False))
                    values = {f.def_num: f.raw_value for f in own if f.raw_value is not None}
                    yield frame.global_mesg_num, values
    except Exception as error:  # a damaged file raises many kinds besides FitError
        raise ValueError(error) from error


def diary_of(member: Member, with_activities: bool) -> Diary:
    """Among many files, those of activities are passed over."""
    rates, levels, onsets, clock, now = [], [], [], Clock(), 0
    for number, values in _messages(member):
        if number == _FILE_ID and values.get(0) == _ACTIVITY_FILE and not with_activities:
            break
        now = values.get(_TIMESTAMP, now)
        if number == _MONITORING and 26 in values and _TIMESTAMP not in values:
            # Only the time's last 16 bits, which may also lie a little before the time before.
            now += (values[26] - now + 0x1000) % 0x10000 - 0x1000
        if now < _FIRST_DATE:
            continue
        if bpm := values.get({_MONITORING: 27, _RECORD: 3}.get(number, -1)):
            rates.append((now + _ZERO_S, bpm))
        elif number == _SLEEP_LEVEL:
            levels.append((now + _ZERO_S, values.get(0, 0)))
        elif number == _EVENT and (values.get(0), values.get(1)) == (_SLEEP_EVENT, 0):
            onsets.append(now + _ZERO_S)
        elif number == _MONITORING_INFO and 0 in values:
            clock = Clock.of_offsets([now + _ZERO_S], [values[0] - now])
    times_s, bpms = np.reshape(rates, (-1, 2)).T
    diary = Diary(rates=Track.of(times_s, bpms), clock=clock)
    if not levels:
        return diary
    # A stage is written when it ends. The first began with the event that opens the sleep.
    ends_s, codes = np.array(sorted(levels)).T
    opening_s = max((at for at in onsets if at <= ends_s[0]), default=None)
    starts_s = np.append(opening_s or ends_s[0], ends_s[:-1])
    stages = Track.of_stages(starts_s, ends_s, map(STAGES.get, codes))
    notes = (_ENDS,) * (opening_s is None)
    return Diary.joined([diary, Diary(stages=stages[stages.length_s < 8 * 3600], notes=notes)])
