"""A timer: draw the cold tank evenly between two hours, and refill it evenly in the rest.

    drawing:    flow = (level - floor) / hours until the end
    refilling:  flow = (level - full) / hours until the start

The flow is worked out afresh from the level, so an error in one interval is spread over the rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from controller.calendar import Array
from controller.plant.equipment import Plant, Tank
from controller.plant.loads import Conditions, follow_load
from controller.plant.machines import Side
from controller.site import Timer

_DAY_MINUTES = 1440


@dataclass(frozen=True)
class Turn:
    """What the clock asks of the cold tank."""

    phase: Literal["draw", "refill"]
    flow_kw: float
    """Out of the tank; zero once there is nothing left to do."""


def timer_turn(timer: Timer, tank: Tank | None, level_kwh: float, minute: int, step: int) -> Turn:
    """For `step` minutes from this minute of the local day. An unseen tank is left alone."""
    to_start, to_end = ((edge - minute - 1) % _DAY_MINUTES + 1 for edge in (timer.start, timer.end))
    phase: Literal["draw", "refill"] = "draw" if to_end < to_start else "refill"
    if tank is None or np.isnan(level_kwh):
        return Turn(phase, 0.0)
    if phase == "draw":
        to_move = max(level_kwh - tank.max_kwh + timer.depth * tank.usable_kwh, 0.0)
    else:
        to_move = min(level_kwh - tank.max_kwh, 0.0)
    # The phase is that of a step's start, so it lasts a whole number of steps.
    steps_left = -(-min(to_start, to_end) // step)
    return Turn(phase, tank.within_rate(to_move / (steps_left * step / 60)))


def timer_outputs(
    plant: Plant, flow_kw: float, loads_kw: Mapping[Side, float], most_kw: Mapping[str, Array]
) -> dict[str, float]:
    """Heat recovery follows the heating load, and chillers make what the tank is not to give. What
    they cannot make comes from the tank, whatever the hour."""

    def following(cooling_kw: float) -> dict[str, float]:
        loads = np.array([cooling_kw, loads_kw["heating"], *[np.nan] * 4])[:, None]
        output = follow_load(plant, Conditions(*loads), most_kw)
        return {name: float(kw[0]) for name, kw in output.items()}

    if flow_kw > 0:  # a draw replaces chillers, and never heat recovery
        usual = following(loads_kw["cooling"])
        flow_kw = min(flow_kw, sum(g.cooling * usual[g.name] for g in plant.of_kind("chiller")))
    return following(loads_kw["cooling"] - flow_kw)
