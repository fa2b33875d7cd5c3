from datetime import date

import numpy as np
import pandas as pd
import pytest

from forecasting.errors import ForecastError
from forecasting.learned import HISTORY_DAYS, LearnedLoads
from tests.support.loads import (
    ELECTRIC_NOISE_KW,
    ZONE,
    assert_same,
    assert_sound,
    generated_loads,
    relative_error,
    split,
)

pytestmark = pytest.mark.slow

TRUTH = generated_loads(closed=["2023-05-29", "2023-06-19", "2023-07-04"])
NOW = 53 * 24
MODEL = LearnedLoads(ZONE, optional=["heating"])


def error_of(load, frame, row, truth=None, published=(), model=MODEL):
    past, ahead = split(frame, row, published)
    bands = model.predict(past, ahead)
    for band in bands.values():
        assert_sound(band, len(ahead))
    return relative_error(bands[load].mean, (frame if truth is None else truth)[load][ahead.index])


def test_a_restart_gives_the_same_forecast_and_a_backfill_is_noticed():
    running, holed = LearnedLoads(ZONE), TRUTH.copy()
    holed.iloc[200:500] = np.nan
    for row in (NOW - 200, NOW - 1, NOW):
        running.predict(*split(holed, row))
    assert_same(running.predict(*split(TRUTH, NOW)), LearnedLoads(ZONE).predict(*split(TRUTH, NOW)))


def test_nothing_older_than_the_stated_history_is_read():
    long = generated_loads(days=HISTORY_DAYS + 30)[["cooling", "electric"]]
    past, ahead = split(long, len(long))
    whole = MODEL.predict(past, ahead)
    assert_same(whole, MODEL.predict(past[-HISTORY_DAYS * 24 :], ahead))


def test_the_electric_sigma_is_measured():
    sigmas = [MODEL.predict(*split(TRUTH, NOW + n))["electric"].sigma[0] for n in range(24)]
    assert 0.8 < np.mean(sigmas) / ELECTRIC_NOISE_KW < 1.6
    noisy = TRUTH.assign(electric=TRUTH["electric"] + np.random.default_rng(0).normal(0, 400, 1680))
    assert 300 < MODEL.predict(*split(noisy, NOW))["electric"].sigma[0] < 600


def test_a_temperature_forecast_helps_for_as_long_as_it_lasts():
    hot = TRUTH.copy()
    hot.loc[hot.index[NOW + 6 :], ["outdoor", "cooling"]] += [10, 3000]
    past, ahead = split(hot, NOW, ["outdoor"])
    truth = hot["cooling"][ahead.index]
    blind, informed = (MODEL.predict(past, a)["cooling"] for a in (ahead[[]], ahead))
    assert relative_error(informed.mean, truth) < relative_error(blind.mean, truth) / 2
    ahead.iloc[48:] = np.nan
    short = MODEL.predict(past, ahead)["cooling"]
    assert_sound(short, 168)
    # An hour's load is judged by the next eight hours' temperatures too.
    assert short.mean[:40] == pytest.approx(informed.mean[:40])
    assert short.mean[40:48] == pytest.approx(informed.mean[40:48], rel=0.08)
    assert (short.mean[48:60] > blind.mean[48:60] + 500).all()
    assert short.mean[-24:] == pytest.approx(blind.mean[-24:], rel=0.03)
    assert short.sigma[-24:] == pytest.approx(blind.sigma[-24:], rel=0.03)


def test_a_level_never_seen_before_is_followed_and_widens_the_band():
    raised = TRUTH.copy()
    raised.loc[raised.index[NOW - 24 :], "cooling"] *= 2
    before, after = (MODEL.predict(*split(f, NOW))["cooling"] for f in (TRUTH, raised))
    assert after.mean[:6].sum() > 1.6 * before.mean[:6].sum()
    assert after.mean[:24].max() > TRUTH["cooling"][:NOW].max()
    assert after.cumulative_sigma[23] > 1.3 * before.cumulative_sigma[23]


@pytest.mark.parametrize(("days", "most"), [(1, 0.2), (3, 0.2), (9, 0.05), (21, 0.02)])
def test_a_short_history_still_serves(days, most):
    assert error_of("electric", TRUTH, days * 24 + 4) < most


def test_a_single_reading_is_held():
    band = MODEL.predict(*split(TRUTH, 1))["cooling"]
    assert band.mean == pytest.approx(np.full(168, TRUTH["cooling"].iloc[0]))
    assert 0.05 < band.sigma[-1] / band.mean[-1] < 0.6


