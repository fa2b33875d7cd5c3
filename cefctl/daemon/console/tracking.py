"""Compares commanded outputs with actual ones, which are derived from the meters."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cefctl.daemon.step.snapshot import Snapshot
from controller.advice.record import Advice
from controller.calendar import DAY, Array, Timeline
from controller.plant.weather import Air
from controller.units import Unit

AdviceByTime = Mapping[int, Advice]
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


def measured(step: Snapshot, point: str, span: Timeline) -> Array:
    """`span` ends with the present interval's start."""
    series = step.observed.past.series.get(point)
    known = series.usable[max(len(series.usable) - span.count, 0) :] if series else np.zeros(0)
    return np.concatenate([np.full(span.count - len(known), np.nan), known])


def pairs(step: Snapshot, advised: AdviceByTime, span: Timeline) -> dict[str, Pair]:
    plant, units = step.site.plant, step.site.units
    given = [advised.get(time) for time in span.instants.tolist()]
    output = {}
    for group in plant.groups:
        last = np.array([g.output_kw.get(group.name, 0.0) if g else np.nan for g in given])
        # The log has each interval's mean over its corrections, as far back as it reaches.
        mean = step.decision.memory.commands.over(f"output {group.name}", span)
        output[group.name] = np.where(np.isnan(mean), last, mean)
    nothing, found = np.zeros(span.count), {}
    for network in plant.served:
        tank, unit, drawn = plant.tank(network), units.of(network), nothing
        if tank:
            levels = measured(step, tank.name, span.ending_here(span.count + 1))
            standing = np.array([tank.after_standing(kwh, span.step_hours) for kwh in levels[:-1]])
            drawn = (standing - levels[1:]) / span.step_hours
        made = plant.made_kw(network, output)
        actual = measured(step, network, span) - drawn
        found[f"{network}_made"] = Pair(unit, plant.capacity_kw(network), made, actual)
        if tank:
            asked = np.array([g.discharge_kw.get(tank.name, 0.0) if g else np.nan for g in given])
            found[f"{tank.name}_discharge"] = Pair(unit, tank.max_rate_kw, asked, drawn)
    air = Air(measured(step, "outdoor", span), measured(step, "wet_bulb", span))
    power = measured(step, "grid", span) - measured(step, "electric", span)
    found["plant_power"] = Pair(units.grid, plant.full_power_kw, plant.drawn_kw(output, air), power)
    return found


def followed(compared: Mapping[str, Pair]) -> Array:
    """1 for each interval in which the plant followed its commands, 0 if not, NaN if unknown. The
    test uses the thermal output, or the plant's power where that is unknown."""

    def verdict(chosen: Iterable[Pair]) -> Array:
        worst = np.fmax.reduce([abs(p.actual - p.commanded) / p.full_kw for p in chosen])
        return np.where(np.isnan(worst), np.nan, worst <= _TOLERANCE)

    by_output = verdict(pair for name, pair in compared.items() if name.endswith("_made"))
    return np.where(np.isnan(by_output), verdict([compared["plant_power"]]), by_output)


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


def tracking_view(step: Snapshot, advised: AdviceByTime) -> dict[str, Any]:
    day = past_day(step)
    return {
        "start": step.site.time_text(day.end - day.step_seconds),
        "end": step.site.time_text(day.end),
        "rows": [_row(name, pair) for name, pair in pairs(step, advised, day).items()],
        "learned": step.payload["learned"],
    }
