"""The `[telemetry]` section: limits on messages, and a historian's own way of sending a point."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from adapters.files.quantities import conversion, parse_quantity
from adapters.site.fields import Count, Name, Seconds, Section
from controller.calendar import DAY, HOUR
from controller.errors import InputError

METERED = ("cooling", "heating", "electric", "grid")
INTERNAL_UNITS = {
    **dict.fromkeys(METERED, "kW"),
    "cold_tank": "kWh",
    "hot_tank": "kWh",
    "price": "USD/kWh",
    "outdoor": "degC",
    "carbon": "kg/kWh",
}
PERCENT = ("%", "percent")


def _topic(text: str) -> str:
    if not 0 < len(text.strip("/")) <= 200 or "+" in text or "#" in text or not text.isprintable():
        raise InputError(f'"{text}" is not a topic. Write it like "plant/cef", without + or #')
    return text


Topic = Annotated[str, AfterValidator(_topic)]


class PointSection(Section):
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
    """By default the site's. A tank may use `%`."""
    counter: bool = False
    """The value is a running total. A reset, or a silence of over 1.5 periods, gives no flow."""
    stamp: Literal["start", "end"] = "start"
    period: Annotated[Seconds, Field(le=DAY)] = float(HOUR)
    """The span of one sample, or the longest normal time between two."""
    min: str | None = None
    max: str | None = None
    """A quantity above which readings are refused. It replaces the test for wild readings."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.stamp == "end" and "period" not in self.model_fields_set:
            raise InputError('stamp = "end" needs the length of the average: period = "15 min"')
        if self.counter and (self.unit is None or self.stamp == "end"):
            raise InputError('a counter needs a unit of energy, like unit = "kWh", and no stamp')
        return self

    def limits(self, point: str) -> tuple[float, float]:
        unit = INTERNAL_UNITS[point]
        return (
            -float("inf") if self.min is None else parse_quantity(self.min, unit),
            float("inf") if self.max is None else parse_quantity(self.max, unit),
        )


def _check_point(point: str, section: PointSection) -> None:
    if point not in INTERNAL_UNITS:
        raise InputError(f"this is not a point. Use one of {', '.join(INTERNAL_UNITS)}")
    is_level = INTERNAL_UNITS[point] == "kWh"
    if section.counter and point not in METERED:
        raise InputError(f"only {', '.join(METERED)} can be counters")
    if is_level and section.stamp == "end":
        raise InputError("a level is read at an instant, so it has no stamp")
    if section.unit is not None and not (is_level and section.unit in PERCENT):
        conversion(section.unit, "kWh" if section.counter else INTERNAL_UNITS[point])
    low, high = section.limits(point)
    if low >= high:
        raise InputError("min must be below max")


def _checked(points: dict[str, PointSection]) -> dict[str, PointSection]:
    for point, section in points.items():
        try:
            _check_point(point, section)
        except InputError as error:
            raise InputError(f'"{point}": {error}') from error
    return points


_PLAIN = PointSection()


class TelemetrySection(Section):
    max_payload_bytes: Count = 4_000_000
    max_nesting: Annotated[Count, Field(ge=2, le=100)] = 16
    max_messages_per_second: Count = 10_000
    """On each topic."""
    future_tolerance: Seconds = 300.0
    points: Annotated[dict[str, PointSection], AfterValidator(_checked)] = Field(
        default_factory=dict
    )

    def of(self, point: str) -> PointSection:
        return self.points.get(point, _PLAIN)
