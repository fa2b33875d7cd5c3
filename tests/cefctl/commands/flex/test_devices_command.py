import pandas as pd
import pytest

from tests.support.flex_files import PUBLISHED_INVENTORY, assert_refused, replace_in

COMMAND = ("flex", "devices", "--inventory", "inventory.csv")


def test_an_inventory_alone_gives_reduction_by_duration(cefctl, folder):
    (folder / "inventory.csv").write_text(PUBLISHED_INVENTORY)
    reduction = cefctl(*COMMAND, "--json").json["reduction_kw"]
    assert [reduction[hours] for hours in ("0h", "1h", "1.5h", "3h")] == [374, 324, 265, 180]


def test_the_strategies_are_shown_side_by_side(cefctl):
    outcome = cefctl(*COMMAND, "--loads", "market.csv", "--ceiling", 4500, "--out", "out")
    for label in ("No shifting", "Moderate", "Extreme", "Optimum, rolling window"):
        assert outcome.out.count(label) == 2
    assert "--reduction 493" in outcome.err
    profiles = pd.read_csv("out/shifting.csv")
    assert profiles["price_extreme_kw"].sum() == pytest.approx(profiles["demand_kw"].sum())
    assert (profiles["price_extreme_kw"] <= profiles["demand_kw"].clip(lower=4500) + 1e-6).all()


def test_a_load_of_another_year_and_place_keeps_its_weekdays_and_clock(cefctl):
    market = pd.read_csv("market.csv", index_col="time", parse_dates=True)
    earlier = market.index.tz_localize(None) - pd.Timedelta(weeks=209)
    market["electric_kw"].set_axis(earlier).to_csv("loads.csv")
    files = ("--loads", "loads.csv", "--market", "market.csv", "--loads-timezone", "Asia/Tokyo")
    replayed = cefctl(*COMMAND, *files, "--json").json
    assert "209 weeks later" in replayed["notes"][0]
    assert (
        replayed["baseline"] == cefctl(*COMMAND, "--loads", "market.csv", "--json").json["baseline"]
    )


def test_hourly_prices_hold_through_quarter_hour_loads(cefctl, folder):
    times = pd.date_range("2024-06-29", periods=24, freq="15min", tz="UTC", name="time")
    pd.DataFrame({"load_kwh": 250}, times).to_csv("loads.csv")
    figures = cefctl(*COMMAND, "--loads", "loads.csv", "--market", "market.csv", "--json").json
    prices = pd.read_csv("market.csv")["price_usd_mwh"].head(6)
    assert (figures["currency"], figures["hours"]) == ("USD", 6)
    assert figures["baseline"]["cost"] == pytest.approx(prices.sum())


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("inventory.csv", "420,15", "420,150", ["line 2", "above 100"]),
        ("inventory.csv", "420,15", ",15", ["line 2", "no capacity"]),
        ("inventory.csv", "15,4,", "15,#REF!,", ["line 2", "hours", "not a number"]),
        ("inventory.csv", "0.9", "90", ["line 2", "availability"]),
        ("inventory.csv", "reduction_percent", "note", ["reduction_kw"]),
        ("market.csv", "price_usd_mwh", "price", ["no unit"]),
        ("market.csv", "electric_kw", "steam", ["electric_kw"]),
        ("market.csv", "T01:00:00Z", "T01:07:00Z", ["01:07", "regular step"]),
        ("market.csv", "T01:00:00Z,", "T01:00:00Z,-", ["electric_kw", "not a possible load"]),
    ],
)
def test_a_bad_file_is_named(cefctl, folder, file, old, new, words):
    replace_in(folder / file, old, new)
    assert_refused(cefctl(*COMMAND, "--loads", "market.csv"), file, *words)


def test_shifting_options_need_a_load(cefctl):
    assert_refused(cefctl(*COMMAND, "--market", "market.csv"), "--market needs --loads")
