"""Heat pumps, whose capacity follows the weather, alone and beside a gas boiler."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from controller.advice.decision import ControllerState
from controller.realtime.fallback import fallback_decision
from sim.backtest.forecast_choice import ForecastChoice
from tests.support.small_plants import (
    first_decision,
    heat_pumps,
    machines,
    observed,
    run_steps,
    scenario_of,
    small_site,
    tank,
)

BOILER = machines("boiler", "boiler", 1, 1000.0, 0.0, gas=1.1)


@pytest.mark.parametrize("keys", [{}, {"auxiliaries_kw": 10}, {"start_usd": 5}])
def test_the_minimum_load_is_a_share_of_what_deep_cold_leaves(keys):
    site = small_site(heat_pumps(min_load=0.4, **keys))
    decisions, done = run_steps(scenario_of(site, 2, heating=500, outdoor=-20))
    assert [d.advice.output_kw["pump"] for d in decisions] == approx([500, 500], abs=0.5)
    assert done.grid_kw == approx(1000 + 250 + 2 * keys.get("auxiliaries_kw", 0), abs=0.5)


def test_a_boiler_beside_heat_pumps_is_no_reason_to_keep_no_reserve():
    def reserve_kwh(*groups):
        scenario = scenario_of(small_site(*groups, hot=tank(5000)), 1, heating=900, outdoor=10)
        return run_steps(scenario, ForecastChoice("martingale"))[0][0].plan.reserve_kwh["hot_tank"][
            0
        ]

    assert reserve_kwh(heat_pumps(), BOILER) > 100 > reserve_kwh(BOILER)
    assert "heating" not in small_site(heat_pumps(), BOILER).optional_loads


def test_a_step_without_a_temperature_is_degraded():
    advice = first_decision(small_site(heat_pumps()), heating=500).advice
    assert (advice.quality, "outdoor temperature" in advice.reason) == ("degraded", True)


def test_a_fallback_uses_the_last_known_temperature():
    site = small_site(heat_pumps())
    seen = observed(scenario_of(site, 1, heating=1500, outdoor=10))
    seen.past.loc[seen.past.index[-30:], "outdoor"] = np.nan
    assert fallback_decision(site, seen, ControllerState(), "").advice.output_kw["pump"] == approx(
        1650
    )


@pytest.mark.parametrize(("gas_price", "grid_kw"), [(0.01, 1000), (0.05, 1200)])
def test_an_unmetered_baseline_assumes_the_machine_that_is_cheaper_here(gas_price, grid_kw):
    site = small_site(heat_pumps(), BOILER)
    site = replace(site, tariff=replace(site.tariff, gas_price=gas_price))
    record = scenario_of(site, 1, heating=800, outdoor=10).record(np.zeros(1))
    assert record.at(np.array([0]), np.array([0]))[0] == approx([grid_kw])
