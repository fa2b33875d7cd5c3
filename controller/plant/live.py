"""What the plant reports between steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.plant.machines import Side

_UNKNOWN = float("nan")


@dataclass(frozen=True)
class MachineReport:
    """What one machine says of itself. A field is None if nothing that still holds is known."""

    on: bool | None = None
    time: float | None = None
    """When `on` was last known to be true of it."""
    since: float | None = None
    """When `on` was first reported as it is now."""
    output_kw: float | None = None
    power_kw: float | None = None
    available: bool | None = None


@dataclass(frozen=True)
class LiveReadings:
    """The plant at one moment within an interval. A figure that is not known is NaN."""

    time: float
    levels_kwh: Mapping[Side, float] = field(default_factory=dict)
    """Carried forward to `time`. A tank whose sensor cannot be believed is left out."""
    loads_kw: Mapping[Side, float] = field(default_factory=dict)
    """Those that are known."""
    grid_kw: float = _UNKNOWN
    """Like the loads, the latest reading or the mean of the last few minutes'."""
    grid_time: float = _UNKNOWN
    """The earliest stamp behind `grid_kw`, or for one average the middle of its span."""
    meter_mean_kw: float = _UNKNOWN
    """The grid's mean since the start of `Site.meter_interval(time)`."""
    step_mean_kw: float = _UNKNOWN
    """The grid's mean since the step's interval began."""
    machines: Mapping[str, MachineReport] = field(default_factory=dict)
