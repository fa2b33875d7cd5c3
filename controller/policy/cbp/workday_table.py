"""The workdays around now, as a table of days by programme hours."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from controller.calendar import (
    Array,
    Ints,
    Mask,
    Timeline,
    hour_starts,
    local_time,
    month_of,
    month_span,
)
from controller.market.cbp.program import Program, Workdays


@dataclass(frozen=True)
class Season:
    days: tuple[date, ...]
    starts: Ints
    """When each day's programme hours begin."""
    days_ago: Ints
    months: dict[str, Mask]
    is_event: Mask
    is_open: Mask
    """An event may still be called on it."""

    def baselines(self, is_skipped: Mask, length: int) -> Array:
        """Row i holds the weight of every day in day i's baseline."""
        earlier: Ints = np.cumsum(~is_skipped) - ~is_skipped
        distance: Ints = earlier[:, None] - earlier
        weights: Array = (~is_skipped & (distance > 0) & (distance <= length)) / length
        return weights


@lru_cache(maxsize=8)
def _season(
    workdays: Workdays,
    hours: tuple[int, int],
    zone: str,
    span: tuple[date, date, date, date],
    event_days: frozenset[date],
) -> Season:
    first, today, first_open, end = span
    every_day = (first + timedelta(days=count) for count in range((end - first).days))
    days = tuple(day for day in every_day if day in workdays)
    months = np.array([month_of(day) for day in days])
    is_event = np.array([day in event_days for day in days])
    return Season(
        days=days,
        starts=np.array([hour_starts(day, zone)[slice(*hours)] for day in days]),
        days_ago=np.array([(today - day).days for day in days]),
        months={month: months == month for month in np.unique(months).tolist()},
        is_event=is_event,
        is_open=np.array([day >= first_open for day in days]) & ~is_event,
    )


def season_around(
    program: Program, horizon: Timeline, event_days: frozenset[date], days_back: int
) -> Season:
    """To the end of the month after the horizon's, whose first baselines the horizon holds."""
    zone = horizon.zone
    today = local_time(horizon.start, zone).date()
    first_open = today + timedelta(days=1)
    if program.notice_of(first_open, zone) <= horizon.start:
        first_open += timedelta(days=1)
    end = local_time(horizon.end - 1, zone).date()
    for _ in range(2):
        end = local_time(month_span(month_of(end), zone)[1], zone).date()
    span = (today - timedelta(days=days_back), today, first_open, end)
    return _season(program.workdays, program.hours, zone, span, event_days)