def test_gaps_impossible_values_and_a_dead_thermometer_are_worked_through():
    holed = TRUTH.copy()
    holed[np.random.default_rng(0).random(holed.shape) < 0.15] = np.nan
    holed.iloc[500:800] = np.nan
    holed.iloc[[900, NOW - 9]] = [[1e36], [-np.inf]]
    holed.loc[holed.index[NOW - 30 :], "outdoor"] = 20.0
    assert error_of("electric", holed, NOW, TRUTH, ["outdoor"]) < 0.02


@pytest.mark.parametrize("silent_days", [2, 30, 900])
def test_a_silent_meter_keeps_the_weekly_pattern_with_a_wider_band(silent_days):
    truth = generated_loads("2023-01-12", 40 + silent_days + 7)[["cooling", "electric"]]
    silent = truth.copy()
    silent.iloc[40 * 24 :] = np.nan
    row, model = (40 + silent_days) * 24, LearnedLoads(ZONE, "NL", optional=["heating"])
    assert error_of("electric", silent, row, truth, model=model) < 0.03
    fresh, stale = (model.predict(*split(silent, at))["cooling"] for at in (40 * 24, row))
    assert stale.sigma[0] > 2 * fresh.sigma[0]


@pytest.mark.parametrize("minutes", [15, 30])
def test_shorter_steps(minutes):
    truth = generated_loads("2023-03-20", 42, minutes)
    assert error_of("electric", truth, 33 * 1440 // minutes + 1) < 0.02


@pytest.mark.parametrize("change", ["2023-03-12T07:00Z", "2023-11-05T06:00Z"])
def test_the_working_day_follows_the_clock_through_a_change(change):
    start = (pd.Timestamp(change) - pd.Timedelta(days=16)).strftime("%Y-%m-%d")
    truth = generated_loads(start, 27)
    row, model = truth.index.get_loc(change), LearnedLoads(ZONE, "NL")
    for now in (row - 30, row - 1, row, row + 1, row + 48):
        assert error_of("electric", truth, now, model=model) < 0.03


def test_a_holiday_is_a_day_off():
    row = TRUTH.index.get_loc("2023-07-02T00:00Z")
    assert error_of("electric", TRUTH, row) < 0.03
    assert error_of("electric", TRUTH, row, model=LearnedLoads(ZONE, "NL")) > 0.06


def test_a_closed_day_is_a_day_off():
    row = TRUTH.index.get_loc("2023-07-02T00:00Z")
    closed = [date(2023, 5, 29), date(2023, 6, 19), date(2023, 7, 4)]
    abroad = LearnedLoads("America/Toronto", closed=closed)
    assert_same(abroad.predict(*split(TRUTH, row)), MODEL.predict(*split(TRUTH, row)))


def test_humidity_is_used_and_may_be_missing():
    moisture = np.interp(np.arange(1680) / 24, range(71), np.random.default_rng(1).normal(0, 3, 71))
    humid = TRUTH.assign(wet_bulb=8 + 0.35 * TRUTH["outdoor"] + moisture)
    humid["cooling"] += 400 * np.maximum(humid["wet_bulb"] - 14, 0)
    both = error_of("cooling", humid, NOW, published=["outdoor", "wet_bulb"])
    assert both < 0.8 * error_of("cooling", humid, NOW, published=["outdoor"])
    humid.loc[humid.index[NOW - 30 :], "wet_bulb"] = np.nan
    past, ahead = split(humid, NOW, ["outdoor"])
    assert_same(MODEL.predict(past, ahead), MODEL.predict(past.drop(columns="wet_bulb"), ahead))


def test_no_heating_is_zero_and_a_load_that_is_off_stays_near_it():
    bands = MODEL.predict(*split(TRUTH[["electric"]].assign(cooling=0.0), NOW))
    assert not bands["heating"].high.any()
    assert bands["cooling"].high.max() < 1


def test_a_load_that_starts_after_weeks_at_zero_is_followed():
    starting = TRUTH.copy()
    starting.loc[starting.index[: NOW - 48], "cooling"] = 0.0
    band = MODEL.predict(*split(starting, NOW))["cooling"]
    assert 0.5 < band.mean[:24].sum() / TRUTH["cooling"][NOW : NOW + 24].sum() < 1.5


@pytest.mark.parametrize("row", [0, 50])
def test_a_load_never_seen_is_an_error(row):
    with pytest.raises(ForecastError, match="No cooling load"):
        MODEL.predict(*split(TRUTH.assign(cooling=np.nan), row))


@pytest.mark.parametrize("names", [("Mars/Base",), (ZONE, "XX"), (ZONE, "CA-XX")])
def test_an_unknown_place_is_refused(names):
    with pytest.raises(ForecastError, match=names[-1]):
        LearnedLoads(*names)
