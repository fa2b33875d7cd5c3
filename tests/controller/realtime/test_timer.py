"""A 10,000 kWh tank that gives 6,000 from 10:00 to 20:00, beside 1,500 kW of cooling."""

from dataclasses import replace

import pytest

from controller.plant.availability import Override
from controller.realtime.timer_rule import timer_turn
from controller.site import Timer
from sim.backtest.timer_run import timer_dispatch
from tests.support.small_plants import (
    LIMITS,
    at,
    chillers,
    machines,
    run_steps,
    scenario_of,
    small_site,
    tank,
)


def timed(*groups, level=10_000.0, **changes):
    site = small_site(
        *(groups or [chillers()]), cold=tank(level), timer=Timer(depth=0.6), **changes
    )
    return site.with_control(policy="timer", learn=False)


@pytest.mark.parametrize("step", [60, 30])
def test_it_draws_and_refills_evenly_and_the_reference_case_does_the_same(step):
    scenario = scenario_of(timed(step=step), 34, price=[0.5, 0.01])
    decisions, done = run_steps(scenario)
    hourly = [1500] * 10 + [1500 - 600] * 10 + [1500 + 6000 / 14] * 14
    assert done.output_kw["chiller"][:: 60 // step] == pytest.approx(hourly)
    assert timer_dispatch(scenario).grid_kw == pytest.approx(done.grid_kw)
    assert {(d.advice.quality, d.advice.source) for d in decisions} == {("optimal", "timer")}


def test_its_sentences():
    texts = [d.advice.explanation.text for d in run_steps(scenario_of(timed(), 22))[0]]
    assert texts[5].endswith("tank steady, because the timer keeps the tank full until 10:00.")
    assert texts[11] == (
        "Run chiller 1 and 2 at 45%, and draw 600 kW from the cold tank, because the timer draws "
        "the tank until 20:00."
    )
    assert "put 429 kW into the cold tank, because the timer refills the tank until" in texts[21]


def test_hours_may_run_over_midnight():
    timer = Timer(22 * 60, 2 * 60, 0.4)
    assert timer_turn(timer, tank(0), 10_000, 22 * 60, 60).flow_kw == 1000
    assert timer_turn(timer, tank(0), 6000, 2 * 60, 60).flow_kw == -200


def test_in_an_outage_the_tank_serves_the_load_whatever_the_hour():
    out = tuple(Override(f"chiller {n}", "out_of_service", at(0), at(9)) for n in (1, 2))
    scenario = scenario_of(timed(level=1200.0), 3, overrides=out)
    decisions, done = run_steps(scenario)
    assert done.unmet_kw["cooling"] == pytest.approx([0, 0, 300])
    assert timer_dispatch(scenario).unmet_kw["cooling"] == pytest.approx([0, 0, 300])
    assert [d.advice.explanation.reason for d in decisions] == ["capacity"] * 2 + ["unmet_load"]


def test_a_draw_never_replaces_heat_recovery():
    groups = (
        chillers(),
        machines("hrc", "hrc", 1, 2000.0, 0.3, heat=1.25),
        machines("boiler", "boiler", 1, 2000.0, 0.0, heat=1.0, gas=1.2),
    )
    done = run_steps(scenario_of(timed(*groups), 11, heating=1500))[1]
    assert done.output_kw["hrc"] == pytest.approx([1200] * 11)
    assert done.output_kw["chiller"] == pytest.approx([300] * 10 + [0])


def test_no_machine_runs_under_its_minimum_load():
    site = replace(timed(chillers(**LIMITS)), timer=Timer(0, 10 * 60, 0.6))
    decisions, done = run_steps(scenario_of(site, 1, cooling=700))
    assert done.output_kw["chiller"] == pytest.approx([0])
    assert decisions[0].advice.explanation.why.endswith("as far as the machines' limits allow")
