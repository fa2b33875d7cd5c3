"""The advice of a step that has no new plan."""

from contextlib import suppress
from dataclasses import replace

from controller.advice.decision import ControllerState, Decision, with_feedback
from controller.advice.record import Advice
from controller.explain.sentence import explain, fallback_reason
from controller.forecast import Forecast
from controller.model.plan import Plan
from controller.realtime.rules import (
    by_rule,
    expected_now,
    from_last_plan,
    planned_flows_kw,
    refill_kw,
)
from controller.realtime.unplanned import unplanned_advice, with_battery_commands
from controller.site import Site
from controller.staging.records import count_running
from controller.state import Observations, State, state_of


def _with_batteries(site: Site, seen: Observations, advice: Advice, plan: Plan | None) -> Advice:
    """The batteries follow the plan, or else refill slowly. They also store any surplus, and hold
    the peak that is already set."""
    flows_kw = {battery.name: -refill_kw(battery, seen) for battery in site.plant.batteries}
    if plan and advice.targets:
        planned = planned_flows_kw(site, seen, plan)
        flows_kw = site.plant.discharges_kw(advice.targets.loads_kw, advice.output_kw, planned)
    limits = advice.local_limits
    if site.tariff.has_demand_charge and advice.peak_to_date_kw > 0:
        most_kw = min(limits.battery_import_kw, advice.peak_to_date_kw)
        limits = replace(limits, battery_import_kw=most_kw)
    return with_battery_commands(advice, flows_kw, limits)


def _last_kw(site: Site, memory: ControllerState) -> dict[str, float]:
    """Before the first command, a generator that reports running is taken to be at full load."""
    counts = {
        group: count_running(memory.machines, group.machines) for group in site.plant.generators
    }
    reported = {group.name: count * group.machine_kw for group, count in counts.items() if count}
    return {**reported, **memory.last_output_kw}


def fallback_decision(
    site: Site,
    seen: Observations,
    memory: ControllerState,
    cause: str,
    state: State | None = None,
    forecast: Forecast | None = None,
) -> Decision:
    """Needs no solver and no forecast, so a caller whose deadline has passed can use it too."""
    seen, memory = with_feedback(site, seen, memory)
    if state is None:
        with suppress(Exception):
            state = state_of(site, seen)
    rated, estimate = site, memory.estimate
    site = site.as_learned(estimate, seen.overrides, seen.now)
    present = expected_now(site, seen, forecast)
    # The last plan may be from before a machine was lost.
    planned = None if estimate.lost else from_last_plan(site, seen, memory.last_plan)
    remedy = "following the last good plan" if planned is not None else "serving the load by rule"
    asked = by_rule(site, seen, present, _last_kw(site, memory)) if planned is None else planned
    source = "rule" if planned is None else "last_plan"
    trouble = f"No new plan ({cause}); {remedy}."
    advice = unplanned_advice(site, seen, memory, state, asked, present, estimate, source, trouble)
    advice = _with_batteries(site, seen, advice, None if planned is None else memory.last_plan)
    memory = memory.after(rated, advice)
    words = explain(site, advice, memory.machines, None, fallback_reason(advice))
    return Decision(replace(advice, explanation=words), memory, state, forecast)
