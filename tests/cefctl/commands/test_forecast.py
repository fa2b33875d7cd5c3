import json

import pandas as pd
import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def forecast(cefctl, campus, tmp_path):
    def run(*more, start="2025-07-14", end="2025-07-17", keep=None, plant=""):
        data = campus / "history.csv"
        if keep:
            keep(pd.read_csv(data)).to_csv(data := tmp_path / "history.csv", index=False)
        (site := tmp_path / "site.toml").write_text((campus / "site.toml").read_text() + plant)
        files = ["--site", site, "--data", data, "--out", tmp_path / "out"]
        return cefctl("forecast", *files, "--start", start, "--end", end, *more)

    return run


def test_weather_helps_in_a_heat_wave_and_is_owned_up_to(forecast, tmp_path):
    blind, informed = (forecast("--json", "--weather", w).json for w in ("none", "observed"))
    errors = [f["loads"]["cooling"]["24h"]["learned_cv_rmse_percent"] for f in (blind, informed)]
    assert errors[1] < errors[0]
    assert informed["forecasts"] == 72
    assert json.loads((tmp_path / "out/summary.json").read_text()) == informed
    assert len(pd.read_csv(tmp_path / "out/by_lead.csv")) == 3 * 168
    assert "observed temperature stood in" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_simulated_weather_forecast_helps_less_than_the_truth(forecast):
    runs = [forecast("--json", "--weather", w).json for w in ("observed", "forecast", "none")]
    errors = [run["loads"]["cooling"]["168h"]["learned_cv_rmse_percent"] for run in runs]
    assert errors[0] < errors[1] < errors[2]
    assert "weather forecast is simulated" in runs[1]["notes"][0]


def test_steam_and_solar_are_reported_for_a_site_that_has_them(forecast, tmp_path):
    def with_both(rows):
        hours = rows.index % 24
        sun = (36 - (hours - 12) ** 2).to_numpy().clip(0) * (5 + rows.index // 24 % 3)
        return rows.assign(solar_kw=sun, steam_kw=rows["electric_kw"] / 2)

    plant = """
        [plant.solar]
        capacity = "300 kW"
        latitude = 37.4
        longitude = -122.2

        [[plant.boilers]]
        name = "steam boiler"
        network = "steam"
        capacity = "40 MW"
        efficiency = 0.8
    """
    loads = forecast("--json", keep=with_both, plant=plant).json["loads"]
    assert list(loads) == ["cooling", "heating", "electric", "steam", "solar"]
    solar = loads["solar"]["24h"]
    assert solar["learned_cv_rmse_percent"] < solar["yesterday_cv_rmse_percent"]
    assert "only in daylight" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_long_gap_and_no_prices_are_allowed(forecast):
    def holed(rows):
        gap = pd.to_datetime(rows["time"], utc=True).between(
            "2025-07-15 00:00Z", "2025-07-15 09:00Z"
        )
        return rows[~gap].drop(columns=rows.filter(like="price").columns)

    done = forecast(keep=holed)
    assert done.code == 0
    assert "62 forecasts" in done.out
    assert "Cooling, same as last week" in done.out
    assert "just before: 10" in done.err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"end": "2031-01-01"}, "Choose dates within the data"),
        ({"start": "July"}, "is not a date"),
        ({"keep": lambda rows: rows.drop(columns="electric_kw")}, "no electric values"),
        ({"keep": lambda rows: rows.filter(regex="^(?!outdoor)")}, "use --weather none"),
    ],
)
def test_bad_input_gets_one_message_and_no_files(forecast, tmp_path, changes, message):
    done = forecast("--weather", "observed", **changes)
    assert done.code == 2
    assert message in done.err
    assert not (tmp_path / "out").exists()
