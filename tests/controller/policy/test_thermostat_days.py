from dataclasses import replace

import numpy as np
import pytest

from adapters.site import load_site
from controller.cycle import Controller
from controller.errors import InputError
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event
from controller.plant.thermostat import ThermostatDay, ThermostatRules
from controller.policy.thermostat_days import days_left
from sim.backtest.closed_loop import closed_loop
from sim.backtest.score import score
from sim.campus.flexibility_files import flexibility_examples
from sim.campus.generated import SITE_TOML
from sim.plant import SimulatedPlant
from tests.support.small_plants import (
    PERFECT,
    at,
    chillers,
    run_steps,
    scenario_of,
    small_site,
    tank,
)

pytestmark = pytest.mark.slow

RULES = ThermostatRules(low_reduction=0.1, reduction=0.15, days_per_year=2)


def heat_wave(hot_days, rules=RULES):
    """From Tuesday the load is 3,300 kW, against 3,000 kW of chillers and a small tank."""
    site = small_site(chillers(), cold=tank(1000, capacity=2000), horizon=48, thermostat=rules)
    cooling = [2000] * 24 + [3300] * 24 * hot_days + [2000] * 24 * 4
    return scenario_of(site, 24 * (hot_days + 1), cooling=cooling)


def test_a_day_is_called_the_evening_before_and_saves_the_cooling():
    _, without = run_steps(heat_wave(1, rules=None))
    assert without.unmet_kw["cooling"].sum() == pytest.approx(24 * 300 - 2000, abs=1)
    scenario = heat_wave(1, replace(RULES, same_day=False))
    decisions, dispatch = run_steps(scenario)
    assert decisions[-1].memory.thermostat_days == (
        ThermostatDay(at(24), at(48), at(17), "cooling"),
    )
    assert decisions[17].plan.conditions.loads["cooling"][7] == pytest.approx(0.9 * 3300)
    assert dispatch.conditions.loads["cooling"][23:25].tolist() == [2000, 0.85 * 3300]
    assert dispatch.unmet_kw["cooling"].sum() == 0
    assert decisions[17].advice.explanation.thermostats == (
        "set campus thermostats 1.1 °C higher tomorrow to keep up with the cooling load"
    )


def test_a_day_that_would_not_help_is_not_spent():
    """Monday's tank fills anyway, so easing Monday does nothing for Tuesday."""
    decisions, _ = run_steps(heat_wave(1))
    assert [day.start for day in decisions[-1].memory.thermostat_days] == [at(24)]


def test_none_is_called_without_trouble():
    decisions, _ = run_steps(heat_wave(0))
    assert decisions[-1].memory.thermostat_days == ()


def test_the_budget_holds_and_returns_with_the_year():
    scenario = heat_wave(3)
    decisions, dispatch = run_steps(scenario)
    days = decisions[-1].memory.thermostat_days
    assert [day.start for day in days] == [at(24), at(48)]
    assert dispatch.unmet_kw["cooling"][72:].sum() > 0
    assert decisions[-1].advice.thermostat_days == ()
    assert [days_left(scenario.site, days, at(hour)) for hour in (99, 24 * 180)] == [0, 2]


def test_the_rest_of_today_can_be_called():
    site = small_site(chillers(), cold=tank(1000), thermostat=RULES)
    (decision,), _ = run_steps(scenario_of(site, 1, cooling=[3300] * 24 + [1000] * 48))
    assert decision.advice.thermostat_days == (ThermostatDay(at(1), at(24), at(0), "cooling"),)


def test_a_day_is_called_for_an_event_that_would_be_missed():
    """The tank's rate sheds 200 of the 240 kW bid. A tenth less load sheds 40 more."""
    program = Cbp({7: 20.0}, {"2025-07": 240.0}, raise_baseline=False)
    site = small_site(chillers(), cold=tank(5000, rate=1000), horizon=48, programs=(program,))
    scenario = scenario_of(site, 48, (Event("e", at(38), at(40)),), cooling=2000)
    assert score(scenario, run_steps(scenario)[1]).worst_delivery < 0.9
    allowed = replace(scenario, site=replace(site, thermostat=RULES))
    decisions, dispatch = run_steps(allowed)
    assert [(d.start, d.reason) for d in decisions[-1].memory.thermostat_days] == [
        (at(24), "event")
    ]
    assert score(allowed, dispatch).worst_delivery >= 0.99


def test_forecasts_are_shown_the_load_as_it_would_have_been():
    scenario, shown = heat_wave(1), []
    forecaster = PERFECT.forecaster(scenario.site, scenario.history)

    class Watched:
        def forecast(self, past, ahead):
            shown.append(past["cooling"].iloc[-1])
            return forecaster.forecast(past, ahead)

    plant = SimulatedPlant(scenario)
    *_, last = closed_loop(plant, Controller(scenario.site, Watched()), sees_weather=True)
    assert last.state.record.frame["cooling"].iloc[-1] == pytest.approx(0.85 * 3300)
    assert shown[-1] == pytest.approx(3300)


def test_the_plant_does_not_rewrite_its_past():
    plant = SimulatedPlant(heat_wave(0))
    plant.advance({"chiller": 2000})
    for _ in range(2):
        plant.raise_thermostats([ThermostatDay(at(0), at(3), at(0), "cooling")])
    assert np.allclose(plant.conditions.loads["cooling"][:4], [2000, 1700, 1700, 2000])


def site_with(folder, text):
    (folder / "site.toml").write_text(f"{SITE_TOML}\n{text}", encoding="utf-8")
    return load_site(folder / "site.toml").site


def test_the_site_file_gives_the_figures(tmp_path):
    assert site_with(tmp_path, "").thermostat is None
    text = '[thermostat_days]\ndays_per_year = 4\nlow_reduction = 0.1\nnotice = "16:30"'
    assert site_with(tmp_path, text).thermostat == ThermostatRules(0.1, 0.1, 4, 990)


def test_the_buildings_estimate_gives_the_figures(tmp_path):
    examples = flexibility_examples()
    for name, text in examples.files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    rules = site_with(tmp_path, f"{examples.toml}\n[thermostat_days]\ndays_per_year = 4").thermostat
    assert 0.03 < rules.low_reduction < rules.reduction < 0.26


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "Add low_reduction"),
        ("low_reduction = 11.7", "low_reduction"),
        ("low_reduction = 0.2\nreduction = 0.1", "no higher"),
    ],
)
def test_a_bad_section_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=rf"site\.toml.*{message}"):
        site_with(tmp_path, f"[thermostat_days]\ndays_per_year = 4\n{keys}")
