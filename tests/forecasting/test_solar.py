import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.signal import lfilter

from forecasting.forecaster import Forecaster
from forecasting.learned import LearnedLoads
from forecasting.martingale import MartingaleLoads, error_sigmas
from forecasting.noisy_weather import NoisyWeather
from forecasting.perfect import PerfectLoads
from forecasting.solar import LearnedSolar, SolarArray
from tests.support.loads import ZONE, assert_sound, generated_loads

RATING = 100.0
UNPLACED = SolarArray(RATING)
# On the equator the sun is up from 6:00 to 18:00, which at this longitude spans midnight in UTC.
PLACED = SolarArray(RATING, 0.0, 150.0)
ARRAYS = pytest.mark.parametrize("array", [UNPLACED, PLACED], ids=["unplaced", "placed"])
NOON = 2


def sunshine(days, minutes=60, cloudy=True):
    """Cloud is drawn by the hour, and lasts for hours and for days."""
    times = pd.date_range("2024-03-01", periods=days * 24 * 60 // minutes, freq=f"{minutes}min")
    hours = (np.arange(len(times)) + 0.5) * minutes / 60
    clear = np.maximum(np.cos((hours - NOON) * np.pi / 12), 0.0) ** 1.2
    draws = np.random.default_rng(0).normal(size=(2, days * 24))
    cloud = lfilter([0.6], [1, -0.75], draws[0]) + lfilter([0.25], [1, -0.97], draws[1])
    index = 0.15 + 0.85 / (1 + np.exp(1.5 * cloud[hours.astype(int)] - 1)) if cloudy else 1.0
    sun = {"solar": 0.85 * RATING * clear * index, "irradiance": 1000 * clear * index}
    return pd.DataFrame(sun, times.tz_localize("UTC"))


def predict(truth, row, array=UNPLACED, count=72, weather=False):
    seen = truth if weather else truth[["solar"]]
    band = LearnedSolar(array).predict(seen[:row], seen[row : row + count].drop(columns="solar"))
    assert_sound(band, count)
    return band


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(("array", "minutes"), [(UNPLACED, 60), (PLACED, 30), (UNPLACED, 15)])
def test_it_beats_yesterday_and_its_spreads_are_the_size_of_its_errors(array, minutes):
    truth, per_hour = sunshine(240, minutes), 60 // minutes
    solar, count = truth["solar"].to_numpy(), 72 * per_hour
    rows = np.arange(21 * 24, 237 * 24, 19) * per_hour
    bands = [predict(truth, row, array, count) for row in rows]
    mean, sigma, summed, low, high = np.array([list(vars(b).values()) for b in bands]).swapaxes(
        0, 1
    )
    actual = solar[rows[:, None] + np.arange(count)]
    yesterday = solar[rows[:, None] + np.arange(count) % (count // 3) - count // 3]
    errors = actual - mean
    assert rms(errors) < 0.85 * rms(actual - yesterday)
    assert rms(errors[:, 0]) < 0.7 * rms(errors[:, -1])
    assert rms(errors) == approx(rms(sigma), rel=0.15)
    assert 0.72 < ((low <= actual) & (actual <= high))[actual > 5].mean() < 0.88
    for hours in (3, 6, 24, 72):
        energy = errors[:, : hours * per_hour].sum(axis=1) / per_hour
        assert rms(energy) == approx(rms(summed[:, hours * per_hour - 1]), rel=0.2)
    assert high[actual == 0].max() < 0.02 * RATING


@ARRAYS
def test_a_dull_morning_lowers_the_afternoon_more_than_the_days_after(array):
    truth, row = sunshine(44), 40 * 24 + NOON
    forecasts = []
    for share in (0.2, 1.0):
        truth.iloc[row - 6 : row] = share * sunshine(44, cloudy=False).iloc[row - 6 : row]
        forecasts.append(predict(truth, row, array).mean)
    ratio = forecasts[0][[0, 48]] / forecasts[1][[0, 48]]
    assert ratio[0] < 0.5 < 0.8 < ratio[1] < 1


@ARRAYS
@pytest.mark.parametrize("limit", [0.0, 55.0])
def test_curtailment_on_every_third_day_is_not_taken_for_cloud(array, limit):
    truth, row = sunshine(44, cloudy=False), 40 * 24 + NOON + 1
    curtailed = truth.copy()
    days = (np.arange(len(truth)) + 12) // 24
    curtailed.loc[(days % 3 == 1) & (truth["solar"] > 55), "solar"] = limit
    assert curtailed["solar"].iloc[row - 1] == limit
    expected = predict(truth, row, array).mean
    assert predict(curtailed, row, array).mean == approx(expected, abs=0.02 * RATING)


def test_an_array_that_has_been_dead_for_days_is_not_counted_on():
    truth, row = sunshine(44), 40 * 24 + NOON
    working = predict(truth, row).mean[:4].sum()
    truth.iloc[row - 80 :] = 0.0
    assert predict(truth, row).mean[:4].sum() < 0.3 * working


@ARRAYS
def test_forecast_irradiance_is_followed_for_as_long_as_it_lasts(array):
    truth, row = sunshine(44), 40 * 24 + 12
    truth.iloc[row:] = 0.15 * sunshine(44, cloudy=False).iloc[row:]
    truth.loc[truth.index[row + 24 :], "irradiance"] = np.nan
    blind, informed = (predict(truth, row, array, weather=seen) for seen in (False, True))
    assert informed.mean[:24].sum() < 0.65 * blind.mean[:24].sum()
    assert informed.mean[24:] == approx(blind.mean[24:])


def test_a_weather_service_s_irradiance_narrows_the_error_and_the_spread():
    truth, model, found = sunshine(150), LearnedSolar(UNPLACED), []
    for row in range(21 * 24, 149 * 24, 19):
        ahead, actual = truth[row : row + 24][["irradiance"]], truth["solar"][row : row + 24].sum()
        aheads = ahead.iloc[:, :0], ahead, NoisyWeather(0).add_errors(ahead)
        bands = [model.predict(truth[:row], given) for given in aheads]
        found.append([(band.mean.sum() - actual, band.cumulative_sigma[-1]) for band in bands])
    blind, observed, forecast = np.sqrt(np.mean(np.square(found), axis=0))
    assert observed[0] < forecast[0] < 0.8 * blind[0]
    assert forecast[1] < 0.8 * blind[1]
    assert forecast[0] == approx(forecast[1], rel=0.25)


def test_a_location_gives_a_forecast_before_the_first_reading():
    truth = sunshine(4, cloudy=False)
    band = predict(truth, 0, PLACED)
    assert list(band.mean > 1) == list(truth["solar"][:72] > 0)
    assert 0.5 < band.mean.sum() / truth["solar"][:72].sum() < 1
    assert not predict(truth, 0).high.any()


@ARRAYS
@pytest.mark.parametrize("row", [1, 5, 13, 30, 72, 600, 1700])
def test_short_broken_or_absurd_readings_give_a_sound_forecast(array, row):
    truth = sunshine(75)
    broken = truth.mask(np.random.default_rng(1).random(truth.shape) < 0.4)
    broken.iloc[::17], broken.iloc[::29], broken.iloc[::31] = 1e12, -3.0, np.inf
    ended = truth.mask(np.tile(np.arange(len(truth))[:, None] > 40, 2))
    for frame in (truth, broken, ended, truth * 0, truth * np.nan):
        for count in (1, 72):
            assert predict(frame, row, array, count, weather=True).high.max() <= RATING


def test_the_forecast_is_in_proportion_to_the_array():
    truth = sunshine(20)
    small, large = (predict(truth * k, 400, SolarArray(RATING * k)) for k in (0.01, 1000))
    assert large.mean == approx(1e5 * small.mean)
    assert large.cumulative_sigma == approx(1e5 * small.cumulative_sigma)


def test_a_site_without_steam_or_solar_gets_zeros_from_every_model():
    truth = generated_loads(days=10)
    sigmas = error_sigmas(truth, 1.0)
    for model in (LearnedLoads(ZONE), PerfectLoads(truth), MartingaleLoads(truth, sigmas, 0)):
        bands = Forecaster(model).forecast(truth[:100], truth.iloc[100:148, :0]).loads
        for name in ("steam", "solar"):
            assert np.array(list(vars(bands[name]).values())).tolist() == [[0.0] * 48] * 5


def test_steam_is_forecast_as_heating_is():
    truth = generated_loads(days=10)
    past = truth[:100].assign(steam=truth["heating"])
    bands = LearnedLoads(ZONE).predict(past, truth.iloc[100:148, :0])
    assert bands["steam"].mean == approx(bands["heating"].mean)


@pytest.mark.parametrize("minutes", [60, 15])
def test_simulated_solar_errors_are_zero_at_night_and_have_the_stated_size(minutes):
    truth, count = sunshine(30, minutes), 24 * 60 // minutes
    past, ahead = truth[: 10 * count], truth.iloc[10 * count : 11 * count, :0]
    actual = truth["solar"][ahead.index].to_numpy()
    assert PerfectLoads(truth).predict(past, ahead)["solar"].mean == approx(actual)
    models = (MartingaleLoads(truth, {"solar": 0.05}, seed) for seed in range(150))
    bands = [model.predict(past, ahead)["solar"] for model in models]
    errors = np.array([band.mean - actual for band in bands])
    assert not errors[:, actual == 0].any() and not bands[0].sigma[actual == 0].any()
    energy = errors.sum(axis=1) * minutes / 60
    assert rms(energy) == approx(bands[0].cumulative_sigma[-1], rel=0.15)


def test_steam_and_solar_leave_the_martingale_s_other_errors_as_the_seed_gives_them():
    truth = sunshine(3).assign(cooling=100.0, heating=100.0, electric=100.0, steam=100.0)
    model = MartingaleLoads(truth, dict.fromkeys(truth, 1.0), seed=5)
    bands = model.predict(truth[:0], truth.iloc[:24, :0])
    draws = np.random.default_rng([5, int(truth.index[0].timestamp()) // 3600]).standard_normal(3)
    errors = [bands[load].mean[0] - 100 for load in ("cooling", "heating", "electric", "steam")]
    assert errors[:3] == approx(draws)
    assert np.abs(errors[3] - np.append(draws, 0)).min() > 1e-6
