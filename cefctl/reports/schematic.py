"""The plant's networks, equipment and flows, as the data that `schematic.js` draws.

The console passes one interval and a report its whole run, so every figure is a mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.calendar import Array
from controller.explain.words import amount
from controller.model.plan import Dispatch
from controller.plant.equipment import Plant
from controller.plant.machines import NOISE, Group
from controller.plant.networks import ELECTRICITY, GAS, HEATING, THERMAL
from controller.plant.storage import Storage
from controller.units import Unit, UnitSystem

Item = dict[str, Any]
_ICE = "ice"
_BUSES = (GAS, ELECTRICITY, _ICE, *reversed(THERMAL))


def plant_schematic(plant: Plant, units: UnitSystem, dispatch: Dispatch) -> dict[str, Any]:
    """An item's `place` is `supply` beside the gas and electricity buses, `demand` beside the
    thermal ones, or `plant` between the two."""
    flows = _Flows(plant, units, dispatch)
    items = [*flows.supplies(), *flows.equipment(), *flows.demands()]
    linked = {link["bus"] for item in items for link in item["links"]}
    buses = [
        {"name": bus, "label": f"{bus.capitalize()}, {flows.unit(bus).label}"}
        | {"is_thermal": bus not in (GAS, ELECTRICITY)}
        for bus in _BUSES
        if bus in linked
    ]
    return {"buses": buses, "items": items}


@dataclass(frozen=True)
class _Flows:
    plant: Plant
    units: UnitSystem
    dispatch: Dispatch

    def unit(self, bus: str) -> Unit:
        return self.units.of({GAS: HEATING.name, _ICE: "cooling"}.get(bus, bus))

    def mean(self, bus: str, kw: Array | float) -> float:
        """The mean of the positive part, without the solver's rounding."""
        sizes = (group.machine_kw for group in self.plant.groups)
        least_kw = NOISE * min([*sizes, *(tank.max_rate_kw for tank in self.plant.storage)] or [0])
        found = float(np.mean(np.maximum(kw, 0)))
        return 0.0 if found <= least_kw else found

    def text(self, bus: str, kw: Array | float) -> str:
        found, unit = self.mean(bus, kw), self.unit(bus)
        if 0 < unit.show(found) < 1:
            digits = np.format_float_positional(unit.show(found), 2, fractional=False, trim="-")
            return f"{digits} {unit.label}"
        return "Unknown" if np.isnan(found) else amount(unit, found)

    def link(self, bus: str, kw: Array | float) -> dict[str, Any]:
        """`kw` is positive into the bus. Over a run, storage and the grid flow both ways."""
        gives, takes = self.mean(bus, kw), self.mean(bus, -kw)
        figure = self.text(bus, abs(gives - takes)).split()[0]
        return {"bus": bus, "gives": gives > 0, "takes": takes > 0, "figure": figure}

    def both_ways(self, bus: str, kw: Array | float, gives: str, takes: str) -> list[str]:
        if np.isnan(kw).any():
            return ["Unknown"]
        ways = ((gives, kw), (takes, -kw))
        return [f"{way} {self.text(bus, own)}" for way, own in ways if self.mean(bus, own)]

    def terminal(
        self, name: str, kind: str, bus: str, kw: Array | float, lines: list[str] | None = None
    ) -> Item:
        """An item on one bus, whose flow is written in its box."""
        place = "demand" if bus in THERMAL else "supply"
        if not self.plant.groups and kind in ("battery", "load"):
            place = "plant"
        link = self.link(bus, kw) | {"figure": ""}
        lines = [self.text(bus, np.abs(kw))] if lines is None else lines or ["Idle"]
        return _item(name, kind, place, lines, [link])

    def lost(self, label: str, bus: str, kw: Array | float) -> list[str]:
        return [f"{label} {self.text(bus, kw)}"] if self.mean(bus, kw) > 0 else []

    def flow_kw(self, group: Group, network: str) -> Array:
        output, running = self.dispatch.output_kw[group.name], self.dispatch.running.get(group.name)
        return np.asarray(group.flow_kw(network, output, self.dispatch.conditions.air, running))

    def supplies(self) -> Iterator[Item]:
        plant, dispatch = self.plant, self.dispatch
        if burners := [group for group in plant.groups if group.gas]:
            yield self.terminal("Gas", "gas", GAS, -sum(self.flow_kw(g, GAS) for g in burners))
        lines = self.both_ways(ELECTRICITY, dispatch.grid_kw, "Import", "Export")
        yield self.terminal("Grid", "grid", ELECTRICITY, dispatch.grid_kw, lines)
        if plant.solar:
            used = dispatch.solar_used_kw
            curtailed = self.lost("Curtailed", ELECTRICITY, dispatch.conditions.solar - used)
            lines = [self.text(ELECTRICITY, used), *curtailed]
            yield self.terminal("Solar", "solar", ELECTRICITY, used, lines)
        yield from map(self.storage, plant.batteries)
        if dispatch.conditions.electric.any() or not plant.groups:
            yield self.terminal("Electric load", "load", ELECTRICITY, -dispatch.conditions.electric)
        if plant.standing_kw:
            yield self.terminal("Standing load", "load", ELECTRICITY, -plant.standing_kw)

    def equipment(self) -> Iterator[Item]:
        own = (group for group in self.plant.groups if not group.machines_of)
        yield from map(self.machines, sorted(own, key=lambda group: _BUSES.index(group.network)))
        yield from (self.storage(tank) for tank in self.plant.tanks if self.plant.chargers(tank))

    def demands(self) -> Iterator[Item]:
        plant, dispatch = self.plant, self.dispatch
        for name in reversed(plant.networks):
            load, unmet = dispatch.conditions.loads[name], dispatch.unmet_kw.get(name, 0.0)
            lines = [self.text(name, load), *self.lost("Unmet", name, unmet)]
            yield self.terminal(f"{name.capitalize()} load", "load", name, unmet - load, lines)
            yield from (self.storage(t) for t in plant.storage_on(name) if not plant.chargers(t))
            if any(name in group.mode.rejects for group in plant.groups):
                label = THERMAL[name].rejection.replace("_", " ").capitalize()
                yield self.terminal(label, "rejection", name, -dispatch.rejected_kw.get(name, 0.0))

    def machines(self, group: Group) -> Item:
        flows: dict[str, Array | float] = {}
        counts = []
        for mode in (group, *self.plant.second_modes(group)):
            for network in (GAS, ELECTRICITY, *THERMAL):
                if mode.mode.rates.get(network) or mode.mode.running_kw.get(network):
                    bus = _ICE if mode.mode.charges and network == mode.network else network
                    flows[bus] = flows.get(bus, 0.0) + self.flow_kw(mode, network)
            needed = mode.machines_needed(self.dispatch.output_kw[mode.name])
            counts.append(float(np.mean(self.dispatch.running.get(mode.name, needed))))
        lines = [f"{_count(sum(counts))} of {group.count} running"]
        lines += [f"{_count(count)} making ice" for count in counts[1:] if count]
        links = [self.link(bus, flows[bus]) for bus in _BUSES if bus in flows]
        return _item(group.name, group.kind, "plant", lines, links)

    def storage(self, tank: Storage) -> Item:
        bus, flow = tank.network, self.dispatch.discharge_kw[tank.name]
        share = float(np.mean(self.dispatch.level_kwh[tank.name])) / tank.capacity_kwh
        level = "Level unknown" if np.isnan(share) else f"{share:.0%} full"
        name = tank.name if tank.is_battery else tank.label.capitalize()
        lines = [*(self.both_ways(bus, flow, "Out", "In") or ["Idle"]), level]
        item = self.terminal(name, "battery" if tank.is_battery else "tank", bus, flow, lines)
        if makers := self.plant.chargers(tank):
            made = sum((self.flow_kw(group, bus) for group in makers), np.zeros(1))
            links = [self.link(_ICE, -made), self.link(bus, flow + made)]
            item |= {"place": "plant", "lines": [level], "links": links}
        return item


def _item(name: str, kind: str, place: str, lines: list[str], links: list[dict[str, Any]]) -> Item:
    return {"name": name, "kind": kind, "place": place, "lines": lines, "links": links}


def _count(machines: float) -> str:
    return f"{round(machines, 1):g}"
