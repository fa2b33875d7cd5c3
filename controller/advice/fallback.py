"""The advice of a step that has no new plan."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from controller.advice.decision import Decision, Memory, with_feedback
from controller.advice.record import Advice, Targets
from controller.advice.sentence import explain
from controller.advice.shortages import shortages
from controller.calendar import Array
from controller.market.tariff import ALL_HOURS
from controller.outlook import Outlook
from controller.plant.machines import SIDES, Air, Side
from controller.policy.fallback import by_rule, from_last_plan, latest_load
from controller.site import Site
from controller.staging.unplanned import stage_unplanned
from controller.state import Observations, State, state_of


def _expected_load(site: Site, seen: Observations, outlook: Outlook | None, side: Side) -> float:
    if outlook is not None:
        expected = float((outlook.cooling if side == "cooling" else outlook.heating).mean[0])
        if np.isfinite(expected):
            return expected
    return latest_load(site, seen, side)


def fallback_decision(
    site: Site,
    seen: Observations,
    memory: Memory,
    cause: str,
    state: State | None = None,
    outlook: Outlook | None = None,
) -> Decision:
    """Needs no solver and no forecast, so a caller whose deadline has passed can use it too."""
    seen, memory = with_feedback(site, seen, memory)
    if state is None:
        with suppress(Exception):
            state = state_of(site, seen)
    rated, estimate = site, memory.estimate
    site = site.as_learned(estimate, seen.overrides, seen.now)
    loads = {side: _expected_load(site, seen, outlook, side) for side in SIDES}
    # The last plan may be from before a machine was lost.
    planned = None if estimate.lost else from_last_plan(site, seen, memory.last_plan)
    asked = planned or by_rule(site, seen, loads)
    machines, output = stage_unplanned(site, seen, memory.machines, asked, loads)
    remedy = "following the last good plan" if planned else "serving the load by rule"
    groups, present = site.plant.groups, site.interval(seen.now)
    lack = {side: loads[side] - site.plant.made_kw(side, output) for side in SIDES}
    electric = seen.past["electric"].iloc[-24:].max() if "electric" in seen.past else np.nan
    grid = float(np.nan_to_num(electric)) + float(site.plant.drawn_kw(output, Air()))
    peak = state.peaks_kw[ALL_HOURS] if state else 0.0
    advice = Advice(
        time=seen.now,
        valid_until=present.end,
        quality="fallback",
        source="last_plan" if planned else "rule",
        reason=f"No new plan ({cause}); {remedy}.",
        output_kw={group.name: group.within_capacity(output[group.name]) for group in groups},
        discharge_kw={
            side: tank.within_rate(lack[side]) for side, tank in site.plant.tanks.items()
        },
        peak_to_date_kw=peak,
        grid_limit_kw=max(peak, grid),
        machines=machines,
        thermostat_days=memory.days_ahead(seen.now),
        issued_at=seen.now + seen.seconds_in,
        shortages=tuple(shortages(site.plant, present, _unmet_kw(site, seen, lack))),
        estimate=estimate,
        faults=memory.faults,
        targets=Targets(output, loads, seen.levels_kwh, seen.now + seen.seconds_in, Air()),
    )
    memory = memory.after(rated, advice)
    advice = replace(advice, explanation=explain(site, advice, memory.machines, None))
    return Decision(advice, memory, state, outlook)


def _unmet_kw(site: Site, seen: Observations, lack_kw: Mapping[Side, float]) -> dict[Side, Array]:
    hours, unmet = site.control.step_minutes / 60, dict(lack_kw)
    for side, tank in site.plant.tanks.items():
        unmet[side] -= tank.most_discharge_kw(seen.levels_kwh.get(side, np.nan), hours)
    return {side: np.array([max(kw, 0.0)]) for side, kw in unmet.items()}
