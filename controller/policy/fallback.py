"""What to do when no solver answers: the last good plan while it fits, then a plain rule."""

from collections.abc import Mapping

import numpy as np

from controller.calendar import HOUR
from controller.model.plan import Plan
from controller.plant.availability import output_range
from controller.plant.loads import Conditions, follow_load
from controller.plant.machines import SIDES, Air, Side
from controller.site import Site
from controller.state import Observations

_LEVEL_TOLERANCE = 0.1
_PLAN_LIFE_HOURS = 24
_REFILL_HOURS = 8
_LOAD_MARGIN = 1.1
_RECENT_HOURS = 3


def _in_service_kw(site: Site, seen: Observations) -> dict[str, np.ndarray]:
    present = site.interval(seen.now)
    return {
        g.name: output_range(g, seen.overrides, present, Air()).most_kw for g in site.plant.groups
    }


def from_last_plan(site: Site, seen: Observations, plan: Plan | None) -> dict[str, float] | None:
    """The plan's outputs for now, if the tanks and the machines are still as it expected."""
    most = _in_service_kw(site, seen)
    if plan is None or set(plan.output_kw) != set(most):
        return None
    if not plan.timeline.start <= seen.now < plan.timeline.start + _PLAN_LIFE_HOURS * HOUR:
        return None
    position = (seen.now - plan.timeline.start) // plan.timeline.step_seconds
    if position >= plan.timeline.count or set(plan.level_kwh) != set(site.plant.tanks):
        return None
    for side, tank in site.plant.tanks.items():
        opening = plan.level_kwh[side][position - 1] if position else plan.opening_kwh[side]
        drift = seen.levels_kwh.get(side, np.nan) - opening
        runs_dry = drift < 0 and plan.level_kwh[side][position] + drift < tank.min_kwh - 1e-6
        if runs_dry or not abs(drift) <= _LEVEL_TOLERANCE * tank.usable_kwh:
            return None
    output = {name: float(values[position]) for name, values in plan.output_kw.items()}
    return output if all(output[name] <= most[name][0] + 1e-6 for name in output) else None


def latest_load(site: Site, seen: Observations, side: Side) -> float:
    """The higher of the last few hours and this time yesterday; half of capacity if unknown."""
    if side in seen.past.columns:
        values = seen.past[side].to_numpy(dtype=float)
        per_hour = 60 // site.control.step_minutes
        yesterday = values[-24 * per_hour :][: int(len(values) >= 24 * per_hour)]
        candidates = np.concatenate([values[-_RECENT_HOURS * per_hour :], yesterday])
        if np.isfinite(candidates).any():
            return float(candidates[np.isfinite(candidates)].max())
    return site.plant.capacity_kw(side) / 2


def by_rule(site: Site, seen: Observations, loads_kw: Mapping[Side, float]) -> dict[str, float]:
    """Serve the load with a margin, and bring each tank back towards half full. Ignores money."""
    wanted = {}
    for side in SIDES:
        wanted[side] = _LOAD_MARGIN * loads_kw[side]
        if tank := site.plant.tank(side):
            missing = tank.min_kwh + tank.usable_kwh / 2 - seen.levels_kwh.get(side, np.nan)
            wanted[side] += float(
                np.clip(np.nan_to_num(missing) / _REFILL_HOURS, 0, tank.max_rate_kw)
            )
    unknown = np.full(1, np.nan)
    conditions = Conditions(
        np.array([wanted["cooling"]]), np.array([wanted["heating"]]), *[unknown] * 4
    )
    output = follow_load(site.plant, conditions, _in_service_kw(site, seen))
    return {name: float(values[0]) for name, values in output.items()}
