"""Each real export against its raw rows, which are read here by other means."""

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.slow


def test_a_campus_portal(real_data, cefctl, imported):
    path = real_data / "exports/asu-tempe-2022.csv"
    maps = cefctl("import", path, "--timezone=America/Phoenix", "--json").json["suggested_maps"]
    assert maps == ["cooling=CHWTON:ton", "heating=HTmmBTU:MMBtu", "electric=KW:kW"]
    flags = [f"--map={text}" for text in maps]
    history, _ = imported(path, *flags, "--fill-long-gaps", zone="America/Phoenix")
    raw = pd.read_csv(path)
    assert list(history.index) == list(pd.to_datetime(raw["tstamp2"] + "-07:00", utc=True))
    plausible = {"CHWTON": (1000, 20_000), "HTmmBTU": (0, 20), "KW": (5000, 35_000)}
    for name, (column, limits) in zip(history, plausible.items(), strict=True):
        good = raw[column].between(*limits).to_numpy()
        np.testing.assert_allclose(history[name][good], raw[column][good], rtol=1e-9)
        assert history[name].between(*limits).all()


YALE = {"304 Elm": "ton-hrs", "YUAG": "ton-hrs", "Malone Engineering": "kBtu"}
YALE |= {"Sprague Hall": "kBtu", "17 Hillhouse Ave.": "ton-hrs"}


@pytest.fixture
def yale(real_data):
    path = real_data / "exports/yale-chilled-water-2018.csv"
    raw = pd.read_csv(path, skiprows=[1], na_values=["Bad", "#VALUE!"], index_col=0)
    raw = raw[raw.index.notna()]
    local = pd.to_datetime(raw.index, format="%d-%b-%y %H:%M:%S").tz_localize("America/New_York")
    return path, raw.set_axis(local.tz_convert("UTC"))


@pytest.mark.parametrize("column", YALE)
def test_a_historians_counters(yale, imported, column):
    path, raw = yale
    history, _ = imported(path, f"--map=cooling={column}:{YALE[column]}", zone="America/New_York")
    counts = raw[column] / (12 if YALE[column] == "kBtu" else 1)
    tons, gains = history["cooling_ton"], counts.diff().shift(-1).iloc[:-1]
    assert list(tons.index) == list(gains.index)
    assert np.isclose(tons, gains).mean() > 0.96
    assert tons.sum(skipna=False) == pytest.approx(counts.iloc[-1] - counts.iloc[0], rel=1e-9)
    assert 0 <= tons.min() <= tons.max() < 3 * gains.quantile(0.99)


def test_a_historians_rates(yale, imported):
    path, raw = yale
    history, _ = imported(path, "--map=cooling=Berkeley College", zone="America/New_York")
    np.testing.assert_allclose(history["cooling_ton"], raw["Berkeley College"].interpolate())


def test_a_building_automation_trend(real_data, imported):
    path = real_data / "exports/bas-trend.csv"
    history, findings = imported(path, "--map=humidity=Value (%RH)", "--step=15")
    assert history.index[0] == pd.Timestamp("2022-05-07 12:00-05:00")
    raw = pd.read_csv(path)["Value (%RH)"].to_numpy()
    np.testing.assert_allclose(history["humidity"], raw.reshape(-1, 3).mean(axis=1), atol=0.01)
    assert "extra column" in findings["notes"][0]


def test_market_prices_through_both_clock_changes(real_data, imported):
    path = real_data / "exports/entsoe-prices-2020.csv"
    history, findings = imported(path, "--map=price=Day-ahead Price [EUR/MWh]")
    assert list(history.index) == list(pd.date_range("2019-12-31 23:00Z", periods=8784, freq="h"))
    raw = pd.read_csv(path).iloc[:, 1].dropna()
    np.testing.assert_allclose(history["price_usd_kwh"], raw / 1000, atol=1e-12)
    assert findings["changes"] == []
    assert "EUR, which is taken one for one" in findings["notes"][-1]
