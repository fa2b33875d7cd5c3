"""The solar array, the connection to the grid, and the limits that local controllers hold."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Renewable:
    """A supply that is forecast, and that the plan may curtail."""

    capacity_kw: float
    latitude: float | None = None
    longitude: float | None = None
    tilt: float | None = None
    azimuth: float | None = None
    """All four are in degrees. The azimuth is clockwise from north."""


@dataclass(frozen=True)
class GridConnection:
    import_limit_kw: float = inf
    export_limit_kw: float = inf


@dataclass(frozen=True)
class LocalLimits:
    """The limits that the equipment's own controllers hold within an interval, in kW."""

    battery_import_kw: float = inf
    battery_export_kw: float = inf
    """The batteries leave their setpoints to keep the grid load within these two."""
    solar_kw: float = inf
    solar_export_kw: float = inf
    """Solar power is curtailed if the export would still be more than this."""
    generator_import_kw: float = inf
    """Running generators that have import control turn up if the import would be above this."""
