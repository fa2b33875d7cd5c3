"""The programme's rules. The defaults are PG&E's of 2018; every one is configuration."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache

import holidays
import numpy as np

from controller.calendar import Array, instant_of, local_time, month_number
from controller.market.cbp.events import Event

_SOLVER_ROUNDING = 1e-5


@dataclass(frozen=True)
class PaymentStep:
    """From this ratio of delivered to nominated upward, an hour earns `share + slope * ratio`."""

    from_ratio: float
    share: float
    slope: float = 0.0


PAYMENT_TABLE = (
    PaymentStep(-np.inf, -0.6),
    PaymentStep(0.0, -0.6, 1.0),
    PaymentStep(0.6, 0.5),
    PaymentStep(0.75, 0.0, 1.0),
    PaymentStep(1.05, 1.05),
)


@lru_cache(maxsize=64)
def us_holidays(year: int) -> dict[str, frozenset[date]]:
    """Each federal holiday by name, with the weekday on which it is observed."""
    calendar = holidays.country_holidays("US", years=year, language="en_US")
    named: dict[str, set[date]] = {}
    for day in calendar:
        for name in calendar.get_list(day):
            named.setdefault(name.removesuffix(" (observed)"), set()).add(day)
    return {name: frozenset(days) for name, days in named.items()}


@dataclass(frozen=True)
class Workdays:
    """The days on which events are called and from which baselines are drawn."""

    holidays: tuple[str | date, ...] = ("Memorial Day", "Independence Day", "Labor Day")

    def __contains__(self, day: date) -> bool:
        if day.weekday() >= 5 or day in self.holidays:
            return False
        named = us_holidays(day.year)
        return not any(day in named.get(str(name), ()) for name in self.holidays)


@dataclass(frozen=True)
class Program:
    capacity_prices: Mapping[int, float] = field(default_factory=dict)
    """USD per kW, by month number."""
    nominations: Mapping[str, float] = field(default_factory=dict)
    """kW, by month ("2016-07")."""
    hours: tuple[int, int] = (11, 19)
    assumed_hours: tuple[int, int] = (14, 18)
    """When an event that has not been announced is most likely to run."""
    notice_minute: int = 16 * 60
    peak_cap_kw: float | None = None
    raise_baseline: bool = True
    baseline_days: int = 10
    workdays: Workdays = Workdays()
    payment_table: tuple[PaymentStep, ...] = PAYMENT_TABLE
    day_of_adjustment: bool = False
    adjustment_limit: float = 0.4
    min_event_hours: int = 1
    max_event_hours: int = 4
    max_hours_per_month: int = 30
    max_days_per_month: int = 5
    max_days_running: int = 3

    def nomination(self, month: str) -> float:
        return self.nominations.get(month, 0.0)

    def capacity_price(self, month: str) -> float:
        return self.capacity_prices.get(month_number(month), 0.0)

    def share(self, ratio: Array) -> Array:
        """The share of the nominal payment that hours earn for delivered over nominated."""
        steps = self.payment_table
        # Rounding keeps an exact 0.75 from slipping over the cliff as 0.7499999999999.
        found = np.searchsorted([s.from_ratio for s in steps], np.round(ratio, 9), side="right")
        shares, slopes = np.array([(s.share, s.slope) for s in steps])[np.maximum(found - 1, 0)].T
        earned: Array = shares + slopes * ratio
        return earned

    def planned_share(self, ratio: Array) -> Array:
        """As `share`, for a plan that aims at a step of the table and misses it by rounding."""
        return self.share(ratio + _SOLVER_ROUNDING)

    @property
    def full_ratio(self) -> float:
        """Delivering more than this earns nothing more."""
        return self.payment_table[-1].from_ratio

    @property
    def cliff_ratio(self) -> float:
        """The lowest ratio that is still paid in proportion."""
        steps = self.payment_table
        return max(steps[-2].from_ratio, 0.0) if steps[-2].slope else self.full_ratio

    def notice_of(self, day: date, zone: str) -> int:
        """When an event on `day` is announced."""
        return instant_of(day - timedelta(days=1), zone, self.notice_minute)

    def announced(self, events: Iterable[Event], now: int, zone: str) -> tuple[Event, ...]:
        return tuple(
            event
            for event in events
            if self.notice_of(local_time(event.start, zone).date(), zone) <= now
        )
