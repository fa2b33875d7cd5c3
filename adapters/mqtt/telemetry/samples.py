"""From a payload to the samples of one series."""

import math
from dataclasses import dataclass, field
from typing import Any

from adapters.mqtt.telemetry.payload import RefusedError, field_of, instant, number
from adapters.site.telemetry import PointSection, TagSection


def forecast_series(point: str) -> str:
    return f"{point}:forecast"


def counter_series(point: str) -> str:
    return f"{point}:counter"


@dataclass
class Samples:
    """The values are in internal units."""

    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    is_bare: bool = False
    """Whether the payload was a single value without a time."""
    refusals: list[RefusedError] = field(default_factory=list)

    def add(self, time: float, value: float) -> None:
        self.times.append(time)
        self.values.append(value)


@dataclass(frozen=True, eq=False)
class Source:
    point: str
    series: str
    """The name of the series in the store."""
    form: TagSection
    scale: float
    offset: float
    zone: str

    @property
    def is_forecast(self) -> bool:
        return self.series == forecast_series(self.point)

    @property
    def is_counter(self) -> bool:
        return self.series == counter_series(self.point)

    @property
    def shift(self) -> float:
        """Seconds from the start of a sample's span to its stamp."""
        is_end_stamped = isinstance(self.form, PointSection) and self.form.stamp == "end"
        return self.form.period if is_end_stamped else 0.0

    def value(self, raw: Any) -> float:
        return number(raw, self.form.value_field) * self.scale + self.offset

    def read(self, document: Any) -> Samples:
        """A bad item in a list is refused without affecting the others."""
        if not isinstance(document, dict | list):
            if self.is_forecast:
                raise RefusedError("malformed", "a forecast needs times")
            return Samples([], [self.value(document)], is_bare=True)
        form, shift, samples = self.form, self.shift, Samples()
        for item in document if isinstance(document, list) else [document]:
            if any(field_of(item, path) != wanted for path, wanted in form.where.items()):
                continue
            try:
                value = _exact(item, self.value(field_of(item, form.value_field)))
                stamp = field_of(item, form.time_field)
                time = instant(stamp, form.time_field, form.time_format, self.zone)
                samples.add(time - shift, value)
            except RefusedError as refusal:
                samples.refusals.append(refusal.with_traceback(None))
                if len(samples.refusals) > 1000 + len(samples.values):
                    raise RefusedError("malformed", f"most items are bad: {refusal}") from None
        return samples


def withdrawn_span(document: Any) -> tuple[float, float] | None:
    """The start and end of the span, if this forecast message withdraws values."""
    if not isinstance(document, dict) or document.get("cancelled") is not True:
        return None
    return instant(document.get("start"), "start"), instant(document.get("end"), "end")


def _exact(item: Any, converted: float) -> float:
    """A closed loop amplifies even the rounding error of a unit conversion, so a simulation may
    also send the value in internal units."""
    exact = field_of(item, "exact")
    agrees = type(exact) is float and math.isclose(exact, converted, rel_tol=1e-12, abs_tol=1e-12)
    return float(exact) if agrees else converted
