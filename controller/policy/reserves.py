"""What the default policy keeps in the tanks against the forecast's error.

Without a backup machine, only the reserve can cover the next interval's error, so its last kWh is
valued above the peak and the programmes. The hedge covers the errors of the following hours, and is
valued only at the demand charge that it may avoid. `capacity_risk` looks further ahead.
"""

from dataclasses import replace

import numpy as np

from controller.calendar import Array
from controller.forecast import Band
from controller.market.tariff import ALL_HOURS
from controller.model.problem import Hedge, Problem, StorageTerms
from controller.plant.storage import Storage

# The charge and the discharge rate kept free, in standard deviations of the next interval's load.
RESERVE_SIGMAS = 2.2
_NARROWEST, _LARGEST_RESERVE = 1e-3, 0.25
# Later hours will be planned again many times, and leaving them out makes the QP smaller.
_RESERVE_HOURS = 36
_NEAR_CAP = 0.98
# The hedge covers the errors of this many hours, as the plant has made up for older ones.
_HEDGED_HOURS = 12
# Going an hour without the hedge costs this share of the demand charge for making it again.
_HEDGE_SHARE = 0.02


def _highest_demand_price(problem: Problem, network: str) -> float:
    """USD of demand charges and surcharges for a kW more from the least efficient machine."""
    powers = problem.site.plant.powers_per_kw(network)
    charge = sum(terms.price[0] for terms in problem.peaks.values())
    charge += problem.timeline.step_hours * max(problem.surcharge.max(), 0.0)
    peak = problem.peaks[ALL_HOURS]
    over_cap = peak.over_cap_price if peak.floor_kw[0] >= _NEAR_CAP * peak.cap_kw[0] else 0.0
    return float(max(powers) * (charge + over_cap))


def with_soft_end(problem: Problem, tank: Storage) -> StorageTerms:
    """A hard end level would raise the peak whenever the horizon ends on a hot evening."""
    half_full, making = tank.min_kwh + tank.usable_kwh / 2, problem.refill_price(tank)
    return replace(problem.storage[tank.name], end_kwh=half_full, end_short_price=making)


def _room_kwh(problem: Problem, tank: Storage, band: Band) -> float:
    """A generator that cannot reject its heat must stop if the tank fills, so room is kept for the
    load's error over its minimum run."""
    bound = (g for g in problem.site.plant.generators if tank.network in g.bound_by_products)
    if (minutes := max((group.min_run_minutes for group in bound), default=None)) is None:
        return 0.0
    row = min(int(minutes // problem.timeline.step_minutes), problem.timeline.count - 1)
    return min(RESERVE_SIGMAS * band.cumulative_sigma[row], _LARGEST_RESERVE * tank.usable_kwh)


def with_reserve(problem: Problem, tank: Storage, band: Band) -> StorageTerms:
    hours, count, usable = problem.timeline.step_hours, problem.timeline.count, tank.usable_kwh
    terms = replace(with_soft_end(problem, tank), room_kwh=_room_kwh(problem, tank, band))
    making = terms.end_short_price
    if problem.site.plant.has_backup(tank.network):
        return terms  # the backup starts by itself when the tank is empty

    sigma = float(band.sigma[0])
    reserve = min(RESERVE_SIGMAS * sigma * hours, _LARGEST_RESERVE * usable)
    # At the floor there is an even chance of unmet load, which is worse than a new peak.
    unmet = hours * problem.unmet_prices[tank.network] / 2
    at_floor = max(unmet, 3 * _highest_demand_price(problem, tank.network))
    return replace(
        terms,
        reserve_kwh=np.where(hours * np.arange(count) < _RESERVE_HOURS, reserve, 0.0),
        shortfall_price=np.full(count, max(making * hours, 1e-3 * at_floor)),
        shortfall_curvature=np.full(count, at_floor / (2 * max(reserve, _NARROWEST * usable))),
        rate_margin_kw=np.full(count, min(RESERVE_SIGMAS * sigma, tank.max_rate_kw / 2)),
    )


def hedge(
    problem: Problem, tank: Storage, reserve_kwh: Array, band: Band, grid_sigma_kw: float
) -> Hedge:
    """A plan that just empties the tank must make up any error in the few hours that are left,
    with its least efficient machines. That sets a higher peak than starting early would have."""
    timeline, hours = problem.timeline, problem.timeline.step_hours
    count = min(round(_RESERVE_HOURS / hours), timeline.count)
    leads = np.minimum(np.arange(count), max(round(_HEDGED_HOURS / hours) - 1, 0))
    powers = problem.site.plant.powers_per_kw(tank.network)
    # Errors in the grid load lift the peak above the plan, and charging under that peak is free.
    free_kwh = grid_sigma_kw * hours * (leads + 1) / max(min(powers), 1e-9)
    wanted = RESERVE_SIGMAS * band.cumulative_sigma[leads] - free_kwh
    wanted = np.clip(wanted, 0, tank.usable_kwh / 2)
    demand_prices = sum(terms.interval_prices for terms in problem.peaks.values())
    at_floor = _HEDGE_SHARE * hours * max(powers) * np.asarray(demand_prices)[:count]
    is_worth_keeping = wanted > _NARROWEST * tank.usable_kwh
    curvature = np.divide(at_floor, 2 * wanted, out=np.zeros(count), where=is_worth_keeping)
    return Hedge(wanted + reserve_kwh[:count], curvature)
