"""The programme's rules. All are configurable, and the defaults are PG&E's rules of 2018."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import ClassVar, Self

import numpy as np

from controller.calendar import HOUR, Array, Timeline, month_at, month_number
from controller.market.programs.baseline import Baseline
from controller.market.programs.events import DEFAULT_PROGRAM
from controller.market.programs.interface import Program
from controller.market.tariff.rates import Rate

# How much steeper the cost of under-delivery gets at the payment's cliff.
CLIFF_STEEPNESS = 4.0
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


@dataclass(frozen=True)
class MonthHours:
    hours: tuple[int, int]
    assumed_hours: tuple[int, int]


@dataclass(frozen=True)
class CbpRules(Program):
    capacity_prices: Mapping[int | str, float] = field(default_factory=dict)
    """USD per kW, by month number, or by month ("2026-07") for that year alone."""
    nominations: Mapping[str, float] = field(default_factory=dict)
    """kW, by month."""
    name: str = field(default=DEFAULT_PROGRAM, kw_only=True)
    hours: tuple[int, int] = (11, 19)
    assumed_hours: tuple[int, int] = (14, 18)
    """When an event that has not been announced is most likely to run."""
    hours_by_month: Mapping[int, MonthHours] = field(default_factory=dict)
    """Overrides of `hours` and `assumed_hours`, by month number."""
    calls_any_day: bool = False
    peak_cap_kw: float | None = None
    raise_baseline: bool = True
    baseline: Baseline = field(default_factory=Baseline)
    payment_table: tuple[PaymentStep, ...] = PAYMENT_TABLE
    energy_price: Rate = field(default_factory=Rate)
    """USD per kWh delivered."""
    energy_limit: float = np.inf
    """The ratio to the nomination beyond which no energy is paid for."""
    aggregator_share: float = 0.0
    min_event_hours: int = 1
    max_event_hours: int = 4
    max_hours_per_month: int = 30
    max_days_per_month: int = 5
    max_days_running: int = 3
    source: str = ""
    """Where a preset's rules come from."""

    event_label: ClassVar[str] = "CBP event"

    @property
    def title(self) -> str:
        return "CBP"

    @property
    def record_days(self) -> int:
        return self.baseline.record_days

    def nomination(self, month: str) -> float:
        return self.nominations.get(month, 0.0)

    def capacity_price(self, month: str) -> float:
        return self.capacity_prices.get(month, self.capacity_prices.get(month_number(month), 0.0))

    @property
    def own_share(self) -> float:
        """The share of the payments that the site keeps after the aggregator's cut."""
        return 1 - self.aggregator_share

    def net_price(self, month: str) -> float:
        return self.own_share * self.capacity_price(month)

    def in_month(self, number: int) -> Self:
        """These rules with that month's `hours` and `assumed_hours`."""
        own = self.hours_by_month.get(number)
        return replace(self, hours=own.hours, assumed_hours=own.assumed_hours) if own else self

    def may_call(self, day: date) -> bool:
        return self.calls_any_day or day in self.baseline.workdays

    def paid_hours(self, hours: list[int], timeline: Timeline) -> list[int]:
        """The `hours` that a plan can still act on and whose month has a nomination."""
        ahead = (hour for hour in hours if timeline.start - HOUR < hour <= timeline.end - HOUR)
        return [hour for hour in ahead if self.nomination(month_at(hour, timeline.zone)) > 0]

    def share(self, ratio: Array) -> Array:
        """The share of the nominal payment earned at each ratio of delivered to nominated power."""
        steps = self.payment_table
        # Rounding keeps an exact 0.75 from slipping over the cliff as 0.7499999999999.
        found = np.searchsorted([s.from_ratio for s in steps], np.round(ratio, 9), side="right")
        shares, slopes = np.array([(s.share, s.slope) for s in steps])[np.maximum(found - 1, 0)].T
        earned: Array = shares + slopes * ratio
        return earned

    def planned_share(self, ratio: Array) -> Array:
        """Like `share`, but tolerates a plan that falls short of a step by solver rounding."""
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
