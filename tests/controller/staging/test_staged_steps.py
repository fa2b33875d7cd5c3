from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from controller.advice.decision import ControllerState
from controller.cycle import Controller
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event
from controller.plant.availability import Override
from controller.qp.solvers import solve
from controller.realtime.fallback import fallback_decision
from controller.staging.records import MachineRecord
from controller.staging.schedule import Schedule, Stage
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.score import score
from tests.support.small_plants import (
    LIMITS,
    PERFECT,
    at,
    broken_solver,
    chillers,
    observed,
    run_steps,
    running,
    scenario_of,
    small_site,
    tank,
)

pytestmark = pytest.mark.slow

NOISY = ForecastChoice("martingale", 0.25)
JAGGED = np.random.default_rng(1).uniform(0.05, 0.15, 72)
DAILY = 1400 + 900 * np.sin(np.arange(24) * np.pi / 12)


def schedule_of(decisions):
    return Schedule(tuple(Stage(d.advice.time, d.advice.machines) for d in decisions))


def shortest_spell(decisions):
    """In steps, leaving out the spells that the run's ends cut off."""
    spells = [
        [len(list(run)) for _, run in groupby(m.on for m in told)][1:-1]
        for told in schedule_of(decisions).by_machine.values()
    ]
    return min(length for lengths in spells for length in lengths)


def jagged(group, step=60, hours=72):
    site = small_site(group, cold=tank(5000), step=step)
    return scenario_of(site, hours, cooling=DAILY, price=JAGGED)


def test_without_limits_the_totals_are_exactly_the_plans():
    decisions, _ = run_steps(jagged(chillers()), NOISY)
    for decision in decisions:
        total, machines = decision.advice.output_kw["chiller"], decision.advice.machines
        assert total == decision.plan.output_kw["chiller"][0]
        assert sum(machine.output_kw for machine in machines) == pytest.approx(total, abs=0.11)
        assert all(machine.load <= 1.0002 for machine in machines)
    assert shortest_spell(decisions) == 1


@pytest.mark.parametrize("step", [60, 30, 15])
def test_limits_hold_and_cost_no_cooling(step):
    decisions, dispatch = run_steps(jagged(chillers(**LIMITS), step, hours=48), NOISY)
    assert shortest_spell(decisions) * step >= 120
    for decision in decisions:
        total, machines = decision.advice.output_kw["chiller"], decision.advice.machines
        assert all(0.25 <= m.load <= 1 if m.on else m.load == 0 for m in machines)
        assert sum(machine.output_kw for machine in machines) == pytest.approx(total)
        assert total == pytest.approx(decision.plan.output_kw["chiller"][0], abs=1.01)
    assert dispatch.unmet_kw["cooling"].max() == 0


def test_wear_stays_even():
    decisions, _ = run_steps(jagged(chillers(**LIMITS), hours=144))
    hours = [record.run_hours(at(144)) for record in decisions[-1].memory.machines.values()]
    assert len(hours) == 3
    assert max(hours) - min(hours) < 0.15 * max(hours)


# One cheap hour, at 03:00, tempts a start whose minimum run would reach into 04:00.
TEMPTING = [0.3] * 3 + [0.05] + [0.3] * 4 + [0.1] * 16


def test_no_machine_is_started_whose_minimum_run_would_set_a_peak():
    electric = [1000] * 4 + [1800] * 2 + [1000] * 18
    site = small_site(chillers(**LIMITS), cold=tank(7000), demand=10)
    _, dispatch = run_steps(scenario_of(site, 12, cooling=800, electric=electric, price=TEMPTING))
    assert dispatch.grid_kw.max() == pytest.approx(1800, abs=0.5)


def test_no_machine_is_started_whose_minimum_run_would_spoil_an_event():
    program = Cbp({7: 20.0}, {"2025-07": 150.0}, hours=(0, 24), raise_baseline=False)
    site = small_site(chillers(**LIMITS), cold=tank(7000), programs=(program,))
    scenario = scenario_of(site, 12, (Event("e", at(4), at(6)),), cooling=800, price=TEMPTING)
    assert score(scenario, run_steps(scenario)[1]).worst_delivery >= 1.04


def test_a_rest_is_cut_short_only_for_load():
    """Chiller 2 stopped an hour ago, and now its twin fails without warning."""
    for level, note in ((0, "rest_cut_short"), (4000, "resting")):
        site = small_site(chillers(2, **LIMITS), cold=tank(level))
        records = {
            "chiller 1": MachineRecord(True, at(-9)),
            "chiller 2": MachineRecord(False, at(-1)),
        }
        outage = (Override("chiller 1", "out_of_service", at(0), at(9)),)
        scenario = scenario_of(site, 1, overrides=outage, cooling=800)
        decision = step_from(scenario, ControllerState(machines=records))
        assert decision.advice.machines[1].note == note
        assert decision.plan.unmet_kw["cooling"].max() < 0.01
        seen = observed(scenario)
        fallback = fallback_decision(site, seen, ControllerState(machines=records), "late").advice
        assert fallback.machines[1].note == note


def step_from(scenario, memory):
    site = scenario.site
    controller = Controller(site, PERFECT.forecaster(site, scenario.history))
    return controller.step(observed(scenario), memory)


def test_a_load_under_the_minimum_is_still_served_without_a_tank():
    decisions, dispatch = run_steps(scenario_of(small_site(chillers(**LIMITS)), 4, cooling=60))
    assert all(running(d.advice) == ["chiller 1"] for d in decisions)
    assert dispatch.unmet_kw["cooling"].max() == 0


def test_overrides_are_honoured_by_name():
    overrides = (
        Override("chiller 1", "out_of_service", at(3), at(20)),
        Override("chiller 3", "forced_on", at(5), at(15)),
    )
    decisions, _ = run_steps(replace(jagged(chillers(**LIMITS), hours=24), overrides=overrides))
    assert not any("chiller 1" in running(d.advice) for d in decisions[3:20])
    assert all("chiller 3" in running(d.advice) for d in decisions[5:15])


def test_fallbacks_are_staged_and_remembered():
    decisions, dispatch = run_steps(jagged(chillers(**LIMITS)), run_solver=broken_solver)
    assert {decision.advice.source for decision in decisions} == {"rule"}
    assert shortest_spell(decisions) >= 2
    assert all(m.load >= 0.25 for d in decisions for m in d.advice.machines if m.on)
    assert dispatch.unmet_kw["cooling"].max() == 0


def test_a_refit_that_fails_keeps_the_plan_and_rounds_up():
    calls = []

    def once(qp, solver):
        calls.append(solver)
        return (solve if len(calls) == 1 else broken_solver)(qp, solver)

    site = small_site(chillers(**LIMITS))
    (decision,), _ = run_steps(scenario_of(site, 1, cooling=60), run_solver=once)
    assert len(calls) > 1
    assert (decision.advice.quality, decision.advice.output_kw) == (
        "optimal",
        {"chiller": 250},
    )


def test_the_preview_foretells_what_later_steps_do():
    site = small_site(chillers(**LIMITS))
    decisions, _ = run_steps(scenario_of(site, 20, cooling=[900] * 8 + [2500] * 6 + [400] * 10))
    changes = [change for change in decisions[0].advice.switches if change.time < at(20)]
    forecasts_to_record, made = (
        [(c.time, c.machine.name, c.machine.on) for c in listed]
        for listed in (changes, schedule_of(decisions).changes)
    )
    assert forecasts_to_record == made
    assert [(c.time, c.machine.name) for c in changes if c.machine.on] == [
        (at(8), "chiller 2"),
        (at(8), "chiller 3"),
    ]
