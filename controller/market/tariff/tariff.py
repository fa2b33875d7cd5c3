import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from controller.calendar import Array, Timeline
from controller.market.tariff.cycles import Cycles, Span
from controller.market.tariff.demand import DemandCharge
from controller.market.tariff.periods import Period
from controller.market.tariff.rates import Rate
from controller.plant.loads import Conditions
from controller.plant.merit_order import TYPICAL_PRICES, Prices


@dataclass(frozen=True)
class EnergyPeriod:
    name: str
    rate: Rate
    """USD per kWh. Before its first date the period does not apply."""
    period: Period


@dataclass(frozen=True)
class Tariff:
    demand_charges: tuple[DemandCharge, ...] = (DemandCharge(),)
    """The first covers all hours of each billing month, even where it costs nothing."""
    energy_price: Rate | None = None
    """USD per kWh outside `energy_periods`. Without it, prices come with the data."""
    energy_periods: tuple[EnergyPeriod, ...] = ()
    adds_market_price: bool = False
    """Whether the tariff's own prices are only for delivery."""
    cycles: Cycles = field(default_factory=Cycles)
    monthly_charge: Rate = field(default_factory=Rate)
    daily_charge: Rate = field(default_factory=Rate)
    """The monthly and daily charges are fixed amounts in USD."""
    gas_price: float = 0.0
    carbon_price: float = 0.0
    gas_carbon: float = 0.181
    """Kilograms of CO2 per kWh of gas."""
    meter_minutes: int | None = None
    """The interval over which the meter averages demand; by default the control step."""
    caveats: tuple[str, ...] = ()
    """A sentence for each part of the utility's tariff that this one leaves out or guesses at."""
    export_price: Rate | Literal["market"] | None = None
    """USD per kWh. By default exports earn the price of imports."""
    published_minute: int | None = None
    """The minute of the local day at which the next day's market prices become known."""
    is_real_time: bool = False
    """Whether the billed price is known only afterwards, and `day_ahead` is what is published."""

    @property
    def full_gas_price(self) -> float:
        """USD per kWh of gas, its carbon included."""
        return self.gas_price + self.carbon_price * self.gas_carbon

    @property
    def uses_market(self) -> bool:
        return self.energy_price is None or self.adds_market_price or self.export_price == "market"

    @cached_property
    def has_demand_charge(self) -> bool:
        return any(any(charge.rate.prices) for charge in self.demand_charges)

    def rule_prices(self, electricity: Array | float) -> Prices:
        """The prices by which a rule without a solver ranks the machines.

        Such a rule cannot tell whether a cheap hour is worth a new peak. Under a demand charge it
        therefore takes electricity to cost at least twice as much as gas, which rules out
        resistance heating.
        """
        known = np.where(np.isnan(electricity), TYPICAL_PRICES.electricity, electricity)
        least = 2 * self.full_gas_price if self.has_demand_charge else -np.inf
        return Prices(np.maximum(known, least), self.full_gas_price)

    def split_at_edges(self, timeline: Timeline) -> Timeline:
        """The same span, in intervals short enough that the price is constant within each."""
        grains = (energy.period.grain_minutes for energy in self.energy_periods)
        return timeline.in_steps_of(math.gcd(timeline.step_minutes, *grains))

    def own_prices(self, timeline: Timeline) -> Array:
        """The tariff's mean price in each interval. The first period that matches sets it."""
        if self.energy_price is None:
            return np.zeros(timeline.count)
        parts = self.split_at_edges(timeline)
        prices = self.energy_price.on(parts.day)
        for energy in reversed(self.energy_periods):
            applies = energy.period.covers(parts) & energy.rate.is_in_force(parts.day)
            prices = np.where(applies, energy.rate.on(parts.day), prices)
        return prices if parts is timeline else prices.reshape(timeline.count, -1).mean(axis=1)

    def energy_prices(self, timeline: Timeline, market: Array) -> Array:
        """The total price in USD per kWh, including any market price."""
        if self.energy_price is None:
            return market
        return self.own_prices(timeline) + (market if self.adds_market_price else 0.0)

    def priced(self, timeline: Timeline, market: Conditions) -> Conditions:
        """Conditions that hold the market's price, with the full prices in its place."""
        found = replace(market, price=self.energy_prices(timeline, market.price))
        if isinstance(self.export_price, Rate):
            return replace(found, export_price=self.export_price.on(timeline.day))
        return replace(found, export_price=market.price) if self.export_price else found

    def spans(self, charge: DemandCharge, timeline: Timeline) -> list[Span]:
        """The charge's billing spans that the timeline overlaps."""
        spans = (span for cycle in self.cycles.over(timeline) for span in charge.spans(cycle))
        return [span for span in spans if span.end > timeline.start and span.start < timeline.end]

    def span_at(self, charge: DemandCharge, instant: int, zone: str) -> Span:
        return next(s for s in charge.spans(self.cycles.at(instant, zone)) if s.end > instant)

    def as_known_before(self, month: str) -> "Tariff":
        """This tariff without the peaks entered for that month and later ones."""
        charges = (
            replace(c, past_peaks_kw={m: kw for m, kw in c.past_peaks_kw.items() if m < month})
            for c in self.demand_charges
        )
        return replace(self, demand_charges=tuple(charges))

    def fixed_usd(self, cycle: Span) -> float:
        days = cycle.days
        monthly, daily = (
            rate.on(days) * rate.is_in_force(days)
            for rate in (self.monthly_charge, self.daily_charge)
        )
        return float(monthly.mean() + daily.sum())

    def metered(self, timeline: Timeline, grid_kw: Array) -> Array:
        """Each interval's demand, averaged over the meter's interval if that is longer."""
        if not timeline.count or (self.meter_minutes or 0) <= timeline.step_minutes:
            return grid_kw
        steps = (self.meter_minutes or 0) // timeline.step_minutes
        lead = timeline.minute_of_day[0] // timeline.step_minutes % steps
        block = (np.arange(timeline.count) + lead) // steps
        demand: Array = (np.bincount(block, grid_kw) / np.bincount(block))[block]
        return demand
