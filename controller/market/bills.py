"""The utility's bill for a run of grid and gas use."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from controller.calendar import Array, Timeline
from controller.market.tariff import Tariff
from controller.plant.equipment import Plant
from controller.plant.loads import Conditions
from controller.plant.machines import Side


@dataclass(frozen=True)
class MonthBill:
    month: str
    energy_usd: float
    gas_usd: float
    carbon_usd: float
    peaks_kw: Mapping[str, float]
    """By demand charge."""
    demand_charges_usd: Mapping[str, float]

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
    tariff: Tariff, timeline: Timeline, conditions: Conditions, grid_kw: Array, gas_kw: Array
) -> list[MonthBill]:
    """A month that the timeline covers in part bears its whole demand charge. Intervals whose
    load or price is unknown add nothing."""
    hours = timeline.step_hours
    energy = hours * grid_kw * tariff.energy_prices(timeline, conditions.price)
    carbon_kg = hours * (grid_kw * np.nan_to_num(conditions.carbon) + gas_kw * tariff.gas_carbon)
    demand = tariff.metered(timeline, grid_kw)
    periods = [(charge, charge.period.covers(timeline)) for charge in tariff.demand_charges]

    def bill(month: str, inside: np.ndarray) -> MonthBill:
        peaks = {c.name: float(np.fmax.reduce(demand[inside & on], initial=0)) for c, on in periods}
        return MonthBill(
            month=month,
            energy_usd=float(np.nansum(energy[inside])),
            gas_usd=float(np.nansum(gas_kw[inside])) * hours * tariff.gas_price,
            carbon_usd=float(np.nansum(carbon_kg[inside])) * tariff.carbon_price,
            peaks_kw=peaks,
            demand_charges_usd={c.name: c.rate(month) * peaks[c.name] for c, _ in periods},
        )

    return [bill(month, inside) for month, inside in timeline.months.items()]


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
