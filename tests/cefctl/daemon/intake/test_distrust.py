"""Readings that must not be accepted, and true ones that must."""

import json
from math import isnan

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from adapters.mqtt.telemetry.validator import Validator
from adapters.site import load_site
from adapters.store.intervals import Series
from cefctl.daemon.intake.flows import Flows, wild_values
from cefctl.daemon.intake.past_intervals import Past
from cefctl.daemon.intake.sensor_checks import stuck_rows
from cefctl.inputs import load_history
from controller.plant.loads import column
from controller.plant.points import POINTS
from controller.units import KW_PER_TON
from tests.support.daemon import at, event, sample, summer

TIME = at(-1).encode()
FLOOR_KWH = 0.05 * 42_000 * KW_PER_TON


@pytest.mark.parametrize(
    ("payload", "fault"),
    [
        (b"", "malformed"),
        (b"\xff\xfe\x00", "malformed"),
        (b'{"time": "%s", "value": 14' % TIME, "malformed"),
        (b'{"time": "%s", "value": NaN}' % TIME, "malformed"),
        (b'{"time": "%s", "value": 1e999}' % TIME, "malformed"),
        (b'{"time": "%s", "value": %s}' % (TIME, b"9" * 5000), "malformed"),
        (sample(-1, "14000"), "malformed"),
        (sample(-1, None), "malformed"),
        (sample(-1, True), "malformed"),
        ({"value": 14_000}, "malformed"),
        ({"time": "2025-07-09T09:00", "value": 14_000}, "malformed"),
        ({"time": "0001-01-01T00:00+14:00", "value": 14_000}, "malformed"),
        ([0] * 100_000, "malformed"),
        (b"[" * 100_000, "nesting"),
        (b" " * 4_000_001, "oversize"),
        (sample(-1, 1e9), "impossible"),
        (sample(1, 14_000), "future"),
        (sample(-24 * 500, 14_000), "stale"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_message_is_set_aside_and_counted(bench_with, payload, fault):
    bench = bench_with(wall_clock=True)
    bench.send("grid", payload)
    assert bench.faults == {fault: 1}
    assert bench.store.run(lambda db: db.execute("SELECT * FROM readings").fetchall()) == []


def test_a_bad_item_costs_only_itself_and_brackets_in_text_are_not_nesting(bench):
    good = sample(-1, 14_000) | {"note": '\\"' + "[" * 50}
    bench.send("grid", [sample(-2, "Bad"), good])
    assert (bench.past("grid"), bench.faults) == ([14_000], {"malformed": 1})


@pytest.mark.parametrize(
    ("topic", "payload", "fault"),
    [
        ("cef/telemetry/colling", sample(0, 1), "unknown_topic"),
        ("cef/forecast/price", 0.1, "malformed"),
        ("cef/cbp/event", event("a", 8, 4), "impossible"),
        ("cef/cbp/event", event("a", 4, 8, cancelled="no"), "malformed"),
        ("cef/cbp/event", event(["a"], 4, 8), "malformed"),
        ("cef/clock", {"time": "noon"}, "malformed"),
        ("cooling", sample(-1, -4000), "impossible"),
        ("cold_tank", sample(0, 60_000), "impossible"),
        ("cold_tank", 60_000, "impossible"),
    ],
)
def test_other_topics_are_checked_too(bench, topic, payload, fault):
    bench.send(topic, payload)
    assert bench.faults == {fault: 1}


anything = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text() | st.just(at(0)),
    lambda inner: (
        st.lists(inner)
        | st.dictionaries(
            st.sampled_from(["time", "value", "id", "start", "end", "cancelled"]), inner
        )
    ),
    max_leaves=8,
)


@settings(suppress_health_check=list(HealthCheck))
@given(st.sampled_from(["grid", "cef/forecast/price", "cef/cbp/event", "cef/clock"]), anything)
def test_no_payload_raises_an_error(bench, caplog, topic, payload):
    bench.send(topic, json.dumps(payload).encode())
    assert not [record for record in caplog.records if record.exc_info]


@pytest.mark.parametrize("mark", ["retained", "queued"])
def test_a_bare_number_that_the_broker_held_has_no_age(bench_with, mark):
    bench = bench_with(wall_clock=True)
    bench.send("cold_tank", 39_000, **{mark: True})
    assert bench.look(0.1).seen.levels_kwh["cold_tank"] == approx(FLOOR_KWH)
    assert bench.faults == {"ageless": 1}


@pytest.mark.parametrize("hours_old", [12, 72])
def test_an_old_retained_level_drives_no_discharge(bench, hours_old):
    bench.send("cold_tank", sample(-hours_old, 39_000), retained=True)
    observed = bench.look()
    assert observed.seen.levels_kwh["cold_tank"] == approx(FLOOR_KWH)
    assert observed.sensors["cold_tank"].condition == "silent"


@pytest.mark.parametrize("ton_hours", [500, 41_500])
def test_a_level_outside_the_working_limits_is_not_clamped(bench, ton_hours):
    bench.send("cold_tank", sample(0, ton_hours))
    assert bench.look().seen.levels_kwh["cold_tank"] == approx(ton_hours * KW_PER_TON)


def test_a_wild_grid_reading_is_no_peak_but_a_true_new_one_is(bench_with):
    bench = bench_with(history=True)
    bench.send("grid", [sample(hour, 13_000 + 10 * hour) for hour in range(-48, -3)])
    bench.send("grid", [sample(-3, 25_000), sample(-2, 19_500), sample(-1, 14_000)])
    bench.send("grid", [sample(-1, 99_999), sample(-0.5, 32_767)])
    wild, true_peak, corrected_wrongly = bench.past("grid", count=3)
    assert isnan(wild)
    assert (true_peak, corrected_wrongly) == (19_500, 14_000)
    bench.look(1)
    assert bench.faults["wild"] == 3


def test_a_gross_grid_reading_is_refused_with_nothing_to_compare_it_to(bench):
    bench.send("grid", [sample(-2, 999_999), sample(-1, 14_000)])
    assert np.nanmax(bench.past("grid", count=2)) == 14_000


def test_a_wild_grid_value_in_the_history_is_no_peak(bench_with, tmp_path):
    rows = summer().assign(grid_kw=lambda rows: rows["electric_kw"] + 2000)
    rows.loc[rows["time"].str.startswith("2025-07-05T12"), "grid_kw"] = 30_000
    rows.to_csv(tmp_path / "history.csv", index=False)
    grid = bench_with(history=True).look().seen.past["grid"]
    assert grid.isna().sum() == 1
    assert grid.max() < 16_500


def test_a_site_can_say_what_is_possible(bench_with):
    bench = bench_with('[telemetry.points.grid]\nmax = "40 MW"', history=True)
    bench.send("grid", [sample(-2, 35_000), sample(-1, 41_000)])
    assert np.nanmax(bench.past("grid", count=2)) == 35_000
    assert bench.faults == {"impossible": 1}


def test_a_dead_meter_with_slight_noise_is_set_aside_until_it_recovers(bench_with):
    bench = bench_with(history=True)
    bench.look()
    for hour in range(8):
        bench.send("cooling", sample(hour, 3000 + 0.3 * (-1) ** hour))
        observed = bench.look(hour + 1)
    assert observed.sensors["cooling"].condition == "stuck"
    assert observed.seen.past["cooling"].iloc[-7:].isna().all()
    assert bench.faults == {"stuck": 7}
    bench.send("cooling", sample(8, 4100))
    assert bench.look(9).sensors["cooling"].condition == "ok"


@pytest.mark.parametrize(("ton_hours", "condition"), [(20_000, "stuck"), (39_900, "ok")])
def test_a_tank_may_rest_at_its_limit_but_not_midway(bench, ton_hours, condition):
    for hour in range(26):
        bench.send("cold_tank", sample(hour, ton_hours))
        observed = bench.look(hour)
    assert observed.sensors["cold_tank"].condition == condition
    assert (observed.seen.levels_kwh["cold_tank"] < ton_hours * KW_PER_TON - 1) == (
        condition == "stuck"
    )


def test_a_load_meter_dead_at_zero_is_suspect_after_three_hours(bench_with):
    bench, conditions = bench_with(history=True), []
    bench.look()
    for hour in range(4):
        bench.send("cooling", sample(hour, 0))
        conditions.append((observed := bench.look(hour + 1)).sensors["cooling"].condition)
    assert conditions == ["ok", "ok", "stuck", "stuck"]
    assert observed.seen.past["cooling"].iloc[-4:].isna().all()


def test_a_level_that_leaps_is_accepted_only_the_second_time(bench):
    found = []
    for hour, ton_hours in enumerate([4000, 39_000, 38_500]):
        bench.send("cold_tank", sample(hour, ton_hours))
        observed = bench.look(hour)
        found.append(
            (observed.sensors["cold_tank"].condition, observed.seen.levels_kwh["cold_tank"])
        )
    assert [condition for condition, _ in found] == ["ok", "wild", "ok"]
    assert found[1][1] <= 4000 * KW_PER_TON


@pytest.mark.parametrize(("plant_kw", "quality"), [(0, "degraded"), (4000, "optimal")])
def test_a_level_frozen_at_full_is_suspect_unless_the_plant_kept_it_so(live, plant_kw, quality):
    for hour in range(4, 11):
        campus_kw = 13_000 - 400 * hour
        for point, value in (("cooling", 5000 - 90 * hour), ("electric", campus_kw)):
            live.peer.send(f"cef/telemetry/{point}", sample(hour - 1, value))
        told = live.step(hour, cold=39_900, hot=100 + 9 * hour, grid=campus_kw + plant_kw)
    assert told["quality"] == quality
    assert ("cold_tank is stuck" in told["reason"]) == (quality == "degraded")


def test_a_retained_event_does_not_come_back_once_cancelled(bench):
    bench.send("cef/cbp/event", event("a", 4, 8), retained=True)
    assert len(bench.look().seen.events) == 1
    bench.send("cef/cbp/event", event("a", 4, 8, cancelled=True))
    bench.send("cef/cbp/event", event("a", 4, 8), retained=True)
    assert bench.look().seen.events == ()
    bench.send("cef/cbp/event", event("a", 4, 8))
    assert len(bench.look().seen.events) == 1


def test_measured_data_is_never_wild_or_stuck(stanford):
    config = load_site(stanford / "site.toml")
    site, validator = config.site, Validator(config.site, config.telemetry)
    history = load_history(site, stanford / "history.csv")
    start, with_warnings = int(history.index[0].timestamp()), []
    columns = {point: column(history, point) for point in POINTS}
    for end in range(24, len(history) - 24, 24):
        timeline = site.timeline(start, start + end * 3600)
        past = Past(
            site.plant,
            timeline,
            {p: Series(v[:end], np.isfinite(v[:end])) for p, v in columns.items()},
        )
        for point in ("cooling", "heating", "electric", "outdoor"):
            times, day = timeline.end + 3600.0 * np.arange(24), columns[point][end : end + 24]
            wild = wild_values(validator, past, point, times, day)
            impossible = validator.impossible(point, day[np.isfinite(day)])
            stuck = (
                point != "outdoor"
                and stuck_rows(Flows(None, validator, past, timeline.end), point, 0).any()
            )
            if wild.any() or impossible.any() or stuck:
                with_warnings.append((point, history.index[end]))
    assert with_warnings == []
