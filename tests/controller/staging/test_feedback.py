from dataclasses import replace

import pytest

from controller.advice.decision import ControllerState
from controller.cycle import Controller
from controller.explain.plant_findings import machine_trouble_text
from controller.plant.live import MachineReport
from tests.support.small_plants import (
    LIMITS,
    PERFECT,
    ZONE,
    at,
    broken_solver,
    chillers,
    observed,
    running,
    scenario_of,
    small_site,
)

SITE = small_site(chillers(**LIMITS))
SCENARIO = scenario_of(SITE, 12)
CONTROLLER = Controller(SITE, PERFECT.forecaster(ZONE, SCENARIO.history))


def step(hour, memory=None, reports=None, *, controller=CONTROLLER, **seen):
    names = {f"chiller {number}": report for number, report in (reports or {}).items()}
    seen = replace(observed(SCENARIO, hour), machines=names, **seen)
    return controller.step(seen, memory or ControllerState())


def said(on, hour, **more):
    return MachineReport(on, at(hour), at(hour), **more)


def test_staging_starts_from_what_really_runs():
    first = step(0)
    assert running(first.advice) == ["chiller 1", "chiller 2"]
    second = step(1, first.memory, {1: said(False, 0.9), 2: said(True, 0.9), 3: said(True, 0.9)})
    assert running(second.advice) == ["chiller 2", "chiller 3"]
    assert (second.advice.explanation.now[:3], second.advice.faults) == ("run", {})


def test_a_report_from_before_the_machine_could_respond_is_not_held_against_it():
    first = step(0)
    second = step(1, first.memory, {1: said(False, 0.02)}, is_auto=True)
    assert (running(second.advice), second.advice.faults) == (running(first.advice), {})


@pytest.mark.parametrize("solver", [(), (broken_solver,)])
def test_an_unavailable_machine_is_planned_around_until_it_is_back(solver):
    controller = Controller(SITE, CONTROLLER.forecasts, *solver)
    down = step(0, None, {1: MachineReport(available=False)}, controller=controller)
    assert running(down.advice) == ["chiller 2", "chiller 3"]
    assert machine_trouble_text(SITE, down.advice).startswith(
        "chiller 1 reports that it is unavailable"
    )
    back = step(1, down.memory, {1: MachineReport(available=True)}, controller=controller)
    assert (back.advice.machines[0].note, machine_trouble_text(SITE, back.advice)) == ("", "")


@pytest.mark.parametrize("report", [said(False, 0.5), said(True, 0.5, output_kw=100)])
def test_in_auto_mode_a_machine_that_does_not_follow_is_replaced_and_later_tried_again(report):
    second = step(1, step(0).memory, {1: report}, is_auto=True)
    assert running(second.advice) == ["chiller 2", "chiller 3"]
    assert second.advice.faults["chiller 1"].kind == "not_running"
    third = step(4, second.memory, {1: said(False, 3.9)}, is_auto=True)
    assert third.advice.machines[0].note == "out_of_service"
    assert step(5, third.memory, {1: said(False, 4.9)}, is_auto=True).advice.faults == {}


def test_in_auto_mode_a_machine_that_will_not_stop_is_counted_on():
    second = step(1, step(0).memory, {3: said(True, 0.5)}, is_auto=True)
    assert second.advice.faults["chiller 3"].kind == "not_stopping"
    assert second.advice.machines[2].note == "forced_on"
    assert step(2, second.memory, {3: said(False, 1.5)}, is_auto=True).advice.faults == {}


@pytest.mark.parametrize(("minute", "is_held"), [(55, True), (0.1, False)])
def test_a_run_time_counts_from_the_real_start(minute, is_held):
    site = small_site(chillers(min_load=0.1, min_run_minutes=60))
    scenario = scenario_of(site, 2, cooling=[2500] + [300] * 23)
    controller = Controller(site, PERFECT.forecaster(scenario.site, scenario.history))
    first = controller.step(replace(observed(scenario), seconds_in=60 * minute), ControllerState())
    second = controller.step(replace(observed(scenario, 1), seconds_in=5), first.memory)
    notes = {machine.note for machine in second.advice.machines}
    assert len(running(first.advice)) == 3
    assert (notes == {"minimum_run"}) == is_held
