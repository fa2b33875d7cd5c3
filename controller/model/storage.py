"""Storage.

    charge[t] = retention * charge[t-1] - discharge[t] * hours,   charge = level - floor
    -rate <= discharge <= rate - margin
    charge = inside - short + over,   reserve <= inside <= usable

`short` gives up the reserve, at a high price. It reaches below the floor, and `over` above the top,
only as far as the measured level already does: the plan starts from that level and steers back.
With one signed flow, a tank cannot charge and discharge at once to waste energy.

Ice is charged only by the machines that make it, and melts more slowly as it runs out:

    made <= charge rate,   0 <= discharge + made <= rate(level[t-1]) - margin

A battery loses energy both ways, so it has two flows, and its charge falls by

    given / efficiency - taken * efficiency,   discharge = given - taken
"""

from collections.abc import Callable, Hashable, Mapping
from itertools import product
from math import prod
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import Array, Mask
from controller.model.builder import WASTE_USD_PER_KWH, Builder
from controller.model.problem import Hedge, Problem, StorageTerms, StorageValue
from controller.plant.storage import Storage

_RETURN_HOURS = 24
_MOST_CHOICES = 256


def storage_structure(tank: Storage, terms: StorageTerms) -> Hashable:
    """All that `add_storage` takes from a tank and its terms at compilation."""
    values = tuple((len(value.prices), tuple(value.room_credits)) for value in terms.values)
    return tank, terms.hedge and len(terms.hedge.curvature), values, terms.room_kwh > 0


def add_storage(model: Builder) -> None:
    charges = {}
    for tank in model.plant.storage:
        charges[tank] = charge = _add_charge(model, tank)
        _add_flow(model, tank, charge)
        _add_end_level(model, tank, charge)
        _add_hedge(model, tank.name, charge)
        _add_room(model, tank, charge)
    for tank in model.plant.storage:
        for number in range(len(model.problem.storage[tank.name].values)):
            _add_value(model, tank, number, charges)


def _allowance(model: Builder, outside_kwh: float, return_kw: Callable[[], Array]) -> Array:
    """How far outside its limits a tank may be. For a day that is as far as it is now. It then
    shrinks at a rate that the plant can certainly keep."""
    if outside_kwh <= 0:
        return np.zeros(model.count)
    is_due = model.hours * np.arange(model.count) >= _RETURN_HOURS
    return np.maximum(outside_kwh - model.hours * np.cumsum(is_due * return_kw()), 0.0)


def _add_charge(model: Builder, tank: Storage) -> Any:
    name = tank.name

    def reserve(problem: Problem) -> Array:
        return np.minimum(problem.storage[name].reserve_kwh, tank.usable_kwh)

    def deepest(problem: Problem) -> Array:
        def refill_kw() -> Array:
            # A group with a by-product cannot be counted on to run.
            groups = () if tank.is_commanded else problem.site.plant.dedicated(tank.network)
            firm_kw = sum(problem.ranges[g.name].most_kw for g in groups if not g.heat_sources)
            is_limited = np.isfinite(problem.site.plant.grid.import_limit_kw)
            return np.minimum(firm_kw, 0.0 if is_limited else tank.charge_rate_kw)

        below = tank.min_kwh - problem.storage[name].level_kwh
        return reserve(problem) + _allowance(model, below, refill_kw)

    def highest(problem: Problem) -> Array:
        terms, loads = problem.storage[name], problem.conditions.loads
        load = np.zeros(model.count) if tank.is_commanded else loads[tank.network]
        above, rate = terms.level_kwh - tank.max_kwh, tank.max_rate_kw - terms.rate_margin_kw
        return _allowance(model, above, lambda: np.clip(load, 0, rate))

    inside = model.variable(f"inside {name}", model.amount(reserve), tank.usable_kwh / model.scale)
    short = model.variable(f"short {name}", 0, model.amount(deepest))
    over = model.variable(f"over {name}", 0, model.amount(highest))
    model.charge(lambda p: p.storage[name].shortfall_price, short + over)
    model.charge_squared(lambda p: p.storage[name].shortfall_curvature, short)
    return inside - short + over


def charge_from(read: Callable[[str], Array], name: str) -> Array:
    """A tank's solved charge, given a way to read variables by name."""
    return read(f"inside {name}") - read(f"short {name}") + read(f"over {name}")


