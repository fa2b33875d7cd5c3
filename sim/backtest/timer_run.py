"""The timer as a yardstick: its rule on the simulated plant, with no controller in between."""

import numpy as np

from controller.plant.availability import output_range
from controller.plant.machines import SIDES
from controller.policy.timer import timer_outputs, timer_turn
from sim.plant import SimulatedDispatch, SimulatedPlant
from sim.scenario import Scenario


def timer_dispatch(scenario: Scenario) -> SimulatedDispatch:
    """Like the other yardsticks, it knows the true plant and the present load, and is free of
    minimum loads and run times."""
    simulated, truth, readings = SimulatedPlant(scenario), scenario.true_plant, scenario.readings
    plant, outages = truth.plant, (*scenario.overrides, *truth.trips)
    air = scenario.reading_conditions.air
    most = {g.name: output_range(g, outages, readings, air).most_kw for g in plant.groups}
    for row, minute in enumerate(readings.minute_of_day.tolist()):
        demand, level = simulated.demand(), simulated.levels_kwh.get("cooling", np.nan)
        turn = timer_turn(
            scenario.site.timer, plant.cold_tank, level, minute, readings.step_minutes
        )
        loads = {side: demand.load(side) for side in SIDES}
        in_service = {name: kw[row : row + 1] for name, kw in most.items()}
        output = timer_outputs(plant, turn.flow_kw, loads, in_service)
        simulated.advance({n: kw / truth.output_shares.get(n, 1.0) for n, kw in output.items()})
    return simulated.dispatch()
