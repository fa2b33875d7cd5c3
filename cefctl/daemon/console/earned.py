"""Compares this month's bill with a timer and with no storage, on the same measured loads."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cefctl.daemon.console.tracking import (
    AdviceByTime,
    followed,
    has_campus_load,
    measured,
    measured_discharge_kw,
    measured_power_kw,
    pairs,
)
from cefctl.daemon.step.snapshot import Snapshot
from controller.advice.record import Advice
from controller.calendar import Array, Mask, Timeline
from controller.market.bills import gas_use, refill_usd, upkeep_usd
from controller.market.tariff import ALL_HOURS
from controller.plant.equipment import Plant
from controller.plant.loads import grid_load
from controller.plant.merit_order import cheapest_outputs
from controller.plant.networks import ELECTRICITY
from sim.backtest.references import LoadFollowing, follow_load
from sim.backtest.score import score_flows
from sim.backtest.timer_run import timer_dispatch
from sim.scenario import Scenario

_CHARGES = ("energy_usd", "demand_usd", "gas_usd", "upkeep_usd")
# Neither of these is billed here.
_UNBILLED = ("carbon", "day_ahead")


@dataclass(frozen=True)
class _Operation:
    """One way of running the plant."""

    grid_kw: Array
    output_kw: Mapping[str, Array]
    running: Mapping[str, Array] = field(default_factory=dict)
    discharge_kw: Mapping[str, Array] = field(default_factory=dict)
    drawn_kwh: Mapping[str, float] = field(default_factory=dict)


def month_so_far(step: Snapshot) -> Timeline:
    site, now = step.site, step.decision.advice.time
    return site.timeline(site.tariff.cycles.at(now, site.timezone).start, now)


def _levels(step: Snapshot, span: Timeline) -> dict[str, tuple[float, float]]:
    """The first and last measured level of each tank that has any."""
    found = {}
    for tank in step.site.plant.initial_levels:
        levels = measured(step, tank, span.ending_here(span.count + 1))
        if (known := levels[np.isfinite(levels)]).size:
            found[tank] = float(known[0]), float(known[-1])
    return found


def _reference_plant(step: Snapshot, levels: dict[str, tuple[float, float]]) -> Plant:
    """As learned, except for the generators: one that was left idle against the advice is learned
    to have failed, and that would hide what it could have earned."""
    rated = step.site.plant
    plant = step.decision.advice.estimate.applied(rated)
    groups = tuple(rated.group(g.name) if g.is_generator else g for g in plant.groups)
    tanks = (replace(t, initial_kwh=levels.get(t.name, [t.initial_kwh])[0]) for t in plant.storage)
    return replace(plant, groups=groups, storage=tuple(tanks))


def _bill(scenario: Scenario, known: Mask, run: _Operation, *, bids: bool) -> dict[str, float]:
    site, hours = scenario.site, scenario.timeline.step_hours
    gas = gas_use(site.plant, run.output_kw, run.running)
    upkeep = upkeep_usd(site.plant, hours, run.output_kw, run.running, run.discharge_kw)
    grid_kw, gas_kw = (np.where(known, kw, np.nan) for kw in (run.grid_kw, gas))
    score = score_flows(scenario, grid_kw, gas_kw, np.nan_to_num(known * upkeep), bids=bids)
    money = {name: score.total(name) for name in _CHARGES}
    money["refill_usd"] = refill_usd(site.plant, site.tariff, scenario.conditions, run.drawn_kwh)
    payments, exported_kw = score.cbp_usd + score.programs_usd, np.fmax(-grid_kw, 0)
    return money | {
        "payments_usd": payments,
        "net_usd": sum(money.values()) - payments,
        "peak_kw": score.bills[0].peaks_kw[ALL_HOURS],
        "exported_kwh": hours * float(exported_kw.sum()),
        "export_usd": hours * float(np.nansum(exported_kw * scenario.conditions.sale_price)),
    }


def _likely_outputs(
    step: Snapshot, scenario: Scenario, reference: LoadFollowing
) -> Mapping[str, Array]:
    """The machines follow the load. The generators make what the meters show that they did."""
    plant, conditions, output = scenario.site.plant, scenario.conditions, reference.output_kw
    if not plant.generators:
        return output
    loads, air = conditions.loads, conditions.air
    gap_kw = plant.drawn_kw(output, air) - measured_power_kw(step, scenario.timeline)
    left_kw = np.nan_to_num(gap_kw) + sum(output[group.name] for group in plant.generators)
    generated = {}
    for group in sorted(plant.generators, key=lambda group: group.full_load_gas):
        is_running = left_kw > group.least_load * group.machine_kw / 2
        generated[group.name] = np.where(is_running, np.minimum(left_kw, group.capacity_kw), 0.0)
        left_kw = left_kw - generated[group.name]
    return cheapest_outputs(plant, loads, air, reference.prices, generated_kw=generated)


def _as_run(
    step: Snapshot,
    scenario: Scenario,
    obeyed: list[Advice | None],
    likely_kw: Mapping[str, Array],
) -> _Operation:
    """Gas and the machines' outputs are not metered, so they are as commanded in the intervals
    whose advice was followed, and `likely_kw` in the others."""
    plant, span = scenario.site.plant, scenario.timeline
    output, running = {}, {}
    for group in plant.groups:
        rows = list(zip(obeyed, likely_kw[group.name], strict=True))
        output[group.name] = np.array(
            [a.output_kw.get(group.name, 0) if a else kw for a, kw in rows]
        )
        running[group.name] = np.array(
            [
                a.count(group, "on", "forced_on") if a else group.machines_needed(kw)
                for a, kw in rows
            ]
        )
    discharge = {b.name: measured_discharge_kw(step, b, span) for b in plant.batteries}
    drawn = {tank: first - last for tank, (first, last) in _levels(step, span).items()}
    return _Operation(scenario.metered_kw, output, running, discharge, drawn)


def earned_view(step: Snapshot, advised: AdviceByTime) -> dict[str, Any] | None:
    """None until an interval has its grid load, its other loads and its price. Only such intervals
    are billed. The reference cases run on the plant as learned, from the measured levels."""
    site, month, seen = step.site, month_so_far(step), step.observed.seen
    points = list({*site.needed_points, *["electric"] * has_campus_load(step)} - {*_UNBILLED})
    rows = seen.past.reindex(month.index, columns=["grid", *points])
    is_known = rows.notna().all(axis=1).to_numpy()
    if not is_known.any():
        return None
    span, known = month.after(int(is_known.argmax())), is_known[is_known.argmax() :]
    levels, filled = _levels(step, span), seen.past[points].interpolate()
    plant = _reference_plant(step, levels)
    history: pd.DataFrame = seen.past.assign(**{point: filled[point] for point in points})
    scenario = Scenario(replace(site, plant=plant), history, span.start, span.end, seen.events)

    reference = follow_load(scenario)
    following, timer = reference.output_kw, timer_dispatch(scenario, reference.prices)
    did_follow = followed(pairs(step, advised, span), span.count)
    verdicts = zip(span.instants.tolist(), did_follow, strict=True)
    obeyed = [advised.get(time) if did == 1 else None for time, did in verdicts]
    drew = {t.name: t.initial_kwh - timer.level_kwh[t.name][-1] for t in plant.storage}
    runs = {
        "as_run": _as_run(step, scenario, obeyed, _likely_outputs(step, scenario, reference)),
        "timer": _Operation(
            timer.grid_kw, timer.output_kw, timer.running, timer.discharge_kw, drew
        ),
        "no_storage": _Operation(grid_load(plant, scenario.conditions, following), following),
    }
    bills = {name: _bill(scenario, known, run, bids=name == "as_run") for name, run in runs.items()}
    for name in ("timer", "no_storage"):
        bills[name]["saving_usd"] = bills[name]["net_usd"] - bills["as_run"]["net_usd"]
    judged = did_follow[np.isfinite(did_follow)]
    unit = site.units.stored(next(iter(plant.served), ELECTRICITY))
    unmet = {n: kw[known].sum() * span.step_hours for n, kw in timer.unmet_kw.items()}
    return bills | {
        "since": site.time_text(span.start),
        "hours": known.sum() * span.step_hours,
        "hours_left_out": (month.count - known.sum()) * span.step_hours,
        "timer_unmet_cooling": unit.show(unmet.get("cooling", 0.0)),
        "timer_unmet": unit.show(sum(unmet.values())),
        "unmet_unit": unit.label,
        "has_campus_load": has_campus_load(step),
        "has_generators": bool(plant.generators),
        "advised_hours": len(advised) * span.step_hours,
        "judged_hours": judged.size * span.step_hours,
        "followed": judged.mean() if judged.size else None,
    }
