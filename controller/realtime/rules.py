"""The outputs when no solver answers: the last good plan while it still fits, and then a rule."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from controller.calendar import HOUR, Array
from controller.forecast import Forecast
from controller.market.bills import electricity_prices
from controller.model.plan import Plan
from controller.plant.availability import in_service_kw
from controller.plant.generation import cheapest_dispatch, within_connection
from controller.plant.loads import Conditions, column
from controller.plant.merit_order import Flows, cheapest_setpoints, with_ice_making
from controller.plant.storage import Storage
from controller.plant.weather import Air
from controller.site import Site
from controller.state import Observations

_LEVEL_TOLERANCE = 0.1
_PLAN_LIFE_HOURS = 24
_REFILL_HOURS = 8
_LOAD_MARGIN = 1.1
_RECENT_HOURS = 3


@dataclass(frozen=True)
class Expected:
    loads_kw: Mapping[str, float]
    air: Air
    price: float
    conditions: Conditions
    """The same interval in full, for choosing how many generators to run."""

    def generated_kw(self, site: Site, most_kw: Flows) -> dict[str, float]:
        if not site.plant.generators:
            return {}
        prices = site.tariff.rule_prices(self.price)
        outputs = cheapest_dispatch(site.plant, self.conditions, prices, most_kw)
        return {group.name: float(outputs[group.name][0]) for group in site.plant.generators}


def expected_now(site: Site, seen: Observations, forecast: Forecast | None) -> Expected:
    """Uses the forecast if there is one, and otherwise the latest readings."""

    def load(network: str) -> float:
        if forecast and np.isfinite(expected := forecast.loads[network].mean[0]):
            return float(expected)
        # The higher of the last few hours and this time yesterday; half of capacity if unknown.
        day, values = 24 * 60 // site.control.step_minutes, column(seen.past, network)
        known = np.append(
            values[-_RECENT_HOURS * day // 24 :], values[-day:][: int(len(values) >= day)]
        )
        unknown = site.plant.capacity_kw(network) / 2
        return float(np.nanmax(known)) if np.isfinite(known).any() else unknown

    def latest(point: str) -> float:
        ahead = getattr(forecast, point) if forecast else column(seen.ahead, point)
        values = np.concatenate([column(seen.past, point), ahead[:1]])
        return float(np.append(np.nan, values[np.isfinite(values)])[-1])

    def measured(point: str) -> Array:
        ahead = forecast.loads[point].mean[:1] if forecast and point in forecast.loads else ()
        values = np.concatenate([[0.0], column(seen.past, point), ahead])
        return np.asarray(values[np.isfinite(values)][-1:])

    loads = {network: load(network) for network in site.plant.networks}
    market = Conditions(
        {network: np.array([kw]) for network, kw in loads.items()},
        measured("electric"),
        *(np.array([latest(point)]) for point in ("price", "outdoor", "carbon", "wet_bulb")),
    )
    now = site.tariff.priced(site.interval(seen.now), replace(market, solar=measured("solar")))
    return Expected(loads, now.air_at(0), float(electricity_prices(site.tariff, now)[0]), now)


def from_last_plan(site: Site, seen: Observations, plan: Plan | None) -> dict[str, float] | None:
    """The plan's outputs for now, if the tanks and the machines are still as it expected."""
    plant = site.plant
    if plan is None or set(plan.output_kw) != {group.name for group in plant.groups}:
        return None
    if not plan.timeline.start <= seen.now < plan.timeline.start + _PLAN_LIFE_HOURS * HOUR:
        return None
    row = (seen.now - plan.timeline.start) // plan.timeline.step_seconds
    if row >= plan.timeline.count or set(plan.level_kwh) != set(plant.initial_levels):
        return None
    for tank in plant.storage:
        levels = plan.level_kwh[tank.name]
        opening = levels[row - 1] if row else plan.opening_kwh[tank.name]
        drift = seen.levels_kwh.get(tank.name, np.nan) - opening
        runs_dry = drift < 0 and levels[row] + drift < tank.min_kwh - 1e-6
        if runs_dry or not abs(drift) <= _LEVEL_TOLERANCE * tank.usable_kwh:
            return None
    air = plan.conditions.air_at(row)
    most = in_service_kw(plant, seen.overrides, site.interval(seen.now), air)
    output = {name: float(values[row]) for name, values in plan.output_kw.items()}
    return output if all(output[name] <= most[name][0] + 1e-6 for name in output) else None


def planned_flows_kw(site: Site, seen: Observations, plan: Plan) -> dict[str, float]:
    """The plan's flows for now, for the storage that follows a setpoint."""
    row = (seen.now - plan.timeline.start) // plan.timeline.step_seconds
    commanded = (tank for tank in site.plant.storage if tank.is_commanded)
    return {tank.name: tank.within_rate(plan.discharge_kw[tank.name][row]) for tank in commanded}


def room_kw(site: Site, seen: Observations) -> dict[str, float]:
    """The surplus that each network's storage could take in this interval."""
    plant, hours = site.plant, site.interval(seen.now).step_hours
    return {n: plant.tank_limits_kw(n, seen.levels_kwh, hours)[0] for n in plant.networks}


def refill_kw(tank: Storage, seen: Observations) -> float:
    """The charge that brings it back towards half full."""
    level = seen.levels_kwh.get(tank.name, np.nan)
    missing = np.nan_to_num(tank.min_kwh + tank.usable_kwh / 2 - level)
    return float(np.clip(missing / _REFILL_HOURS, 0, tank.charge_rate_kw))


def by_rule(
    site: Site, seen: Observations, present: Expected, last_output_kw: Mapping[str, float]
) -> dict[str, float]:
    """Serves each load with a margin, and refills the tanks. Generators carry on as they were,
    since stopping one could set the month's peak."""
    plant, interval = site.plant, site.interval(seen.now)
    wanted, room = {n: _LOAD_MARGIN * load for n, load in present.loads_kw.items()}, {}
    refills = {tank.name: refill_kw(tank, seen) for tank in plant.tanks}
    for tank in (tank for tank in plant.tanks if not tank.is_commanded):
        level = seen.levels_kwh.get(tank.name, np.nan)
        wanted[tank.network] += refills[tank.name]
        spare = wanted[tank.network] - present.loads_kw[tank.network]
        room[tank.network] = max(tank.most_charge_kw(level, interval.step_hours) - spare, 0.0)
    most = in_service_kw(plant, seen.overrides, interval, present.air)
    prices = site.tariff.rule_prices(present.price)
    as_before = {
        name: min(last_output_kw.get(name, kw), float(most[name][0]))
        for name, kw in present.generated_kw(site, most).items()
    }

    def rule(most_kw: Flows, generated: Flows) -> dict[str, float]:
        setpoints = partial(cheapest_setpoints, plant, wanted, present.air, prices, most_kw)
        outputs = setpoints(None, generated)
        # A surplus draws more power, so it is made only for the load, and not for the margin.
        for network, load in present.loads_kw.items():
            _, give = plant.tank_limits_kw(network, seen.levels_kwh, interval.step_hours)
            if plant.made_kw(network, outputs) + give < load:
                outputs = setpoints(room, generated)
        return with_ice_making(plant, outputs, refills, present.air, most_kw)

    return within_connection(plant, present.conditions, rule, most, room_kw(site, seen), as_before)
