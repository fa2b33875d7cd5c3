"""The `[telemetry]` section: limits on messages, and the format of a historian's points."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from adapters.files.quantities import conversion, parse_quantity
from adapters.site.fields import Count, Name, Seconds, Section
from controller.calendar import DAY, HOUR
from controller.errors import InputError
from controller.plant.equipment import Plant
from controller.plant.points import METERED, point_of, points_of
from controller.units import US, UnitSystem

PERCENT = ("%", "percent")

Signal = Literal["on", "output", "power", "available"]
SWITCHES = ("on", "available")
_TRUE = (1, "1", "true", "on", "yes", "run", "running", "active", "available")
_FALSE = (0, "0", "false", "off", "no", "stop", "stopped", "inactive", "unavailable")

Period = Annotated[Seconds, Field(le=DAY)]


def _topic(text: str) -> str:
    if not 0 < len(text.strip("/")) <= 200 or "+" in text or "#" in text or not text.isprintable():
        raise InputError(f'"{text}" is not a topic. Write it like "plant/cef", without + or #')
    return text


Topic = Annotated[str, AfterValidator(_topic)]


class TagSection(Section):
    """Where one value is found in a historian's messages."""

    topic: Topic | None = None
    """Points may share one. The standard topic stays open too."""
    value_field: Name = "value"
    """A key, or a dotted path of keys and list positions."""
    time_field: Name = "time"
    time_format: Literal["iso", "local", "epoch_s", "epoch_ms"] = "iso"
    """`iso` needs an offset; `local` assumes the site's zone."""
    where: dict[str, str | bool | int] = Field(default_factory=dict)
    """Items whose fields differ from these are skipped."""
    unit: Name | None = None
    """By default the site's. A tank's or a battery's level, or a machine's output, may use `%`."""
    period: Period = float(HOUR)
    """The span of one sample, or the longest normal time between two. Unless it is given, a point
    that seems to be sent on change holds longer."""


class PointSection(TagSection):
    counter: bool = False
    """The value is a running total. A reset, or a silence of over 1.5 periods, gives no flow."""
    stamp: Literal["start", "end"] = "start"
    min: str | None = None
    max: str | None = None
    """A quantity above which readings are refused. It replaces the test for wild readings."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.stamp == "end" and self.stated_period is None:
            raise InputError('stamp = "end" needs the length of the average: period = "15 min"')
        if self.counter and (self.unit is None or self.stamp == "end"):
            raise InputError('a counter needs a unit of energy, like unit = "kWh", and no stamp')
        return self

    @property
    def stated_period(self) -> float | None:
        return self.period if "period" in self.model_fields_set else None

    def limits(self, point: str, units: UnitSystem = US) -> tuple[float, float]:
        unit = point_of(point).unit
        low = -math.inf if self.min is None else parse_quantity(self.min, unit, units, point)
        return low, math.inf if self.max is None else parse_quantity(self.max, unit, units, point)


def _folded(value: Any) -> Any:
    return value.strip().casefold() if isinstance(value, str) else value


class MachineTagSection(TagSection):
    machine: Name
    """Like `"chiller 1"`."""
    signal: Signal
    true_values: tuple[str | bool | int, ...] = ()
    """A list of words, numbers or booleans. With `false_values`, it replaces the usual ones."""
    false_values: tuple[str | bool | int, ...] = ()

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        true, false = (set(map(_folded, given)) for given in (self.true_values, self.false_values))
        if self.topic is None:
            raise InputError("a machine's tag needs its topic")
        if bool(true) != bool(false) or true & false:
            raise InputError("give both true_values and false_values, with no value in both")
        if self.unit is not None if self.signal in SWITCHES else true:
            raise InputError("on and available have no unit, and only they have true_values")
        if self.unit is not None and not (self.signal == "output" and self.unit in PERCENT):
            conversion(self.unit, "kW", substance="steam" if self.signal == "output" else "")
        return self

    def state_of(self, value: Any) -> bool | None:
        """Returns None for an unknown value, since a historian's "Bad Input" does not mean off."""
        if _folded(value) in map(_folded, self.true_values or _TRUE):
            return True
        return False if _folded(value) in map(_folded, self.false_values or _FALSE) else None


def _check_point(point: str, section: PointSection, units: UnitSystem) -> None:
    is_level = point_of(point).kind == "level"
    if section.counter and point not in METERED:
        raise InputError(f"only {', '.join(METERED)} can be counters")
    if is_level and section.stamp == "end":
        raise InputError("a level is read at an instant, so it has no stamp")
    if section.unit is not None and not (is_level and section.unit in PERCENT):
        conversion(section.unit, "kWh" if section.counter else point_of(point).unit, units, point)
    low, high = section.limits(point, units)
    if low >= high:
        raise InputError("min must be below max")


_STANDARD_FORM = PointSection()


class TelemetrySection(Section):
    max_payload_bytes: Count = 4_000_000
    max_nesting: Annotated[Count, Field(ge=2, le=100)] = 16
    max_messages_per_second: Count = 10_000
    """On each topic. Beyond it, reading slows down to leave time for the step."""
    future_tolerance: Seconds = 300.0
    lateness: Annotated[Seconds, Field(le=HOUR)] = 600.0
    """How long after its period a level, a machine's report or a live reading is still used."""
    machines_period: Period = float(HOUR)
    """The longest normal time between two reports on `cef/machines`."""
    points: dict[str, PointSection] = Field(default_factory=dict)
    machines: tuple[MachineTagSection, ...] = ()

    def check_against(self, plant: Plant, units: UnitSystem) -> None:
        known = points_of(plant)
        for point, section in self.points.items():
            try:
                if point not in known:
                    raise InputError(f"this is not a point. Use one of {', '.join(known)}")
                _check_point(point, section, units)
            except InputError as error:
                raise InputError(f'telemetry.points: "{point}": {error}') from error

    def of(self, point: str) -> PointSection:
        return self.points.get(point, _STANDARD_FORM)

    def period_of(self, machine: str, signal: Signal) -> float:
        tags = (tag for tag in self.machines if (tag.machine, tag.signal) == (machine, signal))
        return max((tag.period for tag in tags), default=self.machines_period)
