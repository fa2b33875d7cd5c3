"""What the plant reports between steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field

_UNKNOWN = float("nan")


@dataclass(frozen=True)
class MachineReport:
    """What one machine reports. A field is None if it has no current value."""

    on: bool | None = None
    time: float | None = None
    """When `on` was last known to be correct."""
    since: float | None = None
    """When `on` was first reported as it is now."""
    output_kw: float | None = None
    power_kw: float | None = None
    available: bool | None = None


@dataclass(frozen=True)
class LiveReadings:
    """The plant at one moment within an interval. A figure that is not known is NaN."""

    time: float
    levels_kwh: Mapping[str, float] = field(default_factory=dict)
    """By storage, carried forward to `time`. A tank whose sensor is suspect is left out."""
    loads_kw: Mapping[str, float] = field(default_factory=dict)
    """By network. A load that is unknown is left out."""
    grid_kw: float = _UNKNOWN
    """The latest reading, or the mean over the last few minutes. The same goes for the loads."""
    grid_time: float = _UNKNOWN
    """The time of the earliest sample in `grid_kw`, or the middle of a single average."""
    meter_mean_kw: float = _UNKNOWN
    """The grid's mean since the start of `Site.meter_interval(time)`."""
    step_mean_kw: float = _UNKNOWN
    """The grid's mean since the step's interval began."""
    machines: Mapping[str, MachineReport] = field(default_factory=dict)
