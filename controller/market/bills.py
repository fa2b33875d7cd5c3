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
from controller.plant.machines import Side


@dataclass(frozen=True)
class MonthBill:
    cycle: Span
    energy_usd: float
    gas_usd: float
    carbon_usd: float
    demand: Mapping[str, BilledDemand]
    """By demand charge."""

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
    used: Array = np.sum([group.gas * output_kw[group.name] for group in plant.groups], axis=0)
    return used


def electricity_prices(tariff: Tariff, conditions: Conditions) -> Array:
    """With their carbon."""
    return conditions.price + tariff.carbon_price * np.nan_to_num(conditions.carbon)


def monthly_bills(
    peaks: PeakRecord, timeline: Timeline, conditions: Conditions, gas_kw: Array
) -> list[MonthBill]:
    """For the timeline, which is all or part of the record. The conditions' prices are in full.

    A month that it covers in part bears its whole demand charge. Intervals whose load or price is
    unknown add nothing.
    """
    tariff, hours = peaks.tariff, timeline.step_hours
    grid_kw = peaks.grid_kw[peaks.timeline.rows_of(timeline)]
    energy = hours * grid_kw * conditions.price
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


def refill_price(plant: Plant, tariff: Tariff, conditions: Conditions, side: Side) -> float:
    """USD to put a kWh into a tank from the cheapest source, at the mean price and with carbon.
    Recovered heat is credited with the chillers' power that its cooling spares."""
    price = max(float(electricity_prices(tariff, conditions).mean()), 0.0)
    chillers = plant.of_kind("chiller")
    spared = chillers[0].power if chillers and side == "heating" else 0.0
    prices = (
        ((g.power - spared * g.supplies("cooling")) * price + g.gas * tariff.full_gas_price) / made
        for g in plant.groups
        if (made := g.supplies(side))
    )
    return max(min(prices, default=0.0), 0.0)
