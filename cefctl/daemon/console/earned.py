"""The month so far, against the timer and against no storage on the same measured loads."""

from dataclasses import replace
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


def month_so_far(step: Snapshot) -> Timeline:
    site, now = step.site, step.decision.advice.time
    return site.timeline(site.tariff.cycles.at(now, site.timezone).start, now)


def _levels(step: Snapshot, span: Timeline) -> dict[str, tuple[float, float]]:
    """The first and the last that were measured, for each tank that has any."""
    found = {}
    for tank in step.site.plant.initial_levels:
        levels = measured(step, tank, span.ending_here(span.count + 1))
        if (known := levels[np.isfinite(levels)]).size:
            found[tank] = float(known[0]), float(known[-1])
    return found


def _starting_from(plant: Plant, levels: dict[str, tuple[float, float]]) -> Plant:
    tanks = (replace(t, initial_kwh=levels.get(t.name, [t.initial_kwh])[0]) for t in plant.storage)
    return replace(plant, storage=tuple(tanks))


def _way(
    scenario: Scenario,
    known: Mask,
    flows_kw: tuple[Array, Array],
    drawn_kwh: dict[str, float],
    *,
    bids: bool = False,
) -> dict[str, float]:
    """One way of running the plant, by its grid load and gas."""
    site, (grid_kw, gas_kw) = scenario.site, (np.where(known, kw, np.nan) for kw in flows_kw)
    score = score_flows(scenario, grid_kw, gas_kw, bids=bids)
    money = {name: score.total(name) for name in ("energy_usd", "demand_usd", "gas_usd")}
    money["refill_usd"] = refill_usd(site.plant, site.tariff, scenario.conditions, drawn_kwh)
    payments = score.cbp_usd + score.programs_usd
    totals = {"payments_usd": payments, "net_usd": sum(money.values()) - payments}
    return money | totals | {"peak_kw": score.bills[0].peaks_kw[ALL_HOURS]}


def earned_view(step: Snapshot, told: AdviceByTime) -> dict[str, Any] | None:
    """None until an interval has its grid load, its other loads and its price. Only such intervals
    are billed. The reference cases run on the plant as learned, from the tanks' measured levels."""
    site, month, seen = step.site, month_so_far(step), step.observed.seen
    points = list({*site.needed_points, "electric"} - {"carbon"})
    is_known = (
        seen.past.reindex(month.index, columns=["grid", *points]).notna().all(axis=1).to_numpy()
    )
    if not is_known.any():
        return None
    span, known = month.after(int(is_known.argmax())), is_known[is_known.argmax() :]
    levels, filled = _levels(step, span), seen.past[points].interpolate()
    plant = _starting_from(step.decision.advice.estimate.applied(site.plant), levels)
    history: pd.DataFrame = seen.past.assign(**{point: filled[point] for point in points})
    scenario = Scenario(replace(site, plant=plant), history, span.start, span.end, seen.events)

    reference = follow_load(scenario)
    following = reference.output_kw
    plain = grid_load(plant, scenario.conditions, following), gas_use(plant, following)
    timer, did_follow = (
        timer_dispatch(scenario, reference.prices),
        followed(pairs(step, told, span)),
    )
    # Gas is not metered. Where the advice was followed it is as commanded, and else earns nothing.
    asked = [told[time].output_kw if time in told else {} for time in span.instants.tolist()]
    commanded = gas_use(
        plant, {g.name: np.array([kw.get(g.name, 0) for kw in asked]) for g in plant.groups}
    )
    flows = scenario.metered_kw, np.where(did_follow == 1, commanded, plain[1])
    timer_drew = {t.name: t.initial_kwh - timer.level_kwh[t.name][-1] for t in plant.storage}
    ways = {
        "as_run": _way(
            scenario, known, flows, {s: a - b for s, (a, b) in levels.items()}, bids=True
        ),
        "timer": _way(
            scenario, known, (timer.grid_kw, gas_use(plant, timer.output_kw)), timer_drew
        ),
        "no_storage": _way(scenario, known, plain, {}),
    }
    for name in ("timer", "no_storage"):
        ways[name]["saving_usd"] = ways[name]["net_usd"] - ways["as_run"]["net_usd"]
    judged, unit = did_follow[np.isfinite(did_follow)], site.units.stored(plant.served[0])
    unmet = {n: kw[known].sum() * span.step_hours for n, kw in timer.unmet_kw.items()}
    return ways | {
        "since": site.time_text(span.start),
        "hours": known.sum() * span.step_hours,
        "hours_left_out": (month.count - known.sum()) * span.step_hours,
        "timer_unmet_cooling": unit.show(unmet.get("cooling", 0.0)),
        "timer_unmet": unit.show(sum(unmet.values())),
        "unmet_unit": unit.label,
        "advised_hours": len(told) * span.step_hours,
        "judged_hours": judged.size * span.step_hours,
        "followed": judged.mean() if judged.size else None,
    }
