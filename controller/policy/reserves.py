"""What the default policy keeps in the tanks against the next interval's forecast error.

Nothing else can cover that error: the plant starts no chiller by itself. The last of this reserve
is worth more than the peak or the CBP. `capacity_risk` looks further ahead.
"""

from dataclasses import replace

import numpy as np

from controller.market.tariff import ALL_HOURS
from controller.model.case import Case, TankTerms
from controller.outlook import Band
from controller.plant.equipment import Tank
from controller.plant.machines import Side

# In deviations of the next interval's forecast: charge kept, and discharge capacity kept free.
RESERVE_SIGMAS = 2.2
_LARGEST_RESERVE = 0.25
# Later hours are planned again many times, and leaving them out spares the solver its variables.
_RESERVE_HOURS = 36
_NEAR_CAP = 0.98


def _dearest_demand_price(case: Case, side: Side) -> float:
    """USD of demand charge for one more kW of this side's output, from the hungriest machine."""
    powers = [g.power / made for g in case.site.plant.groups if (made := g.supplies(side))] or [0.0]
    charge = sum(terms.price[0] for terms in case.peaks.values())
    peak = case.peaks[ALL_HOURS]
    over_cap = peak.over_cap_price if peak.floor_kw[0] >= _NEAR_CAP * peak.cap_kw[0] else 0.0
    return float(max(powers) * (charge + over_cap))


def guarded_tank(case: Case, side: Side, tank: Tank, band: Band) -> TankTerms:
    hours, count, usable = case.timeline.step_hours, case.timeline.count, tank.usable_kwh
    making = case.refill_price(side)
    # A hard end level would cost peak whenever the horizon ends on a hot evening.
    terms = replace(case.tanks[side], end_kwh=tank.min_kwh + usable / 2, end_short_price=making)
    if side == "heating" and case.site.plant.of_kind("boiler"):
        return terms  # boilers fire by themselves when the tank is empty

    sigma = float(band.sigma[0])
    reserve = min(RESERVE_SIGMAS * sigma * hours, _LARGEST_RESERVE * usable)
    # At the floor there is an even chance of unmet load, and a new peak is the lesser evil.
    at_floor = max(hours * case.unmet_prices[side] / 2, 3 * _dearest_demand_price(case, side))
    narrowest = 1e-3 * usable
    return replace(
        terms,
        reserve_kwh=np.where(hours * np.arange(count) < _RESERVE_HOURS, reserve, 0.0),
        shortfall_price=np.full(count, max(making * hours, 1e-3 * at_floor)),
        shortfall_curvature=np.full(count, at_floor / (2 * max(reserve, narrowest))),
        rate_margin_kw=np.full(count, min(RESERVE_SIGMAS * sigma, tank.max_rate_kw / 2)),
    )
