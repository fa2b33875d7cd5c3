"""The advice of a step under the timer policy."""

from dataclasses import replace

import numpy as np

from controller.advice.decision import ControllerState, Decision
from controller.advice.record import Advice, Explanation
from controller.explain.reasons import Reason
from controller.explain.sentence import action_text
from controller.explain.words import amount, time_of_day
from controller.forecast import Forecast
from controller.plant.availability import output_range
from controller.plant.machines import Air, Side
from controller.policy.timer import Turn, timer_outputs, timer_turn
from controller.realtime.unplanned import expected_loads, unplanned_advice
from controller.site import Site
from controller.state import Observations, State

# As a share of the plant's cooling capacity: a flow that is not worth a word.
_TRACE = 0.002


def timer_decision(
    rated: Site, seen: Observations, memory: ControllerState, state: State, forecast: Forecast
) -> Decision:
    """Of the forecast it takes only the present interval's loads."""
    site = rated.as_learned(state.estimate, seen.overrides, seen.now)
    plant, present = site.plant, site.interval(seen.now)
    loads, level = expected_loads(site, seen, forecast), seen.levels_kwh.get("cooling", np.nan)
    minute = int(present.minute_of_day[0])
    turn = timer_turn(site.timer, plant.cold_tank, level, minute, present.step_minutes)
    most = {g.name: output_range(g, seen.overrides, present, Air()).most_kw for g in plant.groups}
    asked = timer_outputs(plant, turn.flow_kw, loads, most)
    advice = unplanned_advice(
        site, seen, memory, state, asked, loads, estimate=state.estimate, source="timer"
    )
    memory = memory.after(rated, advice)

    flows: dict[Side, float] = {}
    if tank := plant.cold_tank:
        flow, hours = advice.discharge_kw["cooling"], present.step_hours
        if not np.isnan(level):
            room_kw = max(tank.max_kwh - level, 0.0) / hours
            flow = max(min(flow, tank.most_discharge_kw(level, hours)), -room_kw)
        flows["cooling"] = flow if abs(flow) > _TRACE * plant.capacity_kw("cooling") else 0.0
    asked_flow = loads["cooling"] - plant.made_kw("cooling", asked)
    reason = _reason(site, advice, turn, asked_flow, level)
    now = action_text(site, advice, memory.machines, flows, advice.time)
    advice = replace(advice, explanation=Explanation(now, reason.text, reason.code))
    return Decision(advice, memory, state, forecast)


def _reason(site: Site, advice: Advice, turn: Turn, asked_flow_kw: float, level: float) -> Reason:
    """`asked_flow_kw` is the tank's before the machines were staged."""
    if advice.shortages:
        side, kwh = advice.shortages[0].side, advice.shortages[0].kwh
        lack = amount(site.units.of(side), kwh * 60 / site.control.step_minutes)
        return Reason("unmet_load", f"the plant falls {lack} short of the {side} load")
    if site.plant.cold_tank is None:
        return Reason("load", "with no cold tank the machines must follow the load")
    if np.isnan(level):
        return Reason("timer", "the timer cannot see the tank's level")
    trace = _TRACE * site.plant.capacity_kw("cooling")
    start, end = time_of_day(site.timer.start), time_of_day(site.timer.end)
    is_moving = abs(turn.flow_kw) > trace
    if turn.phase == "draw":
        text = "draws the tank" if is_moving else "keeps the rest of the charge"
        text = f"the timer {text} until {end}"
    else:
        text = (
            f"the timer {'refills the tank' if is_moving else 'keeps the tank full'} until {start}"
        )
    if asked_flow_kw > turn.flow_kw + trace:
        return Reason("capacity", f"the machines in service can make no more, though {text}")
    if abs(advice.discharge_kw["cooling"] - asked_flow_kw) > trace:
        text += ", as far as the machines' limits allow"
    return Reason("timer", text)
