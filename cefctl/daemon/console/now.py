"""At a glance: what to run, why, and what changes next."""

from itertools import groupby
from typing import Any

import numpy as np

from adapters.mqtt.payloads import time_text
from cefctl.daemon.step.snapshot import Snapshot
from controller.advice.columns import machine_fields
from controller.advice.sentence import explain, staging_preview
from controller.plant.equipment import TANK_POINTS, Side
from controller.staging.schedule import Schedule

_PREVIEW_HOURS = 24
# Less than this share of a tank's rate is a solver's rounding.
_STILL = 0.002
_OF_THE_SETPOINTS = ("time", "valid_until", "mode", "quality", "reason", "peak_to_date_kw")


def _tank(step: Snapshot, side: Side) -> dict[str, Any]:
    tank, units = step.site.plant.tanks[side], step.site.units
    level = step.sight.seen.levels_kwh.get(side, np.nan)
    flow = step.decision.setpoints.discharge_kw.get(side, 0.0)
    return {
        "name": TANK_POINTS[side],
        "discharge": units.of(side).show(flow if abs(flow) > _STILL * tank.max_rate_kw else 0.0),
        "discharge_unit": units.of(side).label,
        "level": units.stored(side).show(level),
        "level_unit": units.stored(side).label,
        "share": level / tank.capacity_kwh,
        "estimated": TANK_POINTS[side] in step.payload["estimated"],
    }


def _coming(step: Snapshot, schedule: Schedule) -> list[dict[str, Any]]:
    coming = []
    for time, changes in groupby(schedule.changes, lambda change: change.time):
        machines = [change.machine for change in changes]
        start, stop = ([m.name for m in machines if m.on == on] for on in (True, False))
        coming.append({"time": time_text(step.site, time), "start": start, "stop": stop})
    return coming


def _shortages(step: Snapshot) -> list[dict[str, Any]]:
    """Load that the plan cannot serve."""
    site, plan, found = step.site, step.decision.plan, []
    for side, unmet in plan.unmet_kw.items() if plan else ():
        short = unmet > max(_STILL * site.plant.capacity_kw(side), 1.0)
        if plan and short.any():
            unit, timeline = site.units.stored(side), plan.timeline
            start = time_text(site, timeline.instants[short.argmax()])
            amount = unit.show(unmet.sum() * timeline.step_hours)
            found.append({"side": side, "start": start, "amount": amount, "unit": unit.label})
    return found


def now_view(step: Snapshot) -> dict[str, Any]:
    site, decision = step.site, step.decision
    told, plan = decision.setpoints, decision.plan
    schedule = staging_preview(site, decision, _PREVIEW_HOURS)
    events = (event for event in step.sight.seen.events if event.end > told.time)
    event = min(events, key=lambda event: event.start, default=None)
    return {key: step.payload[key] for key in _OF_THE_SETPOINTS} | {
        "explanation": explain(site, decision, schedule).as_json(site.timezone),
        "machines": machine_fields(site, told.machines),
        "tanks": [_tank(step, side) for side in site.plant.tanks],
        "coming": _coming(step, schedule),
        "grid_kw": plan.grid_kw[0] if plan else None,
        "grid_limit_kw": told.grid_limit_kw,
        "event": event
        and {"start": time_text(site, event.start), "end": time_text(site, event.end)},
        "shortages": _shortages(step),
    }
