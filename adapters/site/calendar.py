"""The `[calendar]` section."""

from datetime import date, timedelta
from typing import Annotated, Any

import holidays
from pydantic import AfterValidator, BeforeValidator

from adapters.site.fields import Section
from adapters.site.schedules import day
from controller.errors import InputError

_LONGEST_CLOSURE_DAYS = 366


def _known_country(name: str) -> str:
    country, dash, region = name.upper().partition("-")
    regions = holidays.list_supported_countries().get(country)
    if regions is None:
        raise InputError(
            f'no holidays are known for "{name}". Use an ISO code, like "NL" or "CA-ON"'
        )
    if not dash:
        return country
    for known in regions:
        if known.upper() == region:
            return f"{country}-{known}"
    choices = f" or add one of {', '.join(regions)}" if regions else ""
    raise InputError(f'{country} has no subdivision "{region}". Write "{country}" alone{choices}')


def _closure(value: Any) -> tuple[date, date]:
    ends = value if isinstance(value, list | tuple) else (value, value)
    if len(ends) != 2:
        raise InputError("give a range as its first and last day, like [2026-12-24, 2027-01-01]")
    first, last = map(day, ends)
    if last < first:
        raise InputError(f"{last} is before {first}. Give the first day, then the last")
    if (last - first).days > _LONGEST_CLOSURE_DAYS:
        raise InputError(f"{first} to {last} is longer than a year. Check the years")
    return first, last


class CalendarSection(Section):
    """The days on which load forecasts expect the campus to be shut. Tariffs and programmes keep
    their own calendars."""

    country: Annotated[str, AfterValidator(_known_country)] | None = None
    """Whose public holidays apply: an ISO code with an optional subdivision, like "NL" or "CA-ON".
    If left out, "US" in a time zone of the United States, and none elsewhere."""
    closed: tuple[Annotated[tuple[date, date], BeforeValidator(_closure)], ...] = ()
    """The site's own closed days, past ones too: dates, or ranges that include both ends."""

    def closed_days(self) -> frozenset[date]:
        return frozenset(
            first + timedelta(count)
            for first, last in self.closed
            for count in range((last - first).days + 1)
        )
