"""What changes between steps: the time, staleness, alarms and the age of each sensor."""

import time
from dataclasses import asdict
from typing import Any

from adapters.mqtt.telemetry.samples import counter_series
from adapters.store import Database, readings
from cefctl.daemon.service import Daemon
from cefctl.version import __version__
from controller.plant.points import POINTS

_TICK_GRACE_SECONDS = 60


def _staleness(daemon: Daemon) -> str:
    """Why the recommendation cannot be relied on. Empty if it can, or if there is none yet."""
    if daemon.watch.is_late():
        return "This interval's setpoints are over a minute late."
    if daemon.clock or daemon.snapshot is None:
        return ""
    silence = time.monotonic() - daemon.ticked_at
    if silence > 60 * daemon.stepper.site.control.step_minutes + _TICK_GRACE_SECONDS:
        return f"The simulated clock has not ticked for {silence / 60:.0f} minutes."
    return ""


def status_view(daemon: Daemon) -> dict[str, Any]:
    site, step, now = daemon.stepper.site, daemon.snapshot, daemon.now()
    units = {point: site.units.of(point) for point in (*POINTS, *site.plant.initial_levels)}
    alarms = sorted(daemon.watch.board.active.values(), key=lambda alarm: not alarm.critical)
    return {
        "site": site.name,
        "timezone": site.timezone,
        "version": __version__,
        "units": {p: {"suffix": u.suffix, "label": u.label} for p, u in units.items()},
        "currency": site.units.currency,
        "networks": site.plant.served,
        "batteries": [battery.name for battery in site.plant.batteries],
        "clock": "wall" if daemon.clock else "mqtt",
        "now": None if now is None else site.time_text(now),
        "mode": daemon.standing.mode,
        "stale": _staleness(daemon),
        "problems": daemon.watch.problems(),
        "alarms": [daemon.watch.shown(alarm) for alarm in alarms],
        "alarms_revision": daemon.watch.log.revision,
        "bridges": [asdict(bridge) for bridge in daemon.watch.bridges.states()],
        "revision": step.observed.revision if step else None,
        "flexibility_revision": daemon.flexibility.revision,
        "last_change": daemon.standing.last_change,
        "planned_change": step.observed.standing.last_change if step else None,
    }


def sensors_view(daemon: Daemon) -> dict[str, Any]:
    site, step, now = daemon.stepper.site, daemon.snapshot, daemon.now()
    checked = step.observed.sensors if step else {}
    tanks = site.plant.initial_levels
    loads = [point for point in site.needed_points if point in (*site.plant.served, "solar")]
    prices = [point for point in site.needed_points if point in ("price", "day_ahead")]

    def sensor(db: Database, point: str) -> dict[str, Any]:
        reading = readings.latest(db, point, now or 0)
        count = readings.latest(db, counter_series(point), now or 0)
        heard = max((found[0] for found in (reading, count) if found), default=None)
        return {
            "point": point,
            "condition": checked[point].condition if point in checked else None,
            "time": None if heard is None else site.time_text(heard),
            "age_seconds": None if heard is None else round((now or 0) - heard),
            "value": round(site.units.of(point).show(reading[1]), 4) if reading else None,
            "unit": site.units.of(point).label,
        }

    in_use = {point for point, own in checked.items() if own.last_reading or own.is_needed}
    extras = [
        point
        for point in ("plant", "generation", "wet_bulb", "irradiance", "system")
        if point in in_use
    ]
    campus = ["electric"] if site.needs_campus_load or "electric" in in_use else []
    points = ("grid", *campus, *loads, *tanks, "outdoor", *extras, *prices)
    return {"sensors": daemon.store.run(lambda db: [sensor(db, point) for point in points])}
