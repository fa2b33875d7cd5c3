"""A tank's level carried forward to the present, by the commands in force and the load."""

import numpy as np

from adapters.store import commands
from cefctl.daemon.intake.flows import Flows
from controller.calendar import HOUR, Array
from controller.plant import tank_levels
from controller.plant.storage import Storage

# Before this, interval means are accurate enough, and are much faster to read than readings.
_READINGS_SECONDS = 2 * HOUR


def _interval_values(flows: Flows, point: str, times: Array) -> Array:
    rows = [flows.past.row_of(time) for time in times.tolist()]
    return np.append(flows.past.usable(point), np.nan)[rows]


def _loads(flows: Flows, network: str, cuts: Array) -> Array:
    first = max(float(cuts[0]), flows.present - _READINGS_SECONDS)
    recent = flows.recent(network, first)
    loads = recent.held.means(cuts)
    loads = np.where(np.isnan(loads), _interval_values(flows, network, cuts[:-1]), loads)
    return np.where(np.isnan(loads) & (cuts[1:] > first), recent.value, loads)


def carried_forward(
    flows: Flows, tank: Storage, since: float, level: float, *, at_most: bool = False
) -> float:
    """The present level, if it was `level` at `since`."""
    plant, present, timeline = flows.validator.site.plant, flows.present, flows.past.timeline
    if since >= present:
        return level
    given = commands.between(flows.db, plant, since, present)
    edges = np.arange(timeline.end, since, -timeline.step_seconds)
    changes = [time for command in given for time in (command.start, command.end)]
    cuts = np.unique(np.concatenate([[since, present], edges, changes]).clip(since, present))
    made, planned = np.full((2, len(cuts) - 1), np.nan)
    for command in given:
        during = (cuts[:-1] >= command.start) & (cuts[:-1] < command.end)
        made[during] = command.made_kw[tank.network]
        planned[during] = command.discharge_kw.get(tank.name, 0.0)
    loads = _loads(flows, tank.network, cuts)
    charge = tank_levels.net_charge_kw(made, loads, planned)
    if at_most:
        grid, electric = (_interval_values(flows, p, cuts[:-1]) for p in ("grid", "electric"))
        most = tank_levels.most_charge_kw(plant, tank.network, grid - electric, loads)
        charge = np.fmax(charge, most)
    return tank_levels.carried_forward(tank, level, np.diff(cuts), charge)
