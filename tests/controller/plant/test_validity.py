import numpy as np
import pytest

from adapters.files.history import read_history
from controller.plant import validity

HOURS = 24 * 30
TIMES = np.arange(HOURS) * 3600


def load(level=20_000.0):
    noise = np.random.default_rng(0).normal(0, 0.01, HOURS)
    return level * (1 + 0.25 * np.sin(TIMES * 2 * np.pi / 86400) + noise)


def found(point, values):
    faults = validity.faults(point, TIMES, values)
    return {name: np.flatnonzero(mask).tolist() for name, mask in faults.items() if mask.any()}


def test_what_is_impossible_depends_on_the_point():
    values = [0, -0.05, -500, 1e36, np.nan, np.inf]
    assert validity.impossible("cooling", values).tolist() == [0, 1, 1, 1, 1, 1]
    assert validity.impossible("cooling", values, size=100).tolist() == [0, 0, 1, 1, 1, 1]
    assert validity.impossible("price", values).tolist() == [0, 0, 1, 1, 1, 1]
    assert validity.impossible("grid", values).tolist() == [0, 0, 0, 1, 1, 1]


def test_each_kind_of_fault_is_found_and_nothing_else():
    values = load()
    values[[10, 20, 50, 70]] = 1e36, -100, 99_999, 38_000
    values[100:103] = 0
    values[200:208] = values[199]
    values[300] = np.nan
    assert found("electric", values) == {
        "impossible": [10, 20],
        "wild": [50, 70],
        "dead_zero": [100, 101, 102],
        "frozen": list(range(200, 208)),
    }


@pytest.mark.parametrize(("noise", "hours"), [(0.0001, 8), (0.001, 30)])
def test_a_dead_meter_with_slight_noise_is_stuck_on_a_trailing_window(noise, hours):
    values = load()
    values[-hours:] = 17_000 * (1 + np.random.default_rng(1).normal(0, noise, hours))
    assert validity.stuck("cooling", TIMES[-48:], values[-48:])[-1]
    assert not validity.stuck("cooling", TIMES[:-hours], values[:-hours]).any()


def test_a_newest_reading_is_judged_against_recent_ones_and_the_plant():
    assert validity.outliers_against("grid", [30_000, 90_000], load()).tolist() == [False, True]
    assert validity.outliers_against("cooling", 9000, load(100))
    assert not validity.outliers_against("cooling", 9000, load(100), size=10_000)
    assert not validity.outliers_against("grid", 90_000, [])
    assert validity.outliers_against("outdoor", 60, np.full(24, 15.0))


def test_real_zeros_are_values():
    nightly = np.where(TIMES // 3600 % 24 < 6, 0, load())
    for_summer = np.where((TIMES > 5 * 86400) & (TIMES < 20 * 86400), 0, load())
    fading = np.maximum(0, 5000 * np.cos(TIMES * 2 * np.pi / TIMES[-1]) + 4900)
    assert found("cooling", nightly) == found("heating", for_summer) == {}
    assert "dead_zero" not in found("heating", fading)
    assert "dead_zero" in found("electric", for_summer)


def test_prices_may_be_negative_spiky_or_flat():
    prices = np.full(HOURS, 0.03)
    prices[[5, 50, 51]] = -0.2, 9.0, 0.0
    assert found("price", prices) == {}


def test_a_held_peak_and_a_resting_tank_are_not_stuck():
    grid, tank = load(), load()
    grid[100:200], tank[100:200] = 26_000, 14_000
    assert not validity.stuck("grid", TIMES, grid).any()
    assert not validity.stuck("cold_tank", TIMES, tank, resting=[14_000, 30_000]).any()
    assert validity.stuck("cold_tank", TIMES, tank, resting=[1000, 30_000])[150]


def test_steady_weather_is_judged_by_its_hours_and_not_by_its_reports():
    def frozen(hours, every):
        steady = 100 * 3600 + np.arange(0, hours * 3600, every)
        times = np.union1d(TIMES, steady)
        return validity.stuck(
            "outdoor", times, np.where(np.isin(times, steady), 2, times % 7)
        ).any()

    assert not frozen(10, 900)
    assert frozen(25, 900)


def test_a_coarse_meter_may_repeat_itself():
    assert found("heating", np.round(load(2.5)) * 100) == {}


def test_real_campus_data_has_only_its_frozen_runs(real_data):
    history = read_history(real_data / "stanford/history.csv", "UTC", 60)
    times = np.arange(len(history)) * 3600
    for point in history:
        values = history[point].to_numpy()
        faults = validity.faults(point, times, values)
        frozen = np.flatnonzero(faults.pop("frozen"))
        assert not np.any(list(faults.values()))
        assert values[frozen] == pytest.approx(values[frozen - 1], rel=0.002)
