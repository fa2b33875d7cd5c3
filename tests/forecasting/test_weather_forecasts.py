"""A fallible weather forecast: its simulated errors, and how far the load model believes it."""

import numpy as np
import pandas as pd
import pytest

from forecasting.learned import LearnedLoads
from forecasting.noisy_weather import NoisyWeather
from forecasting.weather_record import AGE_COLUMN, RECORD_HOURS, forecasts_to_record
from tests.support.loads import ZONE, assert_sound, generated_loads, relative_error, split

TRUTH = generated_loads()
NOW = 53 * 24
MODEL = LearnedLoads(ZONE)


def errors(seed, issue=0, hours=168, minutes=60):
    start = pd.Timestamp("2023-01-01T00:00Z") + pd.Timedelta(hours=issue)
    times = pd.date_range(start, periods=hours * 60 // minutes, freq=f"{minutes}min")
    return (
        NoisyWeather(seed).add_errors(pd.DataFrame({"outdoor": 0.0}, times))["outdoor"].to_numpy()
    )


def test_errors_grow_persist_and_are_revised():
    first, next_hour = (np.array([errors(n, 7 * n + h) for n in range(500)]) for h in (0, 1))
    assert first.std(axis=0)[24:145:24] == pytest.approx([1.8, 2, 2.2, 2.6, 3.1, 3.5], rel=0.1)
    assert np.corrcoef(first[:, 48], first[:, 60])[0, 1] > 0.7
    assert abs(np.corrcoef(first[:, 24], first[:, 120])[0, 1]) < 0.15
    assert 0.95 < np.corrcoef(first[:, 48], next_hour[:, 47])[0, 1] < 0.9999


def test_errors_depend_only_on_the_seed_and_the_times():
    assert errors(1, hours=48) == pytest.approx(errors(1)[:48])
    assert errors(1, minutes=15)[::4] == pytest.approx(errors(1))
    assert errors(1) != pytest.approx(errors(2))


def test_only_the_weather_is_blurred_and_the_wet_bulb_stays_below_the_dry():
    ahead = split(TRUTH.assign(wet_bulb=TRUTH["outdoor"]), NOW, ["price", "outdoor", "wet_bulb"])[1]
    noisy_weather = NoisyWeather(0).add_errors(ahead)
    assert noisy_weather["price"].equals(ahead["price"])
    assert (noisy_weather["wet_bulb"] <= noisy_weather["outdoor"]).all()


def test_the_record_leaves_out_what_was_not_forecast():
    ahead = split(TRUTH, NOW, ["outdoor"], hours=48)[1]
    said = ahead["outdoor"].iloc
    assert forecasts_to_record(ahead) == {"outdoor_in_0h": said[0], "outdoor_in_24h": said[24]}
    assert forecasts_to_record(ahead[[]]) == {}


def cooling_after(said, extra=0.0):
    """From a service whose forecast of each hour has always been `said`."""
    record = {name: said.shift(-hours - 1) for name, hours in RECORD_HOURS.items()}
    past, ahead = split(TRUTH.assign(**record), NOW)
    rise = extra * np.clip(np.arange(168) / 24, 0, 1)
    band = MODEL.predict(past, ahead.assign(outdoor=said[ahead.index] + rise))["cooling"]
    assert_sound(band, 168)
    return band


def test_a_service_is_accepted_as_far_as_its_record_warrants():
    wrong = np.interp(np.arange(1680) / 24, range(71), np.random.default_rng(1).normal(0, 8, 71))
    good, poor = TRUTH["outdoor"], TRUTH["outdoor"] + wrong
    moved = [(cooling_after(s, 5).mean - cooling_after(s).mean)[24:].mean() for s in (good, poor)]
    assert moved[0] == pytest.approx(5 * 300, rel=0.25)
    assert moved[1] < moved[0] / 2
    assert cooling_after(poor).cumulative_sigma[71] > 1.5 * cooling_after(good).cumulative_sigma[71]


def test_a_steady_bias_is_mostly_removed():
    warm, truth = TRUTH["outdoor"] + 4, TRUTH["cooling"][NOW : NOW + 168]
    past, ahead = split(TRUTH, NOW)
    unwarned = MODEL.predict(past, ahead.assign(outdoor=warm))["cooling"]
    assert relative_error(cooling_after(warm).mean, truth) < relative_error(unwarned.mean, truth)


def test_heat_beyond_any_seen_gives_a_load_beyond_any_seen():
    assert cooling_after(TRUTH["outdoor"], 15).mean.max() > 1.2 * TRUTH["cooling"].max()


def test_an_old_forecast_is_accepted_less_and_stays_out_of_the_record():
    past, ahead = split(TRUTH, NOW, ["outdoor"], hours=72)
    hot = ahead.assign(outdoor=ahead["outdoor"] + 5 * np.clip(np.arange(72) / 24, 0, 1))

    def cooling(frame, age):
        return MODEL.predict(past, frame.assign(**{AGE_COLUMN: age}))["cooling"]

    moved = [(cooling(hot, age).mean - cooling(ahead, age).mean)[24:].mean() for age in (0, 24, 96)]
    assert moved[0] > moved[1] > moved[2] > 0 and moved[2] < 0.8 * moved[0]
    assert cooling(ahead, 96).cumulative_sigma[-1] > cooling(ahead, 0).cumulative_sigma[-1]
    assert forecasts_to_record(ahead.assign(**{AGE_COLUMN: 24})) == {}
