import pandas as pd
import pytest

from tests.support.flex_files import assert_refused, replace_in

COMMAND = ("flex", "meters", "--data", "meters.csv")


def test_the_london_homes_are_screened_and_the_empty_one_reported(cefctl, real_data, folder):
    homes = real_data / "london/homes-2013.csv"
    figures = cefctl("flex", "meters", "--data", homes, "--json", "--out", "out").json
    assert figures["dominant_mode"] == "heating"
    assert figures["skipped"] == {"MAC001074": "no readings"}
    assert len(figures["meters"]) == len(pd.read_csv("out/meters.csv")) == 31
    assert figures["heating"]["selected"][0] == "MAC000003"
    assert figures["cooling"]["selected"] == []
    for name in figures["heating"]["selected"]:
        assert figures["meters"][name]["correlation"] < -0.15
    assert "MAC001074" in (folder / "out/report.html").read_text()


def test_half_hourly_energy_is_sampled_at_the_times_of_a_separate_weather_file(cefctl):
    hourly = pd.read_csv("meters.csv", index_col="time", parse_dates=True).iloc[:1500, [0, 2, -1]]
    hourly.to_csv("meters.csv")
    (hourly.pop("outdoor_c") * 1.8 + 32).rename("outdoor_f").to_csv("weather.csv")
    (hourly.resample("30min").ffill() * 500).to_csv("halves.csv")
    options = ("--mode", "heating", "--heating-at", 13, "--json")
    apart = ("--data", "halves.csv", "--weather", "weather.csv", "--unit", "Wh")
    halves, whole = cefctl(*COMMAND[:2], *apart, *options).json, cefctl(*COMMAND, *options).json
    home = halves["meters"]["Home 1"]["heating"]
    assert home == pytest.approx(whole["meters"]["Home 1"]["heating"])
    assert home["potential_kw"] == pytest.approx(-2 * home["slope"])
    assert "cooling" not in halves


def test_a_winter_alone_has_no_cooling_to_find(cefctl):
    pd.read_csv("meters.csv").head(500).to_csv("meters.csv", index=False)
    assert "0.00 kW from the 0 selected" in cefctl(*COMMAND, "--out", "out").out.replace("\n", " ")


def test_bad_input_is_refused(cefctl, folder):
    assert_refused(cefctl(*COMMAND, "--clusters", 50), "meters.csv", "from 1 to 23")
    assert_refused(cefctl(*COMMAND, "--unit", "therm"), "kwh")
    replace_in(folder / "meters.csv", "outdoor_c", "Home 99")
    assert_refused(cefctl(*COMMAND), "meters.csv", "--weather")


def test_fahrenheit_under_a_celsius_name_is_refused(cefctl):
    meters = pd.read_csv("meters.csv")
    meters.assign(outdoor_c=meters["outdoor_c"] * 1.8 + 32).to_csv("meters.csv", index=False)
    assert_refused(cefctl(*COMMAND), "meters.csv", "Check the unit")
