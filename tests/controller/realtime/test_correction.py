"""Three chillers of 1,000 kW at 0.2 kW/kW, a campus of 1,000 kW, and an hourly meter."""

from dataclasses import replace

import pytest
from pytest import approx

from controller.advice.decision import ControllerState
from controller.cycle import Controller
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event
from controller.plant.live import LiveReadings, MachineReport
from controller.staging.records import MachineRecord
from tests.support.small_plants import (
    LIMITS,
    PERFECT,
    at,
    broken_solver,
    chillers,
    machines,
    observed,
    running,
    scenario_of,
    small_site,
    tank,
)


class Hour:
    """The first step of a scenario, and corrections to it."""

    def __init__(self, site, memory=None, solver=(), **scenario):
        scenario = scenario_of(site, 1, **scenario)
        self.controller = Controller(
            site, PERFECT.forecaster(scenario.site, scenario.history), *solver
        )
        self.step = self.decision = self.controller.step(
            observed(scenario), memory or ControllerState()
        )

    def read(self, minute, level=5000, load=1500, grid=None, mean=None, **more):
        grid = self.decision.advice.grid_kw or 1300 if grid is None else grid
        mean, time = grid if mean is None else mean, at(minute / 60)
        loads = {"cooling": load, "heating": 0}
        live = LiveReadings(time, {"cold_tank": level}, loads, grid, time, mean, mean)
        return replace(live, **more)

    def correct(self, *arguments, **readings):
        self.decision = self.controller.correct(self.read(*arguments, **readings), self.decision)
        return self.decision.advice


@pytest.fixture
def at_the_peak():
    """A flat day under a demand charge, planned right up to the limit."""
    hour = Hour(small_site(chillers(), cold=tank(5000), demand=100), price=0.1)
    hour.planned = hour.step.advice.output_kw["chiller"]
    hour.limit = hour.step.advice.grid_limit_kw
    assert hour.step.advice.grid_kw == approx(hour.limit, abs=0.1)
    return hour


def test_a_plant_on_course_is_left_alone(at_the_peak):
    assert at_the_peak.correct(15, grid=at_the_peak.limit + 1) is at_the_peak.step.advice


def test_a_trim_takes_back_what_the_meter_has_already_counted(at_the_peak):
    advice = at_the_peak.correct(30, grid=at_the_peak.limit + 20)
    # 20 kW too much for half an hour: 40 kW less for the other half, which is 200 kW of cooling.
    assert advice.output_kw["chiller"] == approx(at_the_peak.planned - 200, abs=1)
    assert sum(m.output_kw for m in advice.machines) == approx(advice.output_kw["chiller"])
    assert running(advice) == running(at_the_peak.step.advice)
    assert (advice.issued_at, advice.explanation.reason) == (at(0.5), "hold_peak")
    assert advice.explanation.now.startswith("run chiller 1 and 2 at ")
    assert advice.discharge_kw["cold_tank"] == approx(1500 - advice.output_kw["chiller"])


def test_it_settles_and_restores_but_never_goes_beyond_the_plan(at_the_peak):
    limit = at_the_peak.limit
    trimmed = at_the_peak.correct(30, grid=limit + 20)
    assert at_the_peak.correct(45, grid=limit - 20, mean=limit + 20 / 3) is trimmed
    restored = at_the_peak.correct(50, grid=limit - 300, mean=limit - 50)
    assert restored.output_kw["chiller"] == approx(at_the_peak.planned)
    assert restored.explanation.reason == "restored"


def test_a_reading_from_before_the_last_order_changes_nothing(at_the_peak):
    high = at_the_peak.limit + 20
    trimmed = at_the_peak.correct(30, grid=high)
    assert at_the_peak.correct(35, grid=high, grid_time=at(0.45)) is trimmed
    assert at_the_peak.correct(40, grid=float("nan")) is trimmed


def test_each_quarter_hour_of_the_meter_is_held_by_itself():
    site = small_site(chillers(), cold=tank(5000), demand=100)
    hour = Hour(replace(site, tariff=replace(site.tariff, meter_minutes=15)))
    limit, planned = hour.step.advice.grid_limit_kw, hour.step.advice.output_kw["chiller"]
    advice = hour.correct(25, grid=limit + 10, step_mean_kw=limit - 100)
    assert advice.output_kw["chiller"] == approx(planned - 30 / 0.2, abs=1)


