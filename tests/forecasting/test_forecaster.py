import numpy as np
import pytest

from forecasting.forecaster import Forecaster
from forecasting.learned import LearnedLoads
from forecasting.martingale import MartingaleLoads
from tests.support.loads import ZONE, assert_sound, generated_loads, split

TRUTH = generated_loads()
NOW = 40 * 24
FORECASTER = Forecaster(MartingaleLoads(TRUTH, {"cooling": 100.0}, seed=0))


def test_another_systems_forecast_replaces_ours_where_it_is_given():
    past, ahead = split(TRUTH, NOW)
    ours = FORECASTER.forecast(past, ahead).loads["cooling"]
    ahead["cooling"] = [9000.0] * 10 + [0.0] + [np.nan] * 157
    mixed = FORECASTER.forecast(past, ahead).loads["cooling"]
    assert list(mixed.mean) == [9000] * 10 + [0] + list(ours.mean[11:])
    assert list(mixed.sigma) == list(ours.sigma)
    assert_sound(mixed, 168)


def test_another_systems_forecast_serves_a_load_that_was_never_measured():
    past, ahead = split(TRUTH, 0, ["cooling", "heating", "electric"])
    forecast = Forecaster(LearnedLoads(ZONE)).forecast(past, ahead)
    assert list(forecast.loads["cooling"].mean) == list(ahead["cooling"])
    assert forecast.loads["electric"].sigma[0] > 0


@pytest.mark.parametrize("minutes", [60, 15])
def test_prices_beyond_those_published_follow_the_week_and_ignore_a_spike(minutes):
    truth = generated_loads(minutes=minutes)
    per_hour = 60 // minutes
    past, ahead = split(truth, NOW * per_hour, ["price"])
    expected = ahead["price"].to_numpy(copy=True)
    past.loc[past.index[-30], "price"] = 5.0
    ahead.iloc[30 * per_hour :] = np.nan
    ahead.iloc[3] = expected[3] = -0.02
    assert FORECASTER.forecast(past, ahead).price == pytest.approx(expected)


def test_one_old_price_is_better_than_none_and_absent_data_stays_unknown():
    past, ahead = split(TRUTH, NOW)
    past.loc[past.index[1:], "price"] = np.nan
    forecast = FORECASTER.forecast(past, ahead)
    assert forecast.price == pytest.approx(np.full(168, 0.04))
    assert np.isnan(forecast.carbon).all()


def test_temperature_carries_on_from_the_last_reading():
    past, ahead = split(TRUTH, NOW)
    usual = FORECASTER.forecast(past, ahead).outdoor
    past.loc[past.index[-3:], "outdoor"] += 10
    rise = FORECASTER.forecast(past, ahead).outdoor - usual
    assert rise[0] > 7
    assert abs(rise[100]) < 2
