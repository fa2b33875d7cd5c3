from dataclasses import replace

import numpy as np

from controller.advice.decision import ControllerState
from controller.cycle import Controller
from controller.market.tariff.peaks import PeakCorrection
from sim.backtest.forecast_choice import ForecastChoice
from tests.support.small_plants import at, chillers, observed, scenario_of, small_site, tank


def headroom_in_sigmas(price_now):
    """Under a peak that is already set, and with a tank that has room for all that can be made."""
    site = small_site(chillers(6), cold=tank(2000, capacity=40_000, rate=6000), demand=10)
    scenario = scenario_of(site, 1, price=[price_now] + [0.1] * 23)
    forecaster = ForecastChoice("martingale", 0.5).forecaster(scenario.site, scenario.history)
    seen = replace(observed(scenario), peak_corrections=(PeakCorrection(at(0), 1900.0),))
    decision = Controller(site, forecaster).step(seen, ControllerState())
    return (1900 - decision.advice.grid_kw) / decision.forecast.loads["electric"].sigma[0]


def test_the_more_an_hour_gains_from_load_the_closer_it_comes_to_the_peak():
    found = [headroom_in_sigmas(price) for price in (0.099, 0.09, 0.06, -0.2)]
    np.testing.assert_allclose(found, [6.0, 3.5, 2.25, 1.25], atol=0.05)
