"""The simulated inverters, and the controls that hold the connection's limits.

Batteries act first, then solar power is curtailed, and only then is any machine moved.
"""

from collections.abc import Callable, Mapping
from math import isfinite

from controller.plant.electrical import LocalLimits
from controller.plant.equipment import Plant
from controller.plant.networks import ELECTRICITY
from sim.machines import Machines


def inverter_flows(
    plant: Plant,
    load_kw: float,
    sun_kw: float,
    levels_kwh: Mapping[str, float],
    hours: float,
    asked_kw: Mapping[str, float],
    limits: LocalLimits,
) -> tuple[dict[str, float], float, float]:
    """Each battery's discharge, the solar power that is used, and the grid load."""
    # A limit at the array's rating does not clip a history that is a little above it.
    is_limited = plant.solar is not None and limits.solar_kw < plant.solar.capacity_kw
    solar = (min(sun_kw, limits.solar_kw) if is_limited else sun_kw) if plant.solar else 0.0
    spans, discharge = {}, {}
    for battery in plant.batteries:
        name, level = battery.name, levels_kwh[battery.name]
        spans[name] = -battery.most_charge_kw(level, hours), battery.most_discharge_kw(level, hours)
        discharge[name] = min(max(asked_kw.get(name, 0.0), spans[name][0]), spans[name][1])
    grid = load_kw - solar - sum(discharge.values())
    lowest = -min(limits.battery_export_kw, plant.grid.export_limit_kw)
    highest = max(min(limits.battery_import_kw, plant.grid.import_limit_kw), lowest)
    for name, (least, most) in spans.items():
        wanted = discharge[name] + grid - min(max(grid, lowest), highest)
        moved = min(max(wanted, least), most) - discharge[name]
        discharge[name], grid = discharge[name] + moved, grid - moved
    excess = -grid - min(limits.solar_export_kw, plant.grid.export_limit_kw)
    curtailed = min(max(excess, 0.0), solar)
    return discharge, solar - curtailed, grid + curtailed


def hold_connection(machines: Machines, grid_kw: Callable[[], float], import_kw: float) -> None:
    """Against export, generators turn down. Against import, those with import control hold
    `import_kw`, and at the connection's limit the machines that give least for their power are
    shed."""
    plant, limits = machines.plant, machines.plant.grid
    if isfinite(limits.export_limit_kw):
        for keeps_running in (True, False):
            for group in reversed(machines.ranked(ELECTRICITY)):
                least = group.min_load * group.machine_kw * machines.running(group) * keeps_running
                over = min(-limits.export_limit_kw - grid_kw(), machines.output[group.name] - least)
                machines.change(group, ELECTRICITY, -max(over, 0.0))
    for group in (group for group in machines.ranked(ELECTRICITY) if group.has_import_control):
        over = grid_kw() - min(import_kw, limits.import_limit_kw)
        machines.change(group, ELECTRICITY, max(over, 0.0))
    if isfinite(limits.import_limit_kw):
        for group in sorted((g for g in plant.groups if g.power), key=lambda g: -g.power):
            over = grid_kw() - limits.import_limit_kw
            machines.limit(group, over / float(group.power_at(machines.air)))
