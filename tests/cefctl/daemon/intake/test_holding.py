"""How long a sample counts, whichever way the sender works."""

from math import nan

import pytest
from pytest import approx

from controller.state import state_of
from tests.support.daemon import sample

MINUTE, SECOND = 1 / 60, 1 / 3600


def send(bench, topic, values, **marks):
    return bench.send(topic, [sample(hours, value) for hours, value in values.items()], **marks)


@pytest.mark.parametrize("keys", ["", '[telemetry.points.grid]\nperiod = "4 h"'])
def test_a_meter_that_reports_on_change_holds_across_the_hour(bench_with, keys):
    bench = bench_with(keys)
    send(bench, "grid", {-2.4: 12_000})
    bench.look(-1)
    send(bench, "grid", {-MINUTE: 18_000, 0: 12_000})
    assert bench.past("grid", count=3) == approx([nan, 12_000, 12_100], nan_ok=True)
    assert state_of(bench.config.site, bench.look().seen).peaks_kw["all_hours"] == approx(12_100)


def test_a_brief_reading_after_a_long_silence_is_no_mean(bench):
    send(bench, "grid", {-9: 12_000, -MINUTE: 18_000})
    assert bench.past("grid", count=2) == approx([nan, nan], nan_ok=True)


def test_a_stated_period_ends_the_hold(bench_with):
    bench = bench_with('[telemetry.points.grid]\nperiod = "30 min"')
    send(bench, "grid", {-1.25: 12_000, -1 / 3: 19_000})
    assert bench.past("grid") == approx([(15 * 12_000 + 20 * 19_000) / 35])


@pytest.mark.parametrize("offset", [0, 20 * SECOND])
def test_a_scheduled_report_that_was_lost_is_not_made_up(bench, offset):
    send(bench, "grid", {offset - 3: 12_000, offset - 1: 13_000})
    assert bench.past("grid", count=3) == approx([12_000, nan, 13_000], nan_ok=True)


def test_a_dead_meter_is_noticed(bench):
    send(bench, "grid", {-0.7: 12_000, -0.1: 12_500})
    assert [bench.look(hours).sensors["grid"].condition for hours in (1, 4)] == ["ok", "silent"]


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_averages_stamped_a_moment_early_keep_their_hour(bench_with, stamp):
    bench = bench_with(f'[telemetry.points.grid]\nperiod = "1 h"\nstamp = "{stamp}"')
    found = []
    for hour, kw in enumerate([11_000, 15_000, 13_000]):
        send(bench, "grid", {hour + (stamp == "end") - 0.3 * SECOND: kw})
        found += bench.past("grid", hour + 1)
    assert found == bench.past("grid", 3, count=3) == [11_000, 15_000, 13_000]


def test_published_prices_hold_until_they_change(bench):
    send(bench, "cef/forecast/price", {-13: 0.04, 6: 0.31, 11: 0.07, 30: 0.29})
    prices = [0.04] * 6 + [0.31] * 5 + [0.07] * 19 + [0.29]
    assert bench.look().seen.ahead["price"].iloc[:31].tolist() == prices
    for hour in range(1, 13):
        bench.look(hour)
    assert bench.past("price", 13, count=26) == [0.04] * 13 + prices[:13]


def test_prices_sent_as_they_change_hold_in_the_past_and_now(bench):
    send(bench, "price", {-20: 0.2, -15: 0.05, -4: 0.3})
    assert bench.past("price", count=20) == [0.2] * 5 + [0.05] * 11 + [0.3] * 4
    assert bench.look().seen.ahead["price"].iloc[0] == 0.3


def test_a_price_that_changes_within_an_hour_is_weighted_by_time(bench):
    send(bench, "price", {-5: 0.1, -1.75: 0.5, 0: 0.2})
    assert bench.past("price", count=3) == approx([0.1, 0.4, 0.5])


def test_an_old_price_does_not_flatten_the_history(bench_with):
    bench = bench_with(history=True)
    send(bench, "price", {-60: 0.9, 0: 0.8})
    assert bench.past("price", count=60).count(0.9) == 1


def test_a_retained_reading_does_not_undo_its_correction(bench):
    send(bench, "grid", {-1: 19_000}, retained=True)
    send(bench, "grid", {-1: 14_000})
    assert not send(bench, "grid", {-1: 19_000}, retained=True).has_late_data
    assert bench.past("grid") == [14_000]
    assert send(bench, "grid", {-1: 19_000}).has_late_data
    assert bench.past("grid") == [19_000]


def test_retained_prices_do_not_undo_their_correction_after_a_restart(bench_with):
    bench, day = bench_with(), {0: 0.05, 1: 0.06, 2: 0.07}
    send(bench, "cef/forecast/price", day)
    send(bench, "cef/forecast/price", {1: 0.5})
    bench.store.close()
    bench = bench_with()
    send(bench, "cef/forecast/price", day, retained=True)
    assert bench.look().seen.ahead["price"].iloc[:3].tolist() == [0.05, 0.5, 0.07]
    send(bench, "cef/forecast/price", day | {2: 0.08}, retained=True)
    assert bench.look().seen.ahead["price"].iloc[:3].tolist() == [0.05, 0.06, 0.08]


def test_only_what_is_new_and_earlier_changes_the_past(bench):
    bench.look()
    messages = [
        ("grid", {-0.25: 14_000}, True),
        ("grid", {-0.25: 14_000}, False),
        ("grid", {-0.2 * SECOND: 14_100, 0.25: 14_200}, False),
        ("cold_tank", {-0.5: 20_000}, False),
        ("cef/forecast/price", {0: 0.05, 1: 0.06}, True),
        ("cef/forecast/price", {0: 0.05, 1: 0.06}, False),
        ("price", {0.25: 0.05}, False),
        ("price", {0.5: 0.4}, True),
        ("cef/forecast/wet_bulb", {3: 70}, True),
    ]
    found = [send(bench, topic, values).has_late_data for topic, values, _ in messages]
    assert found == [expected for *_, expected in messages]


def test_the_count_that_closes_an_interval_changes_the_past(bench_with):
    bench = bench_with('[telemetry.points.grid]\ncounter = true\nunit = "MWh"')
    send(bench, "grid", {-1: 100})
    bench.look()
    found = [send(bench, "grid", {hours: 114 + 14 * hours}) for hours in (0.01, 0.25)]
    assert [news.has_late_data for news in found] == [True, False]
    assert bench.past("grid", 0.25) == approx([14_000])


def test_electric_is_derived_where_it_is_not_measured_and_follows_corrections(bench):
    send(bench, "grid", {-3: 14_000, -2: 15_000, -1: 16_000})
    send(bench, "plant", {-3: 20_000, -2: 3000, -1: 3500})
    observed = bench.look()
    assert observed.seen.past["electric"].tolist() == approx([nan, 12_000, 12_500], nan_ok=True)
    assert observed.sensors["electric"].condition == "ok"
    send(bench, "grid", {-1: 17_000})
    send(bench, "electric", {-2: 11_800})
    assert bench.past("electric", count=2) == [11_800, 13_500]


def test_a_site_with_only_grid_and_plant_meters_gets_a_plan(live_with):
    live, hours = live_with(forecast="learned", history=False), range(-48, 0)
    for point, usual in {"grid": 14_000, "plant": 3000, "cooling": 3000, "heating": 20}.items():
        day = [sample(hour, usual * (1 + hour % 24 / 100)) for hour in hours]
        live.peer.send(f"cef/telemetry/{point}", day)
    told = live.step(0)
    assert (told["quality"], told["estimated"]) == ("optimal", [])
