"""Every point that can be measured or forecast, with its kind and its units.

History files, MQTT topics, the store, the validity rules and the console all read this one table.
`points_of` adds a plant's batteries to it. `Site.needed_points` and `Site.unused_points` say which
points apply to a site.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from controller.plant.networks import THERMAL

if TYPE_CHECKING:  # `cefctl --help` reads this table, and must not load numpy
    from controller.plant.equipment import Plant

Kind = Literal["load", "meter", "level", "posted", "temperature", "irradiance"]
"""A load is measured and forecast, so solar power counts as one. A posted value, such as a price,
is set and not measured, so it may stand still for days."""

_LARGEST_KW = 5e6


@dataclass(frozen=True)
class Point:
    name: str
    kind: Kind
    limits: tuple[float, float] = (0.0, _LARGEST_KW)
    """The range that is physically possible at any site."""
    unit: str = "kW"
    """The internal unit."""
    us: str = "kw"
    si: str = "kw"
    """`us` and `si` are the suffixes of its columns, which `controller.units` defines."""
    in_history: bool = True
    """Whether history files have a column for it."""
    is_published: bool = True
    """Whether another system may send a forecast of it."""

    @property
    def example_columns(self) -> str:
        other = self.si if self.si != self.us else _OTHER_SUFFIXES.get(self.si)
        return " or ".join(f"{self.name}_{suffix}" for suffix in (self.us, other) if suffix)


def level_point(name: str, us: str = "kwh") -> Point:
    return Point(name, "level", (0.0, 5e8), "kWh", us, "kwh", is_published=False)


_OTHER_SUFFIXES = {"kw": "mw", "usd_kwh": "usd_mwh", "kg_mwh": "g_kwh"}
_TABLE = (
    *(Point(network.name, "load", us=network.us_units[0]) for network in THERMAL.values()),
    Point("electric", "load"),
    Point("solar", "load"),
    Point("grid", "meter", (-_LARGEST_KW, _LARGEST_KW), is_published=False),
    Point("plant", "meter", in_history=False, is_published=False),
    Point("generation", "meter", in_history=False, is_published=False),
    Point("system", "meter", (0.0, 2e9), in_history=False),
    Point("price", "posted", (-5.0, 1000.0), "USD/kWh", "usd_kwh", "usd_kwh"),
    Point("day_ahead", "posted", (-5.0, 1000.0), "USD/kWh", "usd_kwh", "usd_kwh"),
    Point("carbon", "posted", (0.0, 3.0), "kg/kWh", "kg_mwh", "kg_mwh"),
    Point("outdoor", "temperature", (-70.0, 65.0), "degC", "f", "c"),
    Point("wet_bulb", "temperature", (-70.0, 40.0), "degC", "f", "c"),
    Point("irradiance", "irradiance", (-20.0, 1600.0), "W/m2", "w_m2", "w_m2"),
    *(level_point(tank, n.us_units[1]) for n in THERMAL.values() for tank in n.tanks),
)
POINTS = {point.name: point for point in _TABLE}


def _of_kind(*kinds: Kind) -> tuple[str, ...]:
    return tuple(point.name for point in _TABLE if point.kind in kinds)


LOADS, METERED, LEVELS = _of_kind("load"), _of_kind("load", "meter"), _of_kind("level")
POSTED, TEMPERATURES = _of_kind("posted"), _of_kind("temperature")
WEATHER = _of_kind("temperature", "irradiance")
PUBLISHED = tuple(point.name for point in _TABLE if point.is_published)


def points_of(plant: "Plant") -> dict[str, Point]:
    """Every point that may be sent for this plant. A battery's level has the battery's name."""
    return POINTS | {battery.name: level_point(battery.name) for battery in plant.batteries}


def levels_of(plant: "Plant") -> list[str]:
    return [name for name, point in points_of(plant).items() if point.kind == "level"]


def point_of(series: str) -> Point:
    """Also for the series that derive from a point, such as `grid_peak` and `system_forecast`. A
    name that is not in the table is a battery's, since each site names its own."""
    found = POINTS.get(series.removesuffix("_peak").removesuffix("_forecast"))
    return found or level_point(series)
