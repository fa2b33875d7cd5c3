"""The exact optimum, as one linear programme over the whole period.

    load[t] = demand[t] + up[t] - down[t]        lead[t] = lead[t-1] + up[t] - down[t]

`lead` is the energy used ahead of time. Fixed windows bring it to zero at each window's end. A
rolling window has no such borders: each kWh moves by less than one window, and `lead` stays
within what a fixed window could reach. Every fixed-window schedule meets both conditions, so the
rolling optimum is never worse than any of them.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from flexibility.arrays import Floats
from flexibility.devices.limits import ShiftBounds
from flexibility.errors import FlexibilityError

# Of equally good schedules, this picks the one that moves least.
_COST_OF_MOVING = 1e-6

Tiers = list[tuple[Floats, Floats]]
"""For each tier of a load change, its cost per kW and its size at every step."""


def cheapest(bounds: ShiftBounds, penalties: Floats, *, rolling: bool) -> Floats:
    """Energy is conserved, so the least penalty is also the least cost."""
    rises: Tiers = [(penalties, bounds.highest - bounds.demand)]
    return _solve(bounds, rises, [(-penalties, bounds.shiftable)], rolling)


def best_matched(bounds: ShiftBounds, generation_kw: Floats, *, rolling: bool) -> Floats:
    """Maximises OCEF, the share of load that generation covers, by moving load into surplus."""
    surplus = np.where(bounds.known, generation_kw - bounds.demand, 0.0)
    space = bounds.highest - bounds.demand
    free = np.clip(surplus, 0, space)
    ones = np.ones(len(space))
    useful = np.clip(-surplus, 0, bounds.shiftable)
    falls: Tiers = [(-ones, useful), (0 * ones, bounds.shiftable - useful)]
    return _solve(bounds, [(0 * ones, free), (ones, space - free)], falls, rolling)


def _lead_bounds(bounds: ShiftBounds, rolling: bool) -> tuple[Floats, Floats]:
    steps = np.arange(len(bounds.demand))
    settled = ~bounds.known | (steps == steps[-1])
    if not rolling:
        free = np.where(settled | ((steps + 1) % bounds.window == 0), 0.0, np.inf)
        return -free, free
    so_far = np.concatenate([[0.0], np.cumsum(bounds.shiftable)])
    behind = so_far[1:] - so_far[np.maximum(steps + 2 - bounds.window, 0)]
    ahead = so_far[np.minimum(steps + bounds.window, len(steps))] - so_far[1:]
    reduced = np.arange(bounds.window)
    down, up = bounds.shiftable.max(), (bounds.highest - bounds.demand).max()
    most = np.minimum(reduced * down, (bounds.window - reduced) * up).max()
    return -np.minimum(behind, most) * ~settled, np.minimum(ahead, most) * ~settled


def _solve(bounds: ShiftBounds, rises: Tiers, falls: Tiers, rolling: bool) -> Floats:
    steps = len(bounds.demand)
    zeros = np.zeros(steps)
    tiers, signs = rises + falls, np.array([1.0] * len(rises) + [-1.0] * len(falls))
    eye = sparse.eye(steps)
    lead_low, lead_high = _lead_bounds(bounds, rolling)
    lower = np.concatenate([zeros] * len(tiers) + [lead_low])
    upper = np.concatenate([size for _, size in tiers] + [lead_high])
    result = linprog(
        np.concatenate([cost + _COST_OF_MOVING for cost, _ in tiers] + [zeros]),
        A_eq=sparse.hstack([sign * eye for sign in signs] + [sparse.eye(steps, k=-1) - eye]),
        b_eq=zeros,
        bounds=np.column_stack([lower, upper]),
    )
    if not result.success:
        raise FlexibilityError(f"The optimum was not found ({result.message}). Check the loads.")
    moved = signs @ result.x[:-steps].reshape(len(tiers), steps)
    return np.asarray(np.clip(bounds.demand + moved, bounds.lowest, bounds.highest))
