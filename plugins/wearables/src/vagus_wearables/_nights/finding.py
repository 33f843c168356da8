"""Deciding from the heart rate and the clock which stretches of wear are nights.

The thresholds are round numbers, from what is usual in adults: asleep, the heart beats a tenth to
a third more slowly than by day.
"""

from collections.abc import Iterator

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vagus_wearables._nights.clock import DAY_S, HOUR_S, Array, Clock
from vagus_wearables._readings import LONGEST_NIGHT_S

Span = tuple[float, float]

SHORTEST_S = 2 * HOUR_S
WHOLE_S = 12 * HOUR_S  # a longer session holds some of the day too
BREAK_S = 90 * 60  # a shorter pause does not end a night
COARSEST_S = 1200
FASTEST_BPM = 100  # no adult's median asleep
_RESTING_BPM = 75  # where there is neither a clock nor a day to go by
_DENSE_S = 150
_BIN_S = 300


def at_night(clock: Clock, start_s: float, end_s: float) -> bool:
    """Whether a stretch is centred between 21:00 and 09:00, and reaches into 23:00 to 06:00."""
    length = (end_s - start_s) / HOUR_S
    middle = ((start_s + clock.offset_s(start_s)) / HOUR_S + length / 2 + 9) % 24 - 9
    inside = min(middle + length / 2, 6) - max(middle - length / 2, -1)
    return -3 <= middle <= 9 and inside >= min(1, length / 2)


def _small_hours(clock: Clock, start_s: float, end_s: float) -> float:
    """The hours of a stretch between midnight and 08:00."""
    start = ((start_s + clock.offset_s(start_s)) / HOUR_S + 12) % 24 - 12
    return max(min(start + (end_s - start_s) / HOUR_S, 8) - max(start, 0), 0)


def doubt(times_s: Array, bpm: NDArray[np.floating], clock: Clock) -> str | None:
    """Why a recording with no day around it is no night, if it is none."""
    if not len(times_s):
        return None
    start_s, end_s, level = times_s[0], times_s[-1], float(np.median(bpm))
    if level > FASTEST_BPM:
        return f"its median heart rate is {level:.0f} a minute, as in a workout"
    if clock.knows_local_time:
        by_day = not at_night(clock, start_s, end_s)
        return f"it runs from {clock.hours(start_s, end_s)}" if by_day else None
    if end_s - start_s > 10 * HOUR_S and level >= _RESTING_BPM:
        hours = (end_s - start_s) / HOUR_S
        return f"it lasts {hours:.0f} hours at {level:.0f} beats a minute, as a day does"
    return None


