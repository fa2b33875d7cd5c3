import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.files.flexibility.market import read_market
from flexibility.devices import heuristics, optimum
from flexibility.devices.inventory import DeviceGroup, Inventory
from flexibility.devices.limits import Limits, ShiftBounds, in_windows
from flexibility.devices.study import study_shifting
from flexibility.errors import FlexibilityError
from tests.support.flex_files import PUBLISHED_DEVICES


def room_of(demand, limits):
    return ShiftBounds.of(np.array(demand, float), np.ones(len(demand), bool), limits, 1.0)


def series_of(freq="h", **columns):
    times = pd.date_range("2024-01-01", periods=len(columns["demand"]), freq=freq, tz="UTC")
    return pd.DataFrame(columns, times, dtype=float)


def assert_sound(study, window):
    profiles = study.profiles.fillna(0)
    for objective, scores in study.scores.items():
        for strategy in scores:
            load = profiles[f"{objective}_{strategy}"]
            assert load.between(profiles["minimum"] - 1e-6, profiles["maximum"] + 1e-6).all()
            moved = (load - profiles["demand"]).where(study.profiles["minimum"].notna(), 0)
            if strategy == "rolling_optimum":
                assert moved.sum() == pytest.approx(0, abs=1e-3)
                assert_moved_within(window, load - profiles["minimum"], moved)
            else:
                assert in_windows(moved.to_numpy(), window).sum(axis=1) == pytest.approx(
                    0, abs=1e-4
                )
        key = "saving" if objective == "price" else "ocef"
        best, margin = scores["optimum"][key], 1e-7 * max(1, abs(scores["optimum"][key]))
        assert best >= max(scores["moderate"][key], scores["extreme"][key]) - margin
        assert scores["rolling_optimum"][key] >= best - margin


def assert_moved_within(window, placed, moved):
    """What was due by any step has been used less than a window later, and the reverse."""
    used, due = placed.cumsum().to_numpy(), (placed - moved).cumsum().to_numpy()
    assert (used[window - 1 :] >= due[: 1 - window] - 1e-3).all()
    assert (due[window - 1 :] >= used[: 1 - window] - 1e-3).all()


def test_the_published_inventory_sheds_what_the_paper_says():
    inventory = Inventory([DeviceGroup("", kw, hours) for kw, hours in PUBLISHED_DEVICES])
    assert [inventory.reduction_kw(hours) for hours in (0, 1, 1.5, 3, 4)] == [374, 324, 265, 180, 0]


def test_devices_that_may_be_off_give_a_binomial_interval():
    likely = Inventory([DeviceGroup("chargers", 400, count=400, availability=0.5)])
    assert list(likely.likely_reduction_kw(8).as_dict().values()) == pytest.approx(
        [200, 180.4, 219.6], abs=0.01
    )
    mixed = Inventory([DeviceGroup("lights", 10), DeviceGroup("pump", 50, availability=0.5)])
    assert list(mixed.likely_reduction_kw().as_dict().values()) == [35, 10, 60]


def test_penalties_stay_between_zero_and_one_with_negative_prices():
    assert heuristics.penalty(np.array([-80.0, 60, 200])).tolist() == [0, 0.5, 1]


def test_moderate_is_equation_6():
    room = room_of([100, 100, 25], Limits(30, 1000, 3, floor_kw=15))
    load = heuristics.moderate(room, np.array([0, 0.6, 1]))
    assert load == pytest.approx([70 + 70 / 1.4, 70 + 70 * 0.4 / 1.4, 15])


def test_moderate_passes_on_what_a_full_step_cannot_take():
    load = heuristics.moderate(room_of([100] * 3, Limits(30, 10, 3)), np.array([0, 0.6, 1]))
    assert load == pytest.approx([110, 110, 80])


