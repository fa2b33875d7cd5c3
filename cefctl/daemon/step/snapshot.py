"""A read-only record of the latest step, and checks on the quality of its data."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from adapters.mqtt.telemetry.payload import Fault
from adapters.site import SiteConfig
from cefctl.daemon.intake.observer import Observed
from cefctl.daemon.intake.sensor_checks import Sensor
from controller.advice.decision import Decision
from controller.calendar import local_time
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import event_days
from controller.plant.points import WEATHER, point_of
from controller.site import Site
from controller.state import State

_SYMPTOMS = {"silent": "has no recent reading", "stuck": "is stuck", "wild": "rose impossibly fast"}
_REMEDIES = {
    "grid": "baselines are estimated and the peak may be too low",
    "plant": "electric cannot be derived from it",
    "generation": "electric cannot be derived from it",
    "day_ahead": "the day-ahead prices are forecast",
    "irradiance": "the solar forecast is less accurate",
    "wet_bulb": "it is estimated by the forecast, or else the machines are taken to be as rated",
    "system": "a system peak may be missed",
    "machines": "they are taken to follow the setpoints",
}
# These points are optional, so silence is reported only if one is needed or has reported before.
_OPTIONAL = ("electric", *WEATHER, "plant", "generation", "machines", "system")


@dataclass(frozen=True)
class Snapshot:
    """Never changed once it is made, so any thread may read it."""

    config: SiteConfig
    site: Site
    """The site with the command line's policy, buffer and solver applied."""
    observed: Observed
    decision: Decision
    payload: Mapping[str, Any]
    """The setpoints as published."""
    faults: frozenset[tuple[str, Fault]]
    """Each point's kinds of bad reading since the step before."""
    seconds: float


def suspect_sensors(sensors: Mapping[str, Sensor]) -> dict[str, str]:
    """A warning for each point whose sensor is suspect."""
    warnings = {}
    for point, sensor in sensors.items():
        is_absent = point in _OPTIONAL and sensor.last_reading is None and not sensor.is_needed
        if sensor.condition == "ok" or is_absent:
            continue
        if point in _REMEDIES:
            remedy = _REMEDIES[point]
        elif point_of(point).kind == "level":
            remedy = "its level is estimated from the balance"
        elif sensor.is_derived:
            remedy = "it is derived from the other meters"
        else:
            remedy = "it is estimated by the forecast"
        warnings[point] = f"{point} {_SYMPTOMS[sensor.condition]}, so {remedy}."
    return warnings


def baseline_is_complete(site: Site, state: State) -> bool:
    """Whether an event on the next possible day would have a baseline measured throughout."""
    if (program := site.program(Cbp)) is None:
        return True
    zone, today = site.timezone, local_time(state.now, site.timezone).date()
    while not program.may_call(today):
        today += timedelta(days=1)
    clock_hours = np.arange(*program.in_month(today.month).hours)
    hours = program.baseline.candidates(today, event_days(state.events, zone), zone)[clock_hours]
    return not state.record.hour_means(hours, clock_hours[:, None])[1].any()
