"""Tank levels carried to the present, and the live readings."""

from math import isnan, nan

import pytest
from pytest import approx

from adapters.store import steps
from cefctl.daemon.step.snapshot import suspect_sensors
from controller.advice.record import Advice
from controller.units import KW_PER_TON
from tests.support.daemon import HOUR, NOW, at, sample

POLL = 20 / 3600


def order(bench, hours, chiller_ton):
    start, output = NOW + int(hours // 1) * HOUR, {"chiller": chiller_ton * KW_PER_TON}
    issued = NOW + hours * HOUR
    advice = Advice(start, start + HOUR, "optimal", "", "", output, {}, 0, 0, issued_at=issued)
    bench.store.run(lambda db: steps.add(db, int(issued), steps.SiteText("", ""), advice, None))


def levels(observed, count):
    return (observed.past.series["cold_tank"].usable[-count:] / KW_PER_TON).tolist()


def test_a_level_polled_just_after_the_hour_is_carried_by_each_order_in_turn(bench):
    bench.send("cold_tank", sample(POLL - 1, 9000))
    bench.send("cooling", [sample(-1, 5000), sample(-0.25, 6000)])
    order(bench, -1, 1000)
    order(bench, -0.5, 3000)
    observed = bench.look(5 / 3600)
    expected = 9000 - 4000 * (0.5 - POLL) - 2000 / 4 - 3000 * (0.25 + 5 / 3600)
    assert observed.seen.levels_kwh["cold_tank"] / KW_PER_TON == approx(expected)
    assert observed.sensors["cold_tank"].condition == "ok"


@pytest.mark.parametrize(("minutes_late", "condition"), [(0, "ok"), (9, "ok"), (11, "silent")])
def test_ordinary_lateness_is_no_fault(bench, minutes_late, condition):
    bench.send("cold_tank", sample(-1 - minutes_late / 60, 9000))
    assert bench.look().sensors["cold_tank"].condition == condition


def test_the_past_has_only_measured_levels_and_the_next_reading_puts_it_right(bench):
    bench.send("cooling", [sample(hour, 3000) for hour in range(-1, 4)])
    bench.send("cold_tank", sample(POLL - 1, 20_000))
    order(bench, -1, 6000)
    assert levels(bench.look(), 2) == approx([20_000, nan], nan_ok=True)
    bench.send("cold_tank", sample(POLL, 16_400))
    assert levels(bench.look(0.1), 2) == approx([20_000, 16_420])
    bench.send("cold_tank", [sample(0.9, 15_000), sample(1.1, 14_000), sample(1.5, 13_000)])
    observed = bench.look(3)
    assert levels(observed, 4) == approx([16_420, 14_500, nan, nan], nan_ok=True)
    assert observed.seen.past["cold_tank"].iloc[-3] == approx(14_500 * KW_PER_TON)


def test_a_level_that_leapt_is_not_in_the_past(bench):
    bench.send("cold_tank", [sample(-2, 5000), sample(-1, 4000), sample(0, 39_000)])
    assert levels(bench.look(), 3) == approx([5000, 4000, nan], nan_ok=True)


def test_levels_given_while_stuck_stay_out_of_the_past(bench):
    for hour in range(28):
        bench.send("cold_tank", sample(hour, 20_000 - 900 * max(hour - 25, 0)))
        observed = bench.look(hour)
    assert levels(observed, 12) == approx([nan] * 10 + [19_100, 18_200], nan_ok=True)


def test_live_readings_are_the_latest_and_the_means_so_far(bench_with):
    bench = bench_with(tariff="meter_minutes = 15")
    bench.look()
    order(bench, 0, 1000)
    bench.send("grid", [sample(-0.1, 12_000), sample(0.2, 15_000), sample(0.3, 18_000)])
    bench.send("grid", sample(0.5, 11_000))
    bench.send("cooling", sample(0.1, 4000))
    bench.send("cold_tank", sample(0.2, 9000))
    written = bench.store.run(lambda db: db.total_changes)
    live = bench.live(0.4)
    assert (live.grid_kw, live.grid_time) == (18_000, NOW + 0.3 * HOUR)
    assert (live.meter_mean_kw, live.step_mean_kw) == approx((17_000, 14_250))
    assert live.loads_kw == approx({"cooling": 4000 * KW_PER_TON})
    assert live.levels_kwh == approx({"cold_tank": 8400 * KW_PER_TON})
    assert bench.store.run(lambda db: db.total_changes) == written


def test_live_readings_leave_out_the_wild_and_the_expired(bench):
    bench.send("grid", [sample(0, 14_000), sample(0.2, 999_999)])
    bench.send("cooling", sample(-2, 4000))
    bench.send("cold_tank", sample(-2, 9000))
    bench.send("hot_tank", [sample(0.1, 10), sample(0.2, 230)])
    live = bench.live(0.25)
    assert (live.grid_kw, live.step_mean_kw) == (14_000, 14_000)
    assert (live.loads_kw, live.levels_kwh) == ({}, {})
    assert isnan(bench.live(1.25).grid_kw)


def test_live_readings_leave_out_a_stuck_meter(bench):
    bench.send("cooling", [sample(hour, 3000 + 0.3 * (-1) ** hour) for hour in range(-9, 1)])
    assert "cooling" in bench.live(0).loads_kw
    bench.look()
    assert "cooling" not in bench.live(0.1).loads_kw


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ('counter = true\nunit = "MWh"', {0: 100, 0.25: 103, 0.5: 107}),
        ('stamp = "end"', {0.25: 12_000, 0.5: 16_000}),
    ],
)
def test_a_live_average_was_true_at_the_middle_of_its_span(bench_with, keys, values):
    bench = bench_with(f'[telemetry.points.grid]\nperiod = "15 min"\n{keys}')
    bench.send("grid", [sample(hours, value) for hours, value in values.items()])
    live = bench.live(0.7)
    assert (live.grid_kw, live.step_mean_kw) == approx((16_000, 14_000))
    assert live.grid_time == NOW + 0.375 * HOUR
    assert isnan(bench.live(0.95).grid_kw)


