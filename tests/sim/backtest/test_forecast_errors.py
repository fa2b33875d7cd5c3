import numpy as np
import pandas as pd
import pytest

from adapters.files.history import read_history
from forecasting.bands import normal_band
from forecasting.learned import LearnedLoads
from sim.backtest.forecast_errors import backtest_forecasts
from tests.support.loads import ZONE, assert_same, generated_loads

pytestmark = pytest.mark.slow


class Recorded(LearnedLoads):
    def __init__(self):
        super().__init__(ZONE)
        self.bands = []

    def predict(self, past, ahead):
        self.bands.append(super().predict(past, ahead))
        return self.bands[-1]


@pytest.mark.parametrize("observed", [False, True])
def test_changing_the_future_changes_no_forecast(observed):
    history, row = generated_loads(days=40), 31 * 24 + 2
    changed = history.copy()
    columns = history.columns.drop(["outdoor"] if observed else [])
    changed.loc[changed.index[row:], columns] *= 1.5
    first, second = Recorded(), Recorded()
    for model, frame in ((first, history), (second, changed)):
        backtest_forecasts(
            model, frame, *frame.index[[row - 4, row + 2]], observed_weather=observed
        )
    for ours, theirs in zip(first.bands[:5], second.bands[:5], strict=True):
        assert_same(ours, theirs)
    assert second.bands[5]["cooling"].mean[0] > first.bands[5]["cooling"].mean[0]


class Steady:
    def predict(self, past, ahead):
        ones = np.ones(len(ahead))
        return {"cooling": normal_band(100 * ones, 10 * ones, 10 * ones.cumsum())}


def test_scores_worked_by_hand():
    times = pd.date_range("2023-01-01", periods=24 * 20, freq="h", tz="UTC")
    history = pd.DataFrame({"cooling": np.tile(np.repeat([100.0, 120.0], 24), 10)}, times)
    figures = backtest_forecasts(Steady(), history, times[240], times[288]).figures()
    assert figures["forecasts"] == 48
    hour = figures["loads"]["cooling"]["1h"]
    assert hour["learned_cv_rmse_percent"] == pytest.approx(100 * 200**0.5 / 110)
    assert hour["yesterday_cv_rmse_percent"] == pytest.approx(100 * 20 / 110)
    assert hour["last_week_cv_rmse_percent"] == pytest.approx(100 * 20 / 110)
    assert hour["coverage_percent"] == 50
    assert hour["rmse_in_sigmas"] == hour["summed_rmse_in_sigmas"] == pytest.approx(2**0.5)


def test_measured_loads_are_forecast_well_and_honestly(stanford):
    zone = "America/Los_Angeles"
    history = read_history(stanford / "history.csv", zone, 60)
    window = pd.to_datetime(["2016-07-07T00:00Z", "2016-07-27T00:00Z"])
    loads = backtest_forecasts(LearnedLoads(zone), history, *window).figures()["loads"]
    for spans in loads.values():
        day = spans["24h"]
        naive = min(day["yesterday_cv_rmse_percent"], day["last_week_cv_rmse_percent"])
        assert day["learned_cv_rmse_percent"] < 0.85 * naive
        assert 70 < day["coverage_percent"] < 92
