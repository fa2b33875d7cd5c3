"""The site-file parameters that a fit may change, and the sets in which they are tried."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from adapters.site.plant import MACHINE_TABLES
from cefctl.commands.calibrate.hours import SPAN_HOURS, Hours
from controller.plant.equipment import Plant
from controller.plant.machines import Group
from controller.plant.networks import ELECTRICITY
from controller.plant.weather import LinearResponse

_POWER_MULTIPLES = (0.5, 2.0)
_PART_LOAD_MULTIPLES = (0.5, 2.0)
_RISES_PER_C = (-0.01, 0.06)
_CURVE_LOADS = (0.25, 0.5, 0.75)
# A group that uses a smaller share of the plant's energy is invisible to the meters.
_MIN_SHARE = 0.01
_RISE_FIELDS = {
    "power_rise": "power_rise_per_c",
    "power_rise_wet_bulb": "power_rise_per_wet_bulb_c",
}


def figures_of(group: Group) -> dict[str, float]:
    """The group's parameters that can be fitted, by their keys in the site file."""
    rises = {key: getattr(group.mode.weather, field, 0.0) for key, field in _RISE_FIELDS.items()}
    return {"power": group.power, "auxiliaries": group.auxiliaries_kw, **rises}


@dataclass(frozen=True)
class Figure:
    key: str
    """The parameter's key in the site file."""
    groups: tuple[str, ...]
    prior: float
    bounds: tuple[float, float]
    load: float = 0.0
    """The load at a point of `part_load`. The parameter is then a multiple of `power`."""

    @property
    def prior_sigma(self) -> float:
        return (self.bounds[1] - self.bounds[0]) / 4

    @property
    def name(self) -> str:
        at = f" at {self.load:.0%}" * bool(self.load)
        return self.key + at + (f" of {', '.join(self.groups)}" if self.groups else "")

    def put(self, group: Group, value: float) -> Group:
        if self.load:
            curve = dict(group.mode.part_load) | {self.load: value}
            return group.with_mode(part_load=tuple(sorted(curve.items())))
        if self.key in _RISE_FIELDS:  # the other slope is cleared, since the two would add up
            slopes: dict[str, Any] = dict.fromkeys(_RISE_FIELDS.values(), 0.0)
            weather = replace(group.mode.weather, **slopes | {_RISE_FIELDS[self.key]: value})
            return group.with_mode(weather=weather)
        rates = "rates" if self.key == "power" else "running_kw"
        return group.with_mode(**{rates: {**getattr(group.mode, rates), ELECTRICITY: -value}})


@dataclass(frozen=True)
class Refinement:
    """Parameters that are fitted only if, together, they improve the error on held-out days."""

    name: str
    figures: tuple[Figure, ...]

    def excludes(self, other: "Refinement") -> bool:
        return {self.figures[0].key, other.figures[0].key} == set(_RISE_FIELDS)


def with_figures(plant: Plant, values: Mapping[Figure, float]) -> Plant:
    for figure, value in values.items():
        groups = (figure.put(g, value) if g.name in figure.groups else g for g in plant.groups)
        standing = plant.standing_kw if figure.groups else value
        plant = replace(plant, groups=tuple(groups), standing_kw=standing)
    return plant


def visible_groups(plant: Plant, hours: Hours) -> list[Group]:
    used = {g.name: g.drawn_kw(hours.output_kw[g.name], hours.air).sum() for g in plant.groups}
    return [g for g in plant.groups if g.power and used[g.name] > _MIN_SHARE * sum(used.values())]


def power_figure(group: Group) -> Figure:
    low, high = _POWER_MULTIPLES
    return Figure("power", (group.name,), group.power, (low * group.power, high * group.power))


def _keys(group: Group) -> Collection[str]:
    return next(table.model_fields for table in MACHINE_TABLES.values() if table.kind == group.kind)


def _with_all_modes(plant: Plant, groups: Collection[Group]) -> tuple[str, ...]:
    """A machine's modes share every figure but `power`."""
    return tuple(g.name for g in plant.groups if g.host in {group.host for group in groups})


def _by_machine(plant: Plant, group: Group) -> Iterator[Refinement]:
    names = _with_all_modes(plant, [group])
    most = max(0.6 * group.power * group.machine_kw, 2 * group.auxiliaries_kw)
    auxiliaries = Figure("auxiliaries", names, group.auxiliaries_kw, (0.0, most))
    yield Refinement(auxiliaries.name, (auxiliaries,))
    flat = [(load, 1.0) for load in _CURVE_LOADS if load >= group.least_load]
    curve = group.mode.part_load or flat
    if points := [Figure("part_load", names, m, _PART_LOAD_MULTIPLES, load) for load, m in curve]:
        yield Refinement(f"part_load of {group.name}", tuple(points))


def refinements(plant: Plant, hours: Hours) -> Iterator[Refinement]:
    most = max(0.3 * plant.full_power_kw, 2 * plant.standing_kw)
    standing = Figure("standing_power", (), plant.standing_kw, (0.0, most))
    yield Refinement(standing.name, (standing,))
    groups = visible_groups(plant, hours)
    sloped = [group for group in groups if isinstance(group.mode.weather, LinearResponse)]
    for key, temperatures in zip(_RISE_FIELDS, hours.air, strict=True):
        if sloped and np.isfinite(temperatures).all():
            names = _with_all_modes(plant, sloped)
            rise = Figure(key, names, figures_of(sloped[0])[key], _RISES_PER_C)
            yield Refinement(rise.name, (rise,))
    if SPAN_HOURS[hours.method] == 1:  # otherwise nothing says how many machines ran
        for group in (g for g in groups if g.machines and "part_load" in _keys(g)):
            yield from _by_machine(plant, group)
