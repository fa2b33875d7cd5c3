import numpy as np
import pandas as pd
import pytest

from flexibility.setpoint.models import fit_events, fit_simulated
from flexibility.setpoint.population import KINDS, Population
from flexibility.setpoint.portfolio import Group, portfolio_capacity
from flexibility.setpoint.presets import PRESETS
from flexibility.setpoint.regression import celsius, fit_curve
from flexibility.setpoint.simulation import Simulation
from flexibility.setpoint.trials import spread_by_size, steady_trials, weather_trials

AIR_CONDITIONER = KINDS["air_conditioner"]


def at_f(*degrees):
    return celsius(np.array(degrees, float))


def weather(*outdoor_c, start="2024-07-01 12:00"):
    times = pd.date_range(start, periods=len(outdoor_c), freq="h", tz="America/Denver")
    return pd.Series(outdoor_c, times, dtype=float)


def simulated(name):
    return fit_simulated(KINDS[name], steady_trials(KINDS[name], (-2, 2)))


@pytest.mark.parametrize(
    ("name", "ambient_f", "table_6"),
    [
        ("refrigerator", 68, 34.4),
        ("water_heater", 68, -19.2),
        ("air_conditioner", 80, 12.3),
        ("air_conditioner", 85, 20.05),
        ("air_conditioner", 90, 27.8),
        ("air_conditioner", 100, 34.0),
    ],
)
def test_the_simulation_is_within_seven_points_of_table_6(name, ambient_f, table_6):
    trial = steady_trials(KINDS[name], [2], at_f(ambient_f)).iloc[0]
    assert trial["percent_of_rated"] == pytest.approx(table_6, abs=7)
    preset = PRESETS[f"published_{name}"].predict(0, at_f(ambient_f), 2, 1000)
    assert preset[0, 0] == pytest.approx(table_6, abs=0.05)


@pytest.mark.parametrize(("name", "ambient"), [(n, 32 if KINDS[n].outdoors else 20) for n in KINDS])
def test_a_population_starts_and_stays_at_the_power_that_balances_its_losses(name, ambient):
    random = np.random.default_rng(0)
    devices = Population.draw(KINDS[name], 20_000, random)
    duty = np.minimum(np.abs(ambient - devices.setpoint_c) / devices.gain_c, 1)
    hours = Simulation(devices, ambient, random).run(np.full(6, ambient))
    assert [power.mean() for power in hours] == pytest.approx(
        [(duty * devices.rated_kw).mean()] * 6, rel=0.06
    )


def test_no_change_sheds_nothing_and_a_branch_leaves_the_baseline_alone():
    def second_hour(changes):
        random = np.random.default_rng(0)
        devices = Population.draw(AIR_CONDITIONER, 200, random)
        return list(Simulation(devices, 30, random).run(np.array([30, 33]), changes))[1]

    branched = second_hour([0, 3])
    assert np.array_equal(branched[0], branched[1])
    assert np.array_equal(branched[0], second_hour([])[0])
    assert branched[2].sum() < branched[0].sum() / 2


def test_both_bases_are_reported_and_an_idle_baseline_has_no_percentage():
    cold, warm = steady_trials(KINDS["air_conditioner"], [2], at_f(40, 85)).to_dict("records")
    assert cold["percent_of_rated"] == 0
    assert np.isnan(cold["percent_of_baseline"])
    assert warm["percent_of_baseline"] > 3 * warm["percent_of_rated"]


def test_weather_gives_a_curve_for_each_local_hour():
    outdoor = weather(*(30 + 4 * np.sin(np.arange(96) / 3.8)), np.nan)
    model = fit_simulated(AIR_CONDITIONER, weather_trials(AIR_CONDITIONER, [2], outdoor, 200))
    assert {hour for hour, _ in model.curves} == set(range(24))
    assert model.predict(12, np.array([30.0]), 2, 200)[0, 0] == pytest.approx(25, abs=4)


