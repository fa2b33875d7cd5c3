"""What the cold tank's charge is worth, by the chance that the machines will not keep up.

For loads from below the forecast to far above it, run the coming days backwards with every machine
flat out. That gives the charge that each needs at the end of this interval:

    need[t] = need[t+1] + load - capacity,   within the tank

One more kWh in the tank is then worth the chance that more is needed, times the harm of lacking it.
The harm is lost cooling, or, with the machines held under the peak cap, passing that cap.
"""

import numpy as np
from scipy.special import stdtr

from controller.calendar import Array
from controller.market.tariff import ALL_HOURS
from controller.model.case import Case, ChargeWorth
from controller.outlook import Band
from controller.plant.equipment import Tank

_HOURS = 72
_DEVIATIONS = np.linspace(-2, 5, 15)
# Errors in a heat wave are larger than a normal distribution allows.
_DEGREES_OF_FREEDOM = 6
_EDGES = np.linspace(0, 1, 25) ** 1.5
_NEGLIGIBLE_CHANCE = 0.01
# The cap is the site's own limit, so passing it counts as several times its demand charge.
_CAP_WEIGHT = 5.0


def _most_cooling_kw(case: Case, count: int, most_power_kw: Array) -> Array:
    """From the second interval on. Heat recovery runs only while its heat has somewhere to go."""
    plant, hours, rows = case.site.plant, case.timeline.step_hours, slice(1, count + 1)
    made, power, heating = (
        np.zeros(count),
        np.maximum(most_power_kw, 0),
        case.conditions.heating[rows],
    )
    room = plant.hot_tank.max_kwh - case.tanks["heating"].level_kwh if plant.hot_tank else 0.0
    for group in plant.of_kind("chiller") + plant.of_kind("hrc"):
        draws = np.broadcast_to(group.power_at(case.conditions.air), case.timeline.count)[rows]
        output = np.minimum(case.ranges[group.name].most_kw[rows], power / draws)
        if group.heat and not group.rejects_heat:
            # Heat that would overfill the hot tank is never made.
            surplus = hours * np.cumsum(group.heat * output - heating) - max(room, 0.0)
            refused = np.diff(np.maximum.accumulate(np.maximum(surplus, 0)), prepend=0) / hours
            output = np.maximum(output - refused / group.heat, 0)
            heating = heating - group.heat * output
        made, power = made + group.cooling * output, power - draws * output
    return made


def _chance_of_needing(levels_kwh: Array, tank: Tank, lack_kwh: Array) -> Array:
    """`lack_kwh` is by interval and deviation."""
    need = np.zeros(len(_DEVIATIONS))
    for lack in lack_kwh[::-1]:
        need = np.minimum(np.maximum(need + lack, 0), tank.usable_kwh)
    need = np.maximum.accumulate(need) + 1e-9 * tank.usable_kwh * np.arange(len(need))
    chances = stdtr(_DEGREES_OF_FREEDOM, -np.interp(levels_kwh, need, _DEVIATIONS, right=np.inf))
    return np.asarray(np.maximum(chances - _NEGLIGIBLE_CHANCE, 0.0))


def charge_worths(case: Case, tank: Tank, cooling: Band) -> tuple[ChargeWorth, ...]:
    site, hours = case.site, case.timeline.step_hours
    count = min(round(_HOURS / hours), case.timeline.count - 1)
    rows, edges = slice(1, count + 1), tank.usable_kwh * _EDGES
    errors_kwh = np.maximum(np.diff(cooling.cumulative_sigma)[:count], 0)
    loads_kwh = hours * case.conditions.cooling[rows, None] + np.outer(errors_kwh, _DEVIATIONS)

    def chance(most_power_kw: Array) -> Array:
        lack = loads_kwh - hours * _most_cooling_kw(case, count, most_power_kw)[:, None]
        rate = hours * tank.max_rate_kw
        return _chance_of_needing((edges[1:] + edges[:-1]) / 2, tank, np.clip(lack, -rate, rate))

    # Given time, all the room in the hot tank is turned into cooling, so filling it gains nothing.
    heats = [g.heat / g.cooling for g in site.plant.of_kind("hrc") if not g.rejects_heat]
    prices = site.control.unmet_cooling_price * chance(np.full(count, np.inf))
    worths = [ChargeWorth(np.diff(edges), prices, 1 / min(heats, default=np.inf))]
    peak = case.peaks[ALL_HOURS]
    if np.isfinite(peak.cap_kw[0]):
        others = (case.conditions.electric + case.buffer_kw)[rows] + site.plant.standing_kw
        powers = [g.power / g.cooling for g in site.plant.groups if g.side == "cooling"]
        ceiling = max(peak.cap_kw[0], peak.floor_kw[0])
        harm = _CAP_WEIGHT * max(powers, default=0.0) * peak.price[0]
        worths.append(ChargeWorth(np.diff(edges), harm * chance(ceiling - others)))
    return tuple(worths)
