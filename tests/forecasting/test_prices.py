import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.signal import lfilter

from forecasting.prices import expected_price

NOW = 50 * 24


def market(persistence=0.8, minutes=60, premium=0.0):
    """`persistence` is the share of the real-time spread that is left after an hour."""
    hours = np.arange(0, 60 * 24, minutes / 60)
    day_ahead = 0.04 + 0.01 * np.sin(hours * np.pi / 12)
    decay = persistence ** (minutes / 60)
    draws = np.random.default_rng(0).normal(0, 0.005, len(hours))
    spread = premium + lfilter([np.sqrt(1 - decay**2)], [1, -decay], draws)
    times = pd.date_range("2024-01-01", periods=len(hours), freq=f"{minutes}min", tz="UTC")
    return pd.DataFrame({"price": day_ahead + spread, "day_ahead": day_ahead}, times)


def frames(truth, row, count=96, published=30):
    ahead = truth[["day_ahead"]][row : row + count].copy()
    ahead.iloc[published:] = np.nan
    return truth[:row].copy(), ahead


def spread_after(latest, truth, row=NOW):
    past, ahead = frames(truth, row)
    past.loc[past.index[-1], "price"] = past["day_ahead"].iloc[-1] + latest
    return expected_price(past, ahead) - truth["day_ahead"][ahead.index].to_numpy()


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("persistence", [0.05, 0.8])
def test_the_spread_lasts_as_long_as_it_has_at_this_site(persistence, minutes):
    truth, per_hour = market(persistence, minutes), 60 // minutes
    up, down = (spread_after(size, truth, NOW * per_hour) for size in (0.005, -0.005))
    kept = (up - down) / 0.01
    assert kept[per_hour - 1] == approx(persistence, abs=0.15)
    assert abs(kept[20 * per_hour]) < 0.15


def test_a_spike_is_not_expected_to_last_in_full():
    spread = spread_after(2.0, market())
    assert 0.005 < spread[0] < 0.05
    assert np.abs(spread[24:]).max() < 0.005


def test_a_steady_premium_is_added_to_the_completed_day_ahead_price():
    assert spread_after(0.01, market(0.3, premium=0.01))[48:].mean() == approx(0.01, rel=0.2)


def test_a_late_real_time_price_is_forecast_from_the_last_that_came():
    truth = market()
    past, ahead = frames(truth, NOW + 2)
    past.loc[past.index[-2:], "price"] = np.nan
    on_time = expected_price(*frames(truth, NOW))
    assert expected_price(past, ahead)[:20] == approx(on_time[2:22], abs=1e-5)


def test_a_published_price_takes_priority_and_informs_the_next():
    past, ahead = frames(market(), NOW)
    usual = expected_price(past, ahead)
    ahead["price"] = [0.2, np.nan, np.nan, -0.01] + [np.nan] * 92
    price = expected_price(past, ahead)
    assert list(price[[0, 3]]) == [0.2, -0.01]
    assert price[1] > usual[1] + 0.003


def test_either_series_alone_gives_a_forecast():
    truth = market()
    past, ahead = frames(truth, NOW)
    profile = truth["day_ahead"][ahead.index].to_numpy()
    assert expected_price(past.drop(columns="price"), ahead) == approx(profile)
    assert expected_price(past[:0], ahead)[:30] == approx(profile[:30])
    assert np.isfinite(expected_price(past[-1:], ahead)).all()
    past.loc[past.index[-48:], "day_ahead"] = np.nan
    silent = ahead.iloc[:, :0]
    assert expected_price(past, silent) == approx(expected_price(past[["price"]], silent))


def test_a_dear_day_raises_the_next_days_less_and_less():
    truth = market(0.05)[["price"]]
    ahead = truth[NOW : NOW + 144] * np.nan
    dear = truth[:NOW].copy()
    dear.iloc[-24:] += 0.01
    rise = (expected_price(dear, ahead) - expected_price(truth[:NOW], ahead)).reshape(6, 24).mean(1)
    assert 0.01 > rise[0] > rise[1] > 0.003 > rise[5]
