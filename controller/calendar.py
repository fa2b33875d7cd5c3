"""Instants are UTC epoch seconds; days, months and clock hours are the site's."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import numpy.typing as npt
import pandas as pd

Array = npt.NDArray[np.float64]
Ints = npt.NDArray[np.int64]
Mask = npt.NDArray[np.bool_]

HOUR = 3600
DAY = 24 * HOUR
MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def local_time(instant: int, zone: str) -> datetime:
    return datetime.fromtimestamp(instant, ZoneInfo(zone))


def instant_of(day: date, zone: str, minute: int = 0) -> int:
    """When the local clock reads `minute` after midnight. If it does so twice, the first time."""
    clock = datetime.combine(day, time(), ZoneInfo(zone)) + timedelta(minutes=minute)
    return int(clock.timestamp())


@lru_cache(maxsize=1024)
def hour_starts(day: date, zone: str) -> Ints:
    return np.array([instant_of(day, zone, 60 * hour) for hour in range(24)])


def month_of(day: date) -> str:
    return f"{day.year:04}-{day.month:02}"


def month_at(instant: float, zone: str) -> str:
    return month_of(local_time(int(instant), zone).date())


def month_number(month: str) -> int:
    return int(month[5:])


def month_span(month: str, zone: str) -> tuple[int, int]:
    first = date.fromisoformat(f"{month}-01")
    following = (first + timedelta(days=31)).replace(day=1)
    return instant_of(first, zone), instant_of(following, zone)


def _utc_offset(instant: int, zone: str) -> int:
    return int((local_time(instant, zone).utcoffset() or timedelta()).total_seconds())


def interval_start(instant: float, step_minutes: int, zone: str) -> int:
    """The start of the interval that holds `instant`. Intervals follow the local clock."""
    whole = int(instant)
    return whole - (whole + _utc_offset(whole, zone)) % (60 * step_minutes)


def timestamp(instant: int) -> pd.Timestamp:
    return pd.Timestamp(instant, unit="s", tz="UTC")


@dataclass(frozen=True)
class Timeline:
    """Consecutive intervals of equal length."""

    start: int
    count: int
    step_minutes: int
    zone: str

    @property
    def step_seconds(self) -> int:
        return 60 * self.step_minutes

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def end(self) -> int:
        return self.start + self.count * self.step_seconds

    @cached_property
    def instants(self) -> Ints:
        return np.arange(self.start, self.end, self.step_seconds)

    @cached_property
    def index(self) -> pd.DatetimeIndex:
        step = pd.Timedelta(minutes=self.step_minutes)
        return pd.date_range(timestamp(self.start), periods=self.count, freq=step)

    @cached_property
    def clock(self) -> Ints:
        """What the local clock reads at each start, in seconds since 1970."""
        offset = _utc_offset(self.start, self.zone)
        if self.end - self.start < 32 * DAY and offset == _utc_offset(self.end, self.zone):
            return self.instants + offset
        local = self.index.tz_convert(self.zone).tz_localize(None)
        return local.to_numpy().astype("datetime64[s]").astype(np.int64)

    @cached_property
    def minute_of_day(self) -> Ints:
        return self.clock % DAY // 60

    @cached_property
    def day(self) -> Ints:
        """Local days since 1970."""
        return self.clock // DAY

    @cached_property
    def weekday(self) -> Ints:
        """Monday is 0."""
        return (self.day + 3) % 7

    @cached_property
    def month_count(self) -> Ints:
        """Months since January 1970."""
        first = self.start // DAY - 1  # converting each day once is several times faster
        days = np.arange(first, self.end // DAY + 2).astype("datetime64[D]")
        return days.astype("datetime64[M]").astype(np.int64)[self.day - first]

    @cached_property
    def months(self) -> dict[str, Mask]:
        """Each month touched ("2016-07"), in order, with its intervals."""
        return {
            f"{1970 + count // 12}-{count % 12 + 1:02}": self.month_count == count
            for count in np.unique(self.month_count).tolist()
        }

    def after(self, count: int) -> "Timeline":
        """The timeline without its first `count` intervals."""
        return replace(self, start=self.start + count * self.step_seconds, count=self.count - count)

    def ending_here(self, count: int) -> "Timeline":
        """A timeline of `count` intervals that ends where this one does."""
        return self.after(self.count - count)

    def within(self, start: int, end: int) -> "Timeline":
        """The intervals that start between `start` and `end`."""
        first, after = (
            min(max(-((self.start - edge) // self.step_seconds), 0), self.count)
            for edge in (start, end)
        )
        return replace(self.after(first), count=max(after - first, 0))

    def rows_of(self, part: "Timeline") -> slice:
        first = (part.start - self.start) // self.step_seconds
        return slice(first, first + part.count)

    def in_steps_of(self, minutes: int) -> "Timeline":
        """The same span in shorter intervals. `minutes` must divide the step."""
        parts = self.step_minutes // minutes
        return self if parts == 1 else replace(self, count=self.count * parts, step_minutes=minutes)

    def share_of(self, start: int, end: int) -> Array:
        """The part of each interval that lies in the span."""
        ends = np.minimum(self.instants + self.step_seconds, end)
        overlap = ends - np.maximum(self.instants, start)
        return np.asarray(np.maximum(overlap, 0) / self.step_seconds)

    def between(self, start: int, end: int) -> Mask:
        """The intervals that overlap the span."""
        return (self.instants + self.step_seconds > start) & (self.instants < end)
