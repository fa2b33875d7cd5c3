"""The keys that say when something applies: hours, days, holidays and dated prices."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from adapters.site.fields import MinuteOfDay, MonthName, Section
from controller.errors import InputError
from controller.market.days import us_holidays
from controller.market.tariff.periods import HOLIDAY, WEEKDAYS, WEEKENDS, Window
from controller.market.tariff.rates import Rate

ALWAYS = "0001-01"
PRICED = "[price]"
"""Tags the price in a key that takes a price or a word. Messages leave it out."""
_YEAR_WITH_EVERY_HOLIDAY = 2024
_DAYS = {"all": WEEKDAYS | WEEKENDS, "weekdays": WEEKDAYS, "weekends": WEEKENDS}
_DAY_NAMES = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAYS |= {name: frozenset({number}) for number, name in enumerate(_DAY_NAMES)}
_DAYS |= {"holidays": frozenset({HOLIDAY})}


def day(value: Any) -> date:
    if isinstance(value, date) and not isinstance(value, datetime):
        return value
    try:
        return date.fromisoformat(str(value))
    except ValueError as error:
        raise InputError(f'"{value}" is not a date. Write it like 2026-12-24') from error


def _holiday(value: Any) -> Any:
    if isinstance(value, date):
        return value
    with suppress(ValueError):
        return date.fromisoformat(str(value))
    names = us_holidays(_YEAR_WITH_EVERY_HOLIDAY)
    if str(value) not in names:
        raise InputError(f'"{value}" is neither a date (2026-07-03) nor one of {", ".join(names)}')
    return value


def _first_day(key: str) -> date:
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}-\d\d(-\d\d)?", key):
            return date.fromisoformat(f"{key.replace('0000', '0001')}-01"[:10])
    raise InputError(f'"{key}" is not a month or a day. Write it like "2016-07" or "2016-07-15"')


def _effective(key: str) -> str:
    _first_day(key)
    return key


def _once_each(prices: dict[str, float]) -> dict[str, float]:
    if len(set(map(_first_day, prices))) < len(prices):
        raise InputError("two prices start on the same day. Keep one")
    return prices


def _one_or_dated(value: Any) -> Any:
    return value if isinstance(value, dict) else {ALWAYS: value}


def rate(prices: Mapping[str, float]) -> Rate:
    return Rate(tuple(sorted((_first_day(key), price) for key, price in prices.items())))


def _one_or_several(value: Any) -> Any:
    is_one = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
    return [value] if is_one else value


def _kinds_of_day(value: Any) -> frozenset[int]:
    names = value if isinstance(value, list) else [value]
    if strays := [name for name in names if str(name).lower() not in _DAYS] or not names:
        given = f'"{strays[0]}" is not a kind of day. ' if isinstance(strays, list) else ""
        raise InputError(f"{given}Use one or a list of {', '.join(_DAYS)}")
    return frozenset().union(*(_DAYS[name.lower()] for name in names))


def _known_days(value: Any) -> Any:
    _kinds_of_day(value)
    return value if isinstance(value, list) or value in ("all", "weekdays", "weekends") else [value]


Day = Annotated[date, BeforeValidator(day)]
Holidays = tuple[Annotated[date | str, BeforeValidator(_holiday)], ...]
Effective = Annotated[str, AfterValidator(_effective)]
DATED = BeforeValidator(_one_or_dated), AfterValidator(_once_each)
"""Validators that let a `dict[Effective, price]` be given as a single price."""
Months = Annotated[tuple[MonthName, ...], Field(min_length=1)]
EVERY_MONTH = tuple(range(1, 13))


class WindowSection(Section):
    hours: Annotated[
        tuple[tuple[MinuteOfDay, MinuteOfDay], ...],
        BeforeValidator(_one_or_several),
        Field(min_length=1),
    ] = ((0, 1440),)
    """One window or a list of them. A window may run over midnight."""
    days: Annotated[
        Literal["all", "weekdays", "weekends"] | list[str], BeforeValidator(_known_days)
    ] = "all"
    """Weekends include the holidays. A list is like `["mon", "holidays"]`."""
    months: Months = EVERY_MONTH

    def windows(self) -> tuple[Window, ...]:
        days, months = _kinds_of_day(self.days), frozenset(self.months)
        return tuple(Window(minutes, days, months) for minutes in self.hours)
