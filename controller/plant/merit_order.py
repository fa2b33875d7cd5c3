"""The cheapest way to serve the loads at given prices, without a solver.

The fallback, the timer, corrections, the simulated plant's own controls and the no-storage
reference case all dispatch machines through this module.

Dedicated groups are loaded in merit order, which makes each network's cost a convex, piecewise
linear function of its load. A group with a by-product lowers two such costs at once, so its best
output lies at one of their breakpoints. A machine that is driven by heat first uses any that the
generators leave over, and beyond that pays what the heat costs to make.
"""

from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from controller.calendar import Array
from controller.plant.equipment import Plant
from controller.plant.machines import NOISE, Group
from controller.plant.weather import Air

# USD per kWh. A surplus is made only to avoid unmet load, and never to save money.
_UNMET_PRICE, _SURPLUS_PRICE = 1e6, 1e4

Flows = Mapping[str, Array | float]


class Prices(NamedTuple):
    """USD per kWh. The defaults are typical, and rank machines by the primary energy they use."""

    electricity: Array | float = 0.1
    gas: float = 0.035


TYPICAL_PRICES = Prices()


def running_cost(plant: Plant, group: Group, prices: Prices, air: Air) -> Array:
    """USD for each kWh of output, at full load. Heat that drives it has its cheapest source."""
    cost = group.power_at(air) * prices.electricity + group.full_load_gas * prices.gas
    for network in group.heat_sources:
        if sources := [running_cost(plant, g, prices, air) for g in plant.dedicated(network)]:
            cost = cost + group.uses(network) * reduce(np.minimum, sources)
    return cost + group.usd_per_kwh


def merit_order(plant: Plant, network: str, prices: Prices, air: Air) -> list[Group]:
    """The network's suppliers at one moment: the dedicated groups from the cheapest up, and then
    those whose output also depends on another load."""

    def rank(group: Group) -> tuple[bool, float]:
        cost = float(running_cost(plant, group, prices, air)) / group.supplies(network)
        return bool(group.by_products), cost

    return sorted(plant.suppliers(network), key=rank)


class _SupplyCurve:
    """One network's dedicated groups, sorted by cost in each interval. Arrays are by group and
    interval."""

    def __init__(
        self, groups: list[Group], costs: Array, most_kw: Array, is_unlimited: bool
    ) -> None:
        self.groups = groups
        self._rates = np.array([group.supplies(group.network) for group in groups])[:, None]
        self._costs, self._sizes = costs / self._rates, most_kw * self._rates
        self._order = np.argsort(self._costs, axis=0, kind="stable") if len(groups) > 1 else None
        if self._order is not None:
            self._costs = np.take_along_axis(self._costs, self._order, 0)
            self._sizes = np.take_along_axis(self._sizes, self._order, 0)
        if is_unlimited:
            self._sizes[-1:] = np.inf
        self.breakpoints = np.array([*accumulate(self._sizes, initial=np.zeros(costs.shape[1]))])
        self.is_unlimited = is_unlimited and bool(groups)

    def cost(self, load_kw: Array) -> Array:
        """`load_kw` may have a row for each of several alternatives."""
        total: Array = -_SURPLUS_PRICE * np.minimum(load_kw, 0)
        if not self.is_unlimited:
            total += _UNMET_PRICE * np.maximum(load_kw - self.breakpoints[-1], 0)
        for cost, start, size in zip(self._costs, self.breakpoints, self._sizes, strict=False):
            total += cost * np.minimum(np.maximum(load_kw - start, 0), size)
        return total

    def outputs(self, load_kw: Array) -> dict[str, Array]:
        loaded = np.minimum(np.maximum(load_kw - self.breakpoints[:-1], 0), self._sizes)
        if self._order is not None:
            np.put_along_axis(loaded, self._order, loaded.copy(), 0)
        return {g.name: kw for g, kw in zip(self.groups, loaded / self._rates, strict=True)}


