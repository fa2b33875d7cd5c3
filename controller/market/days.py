"""Holidays and workdays, as tariffs and programmes define them."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import holidays

_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    """Days since 1970, as in `Timeline.day`."""
    return (day - _EPOCH).days


def day_of(number: int) -> date:
    return _EPOCH + timedelta(days=int(number))


@lru_cache(maxsize=64)
def us_holidays(year: int) -> dict[str, frozenset[date]]:
    """Each federal holiday by name, with the weekday on which it is observed."""
    calendar = holidays.country_holidays("US", years=year, language="en_US")
    named: dict[str, set[date]] = {}
    for day in calendar:
        for name in calendar.get_list(day):
            named.setdefault(name.removesuffix(" (observed)"), set()).add(day)
    return {name: frozenset(days) for name, days in named.items()}


def is_holiday(day: date, listed: tuple[str | date, ...]) -> bool:
    """`listed` holds dates, and names of federal holidays."""
    names = (name for name in listed if isinstance(name, str))
    return day in listed or any(day in us_holidays(day.year).get(name, ()) for name in names)


@dataclass(frozen=True)
class Workdays:
    """The weekdays that are not holidays."""

    holidays: tuple[str | date, ...] = ("Memorial Day", "Independence Day", "Labor Day")

    def __contains__(self, day: date) -> bool:
        return day.weekday() < 5 and not is_holiday(day, self.holidays)
