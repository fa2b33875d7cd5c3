"""Fallbacks and corrections, on plants other than chillers with a boiler."""

from pytest import approx

from controller.advice.decision import ControllerState
from controller.cycle import Controller
from controller.plant.live import LiveReadings
from controller.realtime.fallback import fallback_decision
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

RECOVERY = machines("hrc", "hrc", 1, 1000.0, 0.4, heat=1.4)
BOILER = machines("boiler", "boiler", 1, 2000.0, 0.0, gas=1.2)
ELECTRODE = machines("electrode", "boiler", 1, 2000.0, 1.0)


def fallback(site, **series):
    seen = observed(scenario_of(site, 1, **series))
    return fallback_decision(site, seen, ControllerState(), "a test").advice


def corrected(site, levels_kwh, loads_kw, **series):
    scenario = scenario_of(site, 1, **series)
    controller = Controller(site, PERFECT.forecaster(site, scenario.history))
    decision = controller.step(observed(scenario), ControllerState())
    return controller.correct(LiveReadings(at(0.5), levels_kwh, loads_kw), decision).advice


def test_a_fallback_without_a_boiler_stores_cooling_to_make_the_heat():
    advice = fallback(small_site(chillers(), RECOVERY, cold=tank(5000)), cooling=100, heating=700)
    assert advice.output_kw == approx({"hrc": 550, "chiller": 0})
    assert advice.shortages == ()


def test_a_fallback_stores_no_heat_for_cooling_that_the_cold_tank_can_give():
    site = small_site(chillers(1), RECOVERY, BOILER, cold=tank(5000), hot=tank(5000))
    assert fallback(site, cooling=1600, heating=140).output_kw["hrc"] == approx(110)


def test_a_fallback_follows_prices_but_risks_no_peak_on_resistance_heat():
    def electric_kw(price, demand):
        site = small_site(ELECTRODE, BOILER, demand=demand)
        return fallback(site, heating=1000, price=price).output_kw["electrode"]

    assert [electric_kw(0.01, 0), electric_kw(0.2, 0), electric_kw(0.01, 10)] == approx(
        [1100, 0, 0]
    )


def test_a_fallbacks_grid_limit_covers_a_whole_day_at_short_steps():
    site = small_site(chillers(), step=15)
    advice = fallback(site, cooling=1000, electric=[1000] * 8 + [5000] + [1000] * 15)
    assert advice.grid_limit_kw == approx(5000 + 220)


def test_a_correction_without_a_boiler_raises_heat_recovery_in_place_of_chillers():
    site, loads = small_site(chillers(), RECOVERY), {"cooling": 1500, "heating": 1120}
    advice = corrected(site, {}, loads, heating=700)
    assert advice.output_kw["hrc"] == approx(810)
    assert advice.output_kw["hrc"] + advice.output_kw["chiller"] == approx(1500)
    assert (advice.explanation.reason, advice.shortages) == ("serve_load", ())


def test_a_correction_makes_no_heat_whose_cooling_has_nowhere_to_go():
    site, loads = small_site(RECOVERY), {"cooling": 500, "heating": 1120}
    advice = corrected(site, {}, loads, cooling=500, heating=700)
    assert advice.output_kw["hrc"] == approx(500, abs=1)
