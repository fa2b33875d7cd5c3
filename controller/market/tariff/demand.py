"""Demand charges and their ratchets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from controller.calendar import month_number
from controller.market.tariff.cycles import Span, days_of, month_count
from controller.market.tariff.periods import ALL_MONTHS, Period
from controller.market.tariff.rates import Rate

ALL_HOURS = "all_hours"


@dataclass(frozen=True)
class Ratchet:
    """A month is billed at least a share of the highest peak of the months before it."""

    shares: tuple[float, ...]
    """The share for each billed month, from January to December."""
    lookback: int = 11
    set_in: frozenset[int] = ALL_MONTHS
    """The months whose peaks count."""

    def share(self, month: str, earlier: str) -> float:
        is_within = 0 < month_count(month) - month_count(earlier) <= self.lookback
        counts = is_within and month_number(earlier) in self.set_in
        return self.shares[month_number(month) - 1] if counts else 0.0

    def floor_kw(self, month: str, peaks_kw: Mapping[str, float]) -> float:
        return max((self.share(month, name) * kw for name, kw in peaks_kw.items()), default=0.0)


@dataclass(frozen=True)
class DemandCharge:
    """A price on the highest load within a period, of each billing month or of each day."""

    name: str = ALL_HOURS
    rate: Rate = field(default_factory=Rate)
    """USD per kW. Before its first date there is no charge."""
    period: Period = field(default_factory=Period)
    is_daily: bool = False
    ratchet: Ratchet | None = None
    past_peaks_kw: Mapping[str, float] = field(default_factory=dict)
    """The peaks entered from the utility's bills, by month."""

    def spans(self, cycle: Span) -> tuple[Span, ...]:
        return days_of(cycle) if self.is_daily else (cycle,)

    @cached_property
    def _prices(self) -> dict[Span, float]:
        return {}

    def price(self, span: Span) -> float:
        """The price for the span, prorated by days if the rate or season changes within it."""
        if span not in self._prices:
            days = span.days
            daily = self.rate.on(days) * self.rate.is_in_force(days)
            daily *= self.period.is_in_season(days)
            self._prices[span] = float(daily.mean() if np.ptp(daily) else daily[0])
        return self._prices[span]
