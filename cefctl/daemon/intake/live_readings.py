"""Collects the plant's current readings for a correction between steps."""

import math

import numpy as np

from adapters.site import SiteConfig
from cefctl.daemon.intake.flows import Flows, Recent
from cefctl.daemon.intake.machine_reports import machine_reports
from cefctl.daemon.intake.tank_readings import latest_level
from controller.calendar import interval_start
from controller.plant.live import LiveReadings

# Fast meters are averaged over this time, so that corrections do not hunt.
_SMOOTHING_SECONDS = 240


def _smoothed(recent: Recent, present: float) -> Recent:
    """The mean of the last few minutes' samples, where there are several."""
    held = recent.held
    first = int(np.searchsorted(held.starts, present - _SMOOTHING_SECONDS))
    if math.isnan(recent.value) or len(held.starts) - first < 2:
        return recent
    return Recent(held, float(held.values[first:].mean()), float(held.starts[first]))


def live_readings(config: SiteConfig, flows: Flows) -> LiveReadings:
    site, present, levels = config.site, flows.present, {}
    for tank in site.plant.storage:
        if tank.name not in flows.stuck:
            level, sensor = latest_level(flows, tank)
            if level is not None and sensor.condition == "ok":
                levels[tank.name] = level
    lately = present - _SMOOTHING_SECONDS
    loads = {s: _smoothed(flows.recent(s, lately), present).value for s in site.plant.served}
    began = interval_start(present, site.control.step_minutes, site.timezone)
    grid = _smoothed(flows.recent("grid", min(began, lately)), present)

    def mean_since(start: int) -> float:
        return float(grid.held.means(np.array([start, present], dtype=float))[0])

    return LiveReadings(
        time=present,
        levels_kwh=levels,
        loads_kw={network: kw for network, kw in loads.items() if math.isfinite(kw)},
        grid_kw=grid.value,
        grid_time=grid.time,
        meter_mean_kw=mean_since(site.meter_interval(present)[0]),
        step_mean_kw=mean_since(began),
        machines=machine_reports(flows.db, config, present)[0],
    )
