"""Each margin against an exact forecast that only claims to be uncertain."""

from dataclasses import replace

import numpy as np
import pytest

from controller.advice.decision import ControllerState
from controller.cycle import Controller
from controller.market.programs.cbp.program import Cbp
from controller.market.tariff.peaks import PeakCorrection
from forecasting.bands import normal_band
from tests.support.small_plants import (
    PERFECT,
    at,
    chillers,
    machines,
    observed,
    scenario_of,
    small_site,
    tank,
)

RECOVERY = machines("hrc", "hrc", 1, 1000.0, 0.6, heat=1.5)
BOILER = machines("boiler", "boiler", 1, 5000.0, 0.0, gas=1.2)


class UncertainForecasts:
    """Its errors, in kW by load, would last through the horizon."""

    def __init__(self, scenario, sigmas):
        self.exact, self.sigmas = PERFECT.forecaster(scenario.site, scenario.history), sigmas

    def forecast(self, past, ahead):
        predicted = self.exact.forecast(past, ahead)
        for load, kw in self.sigmas.items():
            sigma = np.full(len(ahead), float(kw))
            band = normal_band(predicted.loads[load].mean, sigma, sigma.cumsum())
            predicted = replace(predicted, loads={**predicted.loads, load: band})
        return predicted


def plan_of(site, sigmas, peak_kw=0.0, **hourly):
    scenario = scenario_of(site, 1, **hourly)
    seen = replace(observed(scenario), peak_corrections=(PeakCorrection(at(0), peak_kw),))
    decision = Controller(site, UncertainForecasts(scenario, sigmas)).step(seen, ControllerState())
    assert decision.error is None
    return decision.plan


def lowest_above_reserve(site, sigmas):
    """In a plan that must spread the tank over eight hours of high load."""
    plan = plan_of(site, sigmas, cooling=[2500] * 8 + [500] * 16)
    return (plan.level_kwh["cold_tank"] - plan.reserve_kwh["cold_tank"])[:12].min()


def test_the_tank_is_not_planned_to_run_low_where_making_up_an_error_would_be_costly():
    wasteful = machines("old chiller", "chiller", 1, 1000.0, 2.0)
    alone, with_wasteful = (
        small_site(chillers(4), *more, cold=tank(10_000), demand=10) for more in ([], [wasteful])
    )
    assert lowest_above_reserve(with_wasteful, {"cooling": 100}) > 500
    assert lowest_above_reserve(alone, {"cooling": 100}) < 50
    assert lowest_above_reserve(with_wasteful, {}) < 1
    # Errors of the campus's own load will lift the peak, and leave room to refill under it.
    assert lowest_above_reserve(with_wasteful, {"cooling": 100, "electric": 60}) < 50


def test_a_peak_that_is_only_forecast_is_not_reached_early_for_a_small_gain():
    site = small_site(chillers(6), cold=tank(0), demand=10, horizon=48)
    hourly = {"electric": [1000] * 40 + [2000] * 8, "price": [0.09] + [0.1] * 47, "cooling": 500}
    certain, doubtful = (
        plan_of(site, sigmas, 1300.0, **hourly).grid_kw[0] for sigmas in ({}, {"electric": 5})
    )
    assert certain == pytest.approx(1700, abs=5)
    assert 1200 < doubtful < 1300


@pytest.mark.parametrize(("price_now", "is_sold"), [(0.105, False), (0.13, True)])
def test_charge_that_only_an_unlikely_heat_wave_needs_is_kept_from_the_smallest_gains(
    price_now, is_sold
):
    site = small_site(chillers(), cold=tank(3000))
    plan = plan_of(site, {"cooling": 300}, cooling=2000, price=[price_now] + [0.1] * 23)
    assert (plan.level_kwh["cold_tank"][0] < 2500) == is_sold


def test_more_charge_is_kept_when_heat_recovery_may_lose_its_heating_load():
    site = small_site(chillers(2), RECOVERY, BOILER, cold=tank(5000))
    hourly = {"cooling": 2600, "heating": 1200, "price": [0.5] + [0.1] * 23}
    sure, unsure = (
        plan_of(site, {"cooling": 50, "heating": kw}, **hourly).level_kwh["cold_tank"][0]
        for kw in (0, 300)
    )
    assert unsure > sure + 1000


def test_charge_is_kept_if_the_machines_might_not_keep_up_under_the_cap():
    def kept_kwh(cap_kw):
        site = small_site(
            chillers(6), cold=tank(3000), demand=10, programs=(Cbp({}, {}, peak_cap_kw=cap_kw),)
        )
        hourly = {"cooling": 2000, "price": [1.0] + [0.1] * 23}
        return plan_of(site, {"cooling": 300}, 1450.0, **hourly).level_kwh["cold_tank"][0]

    assert kept_kwh(1450) > kept_kwh(None) + 1000
