"""Where a run's electricity came from, and what its exports earned."""

import numpy as np

from controller.calendar import Array
from controller.model.plan import Dispatch
from sim.plant import SimulatedDispatch
from sim.scenario import Scenario


def electricity_by_month(scenario: Scenario, dispatch: Dispatch) -> dict[str, dict[str, float]]:
    """By billing month. `export_usd` is already taken off the bill's energy charge."""
    plant, timeline = scenario.true_plant.plant, scenario.timeline
    zeros = np.zeros(timeline.count)
    # As in the bill, an export within a step counts even if the step's mean is an import.
    grid_kw, prices = dispatch.grid_kw, scenario.conditions.sale_price
    if isinstance(dispatch, SimulatedDispatch):
        grid_kw, prices = dispatch.readings_kw, scenario.reading_conditions.sale_price

    def by_step(values: Array) -> Array:
        return np.asarray(values.reshape(timeline.count, -1).mean(axis=1))

    used_kw = zeros + dispatch.solar_used_kw
    batteries = [dispatch.discharge_kw[battery.name] for battery in plant.batteries]
    hourly = {
        "imported_kwh": by_step(np.maximum(grid_kw, 0)),
        "exported_kwh": by_step(np.maximum(-grid_kw, 0)),
        "export_usd": by_step(np.maximum(-grid_kw, 0) * prices),
        "generated_kwh": sum((dispatch.output_kw[g.name] for g in plant.generators), zeros),
        "solar_used_kwh": used_kw,
        "solar_curtailed_kwh": np.maximum(dispatch.conditions.solar - used_kw, 0),
        "battery_charged_kwh": sum((np.maximum(-kw, 0) for kw in batteries), zeros),
        "battery_discharged_kwh": sum((np.maximum(kw, 0) for kw in batteries), zeros),
    }
    return {
        cycle.month: {
            name: timeline.step_hours * float(values[cycle.holds(timeline)].sum())
            for name, values in hourly.items()
        }
        for cycle in scenario.site.tariff.cycles.over(timeline)
    }
