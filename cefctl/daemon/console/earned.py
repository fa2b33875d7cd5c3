"""Compares this month's bill with a timer and with no storage, on the same measured loads."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cefctl.daemon.console.tracking import AdviceByTime, followed, measured, pairs
from cefctl.daemon.step.snapshot import Snapshot
from controller.calendar import Array, Mask, Timeline
from controller.market.bills import gas_use, refill_usd
from controller.market.tariff import ALL_HOURS
from controller.plant.equipment import Plant
from controller.plant.loads import grid_load
from sim.backtest.references import follow_load
from sim.backtest.score import score_flows
from sim.backtest.timer_run import timer_dispatch
from sim.scenario import Scenario

Kwh = dict[str, float]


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


def _starting_from(plant: Plant, levels: dict[str, tuple[float, float]]) -> Plant:
    tanks = (replace(t, initial_kwh=levels.get(t.name, [t.initial_kwh])[0]) for t in plant.storage)
    return replace(plant, storage=tuple(tanks))


def _bill(
    scenario: Scenario, known: Mask, grid: Array, gas: Array, drawn_kwh: Kwh, *, bids: bool = False
) -> dict[str, float]:
    site, (grid_kw, gas_kw) = scenario.site, (np.where(known, kw, np.nan) for kw in (grid, gas))
    score = score_flows(scenario, grid_kw, gas_kw, bids=bids)
    money = {name: score.total(name) for name in ("energy_usd", "demand_usd", "gas_usd")}
    money["refill_usd"] = refill_usd(site.plant, site.tariff, scenario.conditions, drawn_kwh)
    payments = score.cbp_usd + score.programs_usd
    totals = {"payments_usd": payments, "net_usd": sum(money.values()) - payments}
    return money | totals | {"peak_kw": score.bills[0].peaks_kw[ALL_HOURS]}


def earned_view(step: Snapshot, advised: AdviceByTime) -> dict[str, Any] | None:
    """None until an interval has its grid load, its other loads and its price. Only such intervals
    are billed. The reference cases run on the plant as learned, from the tanks' measured levels."""
    site, month, seen = step.site, month_so_far(step), step.observed.seen
    points = list({*site.needed_points, "electric"} - {"carbon"})
    rows = seen.past.reindex(month.index, columns=["grid", *points])
    is_known = rows.notna().all(axis=1).to_numpy()
    if not is_known.any():
        return None
    span, known = month.after(int(is_known.argmax())), is_known[is_known.argmax() :]
    levels, filled = _levels(step, span), seen.past[points].interpolate()
    plant = _starting_from(step.decision.advice.estimate.applied(site.plant), levels)
    history: pd.DataFrame = seen.past.assign(**{point: filled[point] for point in points})
    scenario = Scenario(replace(site, plant=plant), history, span.start, span.end, seen.events)

    reference = follow_load(scenario)
    following = reference.output_kw
    no_storage = grid_load(plant, scenario.conditions, following), gas_use(plant, following)
    timer = timer_dispatch(scenario, reference.prices)
    did_follow = followed(pairs(step, advised, span))
    # Gas is not metered. Use the commanded gas where the advice was followed, else the reference's.
    asked = [advised[time].output_kw if time in advised else {} for time in span.instants.tolist()]
    outputs = {g.name: np.array([kw.get(g.name, 0) for kw in asked]) for g in plant.groups}
    run_gas = np.where(did_follow == 1, gas_use(plant, outputs), no_storage[1])
    run_drew = {tank: first - last for tank, (first, last) in levels.items()}
    timer_drew = {t.name: t.initial_kwh - timer.level_kwh[t.name][-1] for t in plant.storage}
    bill = partial(_bill, scenario, known)
    bills = {
        "as_run": bill(scenario.metered_kw, run_gas, run_drew, bids=True),
        "timer": bill(timer.grid_kw, gas_use(plant, timer.output_kw), timer_drew),
        "no_storage": bill(*no_storage, {}),
    }
    for name in ("timer", "no_storage"):
        bills[name]["saving_usd"] = bills[name]["net_usd"] - bills["as_run"]["net_usd"]
    judged, unit = did_follow[np.isfinite(did_follow)], site.units.stored(plant.served[0])
    unmet = {n: kw[known].sum() * span.step_hours for n, kw in timer.unmet_kw.items()}
    return bills | {
        "since": site.time_text(span.start),
        "hours": known.sum() * span.step_hours,
        "hours_left_out": (month.count - known.sum()) * span.step_hours,
        "timer_unmet_cooling": unit.show(unmet.get("cooling", 0.0)),
        "timer_unmet": unit.show(sum(unmet.values())),
        "unmet_unit": unit.label,
        "advised_hours": len(advised) * span.step_hours,
        "judged_hours": judged.size * span.step_hours,
        "followed": judged.mean() if judged.size else None,
    }
