"""The recurring times at which a price applies."""

import math
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import numpy.typing as npt

from controller.calendar import Ints, Mask, Timeline
from controller.market.days import day_number, day_of, is_holiday
from controller.market.tariff.rates import month_index

HOLIDAY = 7
"""The day type for holidays, which follows Monday (0) to Sunday (6)."""
WEEKDAYS, WEEKENDS = frozenset(range(5)), frozenset({5, 6, HOLIDAY})
ALL_MONTHS = frozenset(range(1, 13))
_DAY_MINUTES = 1440


@dataclass(frozen=True)
class Window:
    """A recurring time window. If it ends before it begins, it runs over midnight."""

    minutes: tuple[int, int] = (0, _DAY_MINUTES)
    days: frozenset[int] = WEEKDAYS | WEEKENDS
    months: frozenset[int] = ALL_MONTHS


@dataclass(frozen=True)
class Period:
    windows: tuple[Window, ...] = (Window(),)
    holidays: tuple[str | date, ...] = ()
    since: date = date.min
    until: date = date.max
    """The first day on which it no longer applies."""

    @cached_property
    def is_always(self) -> bool:
        return (self.windows, self.since, self.until) == ((Window(),), date.min, date.max)

    @cached_property
    def grain_minutes(self) -> int:
        """Every window starts and ends on a multiple of this many minutes."""
        return math.gcd(60, *(edge for window in self.windows for edge in window.minutes))

    @cached_property
    def pattern(self) -> Mask:
        """A mask by month, day type and minute, ignoring `since` and `until`."""
        found, minute = np.zeros((12, HOLIDAY + 1, _DAY_MINUTES), bool), np.arange(_DAY_MINUTES)
        for window in self.windows:
            first, last = window.minutes
            after, before = minute >= first, minute < last
            months = np.array(sorted(window.months))[:, None] - 1
            found[months, sorted(window.days)] |= after & before if first < last else after | before
        found[:, HOLIDAY] &= bool(self.holidays)
        return found

    @cached_property
    def _minutes_before(self) -> npt.NDArray[np.int16]:
        return np.pad(self.pattern.cumsum(axis=2, dtype=np.int16), ((0, 0), (0, 0), (1, 0)))

    def _within_dates(self, days: Ints) -> Mask:
        return (days >= day_number(self.since)) & (days < day_number(self.until))

    def is_in_season(self, days: Ints) -> Mask:
        """Whether each day lies in its months and dates, whatever kind of day it is."""
        return self._within_dates(days) & np.take(self.pattern.any(axis=(1, 2)), month_index(days))

    def covers(self, timeline: Timeline) -> Mask:
        """A mask of the intervals that overlap the period, even in part."""
        if self.is_always:
            return np.ones(timeline.count, dtype=bool)
        kind, first = timeline.weekday, timeline.minute_of_day
        if self.holidays:
            off = [day for day in np.unique(timeline.day) if is_holiday(day_of(day), self.holidays)]
            kind = np.where(np.isin(timeline.day, off), HOLIDAY, kind)
        month, last = timeline.month_count % 12, first + timeline.step_minutes
        before = self._minutes_before
        overlaps = before[month, kind, np.minimum(last, _DAY_MINUTES)] > before[month, kind, first]
        return np.asarray(overlaps & self._within_dates(timeline.day))
