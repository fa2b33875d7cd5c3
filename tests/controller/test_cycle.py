"""The control step: its state, its calendar and its fallbacks."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from adapters.store import codec
from controller.advice.decision import ControllerState
from controller.calendar import HOUR, instant_of, timestamp
from controller.cycle import Controller
from controller.errors import SolveError
from controller.market.tariff.peaks import PeakCorrection
from controller.market.tariff.periods import Period, Window
from controller.market.tariff.rates import Rate
from controller.market.tariff.tariff import EnergyPeriod
from controller.qp.solvers import solve
from controller.state import Observations, state_of
from tests.support.small_plants import (
    PERFECT,
    ZONE,
    at,
    broken_solver,
    chillers,
    first_decision,
    run_steps,
    scenario_of,
    small_site,
    tank,
)

SITE = small_site(chillers(), cold=tank(5000), demand=10)


def observed(site, now, level=5000.0, hours=200, **series):
    past = site.timeline(now - hours * HOUR, now).index
    series = {"cooling": 1500.0, "heating": 0.0, "electric": 1000.0, "price": 0.1} | series
    ahead = pd.DataFrame(index=site.horizon(now).index)
    return Observations(now, pd.DataFrame(series, past), ahead, {"cold_tank": level})


def controller(site, now, run_solver=solve):
    truth = observed(site, now + 400 * HOUR, hours=800).past
    return Controller(site, PERFECT.forecaster(site, truth), run_solver)


def test_the_peak_to_date_is_this_local_months():
    first = instant_of(date(2025, 7, 1), ZONE)
    grid = np.full(10, 1000.0)
    grid[[4, 5]] = 9000, 1300
    state = state_of(SITE, observed(SITE, first + 5 * HOUR, hours=10, grid=grid))
    assert (state.peaks_kw, state.peak_is_complete) == ({"all_hours": 1300}, True)


def test_a_correction_replaces_the_peak_before_it_and_completes_the_month():
    seen = observed(SITE, at(0), hours=4, grid=[9000, 1000, 1250, 1000])
    assert not state_of(SITE, seen).peak_is_complete
    for corrected, peak in ((1100, 1250), (1400, 1400)):
        state = state_of(SITE, replace(seen, peak_corrections=(PeakCorrection(at(-3), corrected),)))
        assert (state.peaks_kw["all_hours"], state.peak_is_complete) == (peak, True)


def test_the_peak_is_taken_over_the_meters_interval():
    quarters = small_site(chillers(), step=15)
    hourly_meter = replace(quarters, tariff=replace(quarters.tariff, meter_minutes=60))
    seen = observed(quarters, at(0), hours=1, grid=[1000, 2000, 1000, 1000])
    assert state_of(quarters, seen).peaks_kw["all_hours"] == 2000
    assert state_of(hourly_meter, seen).peaks_kw["all_hours"] == 1250
    finer = state_of(SITE, observed(SITE, at(0), hours=3, grid=1000.0, grid_peak=1080.0))
    assert (finer.peaks_kw["all_hours"], finer.within_step_kw) == (1080, 80)


def test_a_horizon_across_a_months_end_has_two_peaks_and_one_floor():
    now = instant_of(date(2025, 7, 31), ZONE, 20 * 60)
    plan = controller(SITE, now).step(observed(SITE, now, grid=1600.0), ControllerState()).plan
    assert plan.grid_limit_kw[:4] == pytest.approx(1600, abs=1)
    assert plan.grid_kw[4:].max() == pytest.approx(1000 + 0.2 * (1500 - 10_000 / 20), abs=1)


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 30), 23), (date(2025, 10, 26), 25)])
def test_local_prices_follow_a_clock_change_inside_the_horizon(day, hours):
    noon = EnergyPeriod("noon", Rate.flat(0.9), Period((Window((720, 780)),)))
    tariff = replace(SITE.tariff, energy_price=Rate.flat(0.1), energy_periods=(noon,))
    site = replace(SITE, tariff=tariff).with_control(horizon_hours=72)
    now = instant_of(day, ZONE) - 24 * HOUR
    plan = controller(site, now).step(observed(site, now, grid=2000.0), ControllerState()).plan
    costly = np.flatnonzero(plan.conditions.price == 0.9)
    assert list(np.diff(costly)) == [hours, 24]
    assert {timestamp(t).tz_convert(ZONE).hour for t in plan.timeline.instants[costly]} == {12}
    assert plan.output_kw["chiller"][costly] == pytest.approx(0, abs=1)


@pytest.mark.parametrize("policy", ["default", "paper"])
@pytest.mark.parametrize(("level", "first_end"), [(500, 1000), (9800, 9000)])
def test_a_tank_outside_its_limits_is_steered_back_from_where_it_is(policy, level, first_end):
    site = small_site(chillers(), cold=tank(level, min_kwh=1000, max_kwh=9000))
    price = [0.105 if level < 1000 else 0.095, *[0.1] * 23]
    plan = first_decision(site.with_control(policy=policy), price=price).plan
    assert plan.level_kwh["cold_tank"][0] == pytest.approx(first_end, abs=2)
    assert plan.output_kw["chiller"][0] == pytest.approx(1500 + first_end - level, abs=2)


def test_a_step_depends_on_its_arguments_alone():
    used, seen = controller(SITE, at(0)), observed(SITE, at(0), grid=1400.0)
    used.step(observed(SITE, at(5), level=-50.0, grid=9000.0), ControllerState())
    used.step(observed(SITE, at(6), level=np.nan), ControllerState())
    fresh = controller(SITE, at(0)).step(seen, ControllerState())
    assert codec.dumps(used.step(seen, ControllerState()).advice) == codec.dumps(fresh.advice)


def test_the_next_solver_gives_a_degraded_setpoint():
    def without_piqp(qp, solver):
        if solver == "piqp":
            raise SolveError("it hung")
        return solve(qp, solver)

    given = (
        controller(SITE, at(0), without_piqp).step(observed(SITE, at(0)), ControllerState()).advice
    )
    assert (given.quality, given.source, given.reason) == (
        "degraded",
        "clarabel",
        "piqp failed: it hung",
    )


@pytest.mark.parametrize(
    ("later", "drift", "source"), [(2, 300, "last_plan"), (2, -3000, "rule"), (30, 0, "rule")]
)
def test_the_last_plan_is_followed_only_while_it_fits(later, drift, source):
    site = SITE.with_control(horizon_hours=48)
    good = controller(site, at(0)).step(observed(site, at(0)), ControllerState())
    seen = observed(site, at(later), level=good.plan.level_kwh["cold_tank"][later - 1] + drift)
    given = controller(site, at(0), broken_solver).step(seen, good.memory).advice
    assert (given.quality, given.source) == ("fallback", source)
    assert "switched off" in given.reason
    assert given.output_kw["chiller"] > 1000


def test_the_rule_alone_serves_the_load():
    site = small_site(chillers(), cold=tank(0))
    _, done = run_steps(scenario_of(site, 24, cooling=[800, 2900, 1500]), run_solver=broken_solver)
    assert done.unmet_kw["cooling"].max() == 0
    assert done.level_kwh["cold_tank"][-1] > 4000


def test_with_no_forecast_at_all_the_setpoint_is_not_zero():
    class Failing:
        def forecast(self, past, ahead):
            raise ValueError("no load has been seen")

    given = (
        Controller(SITE, Failing()).step(observed(SITE, at(0), hours=0), ControllerState()).advice
    )
    assert (given.quality, given.output_kw["chiller"]) == ("fallback", pytest.approx(1650))
