"""The flows of the present interval, as the advice in force has them."""

import numpy as np

from cefctl.daemon.step.snapshot import Snapshot
from controller.calendar import Array
from controller.model.plan import Dispatch
from controller.plant.loads import Conditions
from controller.plant.weather import Air


def _row(value: Array | float) -> Array:
    return np.array([value], dtype=float)


def _forecast_kw(step: Snapshot, load: str) -> float:
    forecast = step.decision.forecast
    return float(forecast.loads[load].mean[0]) if forecast and load in forecast.loads else np.nan


def present_flows(step: Snapshot) -> Dispatch:
    """One row. A thermal load is what the advice supplies, so a correction moves it too."""
    site, advice, plan = step.site, step.decision.advice, step.decision.plan
    plant = advice.estimate.applied(site.plant)
    air = advice.targets.air if advice.targets else Air()
    output = {group.name: advice.output_kw.get(group.name, 0.0) for group in plant.groups}
    stored = {tank.name: advice.discharge_kw.get(tank.name, 0.0) for tank in plant.storage}
    running, loads = advice.running(plant), {}
    for network in plant.networks:
        drawn = sum(stored[tank.name] for tank in plant.storage_on(network))
        made = plant.made_kw(network, output) - advice.rejected_kw.get(network, 0.0)
        loads[network] = _row(max(made + drawn, 0.0))
    electric, sun = (
        _forecast_kw(step, "electric"),
        _forecast_kw(step, "solar") if plant.solar else 0,
    )
    solar = float(np.take(plan.solar_used_kw, 0)) if plan else sun
    grid = advice.grid_kw
    if grid is None or advice.is_correction:
        supplied = solar + sum(stored[battery.name] for battery in plant.batteries)
        grid = electric + float(plant.drawn_kw(output, air, running)) - supplied
    unknown, levels = _row(np.nan), step.observed.seen.levels_kwh
    return Dispatch(
        timeline=site.interval(advice.time),
        conditions=Conditions(
            loads, _row(electric), unknown, _row(air[0]), unknown, _row(air[1]), _row(sun)
        ),
        output_kw={name: _row(kw) for name, kw in output.items()},
        level_kwh={name: _row(levels.get(name, np.nan)) for name in stored},
        discharge_kw={name: _row(kw) for name, kw in stored.items()},
        unmet_kw={},
        grid_kw=_row(grid),
        rejected_kw={network: _row(kw) for network, kw in advice.rejected_kw.items()},
        running={name: _row(count) for name, count in running.items()},
        solar_used_kw=_row(solar),
    )