def test_three_pieces_are_recovered_with_75_below_and_95_above_its_break():
    ambient_f = np.arange(60.0, 111)
    percent = np.select([ambient_f <= 75, ambient_f < 95], [ambient_f / 10, ambient_f - 50], 20)
    curve = fit_curve(celsius(ambient_f), percent)
    terms = [term for piece in curve.pieces for term in (piece.intercept, piece.slope)]
    assert terms == pytest.approx([0, 0.1, -50, 1, 20, 0], abs=1e-9)
    assert curve.predict(at_f(75, 95, 0))[0] == pytest.approx([7.5, 20, 6])


def test_a_break_with_too_few_points_beyond_it_is_dropped():
    ambient_f = np.array([70, 78, 80, 85, 90, 96, 97, 98, 99.0])
    assert fit_curve(celsius(ambient_f), ambient_f).breaks_f == (95,)


def test_the_interval_of_few_events_covers_new_ones():
    random, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        ambient, noise = random.uniform(26, 34, 6), random.normal(0, 2, 6)
        percent, error = fit_curve(ambient[1:], 10 + noise[1:]).predict(ambient[:1])
        covered += abs(10 + noise[0] - percent[0]) <= 1.96 * error[0]
    assert 930 <= covered <= 980


def test_table_5_is_by_hour_and_covers_only_the_afternoon():
    apartments = PRESETS["published_apartments"]
    assert apartments.predict(14, at_f(70), 2, 1)[0, 0] == pytest.approx(-110.28 + 1.86 * 70)
    assert apartments.predict(17, at_f(100), 2, 1)[0, 0] == pytest.approx(137.29 - 109)
    assert np.isnan(apartments.predict(9, at_f(90), 2, 1)).all()


def test_changes_are_interpolated_but_never_extrapolated():
    events = pd.DataFrame({"ambient_c": 30, "change_c": [1, 3], "percent_of_baseline": [10, 16]})
    model = fit_events(events)
    predicted = [model.predict(0, np.array([30.0]), c, 1)[0, 0] for c in (0.5, 2, 3, 4, -1)]
    assert predicted == pytest.approx([5, 13, 16, np.nan, np.nan], nan_ok=True)


def test_the_spread_falls_with_the_root_of_the_population():
    rows = spread_by_size(KINDS["refrigerator"], [2], 20, sizes=(100, 400)).set_index("size")
    width = rows["high"] - rows["low"]
    assert width[100] / width[400] == pytest.approx(2, rel=0.15)
    assert rows["mean"][100] == pytest.approx(rows["mean"][400], abs=0.5)


def test_a_small_portfolios_interval_covers_simulated_portfolios():
    group = Group("fridges", simulated("refrigerator"), 50, 0.3)
    total = portfolio_capacity([group], weather(20))["down"].total.iloc[0]
    random = np.random.default_rng(3)
    power = Simulation(
        Population.draw(KINDS["refrigerator"], 50_000, random), 22.5, random
    ).run_hour(22.5, [2])
    shed = (power[0] - power[1]).reshape(-1, 50).sum(axis=1)
    assert np.mean((shed >= total["low"]) & (shed <= total["high"])) == pytest.approx(
        0.95, abs=0.03
    )


def test_heaters_shed_when_lowered_and_need_no_weather():
    groups = [
        Group(name, simulated(name), 100, 4.5) for name in ("water_heater", "air_conditioner")
    ]
    capacity = portfolio_capacity(groups, weather(np.nan, 35))
    down, up = (capacity[side].groups for side in ("down", "up"))
    assert 0 < down["water_heater"].iloc[0] < up["water_heater"].iloc[0] / 3
    assert down["air_conditioner"].isna().tolist() == [True, False]
    assert capacity["down"].total["value"].tolist() == down.sum(axis=1).tolist()


def test_a_line_below_zero_sheds_nothing_and_a_baseline_profile_sizes_the_group():
    group = Group("flats", PRESETS["published_apartments"], 10, 20.0)
    outdoor = weather(0, 30)
    capacity = portfolio_capacity([group], outdoor, 2, {"flats": outdoor * 0 + 1000})
    assert capacity["down"].total["value"].tolist() == pytest.approx([0, 10 * (0.85 * 86 - 34.38)])
    assert capacity["up"].total["value"].isna().all()
