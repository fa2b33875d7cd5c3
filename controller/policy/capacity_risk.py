"""What the cold tank's charge is worth, by the chance that the machines will not keep up.

For loads from below the forecast to far above it, run the coming days backwards with every machine
flat out. That gives the charge that each needs at the end of this interval:

    need[t] = need[t+1] + load - capacity,   within the tank

One more kWh in the tank is then worth the chance that more is needed, times the harm of lacking it.
The harm is lost cooling, or, with the machines held under the peak cap, passing that cap. A chance
under the site's `accepted_risk` counts for next to nothing: later steps will know more, and can
still act.
"""

from dataclasses import replace

import numpy as np

from controller.calendar import Array
from controller.forecast import Band, Forecast
from controller.market.tariff import ALL_HOURS
from controller.model.problem import Problem, StorageValue
from controller.plant.equipment import Tank
from controller.policy.error_tails import chance_beyond

_HOURS = 72
_DEVIATIONS = np.linspace(-2, 5, 15)
# The layers' edges, as shares of the tank. They are thinnest where their worth changes most.
_EDGES = np.linspace(0, 1, 25) ** 1.5
# Charge that any heat wave could need is not sold for less than this share of what it cost to make.
_LEAST_GAIN = 0.1


def _most_cooling_kw(
    problem: Problem, heating: Array, most_power_kw: Array, room_kwh: float
) -> Array:
    """From the second interval on. Heat recovery runs only while its heat has somewhere to go."""
    plant, hours = problem.site.plant, problem.timeline.step_hours
    rows = slice(1, len(most_power_kw) + 1)
    made, power = np.zeros(heating.shape), np.maximum(most_power_kw, 0)
    for group in plant.of_kind("chiller") + plant.of_kind("hrc"):
        draws = np.broadcast_to(group.power_at(problem.conditions.air), problem.timeline.count)[
            rows
        ]
        output = np.minimum(problem.ranges[group.name].most_kw[rows], power / draws)
        if group.heat and not group.rejects_heat:
            # Heat that would overfill the hot tank is never made.
            surplus = hours * np.cumsum(group.heat * output - heating, axis=-1) - max(room_kwh, 0.0)
            refused = np.diff(np.maximum.accumulate(surplus.clip(0), axis=-1), prepend=0) / hours
            output = np.maximum(output - refused / group.heat, 0)
            heating = heating - group.heat * output
        made, power = made + group.cooling * output, power - draws * output
    return made


def _worth(
    problem: Problem, harm: float, size_kwh: float, lack_kwh: Array, least: float = 0.0
) -> StorageValue:
    """`lack_kwh` is by deviation and interval. A small chance still counts, up to `least`."""
    need, edges = np.zeros(len(_DEVIATIONS)), size_kwh * _EDGES
    for lack in lack_kwh.T[::-1]:
        need = np.minimum(np.maximum(need + lack, 0), size_kwh)
    rising = np.maximum.accumulate(need) + 1e-9 * size_kwh * np.arange(len(need))
    chances = chance_beyond(
        np.interp((edges[1:] + edges[:-1]) / 2, rising, _DEVIATIONS, right=np.inf)
    )
    accepted = problem.site.control.accepted_risk
    small = np.minimum(harm * chances, max(least, 0.0) * (1 - accepted))
    return StorageValue(np.diff(edges), np.maximum(harm * (chances - accepted), small))


def _next_interval(problem: Problem, tank: Tank, cooling: Band) -> StorageValue:
    """No later step can make up for this interval's error, so even a small chance of it counts."""
    sigma_kwh = min(
        cooling.sigma[0] * problem.timeline.step_hours, tank.usable_kwh / _DEVIATIONS[-1]
    )
    edges = _DEVIATIONS[_DEVIATIONS >= 0]
    prices = problem.site.control.unmet_cooling_price * chance_beyond(edges[1:]) * (sigma_kwh > 0)
    return StorageValue(sigma_kwh * np.diff(edges), prices)


def _errors_kw(band: Band, count: int, hours: float) -> Array:
    """By deviation and interval, from the second on. They add up to the error of the total."""
    return np.outer(_DEVIATIONS, np.maximum(np.diff(band.cumulative_sigma)[:count], 0)) / hours


def storage_values(problem: Problem, tank: Tank, forecast: Forecast) -> tuple[StorageValue, ...]:
    plant, hours, peak = problem.site.plant, problem.timeline.step_hours, problem.peaks[ALL_HOURS]
    count = min(round(_HOURS / hours), problem.timeline.count - 1)
    rows, rate = slice(1, count + 1), tank.max_rate_kw
    loads_kw = problem.conditions.cooling[rows] + _errors_kw(forecast.cooling, count, hours)

    def lack_kwh(heating_kw: Array, most_power_kw: Array, room_kwh: float) -> Array:
        most = _most_cooling_kw(problem, heating_kw, most_power_kw, room_kwh)
        return hours * np.clip(loads_kw - most, -rate, rate)

    # Given time, heat recovery turns all the room in the hot tank into cooling: they are one store.
    hot, heats = (
        plant.hot_tank,
        [g.heat / g.cooling for g in plant.of_kind("hrc") if not g.rejects_heat],
    )
    per_heat = 1 / min(heats) if hot and heats else 0.0
    size = tank.usable_kwh + (per_heat * hot.usable_kwh if hot else 0.0)
    # The heat that raises the cooling load lowers the heating load, and heat recovery with it.
    heating = problem.conditions.heating[rows]
    lowered = np.maximum(heating - _errors_kw(forecast.heating, count, hours), 0)
    lack = lack_kwh(lowered, np.full(count, np.inf), 0.0)
    least = _LEAST_GAIN * problem.refill_price("cooling")
    unmet = _worth(problem, problem.site.control.unmet_cooling_price, size, lack, least)
    values = (
        _next_interval(problem, tank, forecast.cooling),
        replace(unmet, per_kwh_of_heat=per_heat),
    )
    if not np.isfinite(peak.cap_kw[0]):
        return values
    others = (problem.conditions.electric + problem.buffer_kw)[rows] + plant.standing_kw
    room = hot.max_kwh - problem.tanks["heating"].level_kwh if hot else 0.0
    hungriest = max(plant.powers_per_kw("cooling"))
    lack = lack_kwh(heating, max(peak.cap_kw[0], peak.floor_kw[0]) - others, room)
    return (*values, _worth(problem, hungriest * peak.price[0], tank.usable_kwh, lack))
