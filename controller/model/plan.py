"""What the plant does, or will do, in each interval of a timeline."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.calendar import Array, Timeline
from controller.plant.loads import Conditions


@dataclass(frozen=True)
class Dispatch:
    timeline: Timeline
    conditions: Conditions
    output_kw: Mapping[str, Array]
    level_kwh: Mapping[str, Array]
    """Each tank's level at the end of each interval."""
    discharge_kw: Mapping[str, Array]
    unmet_kw: Mapping[str, Array]
    grid_kw: Array
    rejected_kw: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    """What goes to the cooling towers, for the networks on which the site allows that."""


@dataclass(frozen=True)
class Plan(Dispatch):
    """A dispatch that a solver chose, for forecast conditions."""

    opening_kwh: Mapping[str, float]
    reserve_kwh: Mapping[str, Array]
    """The charge above the floor that the policy wanted kept."""
    buffer_kw: Array
    grid_limit_kw: Array
    """The demand that the plan accepts to pay for in each interval; never below grid + buffer."""
