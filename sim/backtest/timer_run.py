"""The timer as a reference case: its rule on the simulated plant, with no controller."""

import numpy as np

from controller.plant.availability import in_service_kw
from controller.plant.electrical import LocalLimits
from controller.plant.generation import cheapest_dispatch
from controller.plant.merit_order import TYPICAL_PRICES, Prices
from controller.realtime.timer_rule import timer_outputs, timer_turn
from sim.physics import StorageCommands
from sim.plant import SimulatedDispatch, SimulatedPlant
from sim.scenario import Scenario


def timer_dispatch(scenario: Scenario, prices: Prices = TYPICAL_PRICES) -> SimulatedDispatch:
    """Like the other reference cases, it knows the true plant and the present load, and has no
    minimum loads or run times. `prices` rank the machines in each reading's interval."""
    simulated, truth, readings = SimulatedPlant(scenario), scenario.true_plant, scenario.readings
    plant, outages, timer = truth.plant, (*scenario.overrides, *truth.trips), scenario.site.timer
    most = in_service_kw(plant, outages, readings, scenario.reading_conditions.air)
    electricity = np.broadcast_to(prices.electricity, readings.count)
    chosen = cheapest_dispatch(plant, scenario.reading_conditions, prices, most)
    for row, minute in enumerate(readings.minute_of_day.tolist()):
        demand, levels, step = simulated.demand(), simulated.levels_kwh, readings.step_minutes
        flows = {
            t.name: timer_turn(timer, t, levels[t.name], minute, step).flow_kw
            for t in plant.storage
        }
        room = {n: plant.tank_limits_kw(n, levels, readings.step_hours)[0] for n in plant.networks}
        generated = {group.name: chosen[group.name][row] for group in plant.generators}
        now = Prices(electricity[row], prices.gas)
        in_service = {name: kw[row] for name, kw in most.items()}
        output = timer_outputs(
            plant, flows, room, demand.loads_kw, demand.air, now, in_service, generated
        )
        asked = {name: kw / truth.output_shares.get(name, 1.0) for name, kw in output.items()}
        simulated.advance(asked, storage=StorageCommands(flows, LocalLimits(battery_export_kw=0)))
    return simulated.dispatch()
