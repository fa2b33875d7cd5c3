"""Formats values as the daemon expects them on its standard topics."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from adapters.mqtt import Topics
from adapters.mqtt.telemetry.samples import Source
from adapters.mqtt.telemetry.sources import sources_by_topic
from adapters.site import SiteConfig
from controller.errors import InputError

_SHAPING_KEYS = {"value_field", "time_field", "time_format", "where", "stamp"}


def time_text(seconds: float) -> str:
    return datetime.fromtimestamp(round(seconds, 3), UTC).isoformat()


def telemetry_source(config: SiteConfig, point: str) -> Source:
    """`[telemetry.points]` may have given the standard topic another unit, or made it a counter."""
    sources = sources_by_topic(config)[Topics(config.mqtt.prefix).telemetry(point)]
    source = next(source for source in sources if source.point == point)
    if keys := _SHAPING_KEYS & source.form.model_dump(exclude_defaults=True).keys():
        raise InputError(
            f"A bridge cannot send {point} in the form that telemetry.points.{point} describes. "
            f"Remove {' and '.join(sorted(keys))} there, or give the historian a topic of its own."
        )
    return source


def sample(source: Source, time: float, value: float) -> dict[str, Any]:
    """`value` is in internal units."""
    return {"time": time_text(time), "value": round((value - source.offset) / source.scale, 6)}


def forecast(config: SiteConfig, point: str, values: Mapping[int, float]) -> list[dict[str, Any]]:
    unit = config.site.units.of(point)
    shown = ((time, round(unit.show(values[time]), 6)) for time in sorted(values))
    return [{"time": time_text(time), "value": value} for time, value in shown]
