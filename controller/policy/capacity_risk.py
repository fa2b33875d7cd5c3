"""The value of a tank's charge, from the chance that the machines will not keep up.

For loads from below the forecast to far above it, run the coming days backwards with every machine
at full output. That gives the charge that each load needs at the end of this interval:

    need[t] = need[t+1] + load - capacity,   within the tank

One more kWh in the tank is then worth the chance that more is needed, times the harm of lacking it.
The harm is lost load, or, with the machines held under the peak cap, passing that cap. A chance
under the site's `accepted_risk` counts for next to nothing: later steps will know more, and can
still act.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from controller.calendar import Array
from controller.forecast import Band, Forecast
from controller.market.tariff import ALL_HOURS
from controller.model.problem import Problem, StorageValue
from controller.plant.equipment import Plant
from controller.plant.merit_order import TYPICAL_PRICES, merit_order
from controller.plant.storage import Storage
from controller.plant.weather import Air
from controller.policy.error_tails import chance_beyond

_HOURS = 72
_DEVIATIONS = np.linspace(-2, 5, 15)
# The layers' edges, as shares of the tank. They are thinnest where their value changes most.
_EDGES = np.linspace(0, 1, 25) ** 1.5
# Charge that an extreme load could need is valued at this share or more of what it cost to make.
_LEAST_GAIN = 0.1


def _most_supply_kw(
    problem: Problem,
    network: str,
    other_loads: Mapping[str, Array],
    most_power_kw: Array,
    room_kwh: Mapping[str, float],
) -> Array:
    """The most supply from the second interval on. A group runs only if its by-product is used."""
    hours, rows = problem.timeline.step_hours, slice(1, len(most_power_kw) + 1)
    made, power, left = np.zeros(1), np.maximum(most_power_kw, 0), dict(other_loads)
    ranked = merit_order(problem.site.plant, network, TYPICAL_PRICES, Air())
    for group in (group for group in ranked if group.network == network):
        draws = np.broadcast_to(group.power_at(problem.conditions.air), problem.timeline.count)
        draws = np.maximum(draws[rows], 1e-9)
        output = np.minimum(problem.ranges[group.name].most_kw[rows], power / draws)
        for other in group.bound_by_products:
            rate, room = group.supplies(other), max(room_kwh.get(other, 0.0), 0.0)
            surplus = hours * np.cumsum(rate * output - left[other], axis=-1) - room
            refused = np.diff(np.maximum.accumulate(surplus.clip(0), axis=-1), prepend=0) / hours
            output = np.maximum(output - refused / rate, 0)
            left[other] = left[other] - rate * output
        made, power = made + group.supplies(network) * output, power - draws * output
    return made


def _room_credits(plant: Plant, network: str) -> dict[Storage, float]:
    """For each tank that takes a by-product, the most supply that a kWh of room in it allows."""
    credits: dict[Storage, float] = {}
    for group in (group for group in plant.groups if group.network == network):
        for other in filter(None, map(plant.tank, group.bound_by_products)):
            credit = group.supplies(network) / group.supplies(other.network)
            credits[other] = max(credit, credits.get(other, 0.0))
    return credits


def _value(
    problem: Problem, harm: float, size_kwh: float, lack_kwh: Array, least: float = 0.0
) -> StorageValue:
    """`lack_kwh` is by deviation and interval. A small chance is still valued, up to `least`."""
    # The recursion for `need` in closed form: the largest running total of the lack, where a later
    # total counts only as far as the tank could carry it from the lowest total before it.
    totals, edges = np.cumsum(lack_kwh, axis=1), size_kwh * _EDGES
    lowest = np.minimum.accumulate(totals - lack_kwh, axis=1)
    need = np.minimum(totals, size_kwh + lowest).max(axis=1, initial=0.0)
    rising = np.maximum.accumulate(need) + 1e-9 * size_kwh * np.arange(len(need))
    middles = (edges[1:] + edges[:-1]) / 2
    chances = chance_beyond(np.interp(middles, rising, _DEVIATIONS, right=np.inf))
    accepted = problem.site.control.accepted_risk
    small = np.minimum(harm * chances, max(least, 0.0) * (1 - accepted))
    return StorageValue(np.diff(edges), np.maximum(harm * (chances - accepted), small))


def _next_interval(problem: Problem, tank: Storage, band: Band) -> StorageValue:
    """No later step can make up for this interval's error, so even a small chance of it counts."""
    sigma_kwh = min(band.sigma[0] * problem.timeline.step_hours, tank.usable_kwh / _DEVIATIONS[-1])
    edges = _DEVIATIONS[_DEVIATIONS >= 0]
    unmet_price = problem.site.control.unmet_price(tank.network)
    prices = unmet_price * chance_beyond(edges[1:]) * (sigma_kwh > 0)
    return StorageValue(sigma_kwh * np.diff(edges), prices)


def _errors_kw(band: Band, count: int, hours: float) -> Array:
    """The load's errors by deviation and interval, from the second on. They sum to the total's."""
    return np.outer(_DEVIATIONS, np.maximum(np.diff(band.cumulative_sigma)[:count], 0)) / hours


def storage_values(problem: Problem, tank: Storage, forecast: Forecast) -> tuple[StorageValue, ...]:
    plant, hours, peak = problem.site.plant, problem.timeline.step_hours, problem.peaks[ALL_HOURS]
    count = min(round(_HOURS / hours), problem.timeline.count - 1)
    rows = slice(1, count + 1)
    network, band = tank.network, forecast.loads[tank.network]
    loads = {n: problem.conditions.loads[n][rows] for n in plant.networks}
    loads_kw = loads.pop(network) + _errors_kw(band, count, hours)

    def lack_kwh(others: Mapping[str, Array], power_kw: Array, room: Mapping[str, float]) -> Array:
        most = _most_supply_kw(problem, network, others, power_kw, room)
        return hours * np.clip(loads_kw - most, -tank.charge_rate_kw, tank.max_rate_kw)

    # Given time, all the room for a by-product can be turned into charge, so it counts as charge.
    credits = _room_credits(plant, network)
    size = tank.usable_kwh + sum(credit * other.usable_kwh for other, credit in credits.items())
    # The weather that raises this load lowers the load that takes the by-product.
    lowered = {
        n: np.maximum(kw - _errors_kw(forecast.loads[n], count, hours), 0)
        for n, kw in loads.items()
    }
    lack = lack_kwh(lowered, np.full(count, np.inf), {})
    least = _LEAST_GAIN * problem.refill_price(tank)
    unmet = _value(problem, problem.site.control.unmet_price(network), size, lack, least)
    unmet = replace(unmet, room_credits={other.name: kwh for other, kwh in credits.items()})
    values = _next_interval(problem, tank, band), unmet
    if not np.isfinite(peak.cap_kw[0]):
        return values
    others = (problem.conditions.electric + problem.buffer_kw)[rows] + plant.standing_kw
    room = {o.network: o.max_kwh - problem.storage[o.name].level_kwh for o in credits}
    lack = lack_kwh(loads, max(peak.cap_kw[0], peak.floor_kw[0]) - others, room)
    harm = max(plant.powers_per_kw(network)) * peak.price[0]
    return (*values, _value(problem, harm, tank.usable_kwh, lack))
