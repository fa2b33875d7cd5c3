"""How the simulated plant differs from the controller's site file. No controller is given this."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.plant.availability import Override
from controller.plant.equipment import Plant


@dataclass(frozen=True)
class TruePlant:
    plant: Plant
    """It has the same groups, counts and tanks as the controller's plant."""
    output_shares: Mapping[str, float] = field(default_factory=dict)
    """Each group's actual output as a share of its command. `plant` has that share of capacity."""
    trips: tuple[Override, ...] = ()
    has_feedback: bool = False
    reading_minutes: int | None = None
    """By default there is one reading in each step."""
    meter_noise: float = 0.0
    """A standard deviation, as a share of the reading."""
    level_noise: float = 0.0
    """A standard deviation, as a share of the tank's capacity."""
    seed: int = 0
