"""What the plant does, or will do, in each interval of a timeline."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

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
    """The surplus heat that is rejected, for the networks on which the site allows that."""
    running: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    """How many machines run. A plan has only the committed groups, and may have fractions."""
    solar_used_kw: Array = field(default_factory=lambda: np.zeros(()), kw_only=True)


@dataclass(frozen=True)
class Plan(Dispatch):
    """A dispatch that a solver chose, for forecast conditions."""

    opening_kwh: Mapping[str, float]
    reserve_kwh: Mapping[str, Array]
    """The charge above the floor that the policy wanted kept."""
    buffer_kw: Array
    grid_limit_kw: Array
    """The demand that the plan accepts to pay for in each interval; never below grid + buffer."""
