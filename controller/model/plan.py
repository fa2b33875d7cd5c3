"""What the plant does, or will do, in each interval of a timeline."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from controller.calendar import Array, Timeline
from controller.plant.equipment import Plant
from controller.plant.loads import Conditions
from controller.plant.machines import Kind, Side


@dataclass(frozen=True)
class Dispatch:
    timeline: Timeline
    conditions: Conditions
    output_kw: Mapping[str, Array]
    """By group."""
    level_kwh: Mapping[Side, Array]
    """At each interval's end, for the tanks that exist."""
    discharge_kw: Mapping[Side, Array]
    unmet_kw: Mapping[Side, Array]
    grid_kw: Array
    rejected_kw: Array | None = field(default=None, kw_only=True)
    """Recovered heat that goes to the towers, at a site that allows it."""

    def total_kw(self, plant: Plant, kind: Kind) -> Array:
        outputs = (self.output_kw[group.name] for group in plant.of_kind(kind))
        return sum(outputs, np.zeros(self.timeline.count))


@dataclass(frozen=True)
class Plan(Dispatch):
    """A dispatch that a solver chose, for forecast conditions."""

    opening_kwh: Mapping[Side, float]
    reserve_kwh: Mapping[Side, Array]
    """The charge above the floor that the policy wanted kept."""
    buffer_kw: Array
    grid_limit_kw: Array
    """The demand that the plan accepts to pay for in each interval; never below grid + buffer."""
