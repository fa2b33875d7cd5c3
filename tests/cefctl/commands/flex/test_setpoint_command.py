import pandas as pd
import pytest

from tests.support.flex_files import assert_refused, replace_in

COMMAND = ("flex", "setpoint", "--devices", 200)
FILES = (
    "--portfolio",
    "portfolio.csv",
    "--events",
    "setpoint-events.csv",
    "--weather",
    "market.csv",
)


def test_with_no_files_it_simulates_and_lists_the_presets(cefctl):
    figures = cefctl(*COMMAND, "--json").json
    for row in figures["against_published"]:
        assert row["percent_of_rated"] == pytest.approx(row["published_percent"], abs=7)
    assert {row["basis"] for row in figures["models"]["refrigerator"]} == {"rated", "baseline"}
    assert len(figures["models"]["published_apartments"]) == 18
    assert {row["size"] for row in figures["spread"]} == {10, 100, 250, 500}


def test_a_portfolio_follows_the_weather_and_its_measured_hours(cefctl):
    outcome = cefctl(*COMMAND, *FILES, "--start", "2024-07-01", "--end", "2024-07-03", "--out", "o")
    assert "Capacity of the portfolio" in outcome.out
    capacity = pd.read_csv("o/capacity.csv")
    assert len(capacity) == 48
    assert capacity["Rooftop units (down, kW)"].count() == 24
    assert capacity["Residence air conditioners (down, kW)"].corr(capacity["outdoor_c"]) > 0.9
    assert (capacity["down_low_kw"] < capacity["down_kw"]).all()


def test_events_are_fitted_by_local_hour_on_both_bases(cefctl, folder):
    rows = [f"2024-07-0{n}T21:00:00Z,{80 + n},2,100,{90 - n},200" for n in range(1, 6)]
    header = "time,outdoor_f,change_f,baseline_kw,event_kw,rated_kw"
    (folder / "own.csv").write_text("\n".join([header, *rows]))
    run = cefctl(*COMMAND, "--events", "own.csv", "--timezone", "America/Los_Angeles", "--json")
    rated, baseline = run.json["models"]["measured"]
    assert [baseline[key] for key in ("hour", "change_c", "intercept", "slope")] == pytest.approx(
        [14, 10 / 9, -70, 1]
    )
    assert rated["slope"] == pytest.approx(0.5)


def test_real_weather_can_be_simulated_hour_by_hour(cefctl, real_data):
    days = ("--start", "2016-07-01", "--end", "2016-07-15", "--timezone", "America/Los_Angeles")
    weather = real_data / "stanford/history.csv"
    figures = cefctl(*COMMAND, "--weather", weather, *days, "--by-hour", "--json").json
    assert {row["hour"] for row in figures["models"]["air_conditioner"]} == set(range(24))
    assert len(figures["capacity"]["down_kw"]["value"]) == 14 * 24


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("portfolio.csv", ",refrigerator,", ",fridge,", ["line 3", "Choose from", "office"]),
        ("portfolio.csv", "12,45", "12,", ["line 5", "baseline power"]),
        ("portfolio.csv", "400", "0.5", ["line 2", "whole number"]),
        ("setpoint-events.csv", "office,8,", "office,25,", ["line 2", "above 23"]),
        ("setpoint-events.csv", "change_c", "change", ["no unit"]),
        ("market.csv", "outdoor_c", "wind", ["outdoor_c"]),
    ],
)
def test_a_bad_file_is_named(cefctl, folder, file, old, new, words):
    replace_in(folder / file, old, new)
    assert_refused(cefctl(*COMMAND, *FILES), file, *words)


def test_dates_outside_the_weather_and_a_portfolio_without_it_are_refused(cefctl):
    assert_refused(cefctl(*COMMAND, *FILES, "--start", "2030-01-01"), "2024-06-29 to 2024-07-26")
    assert_refused(cefctl(*COMMAND, "--portfolio", "portfolio.csv"), "needs --weather")
