"""Billing cycles: calendar months, or the spans between two readings of the meter."""

import calendar
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache
from statistics import median_low

import numpy as np

from controller.calendar import Ints, Mask, Timeline, instant_of, local_time
from controller.market.days import day_number

SHORTEST_CYCLE_DAYS, LONGEST_CYCLE_DAYS = 20, 45


def month_count(month: str) -> int:
    """Months since January 1970, of a name like "2016-07"."""
    return 12 * (int(month[:4]) - 1970) + int(month[5:7]) - 1


def month_named(count: int) -> str:
    return f"{1970 + count // 12}-{count % 12 + 1:02}"


def _count_of(day: date) -> int:
    return 12 * (day.year - 1970) + day.month - 1


def _months_after(day: date, months: int, day_of_month: int) -> date:
    year, month = divmod(_count_of(day) + months, 12)
    length = calendar.monthrange(1970 + year, month + 1)[1]
    return date(1970 + year, month + 1, min(day_of_month, length))


@dataclass(frozen=True)
class Span:
    """The whole days over which one peak is billed."""

    month: str
    """The billing month that the span belongs to."""
    first: date
    after: date
    zone: str

    @cached_property
    def start(self) -> int:
        return instant_of(self.first, self.zone)

    @cached_property
    def end(self) -> int:
        return instant_of(self.after, self.zone)

    @property
    def days(self) -> Ints:
        return np.arange(day_number(self.first), day_number(self.after))

    @property
    def last(self) -> date:
        return self.after - timedelta(days=1)

    def holds(self, timeline: Timeline) -> Mask:
        return (timeline.instants >= self.start) & (timeline.instants < self.end)


@dataclass(frozen=True)
class Cycles:
    """A cycle starts at midnight on the day of a meter read, and is named after the month in which
    it ends. If the reads are irregular, the names follow the majority of the cycles."""

    reads: tuple[date, ...] = (date(2001, 1, 1),)
    """The read dates, in order. Outside their range, reads repeat on the same day each month."""

    @property
    def is_calendar(self) -> bool:
        return all(day.day == 1 for day in self.reads)

    @cached_property
    def _first_count(self) -> int:
        """The `month_count` of the cycle that starts at the first read."""
        ends = self.reads[1:] or (_months_after(self.reads[0], 1, self.reads[0].day),)
        return median_low(_count_of(end - timedelta(days=1)) - n for n, end in enumerate(ends))

    def _first_day(self, count: int) -> date:
        position = count - self._first_count
        nearest = min(max(position, 0), len(self.reads) - 1)
        return _months_after(self.reads[nearest], position - nearest, self.reads[nearest].day)

    def of(self, month: str, zone: str) -> Span:
        return _cycle(self, month_count(month), zone)

    def at(self, instant: float, zone: str) -> Span:
        count = _count_of(local_time(int(instant), zone).date())
        while instant < _cycle(self, count, zone).start:
            count -= 1
        while instant >= _cycle(self, count, zone).end:
            count += 1
        return _cycle(self, count, zone)

    def over(self, timeline: Timeline) -> list[Span]:
        """The cycles that the timeline overlaps, in order."""
        found = [self.at(timeline.start, timeline.zone)]
        while found[-1].end < timeline.end:
            found.append(_cycle(self, month_count(found[-1].month) + 1, timeline.zone))
        return found


@lru_cache(maxsize=512)
def _cycle(cycles: Cycles, count: int, zone: str) -> Span:
    return Span(month_named(count), cycles._first_day(count), cycles._first_day(count + 1), zone)


@lru_cache(maxsize=64)
def days_of(cycle: Span) -> tuple[Span, ...]:
    days = (cycle.first + timedelta(days=count) for count in range(len(cycle.days)))
    return tuple(Span(cycle.month, day, day + timedelta(days=1), cycle.zone) for day in days)
