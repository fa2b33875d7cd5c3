"""The site's local time and calendar, which occupancy and therefore loads follow."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import holidays
import numpy as np
import pandas as pd

from forecasting.errors import ForecastError
from forecasting.series import DAY, HOUR, Integers
from forecasting.types import Array

SATURDAY, HOLIDAY = 5, 7
DAY_TYPES = 8

_QUARTER = HOUR // 4
_BLOCK_DAYS = 512
_US_ZONES = (
    "US/",
    "Pacific/Honolulu",
    *(f"America/{city}" for city in ("Anchorage", "Boise", "Chicago", "Denver", "Detroit")),
    *(f"America/{city}" for city in ("Indiana", "Kentucky", "Los_Angeles", "New_York", "Phoenix")),
)


@dataclass(frozen=True)
class Days:
    """A grid of whole local days, each with the same number of rows."""

    first: int
    """The first day, in days since 1970."""
    types: Integers
    """0 for Monday to 6 for Sunday, or `HOLIDAY`."""
    per_day: int

    def __len__(self) -> int:
        return len(self.types) * self.per_day

    def rows(self, hours: float) -> int:
        return max(1, round(hours * self.per_day / 24))

    @cached_property
    def harmonics(self) -> Array:
        """For each row: 1, and the sine and cosine of the time of day and of twice it."""
        angle = 2 * np.pi * np.arange(self.per_day) / self.per_day
        waves = [np.sin(angle), np.cos(angle), np.sin(2 * angle) / 2, np.cos(2 * angle) / 2]
        return np.tile(np.array([np.ones(self.per_day), *waves]).T, (len(self.types), 1))

    @cached_property
    def off(self) -> Array:
        """For each row: 1 on weekends and holidays."""
        return np.repeat((self.types >= SATURDAY).astype(float), self.per_day)

    def place(self, slots: Integers, values: Array) -> Array:
        """Puts values on the grid. At a clock change, a skipped hour is NaN and a repeated hour
        keeps its later reading."""
        rows = slots - self.first * self.per_day
        placed = np.full(len(self), np.nan)
        if len(rows) and rows[-1] < len(self) and (rows[1:] > rows[:-1]).all():
            placed[rows] = values
            return placed
        last = np.append(rows[:-1] < np.minimum.accumulate(rows[::-1])[::-1][1:], True)
        inside = last & (rows >= 0) & (rows < len(self))
        placed[rows[inside]] = values[inside]
        return placed


@lru_cache(maxsize=16)
def _offsets(timezone: str, block: int) -> Integers:
    """Seconds east of UTC in each quarter of an hour."""
    seconds = np.arange(block * _BLOCK_DAYS * DAY, (block + 1) * _BLOCK_DAYS * DAY, _QUARTER)
    times = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").tz_convert(timezone)
    return np.asarray(times.tz_localize(None).to_numpy().astype(np.int64) - seconds)


@lru_cache(maxsize=16)
def _day_types(country: str | None, closed: frozenset[date], block: int) -> Integers:
    code, _, region = (country or "").partition("-")
    public = holidays.country_holidays(code, subdiv=region or None) if code else ()
    dates = (date(1970, 1, 1) + timedelta(block * _BLOCK_DAYS + n) for n in range(_BLOCK_DAYS))
    return np.array([HOLIDAY if day in public or day in closed else day.weekday() for day in dates])


class Clock:
    def __init__(self, timezone: str, country: str | None, closed: frozenset[date]) -> None:
        self._timezone, self._closed = timezone, closed
        self._country = country or ("US" if timezone.startswith(_US_ZONES) else None)
        try:
            ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError) as error:
            raise ForecastError(
                f"{timezone!r} is not a time zone. Give a name such as America/Los_Angeles."
            ) from error
        code, _, region = (country or "").partition("-")
        regions = holidays.list_supported_countries().get(code) if country else ()
        if regions is None or region not in ("", *regions):
            raise ForecastError(
                f"No holidays are known for {country!r}. Give a code such as NL or CA-ON."
            )

    def slots(self, seconds: Integers, step: int) -> Integers:
        """Converts ascending UTC times to steps since 1970 in local time."""
        size = _BLOCK_DAYS * DAY
        blocks = range(seconds[0] // size, seconds[-1] // size + 1)
        parts = np.split(seconds, np.searchsorted(seconds, [n * size for n in blocks[1:]]))
        offsets = [
            _offsets(self._timezone, block)[part % size // _QUARTER]
            for block, part in zip(blocks, parts, strict=True)
        ]
        return (seconds + np.concatenate(offsets)) // step

    def days_of(self, slots: Integers, step: int) -> Days:
        """Adds a padding day in front, so that every row has a previous day."""
        per_day = DAY // step
        first, last = int(slots.min()) // per_day - 1, (int(slots.max()) + 1) // per_day
        blocks = range(first // _BLOCK_DAYS, last // _BLOCK_DAYS + 1)
        types = np.concatenate([_day_types(self._country, self._closed, block) for block in blocks])
        return Days(first, types[first % _BLOCK_DAYS :][: last + 1 - first], per_day)
