"""What the step and the optimum do under each rule. The campus draws 1,000 kW, and following the
load takes 300 kW more."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from controller.market.tariff import DemandCharge, Tariff
from controller.market.tariff.cycles import Cycles
from controller.market.tariff.demand import Ratchet
from controller.market.tariff.rates import Rate
from controller.policy.perfect_foresight import perfect_foresight_plan
from sim.backtest.score import score
from tests.support.small_plants import chillers, plant_of, run_steps, scenario_of, small_site, tank

pytestmark = pytest.mark.slow

# Shifting a kW of peak into the cheap night saves about 1.2 USD a day.
PRICES = [0.05] * 8 + [0.2] * 16
YEAR = [f"2024-{month:02}" for month in range(7, 13)] + [f"2025-0{month}" for month in range(1, 7)]


def under(charge, *more, cycles=None):
    site = small_site(chillers(), cold=tank(5000), horizon=48)
    return replace(site, tariff=Tariff((charge, *more), cycles=cycles or Cycles()))


def ratcheted(share, **peaks_kw):
    past = dict.fromkeys(YEAR, 1000.0) | {f"2024-{m[1:]}": kw for m, kw in peaks_kw.items()}
    return DemandCharge(rate=Rate.flat(1.5), ratchet=Ratchet((share,) * 12), past_peaks_kw=past)


def peak_kw(site):
    return run_steps(scenario_of(site, 48, price=PRICES))[1].grid_kw.max()


def test_a_ratchet_makes_the_controller_defend_the_years_peak():
    assert peak_kw(under(DemandCharge(rate=Rate.flat(1.5)))) > 1400
    assert peak_kw(under(ratcheted(0.9))) == approx(1300, abs=15)


def test_the_room_under_a_ratchet_that_lasts_is_used():
    costly = replace(ratcheted(1.0), rate=Rate.flat(30.0), ratchet=Ratchet((1.0,) * 12, 11))
    fresh = replace(costly, past_peaks_kw={**costly.past_peaks_kw, "2025-06": 1400.0})
    assert peak_kw(under(fresh)) == approx(1400, abs=15)


def test_a_ratchet_that_is_about_to_lapse_is_not_renewed():
    assert peak_kw(under(ratcheted(1.0, m08=1600.0))) == approx(1300, abs=15)


def test_a_daily_charge_lets_each_day_have_its_own_peak():
    site = under(DemandCharge(), DemandCharge("daily", Rate.flat(5.0), is_daily=True))
    site = replace(site, plant=plant_of(site.plant.groups, tank(0, capacity=1)))
    decisions, _ = run_steps(scenario_of(site, 26, electric=[2000] * 24 + [1000] * 24))
    assert [decisions[hour].state.peaks_kw["daily"] for hour in (23, 25)] == approx(
        [2300, 1300], abs=2
    )


def test_the_peak_starts_afresh_when_the_meter_is_read():
    cycles = Cycles((Cycles.reads[0].replace(day=8),))
    site = under(DemandCharge(rate=Rate.flat(10.0)), cycles=cycles)
    decisions, _ = run_steps(scenario_of(site, 25))
    assert decisions[23].advice.peak_to_date_kw > 1000 and decisions[24].advice.peak_to_date_kw == 0


@pytest.mark.parametrize(
    "site",
    [
        under(ratcheted(0.9, m08=1500.0), cycles=Cycles((Cycles.reads[0].replace(day=8),))),
        under(DemandCharge(rate=Rate.flat(1.0)), DemandCharge("d", Rate.flat(0.5), is_daily=True)),
    ],
)
def test_the_bounds_objective_is_its_bill(site):
    scenario = scenario_of(site, 72, price=PRICES, electric=np.linspace(800, 1200, 72))
    plan, report = perfect_foresight_plan(scenario.with_perfect_foresight())
    assert report.objective_usd == approx(score(scenario, plan).total("total_usd"), abs=0.1)
