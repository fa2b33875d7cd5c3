"""The daemon's setpoints, and whether the plant is to follow them now."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from adapters.bridges.bacnet.values import group_of
from adapters.mqtt.telemetry.payload import RefusedError, field_of, instant, number
from adapters.site import SiteConfig
from adapters.site.bridges.bacnet import WriteSection
from controller.advice.fields import local_limit_names, setpoint_fields
from controller.site import Site

# Expired setpoints may be held this long while the next step runs, as the manual says.
_GRACE_SECONDS = 300.0
_CLOCK_SLACK_SECONDS = 60.0


@dataclass(frozen=True)
class PlantCommands:
    values: Mapping[str, float | None] = field(default_factory=dict)
    """kW, 1 or 0, or None for no command, by label. Empty if the plant must not follow them."""
    problem: str = ""
    """Why the setpoints cannot be followed, although the mode may be auto."""


def _value(site: Site, write: WriteSection, payload: Mapping[str, Any]) -> float | None:
    if write.setpoint == "grid_limit":
        limit = payload.get("grid_limit_kw")
        return None if limit is None else number(limit, "grid_limit_kw")
    fields, key = payload, str(write.setpoint)
    if write.machine:
        listed = (m for m in payload.get("machines") or () if field_of(m, "name") == write.machine)
        fields, key = next(listed, {}), "output"
        if not isinstance(fields.get("on"), bool):
            raise RefusedError("malformed", f"it says nothing of {write.machine}")
        if write.signal == "mode":
            return float(fields["on"] and bool(fields.get("mode")))
        if write.is_switch:
            return float(fields["on"])
        unit = site.units.of(group_of(site, write.machine).network)
    elif field := setpoint_fields(site).get(key):
        unit = field.unit
    else:
        raise RefusedError("malformed", f"the site has no {key}")
    is_limit, key = key in local_limit_names(site), f"{key}_{unit.suffix}"
    if is_limit and fields.get(key, 0.0) is None:
        return None
    return unit.read(number(fields.get(key), key))


def commands_at(
    config: SiteConfig, writes: Sequence[WriteSection], message: bytes, now: float
) -> PlantCommands:
    try:
        payload = dict(json.loads(message))
        if payload.get("mode") != "auto":
            return PlantCommands()
        start, end = (instant(payload.get(key), key) for key in ("time", "valid_until"))
        values = {write.label: _value(config.site, write, payload) for write in writes}
    except (ValueError, TypeError, RecursionError) as error:
        why = error if isinstance(error, RefusedError) else "it is not a JSON object"
        return PlantCommands(problem=f"The setpoints' message cannot be followed: {why}.")
    if now > end + config.daemon.step_delay + _GRACE_SECONDS:
        return PlantCommands(problem=f"The setpoints expired at {config.site.time_text(end)}.")
    if now < start - _CLOCK_SLACK_SECONDS:
        problem = "The setpoints are dated in the future. Check both machines' clocks."
        return PlantCommands(problem=problem)
    return PlantCommands(values)