def _orders(plant: Plant) -> list[tuple[Group, ...]]:
    """Groups with by-products are dispatched one after another. Which order is best depends on
    whether money or one of the loads is short, so the order for each case is tried."""
    groups = [group for group in plant.groups if group.by_products and not group.is_generator]

    def by_product(group: Group) -> float:
        return sum(map(group.supplies, group.by_products)) / group.supplies(group.network)

    keys = (
        lambda group: float(running_cost(plant, group, TYPICAL_PRICES, Air())),
        lambda group: (bool(group.mode.rejects), by_product(group)),
        lambda group: -by_product(group),
    )
    orders = [tuple(sorted(groups, key=key)) for key in (keys if groups[1:] else ())]
    return list(dict.fromkeys(orders)) or [tuple(groups)]


def _table(values: Flows, groups: list[Group], count: int) -> Array:
    table = np.empty((len(groups), count))
    for row, group in zip(table, groups, strict=True):
        row[:] = values[group.name]
    return table


def _best_output(
    group: Group,
    cost: Array,
    most_kw: Array | float,
    curves: Mapping[str, _SupplyCurve],
    loads_kw: Mapping[str, Array],
    room_kw: Flows,
) -> Array:
    """The output of a group with a by-product that makes the total cost least."""
    rates = {n: group.supplies(n) for n in (group.network, *group.by_products)}
    upper = np.asarray(most_kw)
    for n in (group.network, *group.bound_by_products):
        upper = np.minimum(upper, (loads_kw[n] + room_kw.get(n, 0.0)) / rates[n])
    corners = []
    for n, rate in rates.items():
        # The first breakpoint lies at or beyond `upper`, unless a surplus is allowed.
        first = int(n not in room_kw and n not in group.mode.rejects)
        inner = curves[n].breakpoints[first : -1 if curves[n].is_unlimited else None]
        corners.append((loads_kw[n] - inner) / rate)
    options = np.maximum(np.minimum(np.vstack([0 * upper, upper, *corners]), upper), 0)
    totals = cost * options
    for n, rate in rates.items():
        totals += curves[n].cost(loads_kw[n] - rate * options)
    return np.asarray(options[totals.argmin(axis=0), np.arange(len(upper))])


def _use_surplus_heat(
    plant: Plant, loads: dict[str, Array], most: dict[str, Array | float], is_unlimited: bool
) -> dict[str, Array]:
    """The outputs that surplus heat can drive, which it takes off `loads` and `most`. The rest of
    each capacity is limited to the heat that can be made beyond that network's own load."""
    free, spare = {}, {}
    for group in (g for n in reversed(plant.served) for g in plant.dedicated(n)):
        for source in group.heat_sources:
            name, own, uses = group.name, group.network, group.uses(source)
            wanted = np.clip(loads[own] / group.supplies(own), 0, most[name])
            free[name] = kw = np.clip(-loads[source] / uses, 0, wanted)
            loads[own], loads[source] = (
                loads[own] - group.supplies(own) * kw,
                loads[source] + uses * kw,
            )
            most[name] = most[name] - kw
            if source not in spare:
                firm = sum(g.supplies(source) * most[g.name] for g in plant.dedicated(source))
                spare[source] = firm - np.maximum(loads[source], 0)
            if not is_unlimited:
                most[name] = np.clip(spare[source] / uses, 0, most[name])
                spare[source] = spare[source] - uses * np.minimum(most[name], wanted - kw)
    return free


