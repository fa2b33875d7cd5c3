"""Reasons for what batteries, generators and solar power do, read directly from a plan."""

from dataclasses import dataclass

import numpy as np

from controller.explain import reasons
from controller.explain.binding_limits import BindingLimits, first_run
from controller.explain.reasons import Reason, Rule, costs_more, price, priced
from controller.explain.words import amount, named
from controller.plant.machines import NOISE, Group
from controller.plant.merit_order import Prices, running_cost


def _grid(r: BindingLimits, kw: float) -> str:
    return amount(r.problem.site.units.grid, kw)


def import_limit(r: BindingLimits) -> str:
    return f"the import limit of {_grid(r, r.problem.site.plant.grid.import_limit_kw)}"


def export_limit(r: BindingLimits) -> str:
    limit = r.problem.site.plant.grid.export_limit_kw
    return f"the export limit of {_grid(r, limit)}" if limit else "the ban on export"


@dataclass(frozen=True)
class Generation:
    """What a group of generators earns and costs now, in USD for each kWh."""

    group: Group
    limits: BindingLimits
    kw: float
    """The output in question."""
    without_kw: float
    """The grid load without that output."""

    @property
    def worth(self) -> float:
        problem = self.limits.problem
        exported = np.clip(1 - self.without_kw / self.kw, 0, 1)
        return float(problem.electricity_prices[0] - exported * problem.export_loss[0])

    def _cost(self, group: Group) -> float:
        site, air = self.limits.problem.site, self.limits.problem.conditions.air_at(0)
        prices = Prices(self.limits.prices[0], site.tariff.full_gas_price)
        return float(running_cost(site.plant, group, prices, air))

    @property
    def cost(self) -> float:
        return self._cost(self.group)

    @property
    def prices_text(self) -> str:
        worth, cost = priced(self.limits, self.worth), price(self.limits, self.cost)
        return f"generated power is worth {worth} now and costs {cost} to make"

    def for_price(self) -> Reason | None:
        return Reason("generation_pays", self.prices_text) if self.worth > self.cost else None

    def against_price(self) -> Reason | None:
        return Reason("generation_loses", self.prices_text) if self.worth < self.cost else None

    def against_export_limit(self) -> Reason | None:
        r = self.limits
        if self.without_kw - self.kw >= -r.problem.site.plant.grid.export_limit_kw:
            return None
        return Reason(
            "export_limit", f"{export_limit(r)} leaves too little use for generated power"
        )

    def for_import_limit(self) -> Reason | None:
        r = self.limits
        if self.without_kw <= r.problem.site.plant.grid.import_limit_kw:
            return None
        return Reason("import_limit", f"with less generation the grid would pass {import_limit(r)}")

    def for_peak(self) -> Reason | None:
        r = self.limits
        if not r.passes_peak(self.without_kw)[0]:
            return None
        return Reason("peak", f"with less generation the grid could pass {reasons.peak(r, 0)}")

    def for_heat(self) -> Reason | None:
        """Applies if the heat that is used would cost enough to make in another way."""
        plant, saved = self.limits.problem.site.plant, 0.0
        for network in self.group.by_products:
            heat = self.group.supplies(network)
            rejected = self.limits.plan.rejected_kw.get(network, np.zeros(1))[0]
            others = (self._cost(g) / g.supplies(network) for g in plant.dedicated(network))
            if (used := heat - rejected / self.kw) > NOISE:
                saved += used * max(others, default=np.inf)
        if not saved or self.worth + saved <= self.cost:
            return None
        return Reason("for_heat", f"the generators' heat is needed, though {self.prices_text}")


def _generating(r: BindingLimits) -> Reason | None:
    for group in r.problem.site.plant.generators:
        kw, grid_kw = r.setpoints.output_kw[group.name], r.plan.grid_kw[0]
        if kw > NOISE * group.machine_kw:
            own = Generation(group, r, kw, grid_kw + kw)
            found = own.for_price() or own.for_import_limit() or own.for_peak() or own.for_heat()
            if any(m.note == "minimum_run" for m in r.setpoints.machines if m.group == group.name):
                found = found or Reason("kept_running", "the minimum run time has not yet passed")
            if forced := [m for m in r.setpoints.machines if m.note == "forced_on"]:
                found = found or Reason("forced_on", f"an operator has forced {named(forced)} on")
            text = f"a stop would cost more later, though {own.prices_text}"
            return found or Reason("kept_running", text)
    for group in r.problem.site.plant.generators:
        own = Generation(group, r, group.machine_kw, r.plan.grid_kw[0])
        if reason := own.against_price() or own.against_export_limit():
            return reason
    return None


