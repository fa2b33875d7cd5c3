"""How readings become intervals."""

from math import isnan, nan

import pytest
from pytest import approx

from controller.state import state_of
from controller.units import KW_PER_TON
from tests.support.daemon import HOUR, NOW, at, event, sample


def peak(bench, hours=0):
    state = state_of(bench.config.site, bench.look(hours).seen)
    return state.peaks_kw["all_hours"], state.peak_is_complete


def test_a_flow_is_the_time_weighted_mean_of_its_samples(bench):
    bench.send("cooling", [sample(-1, 1000), sample(-0.25, 2000), sample(0, 9000)])
    assert bench.past("cooling") == approx([1250])


def test_a_level_is_the_latest_sample_at_or_before_now(bench):
    bench.send("cold_tank", [sample(-0.5, 10_000), sample(0, 12_000), sample(0.5, 30_000)])
    assert bench.look().seen.levels_kwh["cold_tank"] == approx(12_000 * KW_PER_TON)


def test_readings_ahead_of_the_tick_wait_for_their_time(bench):
    bench.send("grid", [sample(-1, 14_000), sample(0, 15_000), sample(5, 16_000)])
    assert [peak(bench, hours)[0] for hours in (0, 1, 5, 6)] == [14_000, 15_000, 15_000, 16_000]
    assert bench.faults == {}


def test_zero_is_a_value(bench):
    bench.send("heating", [sample(-2, 20), sample(-1, 0)])
    assert bench.past("heating", count=2) == approx([20, 0])


def test_bare_numbers_under_ticks_belong_to_the_interval_that_ends(bench):
    for topic, value in [("cold_tank", 9000), ("grid", 13_000), ("grid", 15_000)]:
        bench.send(topic, value)
    first = bench.look(0)
    assert first.seen.levels_kwh["cold_tank"] == approx(9000 * KW_PER_TON)
    assert first.sensors["cold_tank"].condition == "ok"
    bench.send("grid", 12_000)
    assert bench.past("grid", 1, count=2) == [14_000, 12_000]


def test_a_bare_number_by_the_wall_clock_is_stamped_on_receipt(bench_with):
    bench = bench_with(wall_clock=True)
    bench.send("grid", 14_000)
    assert bench.past("grid", 1, count=2) == approx([nan, 14_000], nan_ok=True)


def test_backfill_corrects_the_peak_and_completes_it(bench):
    month = range(-(8 * 24 + 10), 0)
    bench.send("grid", sample(-1, 18_000))
    assert peak(bench) == (18_000, False)
    bench.send("grid", [sample(hour, 12_000 + 100 * (hour % 24)) for hour in month])
    assert peak(bench) == (14_300, True)
    assert bench.faults == {"late": len(month)}


def test_duplicates_and_disorder_are_counted_and_change_nothing(bench):
    for hours, value in [(-1, 14_000), (-1, 14_000), (-0.25, 16_000), (-0.5, 12_000)]:
        bench.send("grid", sample(hours, value))
    assert bench.past("grid") == [14_000]
    assert bench.faults == {"duplicate": 1, "out_of_order": 1}


def test_the_operator_can_give_the_peak_of_a_month_begun_without_us(bench_with):
    bench = bench_with('[[daemon.known_peaks]]\nuntil = 2025-07-09T09:00:00\npeak = "17 MW"')
    bench.send("grid", sample(-1, 14_000))
    assert peak(bench) == (17_000, True)


def test_the_meter_interval_sets_the_peak(bench_with):
    bench = bench_with(tariff="meter_minutes = 15")
    bench.send("grid", [sample(-1 + n / 4, kw) for n, kw in enumerate([12e3, 16e3, 12e3, 12e3])])
    assert bench.past("grid") == [13_000]
    assert peak(bench)[0] == 16_000


def test_end_stamped_averages_are_moved_to_their_start(bench_with):
    bench = bench_with('[telemetry.points.grid]\nstamp = "end"\nperiod = "1 h"')
    bench.send("grid", [sample(-1, 11_000), sample(0, 14_000)])
    assert bench.past("grid", count=2) == [11_000, 14_000]


