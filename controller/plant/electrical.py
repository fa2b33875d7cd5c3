"""The solar array and the connection to the grid."""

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
