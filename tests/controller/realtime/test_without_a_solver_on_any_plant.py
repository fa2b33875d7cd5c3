"""Corrections, the fallback and the timer, with batteries, generators, steam and ice."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from controller.advice.decision import ControllerState
from controller.cycle import Controller
from controller.plant.availability import Override
from controller.plant.live import LiveReadings
from controller.qp.solvers import solve
from sim.true_plant import TruePlant
from tests.support.small_plants import (
    PERFECT,
    at,
    battery,
    broken_solver,
    case_of,
    engine,
    ice_plant,
    observed,
    run_steps,
    table,
    tariff,
)

GAS = tariff(gas_price="0.04 USD/kWh")
PEAK = tariff(demand_charge="20 USD/kW")
BOILER = table("boilers", capacity="5 MW", efficiency=0.8)
CHILLED = table("chillers", count=2, capacity="1 MW", power="0.2 kW/kW")
CHILLED += table("cold_tank", capacity="10 MWh", max_rate="2 MW")
COGENERATION = (
    GAS
    + PEAK
    + engine(heat="1.2 kW/kW", network="steam", rejects_heat=True, min_load=0.5, min_rest="4 h")
    + table("boilers", capacity="5 MW", efficiency=0.8, network="steam")
    + table("heat_exchangers", capacity="2 MW")
    + table("absorption_chillers", name="absorber", capacity="1 MW", cop=1.0, network="steam")
    + table("grid", export_limit="0 kW")
    + CHILLED
)
CAMPUS = {"electric": [1200, 600] * 12, "cooling": 1200, "heating": 400, "steam": 500}


def by_half_day(night, day):
    return [night] * 12 + [day] * 12


def controller_of(case, run_solver=solve):
    return Controller(case.site, PERFECT.forecaster(case.site, case.history), run_solver)


def correction(case, more_kw=0.0, earlier_kw=0.0, peak_kw=0.0, **loads):
    """The first step's advice, and its correction at half past. The grid is `more_kw` above the
    plan now, and was `earlier_kw` above it until now."""
    controller = controller_of(case)
    peaks = tuple(replace(peak, kw=peak_kw) for peak in case.fresh_peaks)
    step = controller.step(replace(observed(case), peak_corrections=peaks), ControllerState())
    planned, time = step.advice, at(0.5)
    levels, grid_kw = case.site.plant.initial_levels, planned.grid_kw
    live = LiveReadings(time, levels, loads, grid_kw + more_kw, time, *[grid_kw + earlier_kw] * 2)
    return planned, controller.correct(live, step).advice


@pytest.mark.parametrize(
    ("more_kw", "moved"),
    [(30, [True, False, False]), (150, [True, True, False]), (2000, [True, True, True])],
)
def test_the_battery_moves_first_then_the_generator_and_then_a_chiller(more_kw, moved):
    # The engine's power costs more than the grid's, so it makes only what holds the peak.
    case = case_of(
        GAS + PEAK + battery() + engine() + CHILLED, electric=1300, cooling=1000, price=0.09
    )
    planned, fixed = correction(case, earlier_kw=more_kw, peak_kw=1000)
    changes = [
        fixed.discharge_kw["battery"] - planned.discharge_kw["battery"],
        fixed.output_kw["engine"] - planned.output_kw["engine"],
        planned.output_kw["chiller"] - fixed.output_kw["chiller"],
    ]
    assert [kw > 1 for kw in changes] == moved
    assert fixed.explanation.reason == "hold_peak"
    if not moved[-1]:
        assert sum(changes) == approx(more_kw, abs=0.1)


def test_a_running_generator_holds_the_import_limit():
    case = case_of(GAS + engine() + table("grid", import_limit="1 MW"), electric=1300, price=0.05)
    _, fixed = correction(case, 200)
    assert fixed.output_kw["engine"] == approx(500, abs=0.1)
    assert fixed.explanation.reason == "import_limit"


def test_a_correction_starts_no_generator():
    text = GAS + engine() + table("grid", import_limit="1 MW")
    planned, fixed = correction(case_of(text, electric=900, price=0.05), 300)
    assert not any(machine.on for machine in (*planned.machines, *fixed.machines))


def test_a_generator_that_is_raised_for_its_heat_keeps_the_export_limit():
    text = GAS + engine(heat="1 kW/kW") + BOILER + table("grid", export_limit="100 kW")
    _, fixed = correction(case_of(text, electric=500, heating=400, price=0.2), heating=1500)
    assert fixed.output_kw["engine"] == approx(600, abs=1) and fixed.output_kw["boiler"] >= 899


def test_ice_makers_return_to_cooling_when_load_would_be_lost():
    case = case_of(
        ice_plant(initial_level=0), cooling=[0] * 3 + [1500] * 21, price=[0.01] * 3 + [1] * 21
    )
    planned, fixed = correction(case, cooling=1800)
    assert [machine.mode for machine in planned.machines] == ["ice", "ice"]
    assert [(machine.on, machine.mode) for machine in fixed.machines] == [(True, "")] * 2
    assert fixed.output_kw["chiller"] >= 1800 and not fixed.shortages


@pytest.mark.parametrize("has_feedback", [False, True])
def test_after_a_trip_the_loads_are_served(has_feedback):
    case = case_of(COGENERATION + battery(), 2, **CAMPUS | {"electric": 1500, "price": 0.2})
    trip = Override("engine 1", "out_of_service", at(1.25), at(9))
    truth = TruePlant(case.site.plant, {}, (trip,), has_feedback, reading_minutes=15)
    decisions, done = run_steps(replace(case, truth=truth))
    assert all(kw.max() < 0.01 for kw in done.unmet_kw.values())
    assert done.output_kw["engine"] == approx([1000, 250], abs=1)
    # Once the trip is known, the plan sees that the battery cannot save the peak.
    assert (done.discharge_kw["battery"][1] > 30) != has_feedback
    assert ("engine 1" in decisions[-1].advice.faults) == has_feedback


ELECTRODE = table("electric_boilers", capacity="2 MW", efficiency=1.0)
PLANTS = {
    "cogeneration": (COGENERATION, CAMPUS | {"price": 0.2}),
    "district heat": (
        GAS
        + engine(count=2, heat="1 kW/kW", min_load=0.6)
        + BOILER
        + ELECTRODE
        + table("hot_tank", capacity="4 MWh", max_rate="1 MW")
        + table("grid", import_limit="500 kW", export_limit="1500 kW"),
        {"heating": by_half_day(2500, 1500), "price": by_half_day(0.01, 0.2)},
    ),
    "island": (
        GAS + engine(count=2, min_load=0.3) + table("grid", import_limit="500 kW"),
        {"electric": by_half_day(400, 1700), "price": 0.01},
    ),
    "ice": (
        ice_plant(4) + table("grid", import_limit="700 kW"),
        {"electric": 100, "cooling": by_half_day(1500, 2900)},
    ),
    "solar": (
        PEAK + battery() + table("solar", capacity="200 kW") + table("grid", export_limit="50 kW"),
        {"electric": 40, "solar": by_half_day(0, 200)},
    ),
}


@pytest.mark.parametrize("is_timer", [False, True], ids=["fallback", "timer"])
@pytest.mark.parametrize(("text", "series"), PLANTS.values(), ids=PLANTS)
def test_the_commands_serve_the_load_within_the_limits(text, series, is_timer):
    case = case_of(text, 24, control={"policy": "timer" if is_timer else "default"}, **series)
    decisions, done = run_steps(case, run_solver=solve if is_timer else broken_solver)
    plant, given = case.site.plant, [decision.advice for decision in decisions]
    assert {advice.source for advice in given} == {"timer" if is_timer else "rule"}
    assert all(kw.max() < 0.01 for kw in done.unmet_kw.values())
    # The simulated plant would hold the limits by itself, so the commands are checked.
    asked = np.array([plant.drawn_kw(a.output_kw, a.targets.air) for a in given])
    asked = asked + case.conditions.electric
    assert asked.max() <= plant.grid.import_limit_kw + 1
    assert asked.min() >= -plant.grid.export_limit_kw - 1
    assert done.grid_kw.min() >= -plant.grid.export_limit_kw - 0.01
    assert all(advice.explanation.why for advice in given)


@pytest.mark.parametrize("policy", ["default", "timer"])
def test_a_generator_is_not_stopped_where_that_would_set_the_peak(policy):
    series = {"electric": 2000, "price": [0.2] + [0.01] * 23}
    case = case_of(GAS + PEAK + engine(min_load=0.5), 3, control={"policy": policy}, **series)
    assert run_steps(case, run_solver=broken_solver)[1].output_kw["engine"] == approx([1000] * 3)


def test_the_fallback_turns_a_generator_down_when_its_heat_has_nowhere_to_go():
    text = GAS + engine(heat="1 kW/kW", min_load=0.5) + BOILER
    case = case_of(text, 3, heating=[1200, 700, 300], price=0.2)
    decisions, _ = run_steps(case, run_solver=broken_solver)
    assert [d.advice.output_kw["engine"] for d in decisions] == approx([1000, 700, 0])


def test_a_battery_follows_the_last_good_plan():
    case = case_of(battery(), electric=100, price=[0.1, 0.5] + [0.1] * 22)
    first = controller_of(case).step(observed(case), ControllerState())
    seen = replace(observed(case, 1), levels_kwh={"battery": first.plan.level_kwh["battery"][0]})
    advice = controller_of(case, broken_solver).step(seen, first.memory).advice
    assert advice.source == "last_plan" and advice.discharge_kw["battery"] == approx(50, abs=0.1)
