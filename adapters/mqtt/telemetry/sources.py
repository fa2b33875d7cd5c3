"""Which topics carry which points, and how to read their payloads."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from adapters.files.quantities import conversion
from adapters.mqtt.telemetry.payload import RefusedError, field_of, instant, number
from adapters.mqtt.topics import Topics
from adapters.site import SiteConfig
from adapters.site.telemetry import INTERNAL_UNITS, PERCENT, PointSection
from controller.plant.equipment import TANK_POINTS
from controller.site import Site

FORECAST_POINTS = ("price", "carbon", "outdoor", "cooling", "heating", "electric")


def forecast_series(point: str) -> str:
    return f"{point}:forecast"


def counter_series(point: str) -> str:
    return f"{point}:counter"


def tank_capacity(site: Site, point: str) -> float:
    """Zero for a point that is not one of the site's tanks."""
    tanks = site.plant.tanks.items()
    return sum(tank.capacity_kwh for side, tank in tanks if TANK_POINTS[side] == point)


@dataclass
class Samples:
    """One message's readings of one point, in internal units."""

    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    is_bare: bool = False
    """The one value came without a time."""
    refusals: list[RefusedError] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Source:
    point: str
    series: str
    """Its name in the store."""
    form: PointSection
    scale: float
    offset: float
    zone: str

    @property
    def is_forecast(self) -> bool:
        return self.series == forecast_series(self.point)

    @property
    def shift(self) -> float:
        """Seconds from the start of a sample's span to its stamp."""
        return self.form.period if self.form.stamp == "end" else 0.0

    def read(self, document: Any) -> Samples:
        """A bad item of a list costs only itself."""
        if not isinstance(document, dict | list):
            if self.is_forecast:
                raise RefusedError("malformed", "a forecast needs times")
            return Samples([], [number(document) * self.scale + self.offset], is_bare=True)
        form, samples = self.form, Samples()
        for item in document if isinstance(document, list) else [document]:
            if any(field_of(item, path) != wanted for path, wanted in form.where.items()):
                continue
            try:
                value = number(field_of(item, form.value_field), form.value_field)
                stamp = field_of(item, form.time_field)
                samples.times.append(
                    instant(stamp, form.time_field, form.time_format, self.zone) - self.shift
                )
                samples.values.append(_exact(item, value * self.scale + self.offset))
            except RefusedError as refusal:
                samples.refusals.append(refusal.with_traceback(None))
                if len(samples.refusals) > 1000 + len(samples.values):
                    raise RefusedError("malformed", f"most items are bad: {refusal}") from None
        return samples


def _exact(item: Any, converted: float) -> float:
    """A closed loop amplifies even the last bit that a change of units loses, so a simulation may
    give the internal value as well."""
    exact = field_of(item, "exact")
    agrees = type(exact) is float and math.isclose(exact, converted, rel_tol=1e-12, abs_tol=1e-12)
    return float(exact) if agrees else converted


def _source(site: Site, point: str, series: str, form: PointSection) -> Source:
    if form.unit is None:
        scale, offset = site.units.of(point).size, site.units.of(point).zero
    elif form.unit in PERCENT:
        scale, offset = tank_capacity(site, point) / 100, 0.0
    else:
        scale, offset = conversion(form.unit, "kWh" if form.counter else INTERNAL_UNITS[point])
    return Source(point, series, form, scale, offset, site.timezone)


def sources_by_topic(config: SiteConfig) -> dict[str, list[Source]]:
    """A point that is mapped to another topic keeps its standard one too, in the standard form."""
    site, topics = config.site, Topics(config.mqtt.prefix)
    sources: dict[str, list[Source]] = defaultdict(list)
    for point in INTERNAL_UNITS:
        form, standard = config.telemetry.of(point), topics.telemetry(point)
        series = counter_series(point) if form.counter else point
        sources[form.topic or standard].append(_source(site, point, series, form))
        if form.topic not in (None, standard):
            sources[standard].append(_source(site, point, point, PointSection()))
    for point in FORECAST_POINTS:
        source = _source(site, point, forecast_series(point), PointSection())
        sources[topics.forecast(point)].append(source)
    return dict(sources)


def subscriptions(config: SiteConfig) -> list[str]:
    """Wildcards, so that a misspelt point is heard and reported."""
    topics = Topics(config.mqtt.prefix)
    standard = topics.telemetry(""), topics.forecast("")
    mapped = [topic for topic in sources_by_topic(config) if not topic.startswith(standard)]
    return [*(f"{stem}#" for stem in standard), topics.event, *mapped]