def _curtailing(r: BindingLimits) -> Reason | None:
    if not r.is_curtailed[0]:
        return None
    if r.at_export_limit[0]:
        return Reason("export_limit", f"{export_limit(r)} leaves no use for more solar power")
    return Reason("negative_price", reasons.price_now(r))


def without_storage(r: BindingLimits) -> Reason:
    if reason := _generating(r) or _curtailing(r):
        return reason
    if r.problem.site.plant.served:
        return reasons.NO_TANK
    return Reason("steady", "no other setpoint would save anything now")


def _holds_limit(r: BindingLimits) -> Reason | None:
    if r.plan.grid_kw[0] + r.flow_kw[0] > r.problem.site.plant.grid.import_limit_kw:
        return Reason("import_limit", f"without it the grid would pass {import_limit(r)}")
    if r.at_peak[0]:
        return Reason("peak", f"without it the grid could pass {reasons.peak(r, 0)}")
    return None


def _import_limit_ahead(r: BindingLimits) -> Reason | None:
    without_kw = (r.plan.grid_kw + r.flow_kw)[r.draws]
    steps = r.draws[without_kw > r.problem.site.plant.grid.import_limit_kw]
    if not steps.size:
        return None
    text = f"from {r.time_of(steps[0])} the battery keeps the grid under {import_limit(r)}"
    return Reason("import_limit", text)


def _source(r: BindingLimits, step: int) -> str:
    is_sunny = r.problem.conditions.solar_kw[step] > 0
    return "solar power" if is_sunny else "generated power"


def _stores_surplus(r: BindingLimits) -> Reason | None:
    if not r.is_surplus[0]:
        return None
    beyond_kw = -(r.plan.grid_kw[0] + r.flow_kw[0]) - r.problem.site.plant.grid.export_limit_kw
    if beyond_kw > r.near_kw:
        fate = f"be lost to {export_limit(r)}"
    elif r.problem.export_loss[0] > 0:
        fate = f"be exported at {priced(r, r.prices[0])}"
    else:
        return None
    return Reason("own_surplus", f"the surplus {_source(r, 0)} would otherwise {fate}")


def _makes_room(r: BindingLimits) -> Reason | None:
    steps = first_run(r.refills[r.is_surplus[r.refills]])
    if not steps.size or not (r.problem.export_loss[steps[0]] > 0 or r.at_export_limit.any()):
        return None
    refill = f"surplus {_source(r, steps[0])} will refill it from {r.time_of(steps[0])}"
    return Reason("surplus_ahead", f"{reasons.price_now(r)}, and {refill}")


def _negative_price(r: BindingLimits) -> Reason | None:
    return Reason("negative_price", reasons.price_now(r)) if r.prices[0] < 0 else None


def _kept_for_price(r: BindingLimits) -> Reason | None:
    steps = first_run(r.draws)
    if not steps.size or not costs_more(later := r.mean_price(steps), r.prices[0]):
        return None
    text = f"its charge will be worth {price(r, later)} from {r.time_of(steps[0])}"
    return Reason("dear_ahead", f"{reasons.price_now(r)}, and {text}")


def _kept_for_risk(r: BindingLimits) -> Reason | None:
    if not r.is_held_for_risk:
        return None
    risk = "cloud or a higher load" if r.problem.site.plant.solar else "a higher load"
    return Reason("reserve", f"it needs charge in case {risk} threatens the peak")


_AHEAD: list[Rule] = [reasons.event_ahead, _import_limit_ahead]
_CHARGING: list[Rule] = [_stores_surplus, _negative_price, *_AHEAD, reasons.cheap_now]
_CHARGING += [reasons.peak_ahead, _kept_for_risk]
_DRAWING: list[Rule] = [_holds_limit, _makes_room, reasons.expensive_now]
_HOLDING: list[Rule] = [reasons.full, reasons.low, *_AHEAD, _kept_for_price, reasons.peak_ahead]
_HOLDING += [_kept_for_risk]


def battery_reason(r: BindingLimits) -> Reason:
    """`r` is about the electric network."""
    return reasons.storage_reason(r, _CHARGING, _DRAWING, _HOLDING)
