"""Three-hour plants. A chiller makes 1 kW of cooling from 0.2 kW."""

from dataclasses import replace

import numpy as np
import pytest

from controller.market.tariff import DemandCharge, Tariff
from controller.market.tariff.periods import Period, Window
from controller.market.tariff.rates import Rate
from controller.plant.availability import Override
from controller.policy.perfect_foresight import perfect_foresight_plan
from sim.backtest.score import score
from tests.support.small_plants import at, chillers, machines, scenario_of, small_site, tank

RECOVERY = machines("hrc", "hrc", 1, 1000.0, 0.4, heat=1.4)
BOILER = machines("boiler", "boiler", 1, 5000.0, 0.0, heat=1.0, gas=1.25)


def best(site, **series):
    scenario = scenario_of(site, 3, **series)
    plan, report = perfect_foresight_plan(scenario.with_perfect_foresight())
    assert report.failures == ()
    return plan, score(scenario, plan)


def hourly(values):
    return np.reshape(values, (3, -1)).mean(axis=1)


def near(*values):
    return pytest.approx(values, abs=1)


@pytest.mark.parametrize("solver", ["piqp", "clarabel", "osqp"])
@pytest.mark.parametrize("step", [60, 30, 15])
def test_cooling_is_made_in_the_cheap_hour(step, solver):
    site = small_site(chillers(), cold=tank(0), step=step).with_control(solver=solver)
    plan, bill = best(site, cooling=1000, price=[0.1, 0.3, 0.2])
    assert hourly(plan.output_kw["chiller"]) == near(3000, 0, 0)
    assert bill.net_usd == pytest.approx(0.1 * 1600 + 0.3 * 1000 + 0.2 * 1000, abs=0.05)


def test_the_tank_size_and_rate_limit_the_shift():
    series = {"cooling": 1000, "price": [0.1, 0.3, 0.2]}
    small, _ = best(small_site(chillers(), cold=tank(0, capacity=1200)), **series)
    slow, _ = best(small_site(chillers(), cold=tank(0, rate=400)), **series)
    assert small.output_kw["chiller"] == near(2200, 0, 800)
    assert slow.output_kw["chiller"] == near(1400, 600, 1000)


@pytest.mark.parametrize("step", [60, 15])
def test_a_demand_charge_flattens_the_grid(step):
    site = small_site(chillers(), cold=tank(2000), demand=10, step=step)
    plan, bill = best(site, cooling=1000, electric=[900, 1200, 900], price=[0.1, 0.3, 0.2])
    assert hourly(plan.grid_kw) == near(1200, 1200, 1200)
    assert bill.total("demand_usd") == pytest.approx(12_000, abs=1)


def test_a_peak_already_paid_for_is_used():
    site = small_site(chillers(), cold=tank(0), demand=10)
    context = scenario_of(site, 3, cooling=1000, price=[0.1, 0.3, 0.2]).with_perfect_foresight()
    paid = replace(context, state=replace(context.state, peaks_kw={"all_hours": 1400.0}))
    assert perfect_foresight_plan(context)[0].grid_kw == near(1200, 1200, 1200)
    assert perfect_foresight_plan(paid)[0].grid_kw == near(1400, 1000, 1200)


def test_a_demand_charge_by_period_empties_only_that_period():
    on_peak = DemandCharge("on peak", Rate.flat(10.0), Period((Window((60, 120)),)))
    site = replace(small_site(chillers(), cold=tank(0)), tariff=Tariff((DemandCharge(), on_peak)))
    plan, bill = best(site, cooling=1000, price=[0.3, 0.1, 0.2])
    assert plan.output_kw["chiller"] == near(2000, 0, 1000)
    assert bill.total("demand_usd") == pytest.approx(10_000, abs=1)


def test_heat_recovery_is_limited_by_the_heat_that_can_be_used():
    plan, bill = best(small_site(chillers(), RECOVERY, BOILER), cooling=800, heating=[0, 700, 2000])
    assert plan.output_kw["hrc"] == near(0, 500, 800)
    assert plan.output_kw["chiller"] == near(800, 300, 0)
    assert plan.output_kw["boiler"] == near(0, 0, 880)
    assert bill.total("gas_usd") == pytest.approx(880 * 1.25 * 0.05, abs=0.05)


def test_the_better_of_two_groups_runs_first():
    old = machines("old", "chiller", 1, 1000.0, 0.3)
    plan, _ = best(small_site(old, chillers(1)), cooling=[600, 1500, 2000])
    assert plan.output_kw["chiller"] == near(600, 1000, 1000)
    assert plan.output_kw["old"] == near(0, 500, 1000)


def test_a_negative_price_fills_the_tank_and_wastes_nothing():
    site = small_site(chillers(), cold=tank(0, capacity=500))
    plan, _ = best(site, cooling=1000, price=[-0.2, -0.1, -0.15])
    assert plan.output_kw["chiller"] == near(1500, 500, 1500)


def test_standing_loss_is_made_up_and_can_outweigh_a_saving():
    site = small_site(chillers(), cold=replace(tank(0), loss_per_hour=0.2))
    plan, _ = best(site, cooling=[0, 800, 800], price=[0.1, 0.3, 0.12])
    assert plan.output_kw["chiller"] == near(1000, 0, 800)


def test_a_carbon_price_moves_load_to_the_clean_hour():
    site = small_site(chillers(), cold=tank(0))
    site = replace(site, tariff=replace(site.tariff, carbon_price=0.1))
    plan, bill = best(site, cooling=[0, 0, 1000], price=[0.11, 0.11, 0.1], carbon=[0.5, 0.1, 0.5])
    assert plan.output_kw["chiller"] == near(0, 1000, 0)
    assert bill.total("carbon_usd") == pytest.approx(0.1 * (500 + 120 + 500), abs=0.05)


def test_chillers_run_in_the_cool_hour():
    site = small_site(chillers(power_rise_per_c=0.02), cold=tank(0))
    plan, _ = best(site, cooling=[0, 0, 1000], outdoor=[25, 15, 35])
    assert plan.grid_kw == near(1000, 1160, 1000)


def test_only_what_cannot_be_made_goes_unmet_however_steep_the_charge():
    plan, _ = best(small_site(chillers(), demand=500, step=15), cooling=[1000, 3500, 1000])
    assert hourly(plan.unmet_kw["cooling"]) == near(0, 500, 0)


def test_an_outage_is_prepared_for():
    out = [Override(f"chiller {n}", "out_of_service", at(1), at(3)) for n in (1, 2, 3)]
    site = small_site(chillers(), cold=tank(0))
    plan, _ = best(site, overrides=tuple(out), cooling=1000, price=[0.3, 0.1, 0.1])
    assert plan.output_kw["chiller"] == near(3000, 0, 0)
