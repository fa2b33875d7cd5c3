"""The advice of a step under the timer policy."""

from dataclasses import replace
from functools import partial

import numpy as np

from controller.advice.decision import ControllerState, Decision
from controller.advice.record import Advice, Explanation
from controller.explain.reasons import NO_TANK, Reason
from controller.explain.sentence import action_text
from controller.explain.words import amount, time_of_day
from controller.forecast import Forecast
from controller.market.tariff import ALL_HOURS
from controller.plant.availability import in_service_kw
from controller.plant.generation import within_connection
from controller.plant.loads import grid_load
from controller.plant.storage import Storage
from controller.realtime.rules import expected_now, room_kw
from controller.realtime.timer_rule import TimerFlow, timer_outputs, timer_turn
from controller.realtime.unplanned import unplanned_advice, with_battery_commands
from controller.site import Site
from controller.state import Observations, State

# A smaller flow, as a share of the network's capacity, is not mentioned.
_NEGLIGIBLE = 0.002


def timer_decision(
    rated: Site, seen: Observations, memory: ControllerState, state: State, forecast: Forecast
) -> Decision:
    """The timer uses the forecast only for the present interval."""
    site = rated.as_learned(state.estimate, seen.overrides, seen.now)
    plant, interval = site.plant, site.interval(seen.now)
    present = expected_now(site, seen, forecast)
    clock = int(interval.minute_of_day[0]), interval.step_minutes
    levels = {tank: seen.levels_kwh.get(tank.name, np.nan) for tank in plant.storage}
    turns = {tank: timer_turn(site.timer, tank, level, *clock) for tank, level in levels.items()}
    most = in_service_kw(plant, seen.overrides, interval, present.air)
    room = room_kw(site, seen)
    rule = partial(
        timer_outputs,
        plant,
        {tank.name: turn.flow_kw for tank, turn in turns.items()},
        room,
        present.loads_kw,
        present.air,
        site.tariff.rule_prices(present.price),
    )
    generated = present.generated_kw(site, most)
    if generated and site.tariff.has_demand_charge:
        grid_kw = grid_load(plant, present.conditions, rule(most, generated))[0]
        if grid_kw > state.peaks_kw[ALL_HOURS]:  # turning down would set the month's peak
            last = {n: min(memory.last_output_kw.get(n, 0.0), most[n][0]) for n in generated}
            generated = {name: max(kw, last[name]) for name, kw in generated.items()}
    asked = within_connection(plant, present.conditions, rule, most, room, generated)
    advice = unplanned_advice(site, seen, memory, state, asked, present, state.estimate, "timer")
    commanded = {tank.name: turn.flow_kw for tank, turn in turns.items() if tank.is_commanded}
    discharge = plant.discharges_kw(present.loads_kw, advice.output_kw, commanded)
    advice = with_battery_commands(advice, discharge, advice.local_limits)
    memory, flows = memory.after(rated, advice), {}
    reason = NO_TANK if plant.served else Reason("timer", "the timer has no storage to run")
    # As with a plan, the sentence is about the first tank.
    for battery in plant.batteries:
        flows[battery.name] = discharge[battery.name]
        reason = Reason("timer", f"the timer {_action(site, turns[battery], 0.0, 'battery')}")
    for tank in plant.tanks[:1]:
        flow, network = advice.discharge_kw[tank.name], tank.network
        if not np.isnan(levels[tank]):
            take, give = plant.tank_limits_kw(network, seen.levels_kwh, interval.step_hours)
            flow = max(min(flow, give), -take)
        flows[tank.name] = flow if abs(flow) > _NEGLIGIBLE * plant.capacity_kw(network) else 0.0
        asked_flow = present.loads_kw[network] - plant.made_kw(network, asked)
        reason = _reason(site, advice, tank, turns[tank], asked_flow, levels[tank])
    for short in advice.shortages[:1]:
        lack = amount(site.units.of(short.network), short.kwh / interval.step_hours)
        reason = Reason("unmet_load", f"the plant falls {lack} short of the {short.network} load")
    now = action_text(site, advice, memory.machines, flows, advice.time)
    advice = replace(advice, explanation=Explanation(now, reason.text, reason.code))
    return Decision(advice, memory, state, forecast)


def _action(site: Site, turn: TimerFlow, least_kw: float, storage: str) -> str:
    is_moving = abs(turn.flow_kw) > least_kw
    if turn.phase == "draw":
        action = f"draws the {storage}" if is_moving else "keeps the rest of the charge"
        return f"{action} until {time_of_day(site.timer.end)}"
    action = f"refills the {storage}" if is_moving else f"keeps the {storage} full"
    return f"{action} until {time_of_day(site.timer.start)}"


def _reason(
    site: Site, advice: Advice, tank: Storage, turn: TimerFlow, asked_flow_kw: float, level: float
) -> Reason:
    """`asked_flow_kw` is the tank's flow before the machines were staged."""
    if np.isnan(level):
        return Reason("timer", "the timer cannot see the tank's level")
    least = _NEGLIGIBLE * site.plant.capacity_kw(tank.network)
    text = f"the timer {_action(site, turn, least, 'tank')}"
    if asked_flow_kw > turn.flow_kw + least:
        return Reason("capacity", f"the machines in service can make no more, though {text}")
    if abs(advice.discharge_kw[tank.name] - asked_flow_kw) > least:
        text += ", as far as the machines' limits allow"
    return Reason("timer", text)
