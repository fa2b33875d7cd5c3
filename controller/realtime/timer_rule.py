"""A timer: draw each tank evenly between two hours, and refill it evenly in the rest.

    drawing:    flow = (level - floor) / hours until the end
    refilling:  flow = (level - full) / hours until the start

The flow is worked out afresh from the level, so an error in one interval is spread over the rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from controller.plant.equipment import Plant
from controller.plant.merit_order import Flows, Prices, cheapest_setpoints, with_ice_making
from controller.plant.storage import Storage
from controller.plant.weather import Air
from controller.site import Timer

_DAY_MINUTES = 1440


@dataclass(frozen=True)
class TimerFlow:
    phase: Literal["draw", "refill"]
    flow_kw: float
    """The flow out of the tank. It is zero once the tank has reached its target."""


def timer_turn(timer: Timer, tank: Storage, level_kwh: float, minute: int, step: int) -> TimerFlow:
    """The flow for `step` minutes from this minute of the local day, or none if the level is
    NaN."""
    to_start, to_end = ((edge - minute - 1) % _DAY_MINUTES + 1 for edge in (timer.start, timer.end))
    phase: Literal["draw", "refill"] = "draw" if to_end < to_start else "refill"
    if np.isnan(level_kwh):
        return TimerFlow(phase, 0.0)
    if phase == "draw":
        to_move = max(level_kwh - tank.max_kwh + timer.depth * tank.usable_kwh, 0.0)
    else:
        to_move = min(level_kwh - tank.max_kwh, 0.0)
    # The phase is decided at a step's start, so it lasts a whole number of steps.
    steps_left = -(-min(to_start, to_end) // step)
    return TimerFlow(phase, tank.within_rate(to_move / (steps_left * step / 60)))


def timer_outputs(
    plant: Plant,
    flows_kw: Mapping[str, float],
    room_kw: Mapping[str, float],
    loads_kw: Mapping[str, float],
    air: Air,
    prices: Prices,
    most_kw: Flows,
    generated_kw: Flows | None = None,
) -> dict[str, float]:
    """The machines make the load less the tanks' flows. What they cannot make comes from the tanks
    at any hour. `flows_kw` is by tank, and `room_kw` by network."""
    usual = cheapest_setpoints(plant, loads_kw, air, prices, most_kw, room_kw, generated_kw)
    wanted = {**loads_kw}
    for network in filter(plant.tank, plant.networks):
        flows = ((tank, flows_kw[tank.name]) for tank in plant.storage_on(network))
        flow = sum(kw for tank, kw in flows if kw > 0 or not plant.chargers(tank))
        dedicated = plant.dedicated(network)
        replaceable_kw = sum(g.supplies(network) * usual[g.name] for g in dedicated)
        # A draw replaces dedicated machines only, so that no by-product is lost. While a by-product
        # serves the whole load the tank is therefore not drawn, and filling it would be in vain.
        if not (plant.is_by_product(network) and dedicated and replaceable_kw < 1e-6):
            wanted[network] -= min(flow, replaceable_kw)
        # The tank also takes any surplus that serving another load brings.
        if (made_kw := plant.made_kw(network, usual)) > loads_kw[network] + 1e-6:
            wanted[network] = max(
                wanted[network], min(made_kw, loads_kw[network] + room_kw[network])
            )
    outputs = cheapest_setpoints(plant, wanted, air, prices, most_kw, None, generated_kw)
    return with_ice_making(plant, outputs, {n: -kw for n, kw in flows_kw.items()}, air, most_kw)
