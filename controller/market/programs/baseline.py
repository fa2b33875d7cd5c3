"""The baseline of an hour: the mean of that clock hour on earlier days of the same kind."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache
from itertools import groupby

import numpy as np

from controller.calendar import HOUR, Array, Ints, hour_starts, local_time
from controller.market.days import Workdays
from controller.market.grid_record import GridRecord

HourLoads = Callable[[Ints, Ints], Array]
"""The grid load in the hours that start at these instants, given their clock hours too."""

# The first three of the four hours before an event.
_ADJUSTMENT_LEADS = np.array([4, 3, 2])


@dataclass(frozen=True)
class Baseline:
    days: int = 10
    highest: int | None = None
    """If set, only this many days count: those with the highest load in the event's hours."""
    weekend_days: int = 4
    weekend_highest: int | None = None
    """The `weekend_` fields apply to weekend and holiday events, whose baselines use such days."""
    workdays: Workdays = field(default_factory=Workdays)
    is_adjusted: bool = False
    adjustment_limit: float = 0.4

    @property
    def record_days(self) -> int:
        """How many days of history a baseline may need, allowing for skipped event days."""
        return max(2 * self.days, 4 * self.weekend_days) + 10

    def candidates(self, day: date, event_days: frozenset[date], zone: str) -> Ints:
        """For each of the 24 clock hours, its start on each day that may count, latest first."""
        count = self.days if day in self.workdays else self.weekend_days
        return _hours_by_day(day, count, self.workdays, event_days, zone)

    def drawn_from(
        self, day: date, clock: Ints, event_days: frozenset[date], zone: str, loads: HourLoads
    ) -> Ints:
        """Like `candidates`, but only the days selected for an event in these clock hours."""
        hours = self.candidates(day, event_days, zone)
        if not (highest := self.highest if day in self.workdays else self.weekend_highest):
            return hours
        ranked = np.argsort(-loads(hours[clock], clock[:, None]).mean(axis=0), kind="stable")
        return hours[:, np.sort(ranked[:highest])]


@lru_cache(maxsize=512)
def _hours_by_day(
    day: date, count: int, workdays: Workdays, event_days: frozenset[date], zone: str
) -> Ints:
    found: list[Ints] = []
    is_workday = day in workdays
    while len(found) < count:
        day -= timedelta(days=1)
        if (day in workdays) == is_workday and day not in event_days:
            found.append(hour_starts(day, zone))
    return np.array(found).T


def by_day(hours: Sequence[int], zone: str) -> list[tuple[date, Ints, Ints]]:
    """Group sorted hours by day. Each item is a date, its hours' starts and their clock hours."""
    found = []
    for day, same in groupby(hours, lambda hour: local_time(hour, zone).date()):
        starts = list(same)
        found.append((day, np.array(starts), np.array([local_time(h, zone).hour for h in starts])))
    return found


@dataclass(frozen=True)
class MeasuredHour:
    start: int
    baseline_days: tuple[date, ...]
    baseline_kw: float
    """The baseline after any day-of adjustment."""
    adjustment: float
    load_kw: float
    is_estimated: bool
    """Whether any load in the calculation was estimated instead of measured."""

    @property
    def delivered_kw(self) -> float:
        return self.baseline_kw - self.load_kw


def _adjustment(rule: Baseline, record: GridRecord, start: int, drawn: Ints) -> tuple[float, bool]:
    if not rule.is_adjusted:
        return 1.0, False
    first = local_time(start, record.timeline.zone).hour
    hours = np.append(drawn[first], start) - HOUR * _ADJUSTMENT_LEADS[:, None]
    loads, estimated = record.hour_means(hours, (first - _ADJUSTMENT_LEADS[:, None]) % 24)
    baseline, load = loads[:, :-1].mean(), loads[:, -1].mean()
    factor, limit = load / baseline if baseline > 0 else 1.0, rule.adjustment_limit
    return float(np.clip(factor, 1 - limit, 1 + limit)), bool(estimated.any())


def measure(
    rule: Baseline, record: GridRecord, hours: Sequence[int], event_days: frozenset[date]
) -> list[MeasuredHour]:
    """Measure the load and the baseline of each of these event hours."""
    zone, found = record.timeline.zone, []
    for day, starts, clock in by_day(hours, zone):
        drawn = rule.drawn_from(day, clock, event_days, zone, lambda *at: record.hour_means(*at)[0])
        days = tuple(local_time(noon, zone).date() for noon in drawn[12].tolist())
        factor, is_factor_estimated = _adjustment(rule, record, int(starts[0]), drawn)
        loads, guessed = record.hour_means(np.column_stack([drawn[clock], starts]), clock[:, None])
        for start, kw, flags in zip(starts.tolist(), loads, guessed, strict=True):
            baseline_kw, load_kw = factor * float(kw[:-1].mean()), float(kw[-1])
            is_estimated = any(flags) or is_factor_estimated
            found.append(MeasuredHour(start, days, baseline_kw, factor, load_kw, is_estimated))
    return found
