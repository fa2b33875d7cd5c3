"""The timer as a reference case: its rule on the simulated plant, with no controller."""

import numpy as np

from controller.plant.availability import in_service_kw
from controller.plant.merit_order import TYPICAL_PRICES, Prices
from controller.realtime.timer_rule import timer_outputs, timer_turn
from sim.plant import SimulatedDispatch, SimulatedPlant
from sim.scenario import Scenario


def timer_dispatch(scenario: Scenario, prices: Prices = TYPICAL_PRICES) -> SimulatedDispatch:
    """Like the other reference cases, it knows the true plant and the present load, and has no
    minimum loads or run times. `prices` rank the machines in each reading's interval."""
    simulated, truth, readings = SimulatedPlant(scenario), scenario.true_plant, scenario.readings
    plant, outages, timer = truth.plant, (*scenario.overrides, *truth.trips), scenario.site.timer
    most = in_service_kw(plant, outages, readings, scenario.reading_conditions.air)
    electricity = np.broadcast_to(prices.electricity, readings.count)
    for row, minute in enumerate(readings.minute_of_day.tolist()):
        demand, flows, room = simulated.demand(), {}, {}
        for tank in plant.storage:
            level = simulated.levels_kwh[tank.name]
            turn = timer_turn(timer, tank, level, minute, readings.step_minutes)
            flows[tank.network] = turn.flow_kw
            room[tank.network] = tank.most_charge_kw(level, readings.step_hours)
        now = Prices(electricity[row], prices.gas)
        in_service = {name: kw[row] for name, kw in most.items()}
        output = timer_outputs(plant, flows, room, demand.loads_kw, demand.air, now, in_service)
        simulated.advance({n: kw / truth.output_shares.get(n, 1.0) for n, kw in output.items()})
    return simulated.dispatch()
