"""Load that will go unserved."""

from collections.abc import Mapping

import numpy as np

from controller.advice.record import Shortage
from controller.calendar import Array, Timeline
from controller.plant.equipment import Plant

# Unmet load below this share of the plant's capacity is only a solver's rounding error.
_NEGLIGIBLE = 0.002


def is_short(plant: Plant, network: str, unmet_kw: Array) -> np.ndarray:
    return unmet_kw > _NEGLIGIBLE * max(plant.capacity_kw(network), 1.0)


def shortages(plant: Plant, timeline: Timeline, unmet_kw: Mapping[str, Array]) -> list[Shortage]:
    found = []
    for network, unmet in unmet_kw.items():
        if starts := timeline.instants[is_short(plant, network, unmet)].tolist():
            kwh = float(unmet.sum()) * timeline.step_hours
            found.append(Shortage(network, starts[0], starts[-1] + timeline.step_seconds, kwh))
    return found
