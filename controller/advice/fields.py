"""Advice and dispatches as named figures in the site's units, for files and for messages."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from controller.advice.record import Advice
from controller.calendar import Array, local_time
from controller.market.programs.planning import Call
from controller.model.plan import Dispatch
from controller.plant.networks import THERMAL
from controller.plant.thermostat import ThermostatDay
from controller.site import Site
from controller.staging.records import MachineSetpoint
from controller.units import Unit

Reader = Callable[[Any], Any]

# Users' programs expect these columns at every site, so a site without the machines has zeros.
_RELEASED_KINDS = {"chiller": "cooling", "hrc": "cooling", "boiler": "heating"}
_RUNNING = Unit("running", "running")
_RELEASED_TANKS = {"cold_tank": "cooling", "hot_tank": "heating"}


@dataclass(frozen=True)
class Field:
    """One figure, under the name that files, MQTT, InfluxDB and the bridges all use."""

    name: str
    unit: Unit
    read: Reader
    """Reads the figure in internal units from a `Dispatch`, or a setpoint from an `Advice`."""
    is_setpoint: bool = False
    decimals: int = 4
    is_dispatched: bool = True
    """False for a limit, which is only a setpoint."""

    @property
    def key(self) -> str:
        return f"{self.name}_{self.unit.suffix}"


def local_times(dispatch: Dispatch) -> list[str]:
    timeline = dispatch.timeline
    return [local_time(start, timeline.zone).isoformat() for start in timeline.instants.tolist()]


def output_fields(site: Site) -> list[Field]:
    """Every figure of a dispatch, in the order of the columns of `dispatch.csv`."""
    plant, units = site.plant, site.units
    kinds = _RELEASED_KINDS | {group.kind: group.network for group in plant.groups}
    networks = [THERMAL[name] for name in plant.reported]
    storage = _RELEASED_TANKS | {tank.name: tank.network for tank in plant.storage}

    def total(kind: str) -> Reader:
        return lambda x: sum(x.output_kw[g.name] for g in plant.groups if g.kind == kind)

    def entry(mapping: str, key: str) -> Reader:
        return lambda x: attrgetter(mapping)(x).get(key, 0.0)

    def flow(name: str, network: str, read: Reader, *, is_setpoint: bool = False) -> Field:
        return Field(name, units.of(network), read, is_setpoint)

    return [
        *(flow(kind, network, total(kind), is_setpoint=True) for kind, network in kinds.items()),
        *(Field(name, units.stored(n), entry("level_kwh", name)) for name, n in storage.items()),
        *(flow(f"unmet_{n}", n, entry("unmet_kw", n)) for n in plant.reported),
        Field("grid", units.grid, attrgetter("grid_kw")),
        *(
            flow(f"{name}_discharge", n, entry("discharge_kw", name), is_setpoint=True)
            for name, n in storage.items()
        ),
        *(flow(n, n, entry("conditions.loads", n)) for n in plant.reported),
        Field("electric", units.grid, attrgetter("conditions.electric")),
        Field("price", units.price, attrgetter("conditions.price"), decimals=7),
        *(
            flow(n.rejection, n.name, entry("rejected_kw", n.name), is_setpoint=True)
            for n in networks
            if n.rejection
        ),
        *(flow(f"group_{g.name}", g.network, entry("output_kw", g.name)) for g in plant.groups),
        *(
            Field(f"group_{g.name}", _RUNNING, entry("running", g.name))
            for g in plant.groups
            if g.is_committed
        ),
        *_inverter_fields(site),
    ]


def local_limit_names(site: Site) -> dict[str, str]:
    """By the name of its setpoint, each field of `LocalLimits` that the site uses."""
    names = {
        f"{battery.name}_{way}_limit": f"battery_{way}_kw"
        for battery in site.plant.batteries
        for way in ("import", "export")
    }
    solar = {"solar_limit": "solar_kw", "solar_export_limit": "solar_export_kw"}
    if any(group.has_import_control for group in site.plant.generators):
        names["generator_import_limit"] = "generator_import_kw"
    return names | (solar if site.plant.solar else {})


def _inverter_fields(site: Site) -> Iterator[Field]:
    if site.plant.solar:
        yield Field("solar", site.units.grid, attrgetter("conditions.solar"))
        yield Field("solar_used", site.units.grid, attrgetter("solar_used_kw"))
    for name, figure in local_limit_names(site).items():
        read = attrgetter(f"local_limits.{figure}")
        yield Field(name, site.units.grid, read, is_setpoint=True, is_dispatched=False)


def setpoint_fields(site: Site) -> dict[str, Field]:
    return {field.name: field for field in output_fields(site) if field.is_setpoint}


def dispatch_columns(site: Site, dispatch: Dispatch) -> dict[str, Array]:
    zeros = np.zeros(dispatch.timeline.count)
    return {
        field.key: np.round(field.unit.show(field.read(dispatch)), field.decimals) + zeros
        for field in output_fields(site)
        if field.is_dispatched
    }


def machine_fields(site: Site, machines: Iterable[MachineSetpoint]) -> list[dict[str, Any]]:
    """Plain JSON for each machine, with its output in the unit of its network."""
    units = {group.name: site.units.of(group.network) for group in site.plant.groups}
    has_modes = any(group.machines_of for group in site.plant.groups)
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
        | ({"mode": machine.mode} if has_modes else {})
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
            "side": shortage.network,
            "start": site.time_text(shortage.start),
            "end": site.time_text(shortage.end),
            "amount": site.units.stored(shortage.network).show(shortage.kwh),
            "unit": site.units.stored(shortage.network).label,
        }
        for shortage in advice.shortages
    ]


def advice_row(site: Site, advice: Advice) -> dict[str, Any]:
    row: dict[str, Any] = {"time": site.time_text(advice.time), "quality": advice.quality}
    row |= {"reason": advice.explanation.reason, "explanation": advice.explanation.text}
    for network in site.plant.reported:
        unit = site.units.stored(network)
        kwh = sum(s.kwh for s in advice.shortages if s.network == network)
        row[f"shortage_{network}_{unit.suffix}"] = round(unit.show(kwh), 1)
    return row


def call_fields(site: Site, calls: Iterable[Call]) -> list[dict[str, Any]]:
    return [
        vars(call)
        | {"start": site.time_text(call.start), "end": site.time_text(call.end)}
        | {"chance": round(call.chance, 3)}
        for call in calls
    ]
