"""Everything that the controller knows about a site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal

from controller.calendar import Timeline, interval_start
from controller.market.account import Account
from controller.plant.availability import Override, count_out
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.networks import COOLING, THERMAL
from controller.plant.points import LEVELS, LOADS
from controller.plant.thermostat import ThermostatRules
from controller.units import US, UnitSystem

PolicyName = Literal["default", "paper", "timer"]
SolverName = Literal["piqp", "clarabel", "osqp"]


@dataclass(frozen=True)
class Control:
    step_minutes: int = 60
    horizon_hours: int = 168
    policy: PolicyName = "default"
    solver: SolverName = "piqp"
    buffer_sigmas: float = 3.0
    """The electric buffer, in standard deviations of the next interval's forecast error."""
    unmet_prices: Mapping[str, float] = field(default_factory=dict, hash=False)
    """USD per kWh of unmet load, for the networks on which the site sets its own."""
    smoothing: float = 1e-4
    """USD per kW of capacity for swinging a group from off to full in an hour."""
    learn: bool = True
    accepted_risk: float = 0.05
    """The chance of running short in the coming days below which no charge is held back."""

    def unmet_price(self, network: str) -> float:
        """Electricity is never left unmet, but its equipment's penalties need such a price too."""
        return self.unmet_prices.get(network, THERMAL.get(network, COOLING).unmet_price)


@dataclass(frozen=True)
class Timer:
    """The tanks are drawn from `start` to `end`, in minutes of the local day."""

    start: int = 10 * 60
    end: int = 20 * 60
    depth: float = 0.8
    """The share of a tank's usable charge that is drawn."""


@dataclass(frozen=True)
class Site(Account):
    control: Control = Control()
    units: UnitSystem = US
    thermostat: ThermostatRules | None = None
    """None if the site does not allow thermostat days."""
    timer: Timer = Timer()
    country: str | None = None
    """The country whose public holidays the load forecasts expect, besides `closed_days`."""
    closed_days: frozenset[date] = frozenset()

    def with_control(self, **changes: Any) -> "Site":
        """A copy with these `Control` fields changed; None leaves one as it is."""
        given = {name: value for name, value in changes.items() if value is not None}
        return replace(self, control=replace(self.control, **given))

    @property
    def needs_campus_load(self) -> bool:
        """Without a demand charge or a programme, the campus's electric load changes no plan."""
        return self.tariff.has_demand_charge or bool(self.programs)

    @property
    def needed_points(self) -> list[str]:
        """The points without which this site cannot be planned."""
        needs = {
            "electric": self.needs_campus_load,
            "solar": self.plant.solar is not None,
            "price": self.tariff.uses_market,
            "day_ahead": self.tariff.is_real_time,
            "carbon": self.tariff.carbon_price > 0,
            "outdoor": "outdoor" in self.plant.weather_points,
        }
        return [*self.plant.served, *(point for point, is_needed in needs.items() if is_needed)]

    @property
    def reported_loads(self) -> list[str]:
        return [*self.plant.reported, "electric", *["solar"] * (self.plant.solar is not None)]

    @property
    def optional_loads(self) -> set[str]:
        """The loads that may be taken as zero until they are measured, since none would be lost."""
        needed = {*self.plant.without_backup, *["electric"] * self.needs_campus_load}
        return set(LOADS) - needed

    @property
    def unused_points(self) -> set[str]:
        """The points of equipment and of prices that the site does not have."""
        used = {*self.needed_points, *self.plant.initial_levels}
        used |= {"irradiance"} if self.plant.solar else set()
        return {*THERMAL, *LEVELS, "solar", "irradiance", "day_ahead"} - used

    def as_learned(
        self, estimate: PlantEstimate, overrides: Sequence[Override], now: int
    ) -> "Site":
        out = count_out(self.plant, overrides, self.interval(now))
        return replace(self, plant=estimate.applied(self.plant, out))

    def timeline(self, start: int, end: int) -> Timeline:
        step = self.control.step_minutes
        return Timeline(start, max(end - start, 0) // (60 * step), step, self.timezone)

    def interval(self, now: int) -> Timeline:
        return self.timeline(now, now + 60 * self.control.step_minutes)

    def meter_interval(self, moment: float) -> tuple[int, int]:
        """The start and end of the meter's interval, or of the step if that is shorter."""
        step, meter = self.control.step_minutes, self.tariff.meter_minutes
        minutes = meter if meter and not step % meter else step
        start = interval_start(moment, minutes, self.timezone)
        return start, start + 60 * minutes

    def horizon(self, now: int) -> Timeline:
        return self.timeline(now, now + 3600 * self.control.horizon_hours)
