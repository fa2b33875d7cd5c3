"""Commanded against actual, which is worked out from the meters, and what was learned from that."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cefctl.daemon.step.snapshot import Snapshot
from controller.calendar import DAY, Array, Timeline
from controller.plant.equipment import TANK_POINTS
from controller.plant.machines import SIDES, Air
from controller.staging.setpoints import Setpoints
from controller.units import Unit

Told = Mapping[int, Setpoints]
"""The last setpoints of each past interval, by its time."""

_TOLERANCE = 0.05


@dataclass(frozen=True)
class Pair:
    unit: Unit
    full_kw: float
    commanded: Array
    actual: Array


def past_day(step: Snapshot) -> Timeline:
    now = step.decision.advice.time
    return step.site.timeline(now - DAY, now)


def measured(step: Snapshot, point: str, earlier: int = 0) -> Array:
    """Over the past day, and `earlier` intervals before it."""
    count, series = past_day(step).count + earlier, step.sight.past.series.get(point)
    return series.usable[-count:] if series else np.full(count, np.nan)


def pairs(step: Snapshot, told: Told) -> dict[str, Pair]:
    plant, units, day = step.site.plant, step.site.units, past_day(step)
    given = [told.get(time) for time in day.instants.tolist()]
    output = {}
    for group in plant.groups:
        last = np.array([g.output_kw.get(group.name, 0.0) if g else np.nan for g in given])
        # The log has each interval's mean over its corrections, as far back as it reaches.
        mean = step.decision.memory.commands.over(f"output {group.name}", day)
        output[group] = np.where(np.isnan(mean), last, mean)
    nothing, found = np.zeros(day.count), {}
    for side in filter(plant.capacity_kw, SIDES):
        tank, unit, drawn = plant.tank(side), units.of(side), nothing
        if tank:
            levels = measured(step, TANK_POINTS[side], earlier=1)
            standing = np.array([tank.after_standing(kwh, day.step_hours) for kwh in levels[:-1]])
            drawn = (standing - levels[1:]) / day.step_hours
        made = sum((group.supplies(side) * kw for group, kw in output.items()), nothing)
        actual = measured(step, side) - drawn
        found[f"{side}_made"] = Pair(unit, plant.capacity_kw(side), made, actual)
        if tank:
            asked = np.array([g.discharge_kw.get(side, 0.0) if g else np.nan for g in given])
            found[f"{TANK_POINTS[side]}_discharge"] = Pair(unit, tank.max_rate_kw, asked, drawn)
    air = Air(measured(step, "outdoor"), measured(step, "wet_bulb"))
    found["plant_power"] = Pair(
        units.grid,
        plant.full_power_kw,
        plant.drawn_kw({group.name: kw for group, kw in output.items()}, air),
        measured(step, "grid") - measured(step, "electric"),
    )
    return found


def _row(name: str, pair: Pair) -> dict[str, Any]:
    gaps = np.abs(pair.actual - pair.commanded)
    known = gaps[np.isfinite(gaps)]
    return {
        "name": name,
        "unit": pair.unit.label,
        "commanded": pair.unit.show(pair.commanded[-1]),
        "actual": pair.unit.show(pair.actual[-1]),
        "follows": bool(gaps[-1] <= _TOLERANCE * pair.full_kw) if np.isfinite(gaps[-1]) else None,
        "mean_gap_24h": pair.unit.show(known.mean()) if len(known) else None,
    }


def tracking_view(step: Snapshot, told: Told) -> dict[str, Any]:
    day = past_day(step)
    return {
        "start": step.site.time_text(day.end - day.step_seconds),
        "end": step.site.time_text(day.end),
        "rows": [_row(name, pair) for name, pair in pairs(step, told).items()],
        "learned": step.payload["learned"],
    }
