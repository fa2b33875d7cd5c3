"""Advice and dispatches as named figures in the site's units, for files and for messages."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from controller.advice.record import Advice
from controller.calendar import Array, local_time
from controller.market.programs.planning import Call
from controller.model.plan import Dispatch
from controller.plant.equipment import TANK_POINTS
from controller.plant.machines import KINDS, SIDES
from controller.plant.thermostat import ThermostatDay
from controller.site import Site
from controller.staging.records import MachineSetpoint
from controller.units import Unit


def local_times(dispatch: Dispatch) -> list[str]:
    timeline = dispatch.timeline
    return [local_time(start, timeline.zone).isoformat() for start in timeline.instants.tolist()]


def dispatch_columns(site: Site, dispatch: Dispatch) -> dict[str, Array]:
    """Equipment that the site lacks gives zeros, so the columns are the same for every site.
    A kind of machine with several groups also has a column for each."""
    plant, units = site.plant, site.units
    zeros = np.zeros(dispatch.timeline.count)
    columns: dict[str, Array] = {}

    def add(name: str, unit: Unit, values: Array, decimals: int = 4) -> None:
        columns[f"{name}_{unit.suffix}"] = np.round(unit.show(values), decimals) + 0.0

    for kind in KINDS:
        add(
            kind,
            units.heating if kind == "boiler" else units.cooling,
            dispatch.total_kw(plant, kind),
        )
    for side, tank in TANK_POINTS.items():
        add(tank, units.stored(side), dispatch.level_kwh.get(side, zeros))
    for side in SIDES:
        add(f"unmet_{side}", units.of(side), dispatch.unmet_kw[side])
    add("grid", units.grid, dispatch.grid_kw)
    for side, tank in TANK_POINTS.items():
        add(f"{tank}_discharge", units.of(side), dispatch.discharge_kw.get(side, zeros))
    for side in SIDES:
        add(side, units.of(side), dispatch.conditions.load(side))
    add("electric", units.electric, dispatch.conditions.electric)
    add("price", units.price, dispatch.conditions.price, decimals=7)
    if dispatch.rejected_kw is not None:
        add("rejected_heat", units.heating, dispatch.rejected_kw)
    for group in plant.groups:
        if len(plant.of_kind(group.kind)) > 1:
            add(f"group_{group.name}", units.of(group.side), dispatch.output_kw[group.name])
    return columns


def machine_fields(site: Site, machines: Iterable[MachineSetpoint]) -> list[dict[str, Any]]:
    """Plain JSON for each machine. Its output is in the unit of its side."""
    units = {group.name: site.units.of(group.side) for group in site.plant.groups}
    return [
        {
            "name": machine.name,
            "group": machine.group,
            "on": machine.on,
            "load": round(machine.load, 4),
            "output": round(units[machine.group].show(machine.output_kw), 4),
            "unit": units[machine.group].label,
            "note": machine.note,
        }
        for machine in machines
    ]


def thermostat_fields(site: Site, days: Iterable[ThermostatDay]) -> list[dict[str, str]]:
    times = ("start", "end", "called_at")
    return [
        {name: site.time_text(getattr(day, name)) for name in times} | {"reason": day.reason}
        for day in days
    ]


def shortage_fields(site: Site, advice: Advice) -> list[dict[str, Any]]:
    return [
        {
            "side": shortage.side,
            "start": site.time_text(shortage.start),
            "end": site.time_text(shortage.end),
            "amount": site.units.stored(shortage.side).show(shortage.kwh),
            "unit": site.units.stored(shortage.side).label,
        }
        for shortage in advice.shortages
    ]


def advice_row(site: Site, advice: Advice) -> dict[str, Any]:
    told = advice.explanation
    row: dict[str, Any] = {"time": site.time_text(advice.time), "quality": advice.quality}
    row |= {"reason": told.reason, "explanation": told.text}
    for side in SIDES:
        unit, kwh = site.units.stored(side), sum(s.kwh for s in advice.shortages if s.side == side)
        row[f"shortage_{side}_{unit.suffix}"] = round(unit.show(kwh), 1)
    return row


def call_fields(site: Site, calls: Iterable[Call]) -> list[dict[str, Any]]:
    return [
        vars(call)
        | {"start": site.time_text(call.start), "end": site.time_text(call.end)}
        | {"chance": round(call.chance, 3)}
        for call in calls
    ]