@attrs.frozen(eq=False)
class Wear:
    """Live readings without a pause of days, and their median in every five minutes."""

    times_s: Array
    level: Array
    counts: NDArray[np.intp]
    clock: Clock

    @classmethod
    def of(cls, times_s: Array, bpm: NDArray[np.floating], clock: Clock) -> "Wear":
        bins = ((times_s - times_s[0]) // _BIN_S).astype(np.int32)
        medians = pd.Series(bpm).groupby(bins).median()
        known, every = medians.index.to_numpy(), np.arange(bins[-1] + 1)
        level = np.interp(every, known, medians)
        apart = np.diff(known, prepend=-1)[np.searchsorted(known, every)]
        level[(apart * _BIN_S > COARSEST_S) & ~np.isin(every, known)] = np.nan
        return cls(times_s, level, np.bincount(bins), clock)

    def bins(self, start_s: float, end_s: float) -> slice:
        first, last = (max(round((at - self.times_s[0]) / _BIN_S), 0) for at in (start_s, end_s))
        return slice(first, last)

    def levels(self, start_s: float, end_s: float) -> Array:
        """The levels of the time in which the watch was worn."""
        own = self.level[self.bins(start_s, end_s)]
        return own[np.isfinite(own)]

    def step_s(self, *spans: Span) -> float:
        """The time between readings in a usual five minutes, so that no workout sways it."""
        counts = np.concatenate([self.counts[self.bins(*span)] for span in spans])
        return _BIN_S / float(np.median(counts[counts > 0])) if counts.any() else np.nan

    def sessions(self, step_s: float, least: int) -> list[Span]:
        """Stretches with at least so many readings that are at most ``step_s`` apart."""
        close = np.flatnonzero(np.diff(self.times_s) <= step_s)
        return [
            (float(self.times_s[part[0]]), float(self.times_s[part[-1] + 1]))
            for part in np.split(close, np.flatnonzero(np.diff(self.times_s[close]) > 1800) + 1)
            if len(part) >= least
        ]

    def restful(self) -> Iterator[Span]:
        """Stretches in which the heart rate is mostly in the lower part of two days' range."""
        days = pd.Series(self.level).rolling(2 * DAY_S // _BIN_S, center=True, min_periods=1)
        limit = (days.quantile(0.1) + days.quantile(0.75)) / 2
        scores = np.where(self.level <= limit, 1.0, -1.0)
        pending = [(0, len(scores))]
        while pending:
            first, last = pending.pop()
            # Searching a day and a half at a time keeps two nights from joining.
            reach = min(last, first + 36 * HOUR_S // _BIN_S)
            start, stop, total = _best_stretch(scores[first:reach])
            if first + stop == reach < last and start:  # cut off by the search, so look again
                pending += [(first, first + start), (first + start, last)]
            elif total * _BIN_S >= SHORTEST_S:
                start_s, end_s = (self.times_s[0] + (first + at) * _BIN_S for at in (start, stop))
                yield float(start_s), float(min(end_s, self.times_s[-1]))
                pending += [(first, first + start), (first + stop, last)]
            elif reach < last:
                pending.append((first + DAY_S // _BIN_S, last))

    def facts(self, start_s: float, end_s: float) -> "Stretch":
        """A stretch against the twelve hours on either side of it."""
        own, sides = (
            self.levels(start_s, end_s),
            ((start_s - WHOLE_S, start_s), (end_s, end_s + WHOLE_S)),
        )
        day = np.concatenate([self.levels(*side) for side in sides])
        week = self.levels(start_s - 4 * DAY_S, end_s + 4 * DAY_S)
        level = float(np.median(own)) if len(own) * _BIN_S >= SHORTEST_S - _BIN_S else np.inf
        starts_s = (start_s, end_s - DAY_S, (start_s + end_s - DAY_S) / 2)
        known = self.clock.knows_local_time
        return Stretch(
            hours=(end_s - start_s) / HOUR_S,
            nightly=at_night(self.clock, start_s, end_s) if known else None,
            small_hours=_small_hours(self.clock, start_s, end_s),
            level=level,
            to_day=level / float(np.median(day)) if len(day) * _BIN_S >= SHORTEST_S else np.nan,
            to_rest=level / float(np.quantile(week, 0.1)),
            day_hours=len(day) * _BIN_S / HOUR_S,
            worn_hours=max(len(self.levels(at, at + DAY_S)) for at in starts_s) * _BIN_S / HOUR_S,
            step_s=self.step_s((start_s, end_s)),
            day_step_s=self.step_s(*sides),
        )


@attrs.frozen(kw_only=True)
class Stretch:
    """What decides whether a stretch is a night.

    Attributes:
        nightly: Whether the clock says night; None without a local time.
        small_hours: Its hours between midnight and 08:00.
        level: Its median heart rate.
        to_day: That over the median of the hours around; NaN with under two of them.
        to_rest: That over the tenth percentile of the week.
        day_hours: How many of the 24 hours around have readings.
        worn_hours: How many do of a whole day that includes the stretch.
        step_s: The usual time between its readings, and ``day_step_s`` between those around.
    """

    hours: float
    nightly: bool | None
    small_hours: float
    level: float
    to_day: float
    to_rest: float
    day_hours: float
    worn_hours: float
    step_s: float
    day_step_s: float

    def is_switched_on(self) -> bool:
        """Read densely on purpose. The day around may be a quiet one, so it need not be lower."""
        timely = self.nightly or (self.nightly is None and self.to_rest <= 1.25)
        return timely and 4 * self.step_s <= self.day_step_s and self.to_day <= 1.15

    def is_worn_in_bed(self) -> bool:
        """The watch was put on and taken off around it."""
        if self._is_in_the_night():
            return not self.to_day > (0.95 if self.day_hours >= 6 else 1.05)
        if self.nightly is None and np.isnan(self.to_day):
            restful = self.level < _RESTING_BPM and self.to_rest <= 1.25
            return restful and self.hours <= 10.5 and self.step_s <= _DENSE_S
        return self._is_far_below_its_day()

    def is_low(self) -> bool:
        """It was chosen for its level, so that some contrast is there by chance."""
        if self._is_in_the_night():
            return self.to_day <= (0.95 if self.day_hours >= 6 else 0.85)
        return self._is_far_below_its_day()

    def _is_in_the_night(self) -> bool:
        """An evening on the sofa is low too, if the watch is taken off for bed."""
        return bool(self.nightly) and self.small_hours >= min(3, self.hours / 2)

    def _is_far_below_its_day(self) -> bool:
        """With only the level to go by, the other hours of the day must be there to see."""
        if self.hours > WHOLE_S / HOUR_S or self.to_rest > 1.15:
            return False
        if self.nightly is not None:
            return self.worn_hours >= 18 and self.to_day <= 0.85 and self.hours >= 4
        if self.step_s > _DENSE_S:  # the medians of a few readings differ more by chance
            return self.worn_hours >= 18 and self.to_day <= 0.85 and self.hours >= 4
        if self.worn_hours >= 18:
            return self.to_day <= 0.92
        return self.to_day <= 0.75 and self.hours >= 5


def _best_stretch(scores: Array) -> tuple[int, int, float]:
    """Start, stop and sum of the stretch with the highest sum."""
    totals = np.concatenate([[0], np.cumsum(scores)])
    stop = int((totals - np.minimum.accumulate(totals)).argmax())
    start = stop - int(totals[stop::-1].argmin())
    return start, stop, float(totals[stop] - totals[start])


def bridged(spans: list[Span], longest_s: float = np.inf) -> list[Span]:
    """Join stretches that a short pause parts, as long as the whole stays within a length."""
    joined: list[Span] = []
    for start_s, end_s in sorted(spans):
        if joined and start_s - joined[-1][1] <= BREAK_S and end_s - joined[-1][0] <= longest_s:
            joined[-1] = (joined[-1][0], max(end_s, joined[-1][1]))
        else:
            joined.append((start_s, end_s))
    return joined


def nights_in(
    times_s: Array, bpm: NDArray[np.floating], clock: Clock, taken: list[Span]
) -> list[Span]:
    """The nights among live readings, apart from those that are ``taken`` already.

    A session of dense readings, or of up to 12 hours' wear, is judged whole, since its wearer
    chose its bounds. Then come the stretches of low heart rate, and last the longer sessions.
    """
    found: list[Span] = []
    edges = np.flatnonzero(np.diff(times_s) > 3 * DAY_S) + 1
    for times, rates in zip(np.split(times_s, edges), np.split(bpm, edges), strict=True):
        if len(times) < 12:
            continue
        wear = Wear.of(times, rates, clock)
        dense = wear.sessions(min(120, 10 * float(np.median(np.diff(times)))), 60)
        worn = bridged(wear.sessions(COARSEST_S, 3))
        rounds = (
            (dense, LONGEST_NIGHT_S, Stretch.is_switched_on),
            (worn, WHOLE_S, Stretch.is_worn_in_bed),
            (list(wear.restful()), LONGEST_NIGHT_S, Stretch.is_low),
            (worn, LONGEST_NIGHT_S, Stretch.is_worn_in_bed),
        )
        for spans, longest_s, is_night in rounds:
            others = np.reshape([*taken, *found], (-1, 2))
            nights = [
                (start_s, end_s)
                for start_s, end_s in spans
                if SHORTEST_S <= end_s - start_s <= longest_s
                and not np.any(
                    (others[:, 0] < end_s + BREAK_S) & (others[:, 1] > start_s - BREAK_S)
                )
                and (stretch := wear.facts(start_s, end_s)).level <= FASTEST_BPM
                and is_night(stretch)
            ]
            found += bridged(nights, WHOLE_S)
    return sorted(_one_a_day(found, taken, clock))


def _one_a_day(found: list[Span], taken: list[Span], clock: Clock) -> Iterator[Span]:
    """A stretch with no night-time to its name is only rest, if a longer sleep is near."""
    others = np.reshape([*taken, *found], (-1, 2))
    for start_s, end_s in found:
        near = (others[:, 0] < end_s + 10 * HOUR_S) & (others[:, 1] > start_s - 10 * HOUR_S)
        longest_s = (others[near, 1] - others[near, 0]).max()
        nightly = clock.knows_local_time and at_night(clock, start_s, end_s)
        if nightly or end_s - start_s >= longest_s:
            yield start_s, end_s
