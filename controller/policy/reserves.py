"""What the default policy keeps in the tanks against forecast error.

The *reserve* covers the next interval's error, which nothing else can: the plant starts no chiller
by itself. Its last part is worth more than the peak or the CBP. The *hedge* covers the error that
builds up over a hot day. It shrinks as each hour comes closer, so it fills the tank in time and
yet leaves most of it free to use.
"""

from dataclasses import replace

import numpy as np

from controller.market.tariff import ALL_HOURS
from controller.model.case import Case, TankTerms
from controller.outlook import Band
from controller.plant.equipment import Tank
from controller.plant.machines import Side

# In deviations of the next interval's forecast: charge kept, and discharge capacity kept free.
RESERVE_SIGMAS, HEDGE_SIGMAS = 2.2, 1.5
RATE_SIGMAS, RATE_HEDGE_SIGMAS = 1.5, 2.5
# The chance of an error beyond the hard rate margin; real errors have heavy tails.
RATE_RISK = 0.07
# In deviations of the error summed from now, for at most `DRIFT_HOURS`.
DRIFT_SIGMAS = 1.0
# By then the next night has come, in which the tank can be filled again.
DRIFT_HOURS = 18
# An hour without the hedge costs this share of the demand charge that refilling it at once would.
HEDGE_PRICE_SHARE = 0.03
_LARGEST_RESERVE, _LARGEST_HEDGE = 0.25, 0.6
# Further ahead the reserve is only part of the hedge, which spares the solver its variables.
_RESERVE_HOURS = 36
_NEAR_CAP = 0.98


def _demand_prices(case: Case, side: Side) -> tuple[float, float]:
    """USD of demand charge for one more kW of this side's output: from the best machine, and at
    worst, from the last one to start and over the cap."""
    powers = [g.power / made for g in case.site.plant.groups if (made := g.supplies(side))] or [0.0]
    charge = sum(terms.price[0] for terms in case.peaks.values())
    over_cap = case.peaks[ALL_HOURS].over_cap_price if is_at_cap(case) else 0.0
    return min(powers) * charge, max(powers) * (charge + over_cap)


def is_at_cap(case: Case) -> bool:
    peak = case.peaks[ALL_HOURS]
    return bool(peak.floor_kw[0] >= _NEAR_CAP * peak.cap_kw[0])


def guarded_tank(case: Case, side: Side, tank: Tank, band: Band) -> TankTerms:
    hours, count, usable = case.timeline.step_hours, case.timeline.count, tank.usable_kwh
    making = case.refill_price(side)
    # A hard end level would cost peak whenever the horizon ends on a hot evening.
    terms = replace(case.tanks[side], end_kwh=tank.min_kwh + usable / 2, end_short_price=making)
    if side == "heating" and case.site.plant.of_kind("boiler"):
        return terms  # boilers fire by themselves when the tank is empty

    sigma = float(band.sigma[0])
    reserve = min(RESERVE_SIGMAS * sigma * hours, _LARGEST_RESERVE * usable)
    longest = band.cumulative_sigma[min(int(DRIFT_HOURS / hours), count - 1)]
    drift = DRIFT_SIGMAS * np.minimum(band.cumulative_sigma, longest)
    hedge = np.minimum(HEDGE_SIGMAS * sigma * hours + drift, _LARGEST_HEDGE * usable)
    is_near = hours * np.arange(count) < _RESERVE_HOURS
    hedge = np.where(is_near, hedge, hedge + reserve)
    usual_demand, worst_demand = _demand_prices(case, side)
    at_reserve = (HEDGE_PRICE_SHARE * usual_demand + making) * hours
    # At the floor there is an even chance of unmet load, and a new peak is the lesser evil.
    at_floor = max(case.unmet_prices[side] / 2, 3 * worst_demand / hours) * hours
    rate_hedge = RATE_HEDGE_SIGMAS * sigma
    at_margin = RATE_RISK * case.unmet_prices[side] * hours
    narrowest = 1e-3 * usable
    return replace(
        terms,
        reserve_kwh=np.where(is_near, reserve, 0.0),
        shortfall_price=np.full(count, max(at_reserve, 1e-3 * at_floor)),
        shortfall_curvature=np.full(count, at_floor / (2 * max(reserve, narrowest))),
        hedge_kwh=hedge,
        hedge_curvature=at_reserve / (2 * np.maximum(hedge, narrowest)),
        rate_margin_kw=np.full(count, min(RATE_SIGMAS * sigma, tank.max_rate_kw / 2)),
        rate_hedge_kw=np.full(count, rate_hedge),
        rate_hedge_curvature=np.full(count, at_margin / (2 * max(rate_hedge, narrowest))),
    )
