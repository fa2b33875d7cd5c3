"""The utility's bill for a run of grid and gas use."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from controller.calendar import Array, Timeline
from controller.market.tariff import Tariff
from controller.market.tariff.cycles import Span
from controller.market.tariff.peaks import BilledDemand, PeakRecord
from controller.plant.equipment import Plant
from controller.plant.loads import Conditions
from controller.plant.machines import Group
from controller.plant.merit_order import Prices, running_cost
from controller.plant.networks import GAS


@dataclass(frozen=True)
class MonthBill:
    cycle: Span
    energy_usd: float
    gas_usd: float
    carbon_usd: float
    demand: Mapping[str, BilledDemand]

    @property
    def month(self) -> str:
        return self.cycle.month

    @property
    def peaks_kw(self) -> dict[str, float]:
        return {name: billed.peak_kw for name, billed in self.demand.items()}

    @property
    def demand_charges_usd(self) -> dict[str, float]:
        return {name: billed.usd for name, billed in self.demand.items()}

    @property
    def demand_usd(self) -> float:
        return sum(self.demand_charges_usd.values())

    @property
    def total_usd(self) -> float:
        return self.energy_usd + self.gas_usd + self.carbon_usd + self.demand_usd


def gas_use(plant: Plant, output_kw: Mapping[str, Array]) -> Array:
    return np.asarray(plant.deficit_kw(GAS, 0.0, output_kw))


def electricity_prices(tariff: Tariff, conditions: Conditions) -> Array:
    return conditions.price + tariff.carbon_price * np.nan_to_num(conditions.carbon)


def monthly_bills(
    peaks: PeakRecord, timeline: Timeline, conditions: Conditions, gas_kw: Array
) -> list[MonthBill]:
    """Bills the timeline, which is all or part of the record. The conditions hold full prices.

    A month that is covered only in part bears its whole demand charge. Intervals whose load or
    price is unknown add nothing.
    """
    tariff, hours = peaks.tariff, timeline.step_hours
    grid_kw = peaks.grid_kw[peaks.timeline.rows_of(timeline)]
    energy = hours * conditions.energy_cost(grid_kw)
    carbon_kg = hours * (grid_kw * np.nan_to_num(conditions.carbon) + gas_kw * tariff.gas_carbon)

    def bill(cycle: Span) -> MonthBill:
        inside = cycle.holds(timeline)
        return MonthBill(
            cycle=cycle,
            energy_usd=float(np.nansum(energy[inside])),
            gas_usd=float(np.nansum(gas_kw[inside])) * hours * tariff.gas_price,
            carbon_usd=float(np.nansum(carbon_kg[inside])) * tariff.carbon_price,
            demand={charge.name: peaks.billed(charge, cycle) for charge in tariff.demand_charges},
        )

    return [bill(cycle) for cycle in tariff.cycles.over(timeline)]


def _mean_price(tariff: Tariff, conditions: Conditions) -> float:
    return max(float(electricity_prices(tariff, conditions).mean()), 0.0)


def refill_price(plant: Plant, tariff: Tariff, conditions: Conditions, network: str) -> float:
    """USD to put a kWh into the network's tank from the cheapest source, at the mean price. A
    by-product is credited with what the group's own output saves the dedicated machines."""
    price = _mean_price(tariff, conditions)

    def cost(group: Group) -> float:
        return group.power * price + group.gas * tariff.full_gas_price

    def net_cost(group: Group) -> float:
        others = plant.dedicated(group.network) if group.network != network else ()
        credit = group.supplies(group.network) * min(map(cost, others), default=0.0)
        return max(cost(group) - credit, 0.0) / group.supplies(network)

    return min(map(net_cost, plant.suppliers(network)), default=0.0)


def refill_usd(
    plant: Plant, tariff: Tariff, conditions: Conditions, drawn_kwh: Mapping[str, float]
) -> float:
    """The cost of restoring the tanks' levels, given what was drawn from each.

    Neither direction may be a source of profit. A deficit is therefore priced at the most expensive
    dedicated group that the highest load needs, and a gain at the one that the lowest load needs. A
    gain earns nothing where it may be only a by-product that nothing needed.
    """
    prices, air = Prices(_mean_price(tariff, conditions), tariff.full_gas_price), conditions.air

    def price(network: str, is_deficit: bool) -> float:
        costs = {g: float(running_cost(g, prices, air).mean()) for g in plant.dedicated(network)}
        left_kw = conditions.loads[network]
        for group in sorted(costs, key=costs.__getitem__):
            left_kw = left_kw - group.capacity_kw * group.capacity_share(air)
            if (left_kw.max() if is_deficit else left_kw.min()) < 0:
                return costs[group]
        return max(costs.values(), default=refill_price(plant, tariff, conditions, network))

    drawn = ((tank.network, drawn_kwh.get(tank.name, 0.0)) for tank in plant.storage)
    counted = ((n, kwh) for n, kwh in drawn if kwh > 0 or not plant.is_by_product(n))
    return float(sum(kwh * price(network, kwh > 0) for network, kwh in counted))
