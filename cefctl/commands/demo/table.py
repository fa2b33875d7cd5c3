"""The demo's running table, with a column for each kind of equipment that the plant has."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from cefctl.commands.plant.exchange import Payload
from controller.explain.words import kind_name
from controller.plant.storage import Storage
from controller.site import Site
from sim.physics import Response

_TIME_WIDTH = len("Tue 01 Jul 03:00")
_SHORT_NAMES = {"hrc": "recovery", "heat_exchanger": "exchanger", "absorption_chiller": "absorber"}


@dataclass(frozen=True)
class Column:
    title: str
    unit: str
    cell: Callable[[Payload, Response], str]
    least_width: int = len("-10,000")

    def padded(self, text: str) -> str:
        return text.rjust(1 + max(len(self.title), len(self.unit), self.least_width))


def _setpoint(key: str, decimals: int, setpoints: Payload, done: Response) -> str:
    return f"{setpoints[key]:,.{decimals}f}"


def _storage_flow(key: str, setpoints: Payload, done: Response) -> str:
    draw = setpoints[key]
    return f"{'draw' if draw > 0 else 'fill'} {abs(draw):6,.0f}" if abs(draw) >= 1 else "hold"


def _level(tank: Storage, setpoints: Payload, done: Response) -> str:
    return f"{done.level_kwh[tank.name] / tank.capacity_kwh:.0%}"


def columns_of(site: Site) -> Iterator[Column]:
    plant = site.plant
    for kind, unit in {g.kind: site.units.of(g.network) for g in plant.groups}.items():
        cell = partial(_setpoint, f"{kind}_{unit.suffix}", int(unit.suffix == "mmbtu_h"))
        yield Column(_SHORT_NAMES.get(kind, kind_name(kind)).capitalize(), unit.label, cell)
    if plant.solar:
        yield Column("Solar", "kW", lambda _, done: f"{done.solar_used_kw:,.0f}")
    for tank in plant.storage[:1]:
        unit = site.units.of(tank.network)
        cell = partial(_storage_flow, f"{tank.name}_discharge_{unit.suffix}")
        yield Column(tank.label.capitalize(), unit.label, cell, len(" fill 10,000"))
        yield Column("", "full", partial(_level, tank), len("100%"))
    yield Column("Grid", "kW", lambda _, done: f"{round(done.grid_kw):,}")
    if site.tariff.has_demand_charge:
        yield Column("Peak", "kW", partial(_setpoint, "peak_to_date_kw", 0))


def header(site: Site) -> str:
    cells = [(c.padded(c.title), c.padded(c.unit)) for c in columns_of(site)]
    return "\n".join(" " * _TIME_WIDTH + "".join(line) for line in zip(*cells, strict=True))


def row(site: Site, setpoints: Payload, done: Response) -> str:
    return "".join(column.padded(column.cell(setpoints, done)) for column in columns_of(site))
