"""Which of a plan's limits bind, and when."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.advice.shortages import is_short
from controller.calendar import Array, Ints, Mask
from controller.explain.words import when
from controller.model.demand import peak_is_priced
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.plant.equipment import Tank
from controller.plant.machines import SIDES, Group, Side
from controller.policy.costing import Costing
from controller.staging.setpoints import Setpoints
from controller.state import State

# Shares of a limit within which it counts as reached, and of the load that is worth a mention.
_NEAR = 0.002
_NEAR_LEVEL = 0.02
_NOTICEABLE = 0.03


def first_spell(steps: Ints) -> Ints:
    """The rising positions, up to their first gap."""
    spell: Ints = steps[steps - np.arange(len(steps)) == steps[:1].sum()]
    return spell


@dataclass(frozen=True)
class BindingLimits:
    problem: Problem
    plan: Plan
    state: State
    setpoints: Setpoints
    about: Side | None = None

    @cached_property
    def costing(self) -> Costing:
        return Costing(self.problem, self.state)

    @cached_property
    def side(self) -> Side:
        """The one whose tank the sentence is about: cooling, unless there is none to speak of."""
        if self.about:
            return self.about
        stored = [s for s in self.problem.site.plant.tanks if self.problem.conditions.load(s).any()]
        loaded = [side for side in SIDES if self.problem.conditions.load(side).any()]
        return (stored or loaded or SIDES)[0]

    @property
    def tank(self) -> Tank | None:
        return self.problem.site.plant.tank(self.side)

    @property
    def makers(self) -> list[Group]:
        return [group for group in self.problem.site.plant.groups if group.supplies(self.side)]

    @cached_property
    def flow_kw(self) -> Array:
        """The tank's discharge, where it is worth a mention."""
        flow = self.plan.discharge_kw.get(self.side, np.zeros(self.plan.timeline.count))
        least = _NOTICEABLE * self.problem.conditions.load(self.side).mean()
        return np.where(np.abs(flow) > least, flow, 0.0)

    def unmet(self, side: Side) -> Mask:
        return is_short(self.problem.site.plant, side, self.plan.unmet_kw[side])

    @cached_property
    def _charge_kwh(self) -> Array:
        """Above the floor, now and at each interval's end."""
        if self.tank is None:
            return np.zeros(self.plan.timeline.count + 1)
        levels: Array = np.append(self.plan.opening_kwh[self.side], self.plan.level_kwh[self.side])
        return levels - self.tank.min_kwh

    @property
    def share_stored(self) -> float:
        """Of the tank's usable charge, now."""
        return float(self._charge_kwh[0] / self.tank.usable_kwh) if self.tank else 0.0

    @cached_property
    def _margin_kwh(self) -> float:
        return _NEAR_LEVEL * (self.tank.usable_kwh if self.tank else 0.0)

    @cached_property
    def full(self) -> Mask:
        """Now and at each interval's end, as is `low`."""
        return self._charge_kwh >= self._margin_kwh / _NEAR_LEVEL - self._margin_kwh

    @cached_property
    def low(self) -> Mask:
        reserve = self.plan.reserve_kwh.get(self.side, np.zeros(self.plan.timeline.count))
        return self._charge_kwh <= np.append(reserve[0], reserve) + self._margin_kwh

    @property
    def is_empty(self) -> bool:
        return bool(self._charge_kwh[0] <= self._margin_kwh / 4)

    @property
    def is_under_reserve(self) -> bool:
        return bool(
            self._charge_kwh[0] < self.plan.reserve_kwh[self.side][0] - self._margin_kwh / 4
        )

    @property
    def is_held_for_risk(self) -> bool:
        """Whether the charge that ends this interval lies in a layer with a worth of its own."""
        hot, plan = self.problem.site.plant.hot_tank, self.plan
        room = hot.max_kwh - plan.level_kwh["heating"][0] if hot else 0.0
        return self.tank is not None and any(
            self._charge_kwh[1] + worth.per_kwh_of_heat * room
            <= worth.layers_kwh[worth.prices > 0].sum() + self._margin_kwh / 4 * worth.prices.any()
            for worth in self.problem.tanks[self.side].values
        )

    @cached_property
    def draws(self) -> Ints:
        """The intervals that use what is stored now: until the tank is low, or full once more."""
        drawing = self.flow_kw > 0
        ends = (self.low[1:] | self.full[1:]) & np.maximum.accumulate(drawing)
        ends &= ~(self.full[1:] & drawing)
        last = int(ends.argmax()) if ends.any() else len(ends)
        return np.flatnonzero(drawing[: last + 1])

    @cached_property
    def refills(self) -> Ints:
        """The next spell of charging."""
        steps = np.flatnonzero(self.flow_kw < 0)
        return first_spell(steps)

    @cached_property
    def at_peak(self) -> Mask:
        """Where more load would raise a demand charge, or pass the cap."""
        plan, headroom = self.plan, self.plan.buffer_kw.copy()
        if risk := self.problem.overshoot:  # the last band is nearly free
            headroom[: risk.intervals] += risk.widths_kw[:-1].sum()
        is_near = plan.grid_kw + headroom >= (1 - _NEAR) * plan.grid_limit_kw
        return peak_is_priced(self.problem) & is_near

    def flat_out(self, group: Group) -> Mask:
        most = self.problem.ranges[group.name].most_kw
        return self.plan.output_kw[group.name] >= most - _NEAR * group.machine_kw

    @cached_property
    def most_kw(self) -> Array:
        """What the machines in service could make."""
        most = (g.supplies(self.side) * self.problem.ranges[g.name].most_kw for g in self.makers)
        return sum(most, np.zeros(self.plan.timeline.count))

    @cached_property
    def beyond_machines(self) -> Mask:
        return self.problem.conditions.load(self.side) > self.most_kw

    @property
    def prices(self) -> Array:
        return self.problem.electricity_prices

    def mean_price(self, steps: Ints) -> float:
        return float(np.average(self.prices[steps], weights=np.abs(self.flow_kw[steps])))

    @cached_property
    def for_baseline(self) -> Mask:
        """Where the plan counts load towards a baseline."""
        if (rows := self.problem.deliveries) is None:
            return np.zeros(self.plan.timeline.count, dtype=bool)
        return np.asarray((rows.weights > 0).any(axis=0))

    def time_of(self, step: int) -> str:
        return self.clock(int(self.plan.timeline.instants[step]))

    def clock(self, instant: int) -> str:
        return when(instant, self.state.now, self.plan.timeline.zone)
