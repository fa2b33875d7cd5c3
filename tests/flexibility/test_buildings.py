import math

import numpy as np
import pandas as pd
import pytest

from adapters.files.flexibility.buildings import read_tested_stock
from flexibility.buildings.campus import CampusResponse
from flexibility.buildings.duration import BatteryTerms, DurationCurves, equivalent_battery
from flexibility.buildings.experiments import fit_experiments
from flexibility.buildings.ranking import rank_buildings
from flexibility.buildings.similarity import WEIGHT_SETS, feature_space, similarity
from flexibility.buildings.study import SimilaritySettings, Stock, study_buildings
from flexibility.buildings.tuning import best_setting, leave_one_out
from flexibility.errors import FlexibilityError

DISTANCES = np.array([[1.0, 2.0, 4.0]])


@pytest.fixture(scope="module")
def six(real_data):
    folder = real_data / "buildings"
    return read_tested_stock(folder / "experiments.csv", folder / "features.csv", {})


def large_stock(tested, count):
    random = np.random.default_rng(0)
    known = tested.stock.features
    others = random.uniform(known.min(), known.max(), (count, known.shape[1]))
    names = [f"B{number}" for number in range(count)]
    return Stock(pd.concat([known, pd.DataFrame(others, names, known.columns)]))


def fits_of(**betas):
    return pd.DataFrame({"beta": betas, "se": 0.01})


def experiment(setpoints, beta=-0.2):
    dates = pd.date_range("2024-07-01", periods=len(setpoints))
    outdoor = 20 + 3 * np.sin(np.arange(len(dates)) * 1.7)
    rise = (np.array(setpoints) - 23) * 0.9
    cooling = np.exp(beta * rise + 0.05 * outdoor - 0.3 * (dates.day_of_week >= 5))
    columns = {"date": dates, "cooling": cooling, "outdoor": outdoor, "setpoint": setpoints}
    return pd.DataFrame({"building": "A", **columns})


def test_the_six_buildings_match_table_1(six):
    assert six.fits[["beta", "se"]].round(3).T.to_dict("list") == {
        "CONF-1": [-0.238, 0.048],
        "OFF-2": [-0.330, 0.028],
        "LIB-3": [-0.135, 0.031],
        "OFF-4": [-0.226, 0.022],
        "LAB-5": [-0.044, 0.017],
        "LAB-6": [-0.034, 0.009],
    }


def test_any_steps_of_set_point_are_scaled_to_two_fahrenheit():
    fit = fit_experiments(experiment([23, 25, 26] * 8)).loc["A"]
    assert [fit["beta"], fit["outdoor_slope"]] == pytest.approx([-0.2, 0.05])


@pytest.mark.parametrize(
    ("setpoints", "cause"),
    [
        ([23] * 14, "two different set points"),
        ([23, 24, 23], "only 3 usable days"),
        (([23] * 5 + [24] * 2) * 3, "only with the weekend"),
    ],
)
def test_an_experiment_that_cannot_show_an_effect_is_refused(setpoints, cause):
    with pytest.raises(FlexibilityError, match=cause):
        fit_experiments(experiment(setpoints))


@pytest.mark.parametrize(
    ("alpha", "weights"),
    [(0, [1 / 3] * 3), (1, [4 / 7, 2 / 7, 1 / 7]), (math.inf, [1, 0, 0]), (5000, [1, 0, 0])],
)
def test_alpha_goes_from_the_average_to_the_nearest(alpha, weights):
    assert similarity(DISTANCES, alpha)[0] == pytest.approx(weights)


def test_twins_share_all_the_weight_unless_alpha_is_zero():
    twins = np.array([[0.0, 0.0, 3.0]])
    assert similarity(twins, 3)[0] == pytest.approx([0.5, 0.5, 0])
    assert similarity(twins, math.inf)[0] == pytest.approx([0.5, 0.5, 0])
    assert similarity(twins, 0)[0] == pytest.approx([1 / 3] * 3)


def test_features_are_normalised_over_the_stock_and_weighted():
    features = pd.DataFrame({"year": [1950, 1990, np.nan], "same": 7, "use": ["a", "b", "a"]})
    space = feature_space(features, {"year": 2}).to_numpy()
    assert np.linalg.norm(space[0] - space[1]) == pytest.approx(math.hypot(4, 1))
    assert np.linalg.norm(space[0] - space[2]) == pytest.approx(2)


def test_the_published_weights_are_in_the_order_of_table_b6():
    order = ("area", "lab", "intensity", "year", "peak", "sa_vol")
    assert [WEIGHT_SETS["1"][name] for name in order] == [1, 0.5, 2, 1, 1.5, 1]
    assert [WEIGHT_SETS["10"][name] for name in order] == [1.5, 0.25, 1, 1, 2, 1.5]