@pytest.mark.parametrize("portion", [0.7, 13, 45, 1000])
def test_extreme_hands_out_weighted_portions_from_the_best_step_on(portion):
    room, penalties = room_of([90, 100, 20, 100], Limits(30, 20, 4)), np.array([0.5, 0.1, 0.8, 0.3])
    load, left = room.lowest.copy(), room.shiftable.sum()
    for step in itertools.cycle(penalties.argsort()):
        share = min(portion * (1 - penalties[step]), room.highest[step] - load[step], left)
        load[step] += share
        if (left := left - share) < 1e-9:
            break
    assert heuristics.extreme(room, penalties, portion) == pytest.approx(load)


def test_only_the_rolling_optimum_crosses_a_windows_border():
    room, penalties = room_of([10] * 3, Limits(5, 5, 2)), np.array([1.0, 1, 0])
    assert optimum.cheapest(room, penalties, rolling=False) == pytest.approx([10] * 3)
    rolling = optimum.cheapest(room, penalties, rolling=True)
    assert [rolling[:2].sum(), rolling[2]] == pytest.approx([15, 15])


def test_the_optimum_equals_an_exhaustive_search():
    random = np.random.default_rng(0)
    moves = np.array([m for m in itertools.product(range(-2, 4), repeat=4) if sum(m) == 0])
    for _ in range(10):
        demand, generation, price = random.integers(2, 9, (3, 4))
        series = series_of(demand=demand, generation=generation, price=price)
        scores = study_shifting(series, Limits(2, 3, 4)).scores
        assert scores["price"]["optimum"]["cost"] == pytest.approx(((demand + moves) @ price).min())
        matched = np.minimum(demand + moves, generation).sum(axis=1).max() / demand.sum()
        assert scores["mismatch"]["optimum"]["ocef"] == pytest.approx(matched)


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(st.integers(1, 100), st.integers(-50, 50), st.integers(0, 150)),
        min_size=6,
        max_size=25,
    ),
    st.builds(Limits, *(st.integers(*r) for r in ((0, 60), (0, 60), (2, 6), (0, 50), (50, 150)))),
)
def test_any_load_is_shifted_soundly(rows, limits):
    demand, price, generation = zip(*rows, strict=True)
    study = study_shifting(series_of(demand=demand, price=price, generation=generation), limits)
    assert_sound(study, limits.window_hours)


def test_the_dutch_year_with_a_campus_load_is_shifted_soundly(real_data):
    market = read_market(
        real_data / "stanford/year-2016.csv",
        real_data / "netherlands/market-2020.csv",
        "Europe/Amsterdam",
        "America/Los_Angeles",
        1455,
        0.7,
    )
    study = study_shifting(market.series, Limits(374, 374, 6, floor_kw=1000))
    assert study.hours > 8700
    assert market.series["price"].min() < 0
    assert market.series["generation"].sum() == pytest.approx(market.series["demand"].sum())
    assert study.profiles["minimum"].min() == 1000
    assert_sound(study, 6)
    savings = [score["saving"] for score in study.scores["price"].values()]
    assert 0 < savings[0] < savings[1] <= savings[2] < savings[3]


def test_a_window_with_a_gap_is_left_out_and_nothing_crosses_it():
    series = series_of(demand=[10] * 6, price=[9, 9, np.nan, 5, 1, 1])
    study = study_shifting(series, Limits(5, 5, 2))
    assert (study.hours, study.hours_left_out) == (4, 2)
    assert study.scores["price"]["rolling_optimum"]["shifted_kwh"] == 0


def test_quarter_hours_give_the_same_energy_and_cost_as_hours():
    price = [1, 2, 9, 8, 3, 7]
    hourly = study_shifting(series_of(demand=[10] * 6, price=price), Limits(4, 4))
    quarters = series_of("15min", demand=[10] * 24, price=np.repeat(price, 4))
    fine = study_shifting(quarters, Limits(4, 4))
    for strategy in ("moderate", "optimum"):
        assert fine.scores["price"][strategy] == pytest.approx(hourly.scores["price"][strategy])


def test_a_window_must_hold_whole_steps():
    with pytest.raises(FlexibilityError, match="multiple of the step"):
        room_of([1] * 6, Limits(1, 1, 2.5))
