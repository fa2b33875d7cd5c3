"""What the programme pays for a record of grid load."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from controller.calendar import HOUR, local_time, month_at, month_of
from controller.market.cbp.baseline import baseline_hours
from controller.market.cbp.events import Event, event_days, event_hours
from controller.market.cbp.program import Program
from controller.market.grid_record import GridRecord

# The first three of the four hours before an event.
_ADJUSTMENT_HOURS = (4, 3, 2)


@dataclass(frozen=True)
class SettledHour:
    start: int
    baseline_days: tuple[date, ...]
    baseline_kw: float
    """After the day-of adjustment, if there is one."""
    adjustment: float
    load_kw: float
    ratio: float
    share: float
    is_estimated: bool
    """Whether any load that it rests on was not measured."""

    @property
    def delivered_kw(self) -> float:
        return self.baseline_kw - self.load_kw


@dataclass(frozen=True)
class SettledMonth:
    month: str
    nomination_kw: float
    price: float
    hours: tuple[SettledHour, ...]

    @property
    def share(self) -> float:
        """A month without events is paid in full."""
        return float(np.mean([hour.share for hour in self.hours])) if self.hours else 1.0

    @property
    def payment_usd(self) -> float:
        return self.nomination_kw * self.price * self.share


def baseline_and_load(
    program: Program, record: GridRecord, hour: int, days: frozenset[date]
) -> tuple[float, float, bool]:
    """An hour's unadjusted baseline, its load, and whether either rests on an estimate."""
    zone = record.timeline.zone
    hours = np.append(baseline_hours(program, [hour], days, zone)[0], hour)
    loads, estimated = record.hour_means(hours, np.array(local_time(hour, zone).hour))
    return float(loads[:-1].mean()), float(loads[-1]), bool(estimated.any())


def _adjustment(
    program: Program, record: GridRecord, event_start: int, days: frozenset[date]
) -> tuple[float, bool]:
    if not program.day_of_adjustment:
        return 1.0, False
    before = (event_start - lead * HOUR for lead in _ADJUSTMENT_HOURS)
    found = [baseline_and_load(program, record, hour, days) for hour in before]
    baseline, load, estimated = np.sum(found, axis=0)
    factor = load / baseline if baseline > 0 else 1.0
    limit = program.adjustment_limit
    return float(np.clip(factor, 1 - limit, 1 + limit)), bool(estimated)


def _settle_hour(
    program: Program, record: GridRecord, hour: int, day_start: int, days: frozenset[date]
) -> SettledHour:
    zone = record.timeline.zone
    baseline, load, estimated = baseline_and_load(program, record, hour, days)
    adjustment, adjustment_estimated = _adjustment(program, record, day_start, days)
    nomination = program.nomination(month_at(hour, zone))
    ratio = (adjustment * baseline - load) / nomination
    drawn_from = baseline_hours(program, [hour], days, zone)[0].tolist()
    return SettledHour(
        start=hour,
        baseline_days=tuple(local_time(start, zone).date() for start in drawn_from),
        baseline_kw=adjustment * baseline,
        adjustment=adjustment,
        load_kw=load,
        ratio=ratio,
        share=float(program.share(np.array(ratio))),
        is_estimated=estimated or adjustment_estimated,
    )


def settle(
    program: Program,
    record: GridRecord,
    events: Sequence[Event],
    months: Iterable[str],
    since: int | None = None,
) -> list[SettledMonth]:
    """Each of `months` that has a nomination, over its event hours from `since` (by default the
    record's start) that the record reaches the end of."""
    zone = record.timeline.zone
    days = event_days(events, zone)
    dated = [(hour, local_time(hour, zone).date()) for hour in event_hours(events, zone)]
    day_starts = {day: hour for hour, day in reversed(dated)}
    first, last = record.timeline.start if since is None else since, record.timeline.end - HOUR
    return [
        SettledMonth(
            month,
            program.nomination(month),
            program.capacity_price(month),
            tuple(
                _settle_hour(program, record, hour, day_starts[day], days)
                for hour, day in dated
                if month_of(day) == month and first <= hour <= last
            ),
        )
        for month in months
        if program.nomination(month) > 0
    ]
