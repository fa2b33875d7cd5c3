"""The baseline of an hour: the mean of that clock hour on the previous workdays without events."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from controller.calendar import Ints, hour_starts, local_time
from controller.market.cbp.program import Program, Workdays


@lru_cache(maxsize=512)
def _hours_by_day(
    day: date, count: int, workdays: Workdays, event_days: frozenset[date], zone: str
) -> Ints:
    found: list[Ints] = []
    while len(found) < count:
        day -= timedelta(days=1)
        if day in workdays and day not in event_days:
            found.append(hour_starts(day, zone))
    return np.array(found).T


def day_baseline_hours(program: Program, day: date, event_days: frozenset[date], zone: str) -> Ints:
    """For each of the day's 24 clock hours, the starts of its baseline hours, latest first."""
    return _hours_by_day(day, program.baseline_days, program.workdays, event_days, zone)


def baseline_hours(
    program: Program, hours: Sequence[int], event_days: frozenset[date], zone: str
) -> Ints:
    """One row of baseline hours for each of `hours`."""
    clocks = (local_time(hour, zone) for hour in hours)
    rows = [day_baseline_hours(program, t.date(), event_days, zone)[t.hour] for t in clocks]
    return np.array(rows, dtype=np.int64).reshape(len(hours), program.baseline_days)