def cheapest_outputs(
    plant: Plant,
    loads_kw: Flows,
    air: Air,
    prices: Prices = TYPICAL_PRICES,
    most_kw: Flows | None = None,
    room_kw: Flows | None = None,
    generated_kw: Flows | None = None,
) -> dict[str, Array]:
    """Each group's output in each interval. As much load as possible is served, at the least cost.

    `most_kw` is each group's capacity in service. Without it, each network's most expensive
    dedicated group is unlimited, since a plant without storage would have more such machines.
    `room_kw` is the surplus that each network's storage could take. The generators make
    `generated_kw`, or else nothing, and no machine runs in a second mode.
    """
    loads = {n: np.maximum(np.atleast_1d(loads_kw[n]), 0.0) for n in plant.served}
    count = max(map(np.size, (*loads.values(), *(generated_kw or {}).values(), air.outdoor)))
    given = {g.name: np.zeros(count) for g in plant.groups if g.is_committed}
    given |= {g.name: given[g.name] + (generated_kw or given)[g.name] for g in plant.generators}
    loads = {n: load - plant.made_kw(n, given) for n, load in loads.items()}
    costs = {group.name: running_cost(plant, group, prices, air) for group in plant.groups}
    most = dict(most_kw or {group.name: group.available_kw(air) for group in plant.groups})
    free = _use_surplus_heat(plant, loads, most, not most_kw)
    loads = {network: np.maximum(load, 0.0) for network, load in loads.items()}
    curves = {
        n: _SupplyCurve(own, _table(costs, own, count), _table(most, own, count), not most_kw)
        for n in plant.served
        for own in [plant.dedicated(n)]
    }

    def dispatched(order: Iterable[Group]) -> tuple[dict[str, Array], dict[str, Array]]:
        """These groups' outputs, and the loads that they leave for the dedicated groups."""
        outputs, left = {}, loads
        for g in order:
            kw = _best_output(g, costs[g.name], most[g.name], curves, left, room_kw or {})
            outputs[g.name], left = (
                kw,
                {
                    n: load - g.supplies(n) * kw if g.supplies(n) else load
                    for n, load in left.items()
                },
            )
        return outputs, left

    def total_cost(outputs: Mapping[str, Array], left_kw: Mapping[str, Array]) -> Array:
        own = sum(costs[name] * kw for name, kw in outputs.items())
        return np.asarray(own + sum(curves[n].cost(kw) for n, kw in left_kw.items()))

    (outputs, left), *others = map(dispatched, _orders(plant))
    for other_outputs, other_left in others:
        is_better = total_cost(other_outputs, other_left) < total_cost(outputs, left) - 1e-3
        outputs = {n: np.where(is_better, other_outputs[n], kw) for n, kw in outputs.items()}
        left = {n: np.where(is_better, other_left[n], kw) for n, kw in left.items()}
    for network, curve in curves.items():
        outputs |= curve.outputs(left[network])
        for group in curve.groups:
            left |= {n: left[n] + group.uses(n) * outputs[group.name] for n in group.heat_sources}
    return outputs | {name: outputs[name] + kw for name, kw in free.items()} | given


def with_ice_making(
    plant: Plant, output_kw: Mapping[str, float], charge_kw: Flows, air: Air, most_kw: Flows
) -> dict[str, float]:
    """These outputs, with the machines that they leave idle making up to `charge_kw` of ice."""
    outputs = dict(output_kw)
    for tank in plant.tanks:
        left_kw = float(charge_kw.get(tank.name, 0.0))
        for group in sorted(plant.chargers(tank), key=lambda group: group.power):
            unused_kw = np.max(most_kw[group.host]) - outputs[group.host]
            idle = int(unused_kw / plant.group(group.host).derated(air).machine_kw + NOISE)
            able_kw = min(idle * group.derated(air).machine_kw, float(np.max(most_kw[group.name])))
            outputs[group.name] = max(min(left_kw, able_kw), 0.0)
            left_kw -= outputs[group.name]
    return outputs


def cheapest_setpoints(
    plant: Plant,
    loads_kw: Flows,
    air: Air,
    prices: Prices = TYPICAL_PRICES,
    most_kw: Flows | None = None,
    room_kw: Flows | None = None,
    generated_kw: Flows | None = None,
) -> dict[str, float]:
    """`cheapest_outputs` for a single interval."""
    outputs = cheapest_outputs(plant, loads_kw, air, prices, most_kw, room_kw, generated_kw)
    return {name: float(kw[0]) for name, kw in outputs.items()}