def test_hourly_data_fills_a_quarter_hour_grid(bench_with):
    bench = bench_with(control="step_minutes = 15")
    bench.send("cooling", sample(0, 3000))
    bench.send("cef/forecast/price", [sample(0, 0.05), sample(1, -0.02)])
    assert bench.look(0.25).seen.ahead["price"].iloc[:8].tolist() == approx(
        [0.05] * 3 + [-0.02] * 4 + [nan], nan_ok=True
    )
    assert bench.past("cooling", 0.5, count=2) == approx([3000] * 2)
    assert bench.past("cooling", 1.25, count=5) == approx([3000] * 4 + [nan], nan_ok=True)


def test_a_counter_becomes_a_flow_and_its_reset_no_peak(bench_with):
    bench = bench_with('[telemetry.points.grid]\ncounter = true\nunit = "MWh"')
    totals = [9000, 9014, 3, 18, 30]
    bench.send(
        "grid", [sample(hour, total) for hour, total in zip(range(-3, 2), totals, strict=True)]
    )
    assert bench.past("grid", count=3) == approx([14_000, nan, 15_000], nan_ok=True)
    assert bench.past("grid", 1) == approx([12_000])


def test_a_historian_keeps_its_own_topics_fields_and_units(bench_with):
    bench = bench_with(
        """
        [telemetry.points.cooling]
        topic = "pi/tags"
        where = { tag = "CHW.LOAD", "status.good" = true }
        value_field = "data.0"
        time_field = "ts"
        time_format = "epoch_ms"
        unit = "MW"
        [telemetry.points.cold_tank]
        topic = "pi/tags"
        where = { tag = "TES.LEVEL" }
        time_format = "local"
        unit = "%"
        """
    )
    stamp = 1000 * (NOW - HOUR)
    bench.send(
        "pi/tags",
        [
            {"tag": "CHW.LOAD", "status": {"good": True}, "ts": stamp, "data": [7.5]},
            {"tag": "CHW.LOAD", "status": {"good": False}, "ts": stamp + 1, "data": [0]},
            {"tag": "TES.LEVEL", "time": "2025-07-09 10:00", "value": 25},
        ],
    )
    seen = bench.look().seen
    assert seen.past["cooling"].tolist() == approx([7500])
    assert seen.levels_kwh["cold_tank"] == approx(10_500 * KW_PER_TON)
    assert bench.faults == {}


def test_published_prices_are_replaced_and_become_the_past(bench):
    bench.send("cef/forecast/price", [sample(hour, 0.05) for hour in range(3)])
    bench.send("cef/forecast/price", [sample(1, 0.09)])
    bench.send("price", sample(0, 0.2))
    assert bench.look().seen.ahead["price"].iloc[:3].tolist() == [0.2, 0.09, 0.05]
    assert bench.past("price", 4, count=4) == approx([0.2, 0.09, 0.05, nan], nan_ok=True)


def test_events_change_and_are_cancelled(bench):
    bench.send("cef/cbp/event", event("a", 4, 8))
    bench.send("cef/cbp/event", event("a", 5, 7))
    bench.send("cef/cbp/event", event("b", 28, 32))
    assert [(e.id, e.end - e.start) for e in bench.look().seen.events] == [
        ("a", 7200),
        ("b", 14400),
    ]
    bench.send("cef/cbp/event", {"id": "a", "cancelled": True})
    assert [e.id for e in bench.look().seen.events] == ["b"]


def test_history_seeds_the_past_and_never_its_own_future(bench_with):
    first = bench_with(history=True)
    first.send("electric", sample(-1, 12_345))
    seen = first.look().seen
    assert len(seen.past) == 19 * 24 + 10
    assert seen.past["electric"].iloc[-1] == 12_345
    assert list(seen.ahead) == []
    assert isnan(first.past("cooling", 1)[0])
    first.store.close()
    restarted = bench_with(history=True).past("cooling", 3, count=4)
    assert [isnan(value) for value in restarted] == [False, True, True, True]


def test_the_store_survives_a_change_of_step(bench_with):
    hourly = bench_with()
    hourly.send("grid", [sample(-2, 11_000), sample(-1, 14_000)])
    hourly.look()
    hourly.store.close()
    assert bench_with(control="step_minutes = 30").past("grid", count=4) == [11e3, 11e3, 14e3, 14e3]


@pytest.mark.parametrize(("hours", "followed"), [(-1, 0), (-24, 0), (-25, -25), (3, 3)])
def test_a_tick_a_little_behind_is_ignored_and_one_far_behind_is_followed(bench, hours, followed):
    for tick in (0, hours):
        bench.send("cef/clock", {"time": at(tick)})
    assert bench.intake.tick.time == NOW + followed * HOUR
