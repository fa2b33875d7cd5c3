"""At a glance: what to run, why, and what changes next."""

from itertools import groupby
from typing import Any

import numpy as np

from cefctl.daemon.console.present_flows import present_flows
from cefctl.daemon.operator.actions import event_name
from cefctl.daemon.step.snapshot import Snapshot
from cefctl.reports.schematic import plant_schematic
from controller.advice.fields import call_fields, machine_fields
from controller.calendar import DAY
from controller.plant.equipment import Plant
from controller.plant.storage import Storage

# A flow below this share of a tank's rate is solver rounding.
_IDLE_SHARE = 0.002
_SETPOINT_KEYS = (
    *("time", "valid_until", "issued_at", "correction", "mode", "quality", "reason"),
    *("peak_to_date_kw", "grid_limit_kw", "shortages"),
)


def storage_kind(plant: Plant, tank: Storage) -> str:
    return "battery" if tank.is_battery else "ice" if plant.chargers(tank) else "water"


def _tank(step: Snapshot, tank: Storage) -> dict[str, Any]:
    network, units = tank.network, step.site.units
    level = step.observed.seen.levels_kwh.get(tank.name, np.nan)
    flow = step.decision.advice.discharge_kw.get(tank.name, 0.0)
    flow_unit, level_unit = units.of(network), units.stored(network)
    return {
        "name": tank.name,
        "network": network,
        "kind": storage_kind(step.site.plant, tank),
        "discharge": flow_unit.show(flow if abs(flow) > _IDLE_SHARE * tank.max_rate_kw else 0.0),
        "discharge_unit": flow_unit.label,
        "level": level_unit.show(level),
        "level_unit": level_unit.label,
        "share": level / tank.capacity_kwh,
        "estimated": tank.name in step.payload["estimated"],
    }


def _solar(step: Snapshot) -> dict[str, float] | None:
    if (array := step.site.plant.solar) is None:
        return None
    flows = present_flows(step)
    used_kw, forecast_kw = float(flows.solar_used_kw[0]), float(flows.conditions.solar[0])
    return {"used_kw": used_kw, "forecast_kw": forecast_kw, "capacity_kw": array.capacity_kw}


def schematic_view(step: Snapshot) -> dict[str, Any]:
    site, advice = step.site, step.decision.advice
    drawn = plant_schematic(advice.estimate.applied(site.plant), site.units, present_flows(step))
    return drawn | {key: step.payload[key] for key in ("time", "valid_until")}


def _coming(step: Snapshot) -> list[dict[str, Any]]:
    advice, coming = step.decision.advice, []
    soon = (change for change in advice.switches if change.time < advice.time + DAY)
    for time, changes in groupby(soon, lambda change: change.time):
        machines = [change.machine for change in changes]
        start, stop = ([m.name for m in machines if m.on == on] for on in (True, False))
        coming.append({"time": step.site.time_text(time), "start": start, "stop": stop})
    return coming


def now_view(step: Snapshot) -> dict[str, Any]:
    site, advice = step.site, step.decision.advice
    words = advice.explanation
    next_time = None if words.next_time is None else site.time_text(words.next_time)
    events = (event for event in step.observed.seen.events if event.end > advice.time)
    event = min(events, key=lambda event: event.start, default=None)
    return {key: step.payload[key] for key in _SETPOINT_KEYS} | {
        "explanation": vars(words) | {"text": words.text, "next_time": next_time},
        "machines": machine_fields(site, advice.machines),
        "tanks": [_tank(step, tank) for tank in site.plant.storage],
        "solar": _solar(step),
        "local_limits": {
            name: kw for name, kw in vars(advice.local_limits).items() if np.isfinite(kw)
        },
        "coming": _coming(step),
        "event": event
        and {
            "start": site.time_text(event.start),
            "end": site.time_text(event.end),
            "label": event_name(site, event),
        },
        "grid_kw": advice.grid_kw,
        "calls": call_fields(site, advice.calls),
        "disclosures": [program.disclosure for program in site.programs if program.disclosure],
    }