def test_without_a_demand_charge_there_is_nothing_to_hold():
    hour = Hour(small_site(chillers(), cold=tank(5000)))
    assert hour.correct(30, grid=9000) is hour.step.advice


def test_an_event_is_held():
    program = Cbp({7: 20.0}, {"2025-07": 280.0}, raise_baseline=False)
    site = small_site(
        chillers(),
        cold=tank(5000, rate=2000),
        programs=(replace(program, nominations={"2025-07": 100.0}),),
    )
    hour = Hour(site, events=(Event("e", at(0), at(1)),), price=[0.01] + [0.1] * 23)
    planned = hour.step.advice
    assert planned.output_kw["chiller"] > 500
    advice = hour.correct(30, grid=planned.targets.event_grid_kw + 20)
    assert advice.explanation.reason == "hold_event"
    assert advice.output_kw["chiller"] == approx(planned.output_kw["chiller"] - 200, abs=1)


def test_cooling_comes_before_the_peak(at_the_peak):
    advice = at_the_peak.correct(30, level=0, load=2600, grid=at_the_peak.limit + 200)
    assert advice.output_kw["chiller"] == approx(2600, abs=31)
    assert (len(running(advice)), advice.shortages) == (3, ())
    assert advice.explanation.text.startswith(
        "Start chiller 3, and run chiller 1 to 3 at 87%, because the cold tank"
    )
    assert at_the_peak.decision.memory.machines["chiller 3"].since == at(0.5)
    # The load falls again, and the machine that was started stays on.
    assert len(running(at_the_peak.correct(45, level=3000, load=1000))) == 3


def test_load_beyond_every_machine_is_a_shortage(at_the_peak):
    (shortage,) = at_the_peak.correct(30, level=0, load=3400).shortages
    assert (shortage.network, shortage.kwh) == ("cooling", approx(200))


def test_a_trim_stops_at_the_least_load_and_a_rest_is_cut_only_for_the_load():
    site = small_site(chillers(**LIMITS), cold=tank(5000), demand=100)
    resting = ControllerState(machines={"chiller 3": MachineRecord(False, at(-0.5))})
    hour = Hour(site, resting)
    assert hour.correct(15, grid=5000).output_kw["chiller"] == approx(2 * 250)
    assert len(running(hour.correct(30, level=260, load=2510))) == 2
    assert hour.correct(45, level=0, load=2500).machines[2].note == "rest_cut_short"


def test_the_least_efficient_machine_is_trimmed_but_not_so_far_that_heat_runs_out():
    recovery = machines("hrc", "hrc", 1, 1000.0, 0.4, heat=1.4)
    hour = Hour(small_site(chillers(), recovery, cold=tank(5000), demand=100), heating=700)
    before = hour.step.advice.output_kw
    assert before["hrc"] == approx(500, abs=1)
    loads = {"cooling": 1500, "heating": 560}
    after = hour.correct(30, grid=hour.step.advice.grid_limit_kw + 30, loads_kw=loads).output_kw
    assert (after["hrc"], after["chiller"]) == (
        approx(400, abs=1),
        approx(before["chiller"] - 100, abs=2),
    )


def test_a_fallback_is_corrected_too():
    hour = Hour(small_site(chillers(), cold=tank(5000)), solver=[broken_solver])
    advice = hour.correct(30, level=0, load=2900)
    assert (advice.quality, advice.output_kw["chiller"]) == ("fallback", approx(2900, abs=31))


def test_a_tank_off_course_or_a_failed_machine_needs_a_new_plan(at_the_peak):
    def needs(**readings):
        live = at_the_peak.read(5, **readings)
        return at_the_peak.controller.needs_new_plan(live, at_the_peak.decision, is_auto=False)

    assert not needs(level=4900)
    assert needs(level=4000)
    assert needs(machines={"chiller 1": MachineReport(available=False)})


def test_a_noisy_level_near_the_floor_does_not_make_it_hunt():
    hour = Hour(small_site(chillers(), cold=tank(0)), price=[0.3] + [0.1] * 23)
    levels = [150, 0, 200, 10, 180, 0, 160]
    told = [
        hour.correct(5 + 5 * n, level=kwh, load=1800).output_kw["chiller"]
        for n, kwh in enumerate(levels)
    ]
    assert told == sorted(told) and told[0] < 1800 <= told[-1]