def _add_flow(model: Builder, tank: Storage, charge: Any) -> None:
    name, first, rate = tank.name, np.eye(1, model.count)[0], tank.max_rate_kw

    def opening(problem: Problem) -> Array:
        level = tank.after_standing(problem.storage[name].level_kwh, model.hours)
        return np.asarray(first * (level - tank.min_kwh))

    fastest = model.amount(lambda p: np.maximum(rate - p.storage[name].rate_margin_kw, 0.0))
    slowest = -tank.charge_rate_kw / model.scale
    if model.plant.chargers(tank):
        slowest = model.amount(lambda p: -_most_ice_kw(p, tank))
    discharge = model.variable(f"discharge {name}", slowest, fastest)
    carried = tank.retention(model.hours) * sp.eye_array(model.count, k=-1, format="csr")
    before = carried @ charge + model.amount(opening)
    drawn = _battery_drawn(model, tank, discharge) if tank.is_battery else discharge
    model.constraints.append(charge == before - model.hours * drawn)
    model.flows[tank.network].append(discharge)
    if model.plant.chargers(tank):
        _add_melting(model, tank, discharge, before)


def spare_discharge(model: Builder) -> Any:
    """How much faster the batteries could discharge in each interval."""
    flows = ((b, model.variables[f"discharge {b.name}"]) for b in model.plant.batteries)
    return sum(battery.max_rate_kw / model.scale - discharge for battery, discharge in flows)


def _most_ice_kw(problem: Problem, tank: Storage) -> Array:
    """The most that whole machines can add to the ice while the load is served. Without this limit
    a plan would count on fractions of machines, and expect more ice than it gets."""
    plant, air = problem.site.plant, problem.conditions.air
    makers, most = plant.chargers(tank), np.zeros(problem.timeline.count)
    if plant.tank(tank.network) != tank or prod(g.count + 1 for g in makers) > _MOST_CHOICES:
        return most + tank.charge_rate_kw
    suppliers = plant.suppliers(tank.network)
    spare = sum(g.supplies(tank.network) * problem.ranges[g.name].most_kw for g in suppliers)
    spare = spare - problem.conditions.loads[tank.network]
    for counts in product(*(range(group.count + 1) for group in makers)):
        shares = [(group, count / group.count) for group, count in zip(makers, counts, strict=True)]
        made = sum(share * g.supplies(g.network) * g.available_kw(air) for g, share in shares)
        hosts = ((plant.group(group.host), share) for group, share in shares)
        lost = sum(share * g.supplies(g.network) * g.available_kw(air) for g, share in hosts)
        most = np.maximum(most, np.minimum(made, tank.charge_rate_kw) + np.minimum(spare - lost, 0))
    return most


def _add_melting(model: Builder, tank: Storage, discharge: cp.Variable, before: Any) -> None:
    def at_floor(problem: Problem) -> Array:
        rate, terms = tank.discharge_rate_kw(tank.min_kwh), problem.storage[tank.name]
        least = tank.discharge_rate_kw(min(terms.level_kwh, tank.min_kwh))
        return rate - np.minimum(terms.rate_margin_kw, max(least, 0.0))

    made = sum(model.variables[f"output {group.name}"] for group in model.plant.chargers(tank))
    slope = tank.discharge_rate_kw(1.0) - tank.discharge_rate_kw(0.0)
    model.constraints += [
        made <= tank.charge_rate_kw / model.scale,
        discharge + made >= 0,
        discharge + made <= model.amount(at_floor) + slope * before,
    ]


def _battery_drawn(model: Builder, battery: Storage, discharge: cp.Variable) -> Any:
    """Charging and discharging at once would waste power, which pays at a negative price. A step
    prices that gain away, and a schedule that is solved once has one direction in each interval."""
    name, each_way = battery.name, battery.efficiency
    rates = np.array([battery.max_rate_kw, battery.charge_rate_kw]) / model.scale
    given = model.variable(f"given {name}", 0, rates[0])
    taken = model.variable(f"taken {name}", 0, rates[1])
    model.constraints += [discharge == given - taken, given / rates[0] + taken / rates[1] <= 1]

    def paid_to_waste(problem: Problem) -> Array:
        lowest = problem.electricity_prices - np.maximum(problem.export_loss, 0)
        return np.maximum(-lowest, 0) * (1 / each_way**2 - 1)

    def price(problem: Problem) -> Array:
        gain = paid_to_waste(problem) * model.reusable
        return model.hours * (np.maximum(gain, battery.wear_usd_per_kwh) + WASTE_USD_PER_KWH)

    model.charge(price, given)
    # Waste also lets a generator run that the export limit would stop.
    is_tempted = paid_to_waste(model.problem) > battery.wear_usd_per_kwh
    is_tempted |= bool(model.plant.generators) and np.isfinite(model.plant.grid.export_limit_kw)
    if not model.reusable and (rows := np.flatnonzero(is_tempted)).size:
        model.whole.append(gives := model.variable(f"gives {name}", 0, 1, rows.size))
        model.constraints += [
            given[rows] <= rates[0] * gives,
            taken[rows] <= rates[1] * (1 - gives),
        ]
    return given / each_way - each_way * taken


