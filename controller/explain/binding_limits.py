"""Which of a plan's limits bind, and when."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.advice.shortages import is_short
from controller.calendar import Array, Ints, Mask
from controller.explain.words import when
from controller.model.demand import peak_is_priced
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.plant.machines import Group
from controller.plant.networks import ELECTRICITY
from controller.plant.storage import Storage
from controller.policy.costing import Costing
from controller.staging.setpoints import Setpoints
from controller.state import State

# A limit counts as reached within this share of it. Tank levels have a wider margin.
_NEAR, _NEAR_LEVEL = 0.002, 0.02
# A tank flow below this share of the mean load is not mentioned.
_NOTICEABLE = 0.03
# A charge counts as the site's own power if the grid gives less than this share of it.
_MOSTLY = 0.1


def first_run(steps: Ints) -> Ints:
    """The sorted positions, up to their first gap."""
    return np.asarray(steps[steps - np.arange(len(steps)) == steps[:1].sum()])


@dataclass(frozen=True)
class BindingLimits:
    problem: Problem
    plan: Plan
    state: State
    setpoints: Setpoints
    about: str | None = None

    @cached_property
    def costing(self) -> Costing:
        return Costing(self.problem, self.state)

    @cached_property
    def network(self) -> str:
        """The network that the sentence is about: the first with a load, preferably with a tank."""
        if self.about:
            return self.about
        plant, loads = self.problem.site.plant, self.problem.conditions.loads
        loaded = [network for network in plant.served if loads[network].any()]
        stored = filter(plant.tank, (*loaded, ELECTRICITY))
        return [*stored, *loaded, *plant.served, ELECTRICITY][0]

    @property
    def load_kw(self) -> Array:
        return self._load_on(self.network)

    def _load_on(self, network: str) -> Array:
        conditions = self.problem.conditions
        return conditions.electric if network == ELECTRICITY else conditions.loads[network]

    @property
    def tank(self) -> Storage | None:
        plant = self.problem.site.plant
        if self.network == ELECTRICITY and plant.batteries:  # the busiest speaks for them all
            return max(plant.batteries, key=lambda battery: abs(self.flow_of(battery)[0]))
        return plant.tank(self.network)

    @property
    def suppliers(self) -> list[Group]:
        return self.problem.site.plant.suppliers(self.network)

    def _of_tank(self, series: Mapping[str, Array]) -> Array:
        return series[self.tank.name] if self.tank else np.zeros(self.plan.timeline.count)

    def room_kwh(self, tank: Storage) -> float:
        """The room in a tank at the end of this interval."""
        return float(tank.max_kwh - self.plan.level_kwh[tank.name][0])

    def flow_of(self, tank: Storage) -> Array:
        """Its discharge, or zero where that is too small to mention."""
        flow = self.plan.discharge_kw[tank.name]
        usual_kw = tank.max_rate_kw / 3 if tank.is_battery else self._load_on(tank.network).mean()
        return np.where(np.abs(flow) > _NOTICEABLE * usual_kw, flow, 0.0)

    @cached_property
    def flow_kw(self) -> Array:
        return self.flow_of(self.tank) if self.tank else np.zeros(self.plan.timeline.count)

    @property
    def storage_name(self) -> str:
        return "battery" if self.network == ELECTRICITY else "tank"

    def unmet(self, network: str) -> Mask:
        unmet_kw = self.plan.unmet_kw.get(network, np.zeros(self.plan.timeline.count))
        return is_short(self.problem.site.plant, network, unmet_kw)

    @cached_property
    def _charge_kwh(self) -> Array:
        """The charge above the floor, now and at each interval's end."""
        if self.tank is None:
            return np.zeros(self.plan.timeline.count + 1)
        opening, later = self.plan.opening_kwh[self.tank.name], self._of_tank(self.plan.level_kwh)
        return np.asarray(np.append(opening, later) - self.tank.min_kwh)

    @property
    def share_stored(self) -> float:
        """The share of the tank's usable charge that it holds now."""
        return float(self._charge_kwh[0] / self.tank.usable_kwh) if self.tank else 0.0

    @cached_property
    def _margin_kwh(self) -> float:
        return _NEAR_LEVEL * (self.tank.usable_kwh if self.tank else 0.0)

    @cached_property
    def full(self) -> Mask:
        """Whether the tank is full, now and at each interval's end. `low` has the same layout."""
        return self._charge_kwh >= self._margin_kwh / _NEAR_LEVEL - self._margin_kwh

    @cached_property
    def low(self) -> Mask:
        reserve = self._of_tank(self.plan.reserve_kwh)
        return self._charge_kwh <= np.append(reserve[0], reserve) + self._margin_kwh

    @property
    def is_empty(self) -> bool:
        return bool(self._charge_kwh[0] <= self._margin_kwh / 4)

    @property
    def is_under_reserve(self) -> bool:
        reserve = self._of_tank(self.plan.reserve_kwh)[0]
        return bool(self._charge_kwh[0] < reserve - self._margin_kwh / 4)

    @property
    def is_held_for_risk(self) -> bool:
        """Whether the charge at this interval's end lies in a layer that the policy values."""
        if self.tank is None:
            return False
        tanks = self.problem.site.plant.storage
        return any(
            self._charge_kwh[1]
            + sum(v.room_credits.get(t.name, 0) * self.room_kwh(t) for t in tanks)
            <= v.layers_kwh[v.prices > 0].sum() + self._margin_kwh / 4 * v.prices.any()
            for v in self.problem.storage[self.tank.name].values
        )

    @cached_property
    def draws(self) -> Ints:
        """The intervals that use the present charge, until the tank is low or full again."""
        drawing = self.flow_kw > 0
        ends = (self.low[1:] | self.full[1:]) & np.maximum.accumulate(drawing)
        ends &= ~(self.full[1:] & drawing)
        last = int(ends.argmax()) if ends.any() else len(ends)
        return np.flatnonzero(drawing[: last + 1])

    @cached_property
    def refills(self) -> Ints:
        """The next unbroken run of intervals in which the tank charges."""
        return first_run(np.flatnonzero(self.flow_kw < 0))

    @cached_property
    def at_peak(self) -> Mask:
        """The intervals in which more load would raise a demand charge or exceed the cap."""
        return self.passes_peak(self.plan.grid_kw)

    def passes_peak(self, grid_kw: Array | float) -> Mask:
        plan, headroom = self.plan, self.plan.buffer_kw.copy()
        if risk := self.problem.overshoot:  # the last band is nearly free
            headroom[: risk.intervals] += risk.widths_kw[:-1].sum()
        is_near = grid_kw + headroom >= (1 - _NEAR) * plan.grid_limit_kw
        return peak_is_priced(self.problem) & is_near

    @cached_property
    def near_kw(self) -> float:
        """Grid loads that differ by less than this count as equal."""
        return _NEAR * self.problem.site.plant.power_range_kw

    @cached_property
    def at_import_limit(self) -> Mask:
        return self.plan.grid_kw >= self.problem.site.plant.grid.import_limit_kw - self.near_kw

    @cached_property
    def at_export_limit(self) -> Mask:
        return -self.plan.grid_kw >= self.problem.site.plant.grid.export_limit_kw - self.near_kw

    @cached_property
    def is_curtailed(self) -> Mask:
        return self.problem.conditions.solar_kw - self.plan.solar_used_kw > self.near_kw

    @cached_property
    def is_surplus(self) -> Mask:
        """The intervals in which the site exports, or charges a battery with its own power."""
        grid = self.plan.grid_kw
        charges = (self.flow_kw < 0) & (self.network == ELECTRICITY)
        return np.asarray((grid < -self.near_kw) | (charges & (grid < -_MOSTLY * self.flow_kw)))

    def at_capacity(self, group: Group) -> Mask:
        most = self.problem.ranges[group.name].most_kw
        return self.plan.output_kw[group.name] >= most - _NEAR * group.machine_kw

    @cached_property
    def most_kw(self) -> Array:
        """The capacity of the machines that are in service."""
        ranges = self.problem.ranges
        most = (g.supplies(self.network) * ranges[g.name].most_kw for g in self.suppliers)
        return sum(most, np.zeros(self.plan.timeline.count))

    @cached_property
    def beyond_machines(self) -> Mask:
        return (self.load_kw > self.most_kw) & (self.network != ELECTRICITY)

    @property
    def prices(self) -> Array:
        """The value of one more kWh, which for a surplus is what an export earns."""
        return self.problem.electricity_prices - self.is_surplus * self.problem.export_loss

    def mean_price(self, steps: Ints) -> float:
        return float(np.average(self.prices[steps], weights=np.abs(self.flow_kw[steps])))

    @cached_property
    def for_baseline(self) -> Mask:
        """The intervals whose load counts towards a baseline in the plan."""
        if (rows := self.problem.deliveries) is None:
            return np.zeros(self.plan.timeline.count, dtype=bool)
        return np.asarray((rows.weights > 0).any(axis=0))

    def time_of(self, step: int) -> str:
        return self.clock(int(self.plan.timeline.instants[step]))

    def clock(self, instant: int) -> str:
        return when(instant, self.state.now, self.plan.timeline.zone)
