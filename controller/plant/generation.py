"""How many generators to run at given prices, without a solver.

Each group in turn tries every number of machines, at the most output that the export limit and the
heat load allow. The other machines follow by their merit order, and the cheapest number is kept.
"""

from collections.abc import Callable, Mapping

import numpy as np

from controller.calendar import Array
from controller.plant.equipment import Plant
from controller.plant.loads import Conditions
from controller.plant.machines import NOISE, Group
from controller.plant.merit_order import Flows, Prices, cheapest_outputs
from controller.plant.networks import GAS

# Generation starts machines that use its heat and stops some that use power, so its limits move.
_PASSES = 3


def cheapest_dispatch(
    plant: Plant,
    conditions: Conditions,
    prices: Prices,
    most_kw: Flows | None = None,
    room_kw: Flows | None = None,
) -> dict[str, Array]:
    """Like `cheapest_outputs`, but it also chooses the generators' outputs."""
    air, zeros = conditions.air, np.zeros(len(conditions.electric))
    lost_on_export = np.nan_to_num(conditions.price - conditions.sale_price)

    def outputs_with(generated: Flows) -> dict[str, Array]:
        return cheapest_outputs(plant, conditions.loads, air, prices, most_kw, room_kw, generated)

    def grid_kw(outputs: Flows) -> Array:
        return conditions.electric - conditions.solar + plant.drawn_kw(outputs, air)

    def lack_kw(network: str, outputs: Flows) -> Array:
        return np.asarray(plant.deficit_kw(network, conditions.loads[network], outputs))

    def cost(outputs: dict[str, Array]) -> Array:
        grid = grid_kw(outputs)
        usd = prices.electricity * grid + lost_on_export * np.maximum(-grid, 0)
        usd = usd + prices.gas * plant.deficit_kw(GAS, 0.0, outputs)
        usd = usd + sum(g.usd_per_kwh * outputs[g.name] for g in plant.generators)
        # Serving the load comes first.
        unmet = sum(np.maximum(lack_kw(network, outputs), 0) for network in plant.served)
        return np.asarray(usd + 1e3 * (unmet + np.maximum(grid - plant.grid.import_limit_kw, 0)))

    def excess_kw(group: Group, outputs: Flows) -> Array:
        excess = -plant.grid.export_limit_kw - grid_kw(outputs)
        for network in group.bound_by_products:
            surplus = -lack_kw(network, outputs) - (room_kw or {}).get(network, 0.0)
            excess = np.maximum(excess, surplus / group.supplies(network))
        return np.maximum(excess, 0)

    generated = {group.name: zeros for group in plant.generators}
    best = outputs_with(generated)
    for group in sorted(plant.generators, key=lambda g: g.full_load_gas):
        in_service = most_kw[group.name] if most_kw else group.capacity_kw
        for count in range(1, group.count + 1):
            kw = zeros + np.minimum(count * group.machine_kw, in_service)
            for _ in range(_PASSES):
                kw = kw - excess_kw(group, outputs_with(generated | {group.name: kw}))
            kw = np.where(kw < group.least_load * count * group.machine_kw, 0.0, kw)
            tried = outputs_with(generated | {group.name: kw})
            is_better = cost(tried) < cost(best)
            best = {name: np.where(is_better, tried[name], old) for name, old in best.items()}
        generated[group.name] = best[group.name]
    return best


Rule = Callable[[Flows, Flows], dict[str, float]]
"""Gives each group's output, from the most that each may make and the generators' outputs."""


def within_connection(
    plant: Plant,
    now: Conditions,
    rule: Rule,
    most_kw: Flows,
    room_kw: Mapping[str, float],
    generated_kw: Mapping[str, float],
) -> dict[str, float]:
    """The rule's outputs for one interval, within the connection's limits.

    Generators turn down against export, once solar power is curtailed, and for heat that neither
    the load nor `room_kw` can take. Against import they turn up, then ice making stops, and then
    the machines that need most power give way to the others.
    """
    air, limits = now.air_at(0), plant.grid
    most, generated = {name: float(np.max(kw)) for name, kw in most_kw.items()}, dict(generated_kw)
    generators = sorted(plant.generators, key=lambda group: group.full_load_gas)
    users = sorted(plant.groups, key=lambda group: (not group.machines_of, -group.power))
    outputs = rule(most, generated)

    def without_solar_kw() -> float:
        return float(now.electric[0] + plant.drawn_kw(outputs, air))

    def over_kw() -> float:
        return without_solar_kw() - float(now.solar_kw[0]) - limits.import_limit_kw

    for group in generators:
        if over_kw() > 0:
            wanted = generated[group.name] + over_kw()
            least = float(group.machines_needed(wanted)) * group.least_load * group.machine_kw
            generated[group.name] = min(max(wanted, least), most[group.name])
            outputs = rule(most, generated)
    for group in [*reversed(generators)] * _PASSES:
        excess_kw = -limits.export_limit_kw - without_solar_kw()
        for network in group.bound_by_products:
            taken_kw = now.loads[network][0] + room_kw[network]
            surplus_kw = plant.made_kw(network, outputs) - taken_kw
            others = (g for g in plant.suppliers(network) if not g.is_generator)
            surplus_kw -= sum(g.supplies(network) * outputs[g.name] for g in others)
            excess_kw = max(excess_kw, surplus_kw / group.supplies(network))
        if excess_kw > NOISE * group.machine_kw:
            wanted = max(generated[group.name] - excess_kw, 0.0)
            able = int(wanted / (group.least_load * group.machine_kw) + NOISE)
            generated[group.name] = min(wanted, able * group.machine_kw)
            outputs = rule(most, generated)
    for group in [group for group in users if group.power] * _PASSES:
        if over_kw() > NOISE * group.machine_kw * group.power:
            less_kw = over_kw() / float(group.power_at(air))
            most[group.name] = max(outputs[group.name] - less_kw, 0.0)
            outputs = rule(most, generated)
    return outputs
