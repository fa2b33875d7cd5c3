"""What energy and demand cost."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from controller.calendar import Array, Mask, Timeline

ALL_HOURS = "all_hours"


@dataclass(frozen=True)
class Period:
    """A recurring part of the local week. Hours that end before they begin run over midnight."""

    minutes: tuple[int, int] = (0, 1440)
    weekdays: frozenset[int] = frozenset(range(7))
    months: frozenset[int] = frozenset(range(1, 13))

    def covers(self, timeline: Timeline) -> Mask:
        if self == _ALWAYS:
            return np.ones(timeline.count, dtype=bool)
        first, last = self.minutes
        after, before = timeline.minute_of_day >= first, timeline.minute_of_day < last
        covered = after & before if first < last else after | before
        if len(self.weekdays) < 7:
            covered &= np.isin(timeline.weekday, list(self.weekdays))
        if len(self.months) < 12:
            covered &= np.isin(timeline.month_count % 12 + 1, list(self.months))
        return covered


_ALWAYS = Period()


@dataclass(frozen=True)
class DemandCharge:
    """A price on each month's highest load within a period."""

    name: str = ALL_HOURS
    rates: Mapping[str, float] = field(default_factory=dict)
    """USD per kW by month ("2016-03"). Each holds until the next; before the first, none does."""
    period: Period = _ALWAYS

    def rate(self, month: str) -> float:
        since = max((first for first in self.rates if first <= month), default=None)
        return 0.0 if since is None else self.rates[since]


@dataclass(frozen=True)
class Tariff:
    demand_charges: tuple[DemandCharge, ...] = (DemandCharge(),)
    """The first covers all hours, even where it costs nothing."""
    energy_price: float | None = None
    """USD per kWh outside `energy_periods`. Without it, prices come with the data."""
    energy_periods: tuple[tuple[Period, float], ...] = ()
    gas_price: float = 0.0
    carbon_price: float = 0.0
    gas_carbon: float = 0.181
    """Kilograms of CO2 per kWh of gas."""
    meter_minutes: int | None = None
    """The interval over which the meter averages demand; by default the control step."""

    @property
    def full_gas_price(self) -> float:
        """USD per kWh of gas, its carbon included."""
        return self.gas_price + self.carbon_price * self.gas_carbon

    def energy_prices(self, timeline: Timeline, market: Array) -> Array:
        """The tariff's own prices if it has any (the first matching period wins), else `market`."""
        if self.energy_price is None:
            return market
        prices = np.full(timeline.count, self.energy_price)
        for period, price in reversed(self.energy_periods):
            prices[period.covers(timeline)] = price
        return prices

    def metered(self, timeline: Timeline, grid_kw: Array) -> Array:
        """Each interval's demand as the meter records it, where it averages over several."""
        if not timeline.count or (self.meter_minutes or 0) <= timeline.step_minutes:
            return grid_kw
        steps = (self.meter_minutes or 0) // timeline.step_minutes
        lead = timeline.minute_of_day[0] // timeline.step_minutes % steps
        block = (np.arange(timeline.count) + lead) // steps
        demand: Array = (np.bincount(block, grid_kw) / np.bincount(block))[block]
        return demand