def test_alpha_zero_on_a_large_stock_matches_the_reference(six):
    stock = large_stock(six, 2000)
    response = SimilaritySettings(0).response(six.fits, stock)
    reduction = response.reduction(stock.typical_loads())
    assert reduction.value == pytest.approx(0.155, abs=0.001)
    assert reduction.high - reduction.value == pytest.approx(0.019, abs=0.0005)
    assert response.beta[six.fits.index].tolist() == six.fits["beta"].tolist()


@pytest.mark.parametrize("alpha", [0, 3, math.inf])
def test_the_delta_method_agrees_with_a_monte_carlo(six, alpha):
    stock = large_stock(six, 118)
    response, loads = SimilaritySettings(alpha).response(six.fits, stock), stock.typical_loads()
    betas = np.random.default_rng(1).normal(six.fits["beta"], six.fits["se"], (50_000, 6))
    drawn = 1 - np.exp(betas @ response.weights.to_numpy().T) @ loads.to_numpy() / loads.sum()
    reduction = response.reduction(loads)
    assert np.percentile(drawn, [2.5, 97.5]) == pytest.approx(
        [reduction.low, reduction.high], abs=0.001
    )


def test_leave_one_out_never_sees_the_building_that_it_predicts():
    features = pd.DataFrame({"x": [0, 1, 10, 11]}, list("abcd"))
    beta = pd.Series([-0.1, -0.1, -0.3, -0.3], features.index)
    errors = leave_one_out(features, beta, {"uniform": {}, "blind": {"x": 0}})
    assert errors.loc[0, "uniform"] == pytest.approx(0.4 / 3)
    assert errors.loc[math.inf].tolist() == pytest.approx([0, 0.4 / 3])
    alpha, weights = best_setting(errors)
    assert (alpha > 3, weights) == (True, "uniform")


def test_tuning_uses_the_best_setting_and_needs_three_tests(six):
    study = study_buildings(six.fits, six.stock, SimilaritySettings(), tune=True)
    used = study.validation.loc[study.likeness.alpha, study.likeness.weight_set]
    assert used == pytest.approx(study.validation.to_numpy().min())
    with pytest.raises(FlexibilityError, match="3 tested buildings"):
        study_buildings(six.fits.head(2), six.stock, SimilaritySettings(), tune=True)


@pytest.mark.parametrize(("calls", "saved"), [(0, 0), (1, 5), (2, 15), (3, 20), (10, 20)])
def test_the_highest_uncalled_day_limits_the_peak_reduction(calls, saved):
    response = CampusResponse.extend(fits_of(A=math.log(0.8)), pd.DataFrame([0], ["A"]), 3)
    loads = pd.DataFrame({"A": [70.0, 100, 85, 95]}, pd.date_range("2024-07-01", periods=4))
    curves = DurationCurves.of(response, loads, calls)
    assert curves.peak_reduction().value == pytest.approx(saved)
    assert curves.capacity == pytest.approx(80)
    assert curves.years().loc[2024, "days_to_call"] == 3


def test_the_least_and_most_effect_change_only_untested_buildings():
    fits = fits_of(A=math.log(0.9), B=math.log(0.5))
    response = CampusResponse.extend(fits, pd.DataFrame([0, 1, 2], list("ABC")), 1)
    loads = pd.DataFrame(100.0, pd.to_datetime(["2024-07-01"]), list("ABC"))
    day = DurationCurves.of(response, loads, 1).days.iloc[0]
    assert [day["least_effect"], day["most_effect"]] == pytest.approx([230, 190])


def test_the_equivalent_battery_matches_the_paper():
    battery = equivalent_battery(0.753e6 / 3.6, BatteryTerms())
    assert [round(kwh / 1e3, 1) for kwh in (battery["low_kwh"], battery["high_kwh"])] == [
        35.7,
        52.6,
    ]
    assert [round(usd / 1e6, 1) for usd in (battery["low_usd"], battery["high_usd"])] == [4.6, 8.0]


def test_ranking_passes_over_what_does_not_fit_and_what_saves_nothing():
    names = ["good", "large", "small", "useless", "free"]
    saving, cost = pd.Series([50, 80, 2, -1, 1.0], names), pd.Series([5, 10, 2, 0, 0.0], names)
    ranked = rank_buildings(saving, cost, budget=8)
    assert list(ranked.index) == ["free", "good", "large", "small", "useless"]
    assert list(ranked["chosen"]) == [True, True, False, True, False]
