"""Setpoints and plans as they go over the wire: in the site's units and local time."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from adapters.mqtt.telemetry.payload import field_of, instant, number
from controller.advice.columns import (
    dispatch_columns,
    local_times,
    shortage_fields,
    thermostat_fields,
)
from controller.advice.record import Advice
from controller.calendar import Array
from controller.explain.plant_findings import learned_fields
from controller.model.plan import Plan
from controller.plant.equipment import TANK_POINTS
from controller.plant.machines import KINDS, Kind
from controller.plant.thermostat import ThermostatDay
from controller.site import Site
from controller.staging.records import MachineSetpoint
from controller.units import Unit

_DAY_TIMES = ("start", "end", "called_at")


def _unit(site: Site, kind: Kind) -> Unit:
    return site.units.heating if kind == "boiler" else site.units.cooling


def _output(site: Site, kind: Kind, kw: float) -> dict[str, float]:
    return {f"output_{_unit(site, kind).suffix}": _unit(site, kind).show(kw)}


def _machine(site: Site, kind: Kind, machine: MachineSetpoint) -> dict[str, Any]:
    told = asdict(machine)
    return _output(site, kind, told.pop("output_kw")) | told


def setpoints_payload(site: Site, advice: Advice) -> dict[str, Any]:
    """Unrounded, so that a simulated plant does exactly what a backtest's would. Equipment that
    the site lacks gives zeros."""
    payload: dict[str, Any] = {
        "time": site.time_text(advice.time),
        "valid_until": site.time_text(advice.valid_until),
        "quality": advice.quality,
        "source": advice.source,
        "reason": advice.reason,
    }
    for kind in KINDS:
        unit = _unit(site, kind)
        payload[f"{kind}_{unit.suffix}"] = unit.show(advice.total_kw(site.plant, kind))
    for side, tank in TANK_POINTS.items():
        unit = site.units.of(side)
        payload[f"{tank}_discharge_{unit.suffix}"] = unit.show(advice.discharge_kw.get(side, 0))
    kinds = {group.name: group.kind for group in site.plant.groups}
    return payload | {
        "peak_to_date_kw": advice.peak_to_date_kw,
        "grid_limit_kw": advice.grid_limit_kw,
        f"rejected_heat_{site.units.heating.suffix}": site.units.heating.show(advice.rejected_kw),
        "issued_at": site.time_text(advice.issued_at or advice.time),
        "correction": advice.is_correction,
        "learned": learned_fields(site, advice.estimate),
        "explanation": advice.explanation.text,
        "shortages": shortage_fields(site, advice),
        "groups": {
            name: _output(site, kinds[name], kw) | {"output_kw": kw}
            for name, kw in advice.output_kw.items()
        },
        "machines": [_machine(site, kinds[m.group], m) for m in advice.machines],
        "thermostat_days": thermostat_fields(site, advice.thermostat_days),
    }


def _listed(values: Array) -> list[float | None]:
    """JSON has no NaN."""
    return [value if math.isfinite(value) else None for value in values.tolist()]


def plan_payload(site: Site, plan: Plan) -> dict[str, Any]:
    """The columns of `dispatch.csv`, each as a list beside `times`."""
    columns = dispatch_columns(site, plan) | {"grid_limit_kw": plan.grid_limit_kw.round(1)}
    return {
        "time": site.time_text(plan.timeline.start),
        "step_minutes": plan.timeline.step_minutes,
        "times": local_times(plan),
    } | {name: _listed(values) for name, values in columns.items()}


def read_outputs(site: Site, payload: Mapping[str, Any]) -> dict[str, float]:
    """Each group's output in kW, or `RefusedError`. Where the payload gives only a kind's total,
    the most economical group is loaded first."""
    outputs = {}
    for kind in KINDS:
        groups, unit = site.plant.of_kind(kind), _unit(site, kind)
        key = f"{kind}_{unit.suffix}"
        left = unit.read(number(payload.get(key), key)) if groups else 0.0
        for group in groups:
            own = field_of(field_of(payload.get("groups"), group.name), "output_kw")
            outputs[group.name] = min(left, group.capacity_kw) if own is None else number(own)
            left -= outputs[group.name]
    return outputs


def read_machines(site: Site, payload: Mapping[str, Any]) -> tuple[MachineSetpoint, ...]:
    """Empty unless the payload tells every machine of the site what to do."""
    listed = payload.get("machines")
    told = {str(field_of(m, "name")): m for m in listed} if isinstance(listed, list) else {}
    machines = []
    for group in site.plant.groups:
        for name in group.machines:
            load, note = (field_of(told.get(name), key) for key in ("load", "note"))
            if not isinstance(load, int | float):
                return ()
            machine = MachineSetpoint(name, group.name, False, load * group.machine_kw, load)
            machines.append(replace(machine, on=bool(told[name].get("on")), note=str(note or "")))
    return tuple(machines)


def read_thermostat_days(payload: Mapping[str, Any], shift: int = 0) -> list[ThermostatDay]:
    """`shift` seconds are taken off each time."""

    def read(day: Any) -> ThermostatDay:
        start, end, called = (int(instant(field_of(day, key), key)) - shift for key in _DAY_TIMES)
        is_for_event = field_of(day, "reason") == "event"
        return ThermostatDay(start, end, called, "event" if is_for_event else "cooling")

    days = payload.get("thermostat_days")
    return [read(day) for day in days] if isinstance(days, list) else []