def _add_room(model: Builder, tank: Storage, charge: Any) -> None:
    """Adds `charge <= usable - room + crowded` for heat that a generator cannot reject."""
    name = tank.name
    if model.problem.storage[name].room_kwh > 0:
        crowded = model.variable(f"crowded {name}", 0)
        most = model.amount(lambda p: tank.usable_kwh - p.storage[name].room_kwh)
        model.constraints.append(charge - crowded <= most)
        model.charge(lambda p: p.storage[name].shortfall_price, crowded)


def _add_end_level(model: Builder, tank: Storage, charge: Any) -> None:
    name = tank.name
    short = model.variable(f"end short {name}", 0, size=1)
    surplus = model.variable(f"end surplus {name}", 0, size=1)
    target = model.amount(lambda p: p.storage[name].end_kwh - tank.min_kwh)
    model.constraints.append(charge[-1] + cp.sum(short - surplus) == target)
    model.charge(lambda p: p.storage[name].end_short_price, short)
    model.charge(lambda p: p.storage[name].end_surplus_price, surplus)


def _add_hedge(model: Builder, name: str, charge: Any) -> None:
    """Adds `charge + missing >= hedge` in the intervals where the hedge has a price."""
    if (first := model.problem.storage[name].hedge) is None:
        return

    def hedge(problem: Problem) -> Hedge:
        return problem.storage[name].hedge or first

    def is_priced(problem: Problem) -> Mask:
        return hedge(problem).curvature > 0

    count, most = len(first.curvature), model.given(lambda p: np.where(is_priced(p), np.inf, 0))
    missing = model.variable(f"hedge missing {name}", 0, most, count)
    wanted = model.amount(lambda p: is_priced(p) * hedge(p).charge_kwh)
    held = cp.multiply(model.given(is_priced), charge[:count])
    model.constraints.append(held + missing >= wanted)
    model.charge_squared(lambda p: hedge(p).curvature, missing)


def _add_value(model: Builder, tank: Storage, number: int, charges: Mapping[Storage, Any]) -> None:
    """Adds `charge + credit * room in each other tank + lacking >= the sum of the layers`."""

    def value(problem: Problem) -> StorageValue:
        return problem.storage[tank.name].values[number]

    def opening(problem: Problem, one: Storage) -> float:
        return problem.storage[one.name].level_kwh - one.min_kwh

    def beneath(problem: Problem) -> float:
        """How far below zero the left side could fall, so that the QP always has a solution."""
        credits = value(problem).room_credits
        overfull = sum(credits[o.name] * max(opening(problem, o) - o.usable_kwh, 0) for o in others)
        return overfull + max(-opening(problem, tank), 0.0) + model.scale

    def layers(problem: Problem) -> Array:
        # A layer that has no value is left out.
        kwh = value(problem).layers_kwh + beneath(problem) * np.eye(1, count)[0]
        return np.where(value(problem).prices > 0, kwh, 0.0)

    def room(other: Storage) -> Any:
        credit = model.given(lambda p: value(p).room_credits[other.name])
        return credit * (other.usable_kwh / model.scale - charges[other][0])

    count = len(value(model.problem).prices)
    others = [other for other in charges if other.name in value(model.problem).room_credits]
    lacking = model.variable(f"lacking {tank.name} {number}", 0, model.amount(layers), count)
    wanted = model.amount(lambda p: layers(p).sum() - beneath(p))
    model.constraints.append(sum(map(room, others), charges[tank][0]) + cp.sum(lacking) >= wanted)
    model.charge(lambda p: value(p).prices, lacking)
