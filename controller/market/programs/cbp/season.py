"""The recent and coming days on which events can be called, as a table of days by hours."""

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
    instant_of,
    local_time,
    month_of,
    month_span,
)
from controller.market.days import Workdays
from controller.market.programs.baseline import Baseline
from controller.market.programs.cbp.rules import CbpRules


@dataclass(frozen=True)
class Season:
    days: tuple[date, ...]
    starts: Ints
    """When each day's programme hours begin."""
    days_ago: Ints
    months: dict[str, Mask]
    is_workday: Mask
    is_event: Mask
    is_open: Mask
    """Whether an event can still be called on each day."""

    @property
    def kinds(self) -> list[Mask]:
        """Masks of workdays and of other days. A baseline uses only days of the same kind."""
        return [kind for kind in (self.is_workday, ~self.is_workday) if kind.any()]

    def baselines(self, is_skipped: Mask, rule: Baseline) -> Array:
        """Row i holds the weight of every day in day i's baseline. If the rule counts only the
        highest days, this is a lower bound on the true baseline."""
        weights = np.zeros((len(self.days),) * 2)
        for kind, length in zip(self.kinds, (rule.days, rule.weekend_days), strict=False):
            counts = kind & ~is_skipped
            earlier: Ints = np.cumsum(counts) - counts
            distance: Ints = earlier[:, None] - earlier
            weights += (kind[:, None] & counts & (distance > 0) & (distance <= length)) / length
        return weights


@lru_cache(maxsize=8)
def _season(
    workdays: Workdays,
    calls_any_day: bool,
    hours: tuple[int, int],
    zone: str,
    span: tuple[date, date, date, date],
    event_days: frozenset[date],
) -> Season:
    first, today, first_open, end = span
    every_day = (first + timedelta(days=count) for count in range((end - first).days))
    days = tuple(day for day in every_day if calls_any_day or day in workdays)
    months = np.array([month_of(day) for day in days])
    is_event = np.array([day in event_days for day in days])
    return Season(
        days=days,
        starts=np.array([hour_starts(day, zone)[slice(*hours)] for day in days]),
        days_ago=np.array([(today - day).days for day in days]),
        months={month: months == month for month in np.unique(months).tolist()},
        is_workday=np.array([day in workdays for day in days]),
        is_event=is_event,
        is_open=np.array([day >= first_open for day in days]) & ~is_event,
    )


def season_around(
    program: CbpRules, horizon: Timeline, called_days: frozenset[date], days_back: int
) -> Season:
    """The season runs a month past the horizon, whose load sets that month's first baselines."""
    zone, last_start = horizon.zone, 60 * (program.hours[1] - program.min_event_hours)
    today = first_open = local_time(horizon.start, zone).date()
    while program.notice.of(instant_of(first_open, zone, last_start), zone) <= horizon.start:
        first_open += timedelta(days=1)
    end = local_time(horizon.end - 1, zone).date()
    for _ in range(2):
        end = local_time(month_span(month_of(end), zone)[1], zone).date()
    span = (today - timedelta(days=days_back), today, first_open, end)
    workdays = program.baseline.workdays
    return _season(workdays, program.calls_any_day, program.hours, zone, span, called_days)
