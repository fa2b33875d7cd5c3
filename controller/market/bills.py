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
from controller.plant.storage import Storage
from controller.plant.weather import Air, WeatherResponse


@dataclass(frozen=True)
class MonthBill:
    cycle: Span
    energy_usd: float
    gas_usd: float
    carbon_usd: float
    demand: Mapping[str, BilledDemand]
    upkeep_usd: float = 0.0
    """The generators' running and start costs, and the batteries' wear."""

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
        return self.energy_usd + self.gas_usd + self.carbon_usd + self.demand_usd + self.upkeep_usd


def gas_use(
    plant: Plant, output_kw: Mapping[str, Array], running: Mapping[str, Array] | None = None
) -> Array:
    return np.asarray(plant.deficit_kw(GAS, 0.0, output_kw, running=running))


def upkeep_usd(
    plant: Plant,
    hours: float,
    output_kw: Mapping[str, Array],
    running: Mapping[str, Array],
    discharge_kw: Mapping[str, Array],
) -> Array:
    """For each interval. A generator that runs in the first one is not counted as started."""
    usd = np.zeros(1)
    for group in plant.generators:
        count = running.get(group.name, group.machines_needed(output_kw[group.name]))
        starts = np.maximum(np.diff(count, prepend=count[0]), 0)
        usd = usd + hours * group.usd_per_kwh * output_kw[group.name] + group.start_usd * starts
    for battery in plant.batteries:
        given_kw = np.maximum(discharge_kw.get(battery.name, 0.0), 0)
        usd = usd + hours * battery.wear_usd_per_kwh * given_kw
    return usd


def electricity_prices(tariff: Tariff, conditions: Conditions) -> Array:
    return conditions.price + tariff.carbon_price * np.nan_to_num(conditions.carbon)


def monthly_bills(
    peaks: PeakRecord,
    timeline: Timeline,
    conditions: Conditions,
    gas_kw: Array,
    upkeep: Array | float = 0.0,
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
            upkeep_usd=float(np.broadcast_to(upkeep, timeline.count)[inside].sum()),
        )

    return [bill(cycle) for cycle in tariff.cycles.over(timeline)]


def _mean_price(tariff: Tariff, conditions: Conditions) -> float:
    return max(float(electricity_prices(tariff, conditions).mean()), 0.0)


def refill_price(plant: Plant, tariff: Tariff, conditions: Conditions, tank: Storage) -> float:
    """USD to put a kWh into storage from the cheapest source, at the mean price. A by-product is
    credited with what the group's own output saves the dedicated machines, or the grid."""
    prices, network = Prices(_mean_price(tariff, conditions), tariff.full_gas_price), tank.network
    if tank.is_battery:
        return float(prices.electricity) / tank.efficiency

    def cost(group: Group) -> float:
        as_rated = group.with_mode(running_kw={}, weather=WeatherResponse())
        return float(running_cost(plant, group if group.is_generator else as_rated, prices, Air()))

    def net_cost(group: Group) -> float:
        others = plant.dedicated(group.network) if group.network != network else ()
        saved = prices.electricity if group.is_generator else min(map(cost, others), default=0.0)
        credit = group.supplies(group.network) * float(saved)
        return max(cost(group) - credit, 0.0) / group.supplies(network)

    return min(map(net_cost, plant.chargers(tank) or plant.suppliers(network)), default=0.0)


def refill_usd(
    plant: Plant, tariff: Tariff, conditions: Conditions, drawn_kwh: Mapping[str, float]
) -> float:
    """The cost of restoring the tanks' levels, given what was drawn from each.

    Neither direction may be a source of profit. A deficit is therefore priced at the most expensive
    dedicated group that the highest load needs, and a gain at the one that the lowest load needs. A
    gain earns nothing where it may be only a by-product or solar power that nothing needed.
    """
    prices, air = Prices(_mean_price(tariff, conditions), tariff.full_gas_price), conditions.air

    def price(tank: Storage, is_deficit: bool) -> float:
        if tank.is_battery:
            return refill_price(plant, tariff, conditions, tank) * is_deficit
        if not is_deficit and plant.is_by_product(tank.network):
            return 0.0
        groups = (is_deficit and plant.chargers(tank)) or plant.dedicated(tank.network)
        costs = {g: float(running_cost(plant, g, prices, air).mean()) for g in groups}
        left_kw = conditions.loads[tank.network]
        for group in sorted(costs, key=costs.__getitem__):
            left_kw = left_kw - group.available_kw(air)
            if (left_kw.max() if is_deficit else left_kw.min()) < 0:
                return costs[group]
        return max(costs.values(), default=refill_price(plant, tariff, conditions, tank))

    drawn = ((tank, drawn_kwh.get(tank.name, 0.0)) for tank in plant.storage)
    return float(sum(kwh * price(tank, kwh > 0) for tank, kwh in drawn))
