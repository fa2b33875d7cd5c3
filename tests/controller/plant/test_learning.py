"""A controller with a site file's plant, against one that differs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from adapters.store import codec
from controller.advice.decision import ControllerState
from controller.cycle import Controller
from controller.explain.plant_findings import machine_trouble_text, mismatch_text
from controller.plant.availability import Override
from controller.plant.learning.calibration import fit_power
from controller.plant.learning.command_log import CommandLog
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.learning.evidence import HourlyReadings
from controller.plant.weather import Air, LinearResponse
from sim.backtest.closed_loop import closed_loop
from sim.backtest.forecast_choice import ForecastChoice
from sim.plant import SimulatedPlant
from sim.true_plant import TruePlant
from tests.support.small_plants import (
    PERFECT,
    at,
    chillers,
    machines,
    observed,
    run_steps,
    running,
    scenario_of,
    small_site,
    tank,
)

pytestmark = pytest.mark.slow

SITE = small_site(chillers(), cold=tank(5000), demand=20)
WAVE = np.sin(np.arange(24) * np.pi / 12)
DAY = {"cooling": 1200 + 500 * WAVE, "electric": 1000 + 150 * WAVE, "price": 0.1 + 0.04 * WAVE}
DAY["outdoor"] = 25 + 8 * np.roll(WAVE, 3)


def true_plant(site=SITE, standing_kw=0.0, truth=None, power=None, power_rise_per_c=0.0):
    first, *others = site.plant.groups
    rates = {**first.mode.rates, "electricity": -(power or first.power)}
    groups = first.with_mode(rates=rates, weather=LinearResponse(power_rise_per_c)), *others
    return TruePlant(replace(site.plant, groups=groups, standing_kw=standing_kw), **(truth or {}))


def run(truth, hours=72, site=SITE, choice=PERFECT, **series):
    return run_steps(replace(scenario_of(site, hours, **DAY | series), truth=truth), choice)


def test_a_plant_that_is_as_rated_teaches_nothing():
    advice = run(true_plant(), 48)[0][-1].advice
    assert advice.learned(SITE.plant) == SITE.plant
    assert (advice.estimate.hours > 40, mismatch_text(SITE, advice.estimate)) == (True, "")


def test_power_output_and_weather_are_learned_through_noisy_sensors():
    noisy = {"output_shares": {"chiller": 0.9}, "level_noise": 0.003, "meter_noise": 0.001}
    advice = run(true_plant(power=0.25, power_rise_per_c=0.015, truth=noisy))[0][-1].advice
    learned = advice.learned(SITE.plant)
    assert learned.made_kw("cooling", {"chiller": 2000}) == approx(1800, rel=0.015)
    for outdoor, factor in ((20, 0.925), (32, 1.105)):
        assert learned.drawn_kw({"chiller": 2000}, Air(outdoor)) == approx(450 * factor, rel=0.02)
    assert "chiller draws 12" in mismatch_text(SITE, advice.estimate)
    assert machine_trouble_text(SITE, advice) == ""


def test_a_less_efficient_plant_keeps_passing_its_limit_only_if_it_is_not_learned():
    def overshoots(site):
        decisions, done = run(true_plant(power=0.24), 96, site, electric=1000, cooling=1200)
        limits = np.array([decision.advice.grid_limit_kw for decision in decisions])
        return int((done.grid_kw > limits + 2)[6:].sum())

    assert overshoots(SITE) == 0
    assert overshoots(SITE.with_control(learn=False)) >= 3


def test_an_overshoot_does_not_become_the_next_limit():
    scenario = scenario_of(SITE, 3)
    choice = ForecastChoice("martingale", 1.0)
    controller = Controller(
        SITE.with_control(learn=False), choice.forecaster(scenario.site, scenario.history)
    )
    first = controller.step(observed(scenario), ControllerState())
    limit, buffer, seen = (
        first.advice.grid_limit_kw,
        3 * first.forecast.loads["electric"].sigma[0],
        observed(scenario, 1),
    )

    def next_floor(overshoot):
        past = seen.past.assign(
            grid=np.append(np.full(len(seen.past) - 1, 1000), limit + overshoot)
        )
        second = controller.step(replace(seen, past=past), first.memory)
        assert second.advice.peak_to_date_kw == approx(limit + overshoot)
        return second.problem.peaks["all_hours"].floor_kw[0]

    assert next_floor(buffer) == approx(limit)
    # Far beyond any error of the plan's, that peak is simply lost, and may as well be used.
    assert next_floor(10 * buffer) == approx(limit + 8 * buffer, rel=0.01)


def test_what_cannot_be_learned_widens_the_buffer():
    steady, erratic = (
        run(true_plant(power=0.24, truth={"meter_noise": noise}), 60)[0][
            -1
        ].advice.targets.grid_sigma_kw
        for noise in (0.0, 0.01)
    )
    assert (steady < 2, 10 < erratic < 23) == (True, True), (steady, erratic)


@pytest.mark.parametrize("spoil", [lambda kw: 0 * kw, lambda kw: 1.3 * kw, lambda kw: kw + 1e6])
def test_a_bad_meter_for_a_fifth_of_the_time_does_not_move_the_estimate(spoil):
    output = np.tile(np.linspace(300, 3000, 24), 5)
    power = 0.23 * output + np.random.default_rng(0).normal(0, 3, 120)
    power[60:84] = spoil(power[60:84])
    found, _ = fit_power(SITE.plant, {"chiller": output}, Air(), power, np.ones(120))
    assert found.applied(SITE.plant).drawn_kw({"chiller": 2000}, Air()) == approx(460, rel=0.01)


def test_a_meter_in_the_wrong_unit_is_not_learned_but_is_told_of():
    output = np.linspace(1000, 3000, 24)
    found, _ = fit_power(SITE.plant, {"chiller": output}, Air(), 200 * output, np.ones(24))
    assert found.applied(SITE.plant) == SITE.plant
    assert "from any fit" in mismatch_text(SITE, found)


def test_a_plant_that_ignores_the_advice_is_learned_from_its_balances():
    scenario = replace(scenario_of(SITE, 72, **DAY), truth=true_plant(power=0.25))
    plant, own = SimulatedPlant(scenario), np.random.default_rng(1)
    obey = plant.advance
    plant.advance = lambda *_: obey({"chiller": 1200 + own.uniform(-500, 500)})
    controller = Controller(SITE, PERFECT.forecaster(scenario.site, scenario.history))
    advice = list(closed_loop(plant, controller, sees_weather=True))[-1].advice
    assert advice.estimate.power_per_made["chiller"] == approx(1.25, abs=0.04)
    assert (advice.estimate.supply["cooling"], advice.estimate.lost) == ({}, {})


@pytest.mark.parametrize("step", [60, 15])
def test_a_silent_trip_is_noticed_made_up_and_forgotten(step):
    site = SITE.with_control(step_minutes=step)
    trip = (Override("chiller 1", "out_of_service", at(14), at(24)),)
    truth = true_plant(truth={"trips": trip, "level_noise": 0.003})
    decisions, done = run(truth, 30, site, cooling=1700, price=0.1, electric=1000)
    lost = {(d.advice.time - at(0)) / 3600: d.advice for d in decisions if d.advice.estimate.lost}
    assert 14 < min(lost) <= 16 and 24 <= max(lost) < 26
    assert "1 of the chiller machines made nothing" in machine_trouble_text(site, lost[18])
    assert len(running(lost[18])) == 3
    per_hour = 60 // step
    made = done.output_kw["chiller"][18 * per_hour]
    assert made == approx(2 / 3 * lost[18].output_kw["chiller"]) and made > 1500
    assert done.unmet_kw["cooling"].max() < 1e-3


@pytest.mark.parametrize(
    ("fills", "last_kwh", "took_all", "had_room"),
    [
        (3, 9600, True, True),
        (2, 9600, True, False),
        (3, 9990, True, False),
        (3, 9600, False, False),
    ],
)
def test_a_nearly_full_tank_excuses_a_shortfall_unless_it_is_known_to_fill_further(
    fills, last_kwh, took_all, had_room
):
    levels = [9000, 10_000] * fills + [9000, last_kwh]
    frame = pd.DataFrame({"cold_tank": levels, "cooling": 1000.0})
    balance = HourlyReadings(SITE.plant, frame, 60).balances["cooling"]
    assert balance.may_be_cut_back[-1]
    assert balance.had_room(np.full(len(levels), took_all), 50.0) == had_room


def test_a_trip_is_laid_at_the_right_kind_of_machine():
    site = small_site(
        chillers(),
        machines("hrc", "hrc", 2, 500.0, 0.45, heat=1.4),
        cold=tank(5000),
        hot=tank(5000),
        demand=20,
    )
    trip = (Override("hrc 1", "out_of_service", at(6), at(12)),)
    decisions, _ = run(
        true_plant(site, truth={"trips": trip}),
        9,
        site,
        cooling=2200,
        heating=1200,
        price=0.1,
        electric=1000,
    )
    assert [d.advice.estimate.lost for d in decisions[6:]] == [{}, {"hrc": 1}, {"hrc": 1}]


def test_the_estimate_survives_the_store():
    decisions, _ = run(true_plant(power=0.25), 10)
    memory = decisions[-1].memory
    back = codec.loads(ControllerState, codec.dumps(memory))
    assert back.estimate == memory.estimate and back.estimate.power
    for name, values in memory.commands.means.items():
        assert back.commands.means[name].tobytes() == values.tobytes()


def test_the_log_weighs_each_command_by_its_time_and_knows_what_it_missed():
    log = CommandLog()
    for hour, kw in ((0, 100), (0.75, 20), (1, 50), (3, 70), (4.5, 90)):
        log = log.noted(SITE.interval(at(int(hour))), at(hour), {"kw": kw})
    means = log.over("kw", SITE.timeline(at(-1), at(6)))
    np.testing.assert_allclose(means, [np.nan, 80, 50, np.nan, 70, np.nan, np.nan])


def test_a_mismatch_ends_only_well_under_its_threshold():
    def texts(power):
        found = PlantEstimate(power_per_made={"chiller": power}, hours=24)
        return [bool(mismatch_text(SITE, found, is_raised=raised)) for raised in (False, True)]

    assert [texts(power) for power in (1.11, 1.09, 1.05)] == [
        [True, True],
        [False, True],
        [False, False],
    ]
