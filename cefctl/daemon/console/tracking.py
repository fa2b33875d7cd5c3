"""Compares commanded outputs with actual ones, which are derived from the meters."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cefctl.daemon.step.snapshot import Snapshot
from controller.advice.record import Advice
from controller.calendar import DAY, Array, Timeline
from controller.plant.networks import ELECTRICITY
from controller.plant.storage import Storage
from controller.plant.weather import Air
from controller.units import Unit
from sim.electrical import inverter_flows

AdviceByTime = Mapping[int, Advice]
"""The last setpoints of each past interval, by its time."""

_TOLERANCE = 0.05


@dataclass(frozen=True)
class Pair:
    unit: Unit
    full_kw: float
    commanded: Array
    actual: Array
    is_decisive: bool = False
    """Whether a gap here means that the advice was not followed."""


def past_day(step: Snapshot) -> Timeline:
    now = step.decision.advice.time
    return step.site.timeline(now - DAY, now)


def measured(step: Snapshot, point: str, span: Timeline) -> Array:
    """`span` ends with the present interval's start."""
    series = step.observed.past.series.get(point)
    known = series.usable[max(len(series.usable) - span.count, 0) :] if series else np.zeros(0)
    return np.concatenate([np.full(span.count - len(known), np.nan), known])


def measured_discharge_kw(step: Snapshot, tank: Storage, span: Timeline) -> Array:
    """From its levels. A battery's is at its terminals."""
    levels = measured(step, tank.name, span.ending_here(span.count + 1))
    return tank.discharge_between(levels, span.step_hours)[1:]


def measured_power_kw(step: Snapshot, span: Timeline) -> Array:
    """The machines' power, less what the generators make."""
    plant, campus = step.site.plant, measured(step, "electric", span)
    power = measured(step, "grid", span) - (campus if has_campus_load(step) else 0.0)
    power += measured(step, "solar", span) if plant.solar else 0.0
    return power + sum(measured_discharge_kw(step, battery, span) for battery in plant.batteries)


def has_campus_load(step: Snapshot) -> bool:
    """If it is neither needed nor measured, the grid meter is taken to serve the plant alone."""
    return step.site.needs_campus_load or "electric" in step.observed.seen.past


def _battery_pairs(step: Snapshot, given: list[Advice | None], span: Timeline) -> dict[str, Pair]:
    """The command includes holding its grid limits, for which a battery leaves its power."""
    plant, edges = step.site.plant, span.ending_here(span.count + 1)
    actual = {b.name: measured_discharge_kw(step, b, span) for b in plant.batteries}
    levels = {name: measured(step, name, edges) for name in actual}
    load_kw = measured(step, "grid", span) + sum(actual.values())
    asked = {name: np.full(span.count, np.nan) for name in actual}
    for row, advice in enumerate(given if actual else ()):
        if advice is None:
            continue
        flows: Mapping[str, float] = advice.discharge_kw
        if np.isfinite(load_kw[row]):
            opening, hours = {name: kwh[row] for name, kwh in levels.items()}, span.step_hours
            limits = advice.local_limits
            flows = inverter_flows(plant, load_kw[row], 0.0, opening, hours, flows, limits)[0]
        for name, kw in asked.items():
            kw[row] = flows.get(name, 0.0)
    unit = step.site.units.grid
    return {
        f"{b.name}_discharge": Pair(unit, b.max_rate_kw, asked[b.name], actual[b.name], True)
        for b in plant.batteries
    }


def pairs(step: Snapshot, advised: AdviceByTime, span: Timeline) -> dict[str, Pair]:
    plant, units = step.site.plant, step.site.units
    given = [advised.get(time) for time in span.instants.tolist()]

    def commanded(field: str, key: str) -> Array:
        return np.array([getattr(g, field).get(key, 0.0) if g else np.nan for g in given])

    output, found = {}, {}
    for group in plant.groups:
        # The log has each interval's mean over its corrections, as far back as it reaches.
        mean = step.decision.memory.commands.over(f"output {group.name}", span)
        output[group.name] = np.where(np.isnan(mean), commanded("output_kw", group.name), mean)
    for network in plant.served:
        tanks, unit = plant.storage_on(network), units.of(network)
        drawn = {tank.name: measured_discharge_kw(step, tank, span) for tank in tanks}
        made = plant.made_kw(network, output) - commanded("rejected_kw", network)
        actual = measured(step, network, span) - sum(drawn.values())
        found[f"{network}_made"] = Pair(unit, plant.capacity_kw(network), made, actual, True)
        for tank in tanks:
            asked = commanded("discharge_kw", tank.name)
            found[f"{tank.name}_discharge"] = Pair(unit, tank.max_rate_kw, asked, drawn[tank.name])
    if plant.groups:
        air = Air(measured(step, "outdoor", span), measured(step, "wet_bulb", span))
        # Generation shows in no thermal balance if boilers take its place.
        full_kw, is_decisive = plant.full_power_kw, bool(plant.generators)
        full_kw += plant.capacity_kw(ELECTRICITY)
        power = plant.drawn_kw(output, air), measured_power_kw(step, span)
        found["plant_power"] = Pair(units.grid, full_kw or np.nan, *power, is_decisive)
    return found | _battery_pairs(step, given, span)


def followed(compared: Mapping[str, Pair], count: int) -> Array:
    """1 for each interval in which the plant followed its commands, 0 if not, NaN if unknown. The
    test uses the decisive pairs, or the plant's power where those are unknown."""

    def verdict(chosen: Iterable[Pair]) -> Array:
        gaps = [abs(pair.actual - pair.commanded) / pair.full_kw for pair in chosen]
        worst = np.fmax.reduce([np.full(count, np.nan), *gaps])
        return np.where(np.isnan(worst), np.nan, worst <= _TOLERANCE)

    by_output = verdict(pair for pair in compared.values() if pair.is_decisive)
    by_power = verdict(pair for name, pair in compared.items() if name == "plant_power")
    return np.where(np.isnan(by_output), by_power, by_output)


def _row(name: str, pair: Pair) -> dict[str, Any]:
    gaps = np.abs(pair.actual - pair.commanded)
    known, is_judged = gaps[np.isfinite(gaps)], np.isfinite(gaps[-1] + pair.full_kw)
    return {
        "name": name,
        "unit": pair.unit.label,
        "commanded": pair.unit.show(pair.commanded[-1]),
        "actual": pair.unit.show(pair.actual[-1]),
        "follows": bool(gaps[-1] <= _TOLERANCE * pair.full_kw) if is_judged else None,
        "mean_gap_24h": pair.unit.show(known.mean()) if len(known) else None,
    }


def tracking_view(step: Snapshot, advised: AdviceByTime) -> dict[str, Any]:
    day = past_day(step)
    return {
        "start": step.site.time_text(day.end - day.step_seconds),
        "end": step.site.time_text(day.end),
        "rows": [_row(name, pair) for name, pair in pairs(step, advised, day).items()],
        "has_generators": bool(step.site.plant.generators),
        "modes": {
            g.name: f"{g.host}, making {g.mode.name}"
            for g in step.site.plant.groups
            if g.machines_of
        },
        "learned": step.payload["learned"],
    }
