"""The commands to the plant for one interval."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from controller.plant.electrical import LocalLimits
from controller.plant.thermostat import ThermostatDay
from controller.staging.records import MachineSetpoint

Quality = Literal["optimal", "degraded", "fallback"]


@dataclass(frozen=True)
class Setpoints:
    time: int
    valid_until: int
    quality: Quality
    source: str
    """The solver's name, `timer`, `last_plan` or `rule`."""
    reason: str
    """Why the quality is not optimal; empty if it is."""
    output_kw: Mapping[str, float]
    discharge_kw: Mapping[str, float]
    """By storage, and negative while it charges. For a water tank it is only what is expected."""
    peak_to_date_kw: float
    grid_limit_kw: float
    machines: tuple[MachineSetpoint, ...] = ()
    """Every machine of the plant, group by group."""
    thermostat_days: tuple[ThermostatDay, ...] = ()
    """The recommended days that have not yet ended."""
    local_limits: LocalLimits = field(default_factory=LocalLimits)
