import json
from dataclasses import replace

import pytest

from cefctl.inputs import load_scenario
from controller.cycle import Controller
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event
from controller.plant.availability import Override
from controller.studies.plant_flexibility import PlantFlexibility
from sim.backtest.closed_loop import closed_loop
from sim.physics import Demand, respond
from sim.plant import SimulatedPlant
from tests.support.small_plants import (
    LIMITS,
    PERFECT,
    at,
    broken_solver,
    chillers,
    first_decision,
    machines,
    run_steps,
    scenario_of,
    small_site,
    tank,
)

pytestmark = pytest.mark.slow

# Four cheap hours, in which the plan fills the tank as fast as it can.
CHEAP_NOW = [0.1] * 4 + [0.2] * 20


def estimate(site, **scenario):
    figures = PlantFlexibility().estimate(first_decision(site, **scenario))
    return {
        name.removeprefix("plant_"): list(value.values()) if isinstance(value, dict) else value
        for name, value in json.loads(json.dumps(figures, allow_nan=False)).items()
    }


def about(*values):
    return pytest.approx(list(values), abs=0.6)


def test_without_a_tank_nothing_can_move():
    found = estimate(small_site(chillers()))
    assert found["shed_kw"] == found["raise_kw"] == found["shed_cost_usd"] == [0, 0, 0]


@pytest.mark.parametrize("step", [60, 30, 15])
def test_shedding_is_bounded_by_the_machines_and_then_by_the_tank(step):
    """The plan makes 3,000 kW for a load of 1,500. With 2,000 kWh stored, all of it can stop for an
    hour; over two hours 500 kW must go on, and over four 1,000. It is bought back at 0.2."""
    site = small_site(chillers(), cold=tank(2000), step=step)
    found = estimate(site, price=CHEAP_NOW)
    assert found["shed_kw"] == about(600, 500, 400)
    assert found["shed_cost_usd"] == found["shed_energy_usd"] == about(60, 100, 160)
    assert found["raise_kw"] == [0, 0, 0]


def test_raising_is_bounded_by_the_room_in_the_tank():
    """The plan rests on 8,000 of 10,000 kWh for four peak hours: 2,000 kWh of room and 1,500 kW of
    load allow 3,000 kW for an hour, 2,500 for two and 2,000 for four."""
    found = estimate(small_site(chillers(), cold=tank(8000)), price=[0.3] * 4 + [0.1] * 20)
    assert found["raise_kw"] == about(600, 500, 400)
    assert found["raise_cost_usd"] == about(120, 200, 320)
    assert found["shed_kw"] == [0, 0, 0]


def test_a_new_peak_is_charged():
    """The plan is flat, so every kW raised is a kW of peak at 10 USD."""
    site = small_site(chillers(), cold=tank(5000), demand=10)
    found = estimate(site)
    assert found["raise_kw"][0] > 250
    assert found["raise_demand_usd"][0] == pytest.approx(10 * found["raise_kw"][0], abs=1)


def test_raising_in_an_event_loses_its_payment():
    """From 1.05 of 280 kW at 20 USD to the penalty of -0.6."""
    program = Cbp({7: 20.0}, {"2025-07": 280.0}, hours=(0, 24), raise_baseline=False)
    site = small_site(chillers(), cold=tank(5000), programs=(program,))
    found = estimate(site, events=(Event("e", at(0), at(1)),))
    assert found["raise_cbp_usd"][0] == pytest.approx(1.65 * 280 * 20, rel=0.005)


def test_cooling_that_is_needed_later_is_not_shed():
    """From the fifth hour the load needs all that the machines can make by then."""
    site = small_site(chillers(), cold=tank(0))
    assert estimate(site, cooling=[1500] * 4 + [4500] * 4 + [1500] * 16)["shed_kw"] == [0, 0, 0]


def test_heat_recovery_sheds_only_onto_boilers():
    recovery = machines("hrc", "hrc", 1, 1000.0, 0.3, heat=1.3)
    boiler = machines("boiler", "boiler", 1, 2000.0, 0.0, heat=1.0, gas=1.25)
    loads = {"cooling": 1000, "heating": 1300}
    assert estimate(small_site(chillers(), recovery), **loads)["shed_kw"] == [0, 0, 0]
    found = estimate(small_site(chillers(), recovery, boiler), **loads)
    assert found["shed_kw"] == about(100, 100, 100)
    assert found["shed_cost_usd"][0] == pytest.approx(1300 * 1.25 * 0.05 - 100 * 0.1, abs=0.2)


def test_machines_that_may_not_stop_are_not_shed():
    started = estimate(small_site(chillers(**LIMITS), cold=tank(4000)), price=CHEAP_NOW)
    assert started["shed_kw"][0] == pytest.approx(0.75 * 600, abs=0.6)
    forced = (Override("chiller 1", "forced_on", at(0), at(9)),)
    found = estimate(small_site(chillers(), cold=tank(4000)), price=CHEAP_NOW, overrides=forced)
    assert found["shed_kw"][0] == pytest.approx(600 - 20, abs=0.6)


def test_what_cannot_be_had_is_none_with_a_reason():
    site = small_site(chillers(), cold=tank(2000), horizon=3)
    found = estimate(site)
    assert (found["shed_kw"][2], found["error"]) == (None, "the plan does not reach 4 hours ahead")
    (fallback,), _ = run_steps(scenario_of(site, 1), run_solver=broken_solver)
    assert PlantFlexibility().estimate(fallback)["plant_shed_kw"] == dict.fromkeys(
        ("1h", "2h", "4h")
    )
    failed = PlantFlexibility(broken_solver).estimate(first_decision(site))
    assert "switched off" in failed["plant_error"]


def replayed(scenario, decision, plan, hours):
    """What the simulated plant does with a plan, under the true loads."""
    levels, loads = decision.plan.opening_kwh, scenario.conditions
    first = (decision.advice.time - scenario.start) // 3600
    for step in range(hours):
        demand = Demand(
            {n: kw[first + step] for n, kw in loads.loads.items()}, loads.electric[first + step]
        )
        outputs = {name: kw[step] for name, kw in plan.output_kw.items()}
        response = respond(scenario.site.plant, outputs, levels, demand, 1.0)
        levels = response.level_kwh
        yield response


def test_the_simulated_campus_delivers_what_was_estimated(campus):
    files = (campus / name for name in ("site.toml", "history.csv"))
    scenario = load_scenario(*files, "2025-07-14", "2025-07-18", campus / "events.csv")
    controller = Controller(scenario.site, PERFECT.forecaster(scenario.site, scenario.history))
    day = SimulatedPlant(replace(scenario, end=scenario.start + 24 * 3600))
    flexibility, moved = PlantFlexibility(), {-1: 0.0, 1: 0.0}
    for decision in list(closed_loop(day, controller, sees_weather=True))[::5]:
        for direction, hours in ((-1, 1), (-1, 4), (1, 2)):
            shift = flexibility.shift(decision, direction, hours)
            planned = replayed(scenario, decision, decision.plan, hours)
            done = list(replayed(scenario, decision, shift.plan, 72))
            changes = [
                direction * (b.grid_kw - a.grid_kw) for a, b in zip(planned, done, strict=False)
            ]
            assert min(changes) == pytest.approx(shift.kw, abs=1)
            assert max(sum(response.unmet_kw.values()) for response in done) < 1
            moved[direction] = max(moved[direction], shift.kw)
    assert min(moved.values()) > 2000
