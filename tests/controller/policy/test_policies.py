from dataclasses import replace

import numpy as np
import pytest

from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event
from controller.policy.perfect_foresight import perfect_foresight_plan
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.references import ReferenceCases
from sim.backtest.score import score
from tests.support.small_plants import (
    at,
    chillers,
    machines,
    run_steps,
    scenario_of,
    small_site,
    tank,
)

pytestmark = pytest.mark.slow

COSTLY_AFTERNOON = [0.05] * 12 + [0.12] * 8 + [0.05] * 4
NOISY = ForecastChoice("martingale", error=0.5, seed=3)
PROGRAM = Cbp({7: 30.0}, {"2025-07": 200.0})
EVENT = Event("a", at(16 * 24 + 14), at(16 * 24 + 18))


def site_with(program=None, policy="default", horizon=48, demand=5):
    site = small_site(
        chillers(),
        cold=tank(5000),
        demand=demand,
        horizon=horizon,
        programs=(program,) if program else (),
    )
    return site.with_control(policy=policy)


def scored(site, hours, choice=None, **scenario):
    made = scenario_of(site, hours, price=COSTLY_AFTERNOON, **scenario)
    decisions, dispatch = run_steps(made, *([choice] if choice else []))
    return score(made, dispatch), dispatch, decisions


def test_the_reserve_keeps_the_cooling_that_the_paper_loses():
    paper, *_ = scored(site_with(policy="paper", demand=0), 96, NOISY, cooling=2000)
    default, *_ = scored(site_with(demand=0), 96, NOISY, cooling=2000)
    assert paper.unmet_kwh["cooling"] > 100
    assert default.unmet_kwh["cooling"] < 0.05 * paper.unmet_kwh["cooling"]


@pytest.mark.parametrize("policy", ["default", "paper"])
def test_the_buffer_stops_the_peak_ratcheting(policy):
    peaks = [
        scored(site_with(policy=policy).with_control(buffer_sigmas=sigmas), 120, NOISY)[
            1
        ].grid_kw.max()
        for sigmas in (0, 3)
    ]
    assert peaks[1] < peaks[0] - 40


def test_only_the_papers_tank_must_end_half_full():
    hot_evening = {"cooling": [1000] * 20 + [2900] * 4}
    ends = {
        policy: scored(site_with(policy=policy, horizon=24), 1, **hot_evening)[2][0].plan
        for policy in ("paper", "default")
    }
    assert ends["paper"].level_kwh["cold_tank"][-1] == pytest.approx(5000, abs=1)
    assert ends["default"].level_kwh["cold_tank"][-1] < 1000
    assert ends["default"].grid_kw.max() < ends["paper"].grid_kw.max() - 10


@pytest.mark.parametrize("policy", ["default", "paper"])
def test_the_baseline_is_raised_only_where_the_site_allows(policy):
    def afternoon_kw(raise_baseline):
        program = replace(PROGRAM, nominations={"2025-07": 300.0}, raise_baseline=raise_baseline)
        (decision,) = scored(site_with(program, policy, horizon=120, demand=0), 1)[2]
        return decision.plan.grid_kw[14:18].mean()

    assert afternoon_kw(True) > afternoon_kw(False) + 100


@pytest.mark.parametrize("policy", ["default", "paper"])
def test_an_announced_event_is_delivered_whatever_the_price(policy):
    event = Event("a", at(24 + 11), at(24 + 12))
    run, *_ = scored(site_with(PROGRAM, policy, demand=0), 36, events=(event,))
    assert run.worst_delivery > 0.95


def test_the_bound_reports_how_much_came_from_the_baseline():
    scenario = scenario_of(site_with(PROGRAM), 17 * 24, (EVENT,), price=COSTLY_AFTERNOON)
    references = ReferenceCases(scenario)
    assert references.optimum.cbp_usd == pytest.approx(1.05 * 200 * 30, abs=1)
    assert references.raised_baseline_kw(references.optimum).min() > 20


def test_the_cap_holds_against_the_programme_and_gives_way_to_cooling():
    capped = site_with(replace(PROGRAM, nominations={"2025-07": 550.0}, peak_cap_kw=1400.0))
    _, mild, _ = scored(capped, 48)
    hot_run, hot, _ = scored(capped, 48, cooling=2800)
    assert mild.grid_kw.max() == pytest.approx(1400, abs=1)
    assert hot.grid_kw.max() > 1500
    assert hot_run.unmet_kwh["cooling"] < 1


def test_an_event_is_given_up_before_cooling_is():
    event = Event("a", at(24 + 14), at(24 + 18))
    site = replace(site_with(PROGRAM), plant=small_site(chillers(), cold=tank(1000, 2000)).plant)
    run, dispatch, _ = scored(site, 48, events=(event,), cooling=2500)
    assert run.unmet_kwh["cooling"] < 1
    assert dispatch.output_kw["chiller"][38:42].sum() == pytest.approx(8000, abs=5)


def test_in_a_shortage_the_machines_give_all_that_they_can_at_once():
    recovery = machines("hrc", "hrc", 1, 2000.0, 0.4, heat=1.0)
    site = small_site(chillers(1), recovery, cold=tank(0), hot=tank(0, 2000), demand=40, horizon=8)
    (decision,) = scored(site, 1, cooling=2500)[2]
    assert decision.plan.unmet_kw["cooling"][0] == pytest.approx(0, abs=1)


def test_a_baseline_from_before_the_data_is_that_of_a_plant_without_tanks():
    scenario = scenario_of(site_with(PROGRAM), 24, (Event("a", at(14), at(18)),))
    scenario = replace(scenario, history=scenario.history.iloc[scenario.first_row :])
    hours = ReferenceCases(scenario).optimum.event_hours
    assert [hour.baseline_kw for hour in hours] == pytest.approx([1300] * 4)


@pytest.mark.parametrize("level", [0, 10_000])
def test_the_bound_does_not_go_back_outside_the_tanks_limits(level):
    site = small_site(chillers(), cold=tank(level, min_kwh=1000, max_kwh=9000), demand=40)
    scenario = scenario_of(site, 96, cooling=[500] * 60 + [2900] * 12)
    later = perfect_foresight_plan(scenario.with_perfect_foresight())[0].level_kwh["cold_tank"][30:]
    assert (later.min(), later.max()) == pytest.approx((1000, 9000), abs=1)


@pytest.mark.parametrize("hours", [1, 3, 30])
@pytest.mark.parametrize("cold", [None, tank(5000)])
def test_any_horizon_and_plant_can_be_in_the_programme(hours, cold):
    site = small_site(chillers(), cold=cold, horizon=hours, step=30, programs=(PROGRAM,))
    run, *_ = scored(site, 20, events=(Event("a", at(14), at(16)),))
    assert run.unmet_kwh["cooling"] < 1


def test_a_plant_a_hundred_times_the_size_is_run_the_same_way():
    def grid(size):
        group = replace(chillers(), machine_kw=1000.0 * size)
        program = replace(PROGRAM, nominations={"2025-07": 200.0 * size})
        site = small_site(group, cold=tank(*np.multiply((5000, 10_000, 3000), size)), demand=5)
        loads = {"cooling": np.multiply([1000, 1800, 1400], size), "electric": 1000 * size}
        return scored(replace(site, programs=(program,)), 24, NOISY, **loads)[1].grid_kw / size

    assert grid(100) == pytest.approx(grid(1), abs=2)