def test_the_wet_bulb_is_read_and_missed_only_once_it_was_heard(bench):
    assert "wet_bulb" not in suspect_sensors(bench.look().sensors)
    bench.send("wet_bulb", sample(0, 68))
    bench.send("cef/forecast/wet_bulb", [sample(1, 77)])
    seen = bench.look(1).seen
    assert (seen.past["wet_bulb"].iloc[-1], seen.ahead["wet_bulb"].iloc[0]) == approx((20, 25))
    assert "wet_bulb" in suspect_sensors(bench.look(5).sensors)


def test_the_wet_bulb_is_missed_from_the_start_if_a_machine_depends_on_it(bench_with):
    more = '[[plant.chillers]]\nname = "new"\ncapacity = "500 ton"\npower = "0.6 kW/ton"\n'
    bench = bench_with(f'{more}power_rise_wet_bulb = "1 %/degC"')
    assert "wet_bulb" in suspect_sensors(bench.look().sensors)


def test_a_flickering_meter_is_steadied(bench):
    bench.look(0)
    flicker = [sample((10 + minute) / 60, 15_000 + 400 * (-1) ** minute) for minute in range(10)]
    bench.send("grid", flicker)
    live = bench.live(20 / 60)
    assert (live.grid_kw, live.grid_time) == (15_000, NOW + 16 * 60)


def test_a_machine_that_reports_only_its_output_is_on_if_it_has_any(bench):
    reports = {"chiller 1": {"output": 900}, "chiller 2": {"output": 5}}
    bench.send("cef/machines", {"time": at(-0.1), "machines": reports})
    found = bench.look(0).seen.machines
    assert [(found[name].on, found[name].time) for name in reports] == [
        (True, NOW - 360),
        (False, NOW - 360),
    ]
