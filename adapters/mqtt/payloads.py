"""Setpoints and plans as they go over the wire: in the site's units and local time."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from adapters.mqtt.telemetry.payload import field_of, instant, number
from controller.advice.fields import (
    dispatch_columns,
    local_limit_names,
    local_times,
    setpoint_fields,
    shortage_fields,
    thermostat_fields,
)
from controller.advice.record import Advice
from controller.calendar import Array
from controller.explain.plant_findings import learned_fields
from controller.model.plan import Plan
from controller.plant.electrical import LocalLimits
from controller.plant.merit_order import TYPICAL_PRICES, running_cost
from controller.plant.thermostat import ThermostatDay
from controller.plant.weather import Air
from controller.site import Site
from controller.staging.records import MachineSetpoint

_DAY_TIMES = ("start", "end", "called_at")


def _output(site: Site, group: str, kw: float) -> dict[str, float]:
    unit = site.units.of(site.plant.group(group).network)
    return {f"output_{unit.suffix}": unit.show(kw)}


def _machine(site: Site, machine: MachineSetpoint) -> dict[str, Any]:
    fields = asdict(machine)
    if not site.plant.second_modes(site.plant.group(machine.group)):
        del fields["mode"]
    return _output(site, machine.group, fields.pop("output_kw")) | fields


def setpoints_payload(site: Site, advice: Advice) -> dict[str, Any]:
    """Values are unrounded, so that a simulated plant does exactly what it would in a backtest.
    Equipment that the site lacks is reported as zero."""
    return {
        "time": site.time_text(advice.time),
        "valid_until": site.time_text(advice.valid_until),
        "quality": advice.quality,
        "source": advice.source,
        "reason": advice.reason,
        **{f.key: float(f.unit.show(f.read(advice))) for f in setpoint_fields(site).values()},
        "peak_to_date_kw": advice.peak_to_date_kw,
        "grid_limit_kw": advice.grid_limit_kw,
        "issued_at": site.time_text(advice.issued_at or advice.time),
        "correction": advice.is_correction,
        "learned": learned_fields(site, advice.estimate),
        "explanation": advice.explanation.text,
        "shortages": shortage_fields(site, advice),
        "groups": {
            name: _output(site, name, kw) | {"output_kw": kw}
            for name, kw in advice.output_kw.items()
        },
        "machines": [_machine(site, m) for m in advice.machines],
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
    for kind, field in setpoint_fields(site).items():
        groups = [group for group in site.plant.groups if group.kind == kind]
        groups.sort(key=lambda g: float(running_cost(site.plant, g, TYPICAL_PRICES, Air())))
        left = field.unit.read(number(payload.get(field.key), field.key)) if groups else 0.0
        for group in groups:
            own = field_of(field_of(payload.get("groups"), group.name), "output_kw")
            outputs[group.name] = min(left, group.capacity_kw) if own is None else number(own)
            left -= outputs[group.name]
    return outputs


def read_storage(site: Site, payload: Mapping[str, Any]) -> tuple[dict[str, float], LocalLimits]:
    """The commanded storage's discharge and the inverters' limits, or `RefusedError`."""
    fields = setpoint_fields(site)

    def read(name: str) -> float:
        return fields[name].unit.read(number(payload.get(fields[name].key), fields[name].key))

    flows = {t.name: read(f"{t.name}_discharge") for t in site.plant.storage if t.is_commanded}
    limits = {figure: read(name) for name, figure in local_limit_names(site).items()}
    return flows, LocalLimits(**limits)


def read_machines(site: Site, payload: Mapping[str, Any]) -> tuple[MachineSetpoint, ...]:
    """Empty unless the payload has a command for every machine of the site."""
    listed = payload.get("machines")
    sent = {str(field_of(m, "name")): m for m in listed} if isinstance(listed, list) else {}
    machines = []
    for group in site.plant.groups:
        for name in group.machines:
            load, note = (field_of(sent.get(name), key) for key in ("load", "note"))
            if not isinstance(load, int | float):
                return ()
            machine = MachineSetpoint(name, group.name, False, load * group.machine_kw, load)
            on, mode = bool(sent[name].get("on")), str(sent[name].get("mode") or "")
            machines.append(replace(machine, on=on, note=str(note or ""), mode=mode))
    return tuple(machines)


def read_thermostat_days(payload: Mapping[str, Any], shift: int = 0) -> list[ThermostatDay]:
    """`shift` seconds are subtracted from each time."""

    def read(day: Any) -> ThermostatDay:
        start, end, called = (int(instant(field_of(day, key), key)) - shift for key in _DAY_TIMES)
        is_for_event = field_of(day, "reason") == "event"
        return ThermostatDay(start, end, called, "event" if is_for_event else "cooling")

    days = payload.get("thermostat_days")
    return [read(day) for day in days] if isinstance(days, list) else []
