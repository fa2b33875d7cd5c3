"""The points of batteries, ice, solar power, generators and real-time prices."""

from contextlib import closing
from math import inf

import pytest
from pytest import approx

from adapters.site import load_site
from adapters.store import steps
from cefctl.daemon.step.snapshot import suspect_sensors
from controller.advice.record import Advice
from controller.errors import InputError
from controller.plant.electrical import LocalLimits
from tests.support.daemon import HOUR, NOW, Bench, at, sample
from tests.support.mixed_plant import SITE, history, write_mixed_site

WATER_TANK = '[plant.cold_tank]\ncapacity = "4000 kWh"\nmax_rate = "1000 kW"'


@pytest.fixture
def mixed(tmp_path, cleanup):
    def make(more="", site=SITE, rows=None):
        path = write_mixed_site(tmp_path, more, site)
        if rows is not None:
            rows.to_csv(tmp_path / "history.csv", index=False)
        bench = Bench(path, history=None if rows is None else tmp_path / "history.csv")
        cleanup(closing(bench.store))
        return bench

    return make


def order(bench, hour, outputs=(), limits=(inf, inf), **discharge):
    start, inverters = NOW + hour * HOUR, LocalLimits(*limits)
    advice = Advice(
        start,
        start + HOUR,
        "optimal",
        "",
        "",
        dict(outputs),
        discharge,
        0,
        0,
        local_limits=inverters,
    )
    bench.store.run(lambda db: steps.add(db, start, steps.SiteText("", ""), advice, None))


def send(bench, hour, **values):
    for point, value in values.items():
        bench.send(point, sample(hour, value))


def test_a_battery_is_a_point_that_can_be_mapped_in_percent(mixed):
    bench = mixed('[telemetry.points.east]\ntopic = "bms/soc"\nunit = "%"')
    bench.send("bms/soc", sample(0, 62))
    bench.send("east", sample(0, 1200))
    observed = bench.look()
    assert (observed.seen.levels_kwh["east"], observed.seen.past.empty) == (620, True)
    assert bench.faults == {"impossible": 1}


def test_a_point_that_is_not_a_battery_of_the_site_is_refused(tmp_path):
    with pytest.raises(InputError, match=r'"west": this is not a point. Use one of .*east'):
        load_site(write_mixed_site(tmp_path, '[telemetry.points.west]\nunit = "%"'))


def test_what_is_missing_is_named_and_a_battery_never_read_counts_as_empty(mixed):
    observed = mixed().look()
    named = set(suspect_sensors(observed.sensors))
    assert named >= {"east", "ice_tank", "solar", "steam", "day_ahead"}
    assert not named & {"irradiance", "generation", "cold_tank", "heating"}
    assert observed.seen.levels_kwh["east"] == 50


@pytest.mark.parametrize(
    ("setpoint", "meters", "change"),
    [
        (90, {"electric": 500, "solar": 0, "grid": 410}, -100),
        (-100, {"electric": 500, "solar": 0, "grid": 600}, 90),
        (0, {"electric": 880, "solar": 0, "grid": 700}, -200),  # it held the import limit
        (0, {"electric": 300, "solar": 500, "grid": 0}, 180),  # and the export limit
        (0, {"grid": 500}, 0),
        (0, {"grid": 700}, -400 / 0.9),  # nothing says how much it gave
    ],
)
def test_a_batterys_level_is_carried_with_its_losses_and_its_limits(
    mixed, setpoint, meters, change
):
    bench = mixed()
    send(bench, -1, east=600, **meters)
    order(bench, -1, limits=(700, 0), east=setpoint)
    assert bench.look().seen.levels_kwh["east"] == approx(600 + change)


@pytest.mark.parametrize(
    ("chiller", "ice_mode", "change"), [(700, 0, -300), (700, 455, 155), (1400, 0, 0)]
)
def test_ice_melts_for_the_load_and_only_the_ice_mode_makes_it(mixed, chiller, ice_mode, change):
    bench = mixed()
    send(bench, -1, ice_tank=2000, cooling=1000)
    order(bench, -1, {"chiller": chiller, "chiller_ice": ice_mode})
    assert bench.look().seen.levels_kwh["ice_tank"] == approx(2000 + change)


@pytest.mark.parametrize(("water", "expected"), [(2000, (1700, 1800)), (200, (200, 1500))])
def test_ice_beside_a_water_tank_follows_its_setpoint_while_that_has_charge(mixed, water, expected):
    bench = mixed(WATER_TANK)
    send(bench, -1, ice_tank=2000, cold_tank=water, cooling=1200)
    order(bench, -1, {"chiller": 700}, ice_tank=200)
    levels = bench.look().seen.levels_kwh
    assert (levels["cold_tank"], levels["ice_tank"]) == approx(expected)


@pytest.mark.parametrize(
    ("setpoint", "grid", "expected"),
    [(135, 365, ("stuck", 300)), (-150, 650, ("stuck", 600)), (135, 500, ("ok", 600))],
)
def test_a_battery_is_stuck_once_the_meter_confirms_that_it_moved(mixed, setpoint, grid, expected):
    bench = mixed()
    for hour in (-2, -1):
        send(bench, hour, east=600, electric=500, solar=0, grid=grid)
        order(bench, hour, east=setpoint)
    send(bench, 0, east=600)
    observed = bench.look()
    assert (observed.sensors["east"].condition, observed.seen.levels_kwh["east"]) == approx(
        expected
    )
    assert ("east" in bench.live(0.1).levels_kwh) == (expected[0] == "ok")


@pytest.mark.parametrize(
    ("grid", "is_stuck"), [(0, False), (-200, False), (640, False), (500, True)]
)
def test_a_day_at_a_limit_or_at_rest_is_no_fault(mixed, grid, is_stuck):
    bench = mixed()
    send(bench, -40, grid=900)
    for hour in range(-30, 0):
        send(bench, hour, grid=grid, solar=0, generation=600, cooling=900 + 5 * hour)
        send(bench, hour + 1, east=600, ice_tank=2000)
        order(bench, hour, {"chiller": 900 + 5 * hour}, limits=(640, 200))
    named = suspect_sensors(bench.look().sensors).keys()
    assert named & {"grid", "solar", "generation", "east", "ice_tank"} == (
        {"grid"} if is_stuck else set()
    )


@pytest.mark.parametrize(("is_assumed", "condition"), [(True, "ok"), (False, "stuck")])
def test_a_load_may_be_constant_only_if_its_history_is(mixed, is_assumed, condition):
    bench = mixed(rows=history().assign(electric_kw=400) if is_assumed else history())
    bench.look()
    bench.send("electric", [sample(hour, 400) for hour in range(26)])
    assert bench.look(26).sensors["electric"].condition == condition


def test_the_campus_load_is_derived_with_what_the_site_supplies_itself(mixed):
    bench = mixed()
    send(bench, -1, grid=-100, plant=200, solar=300, east=600)
    send(bench, 0, east=500)
    assert "electric" not in bench.look().seen.past
    send(bench, -1, generation=800)
    assert bench.look().seen.past["electric"].iloc[-1] == approx(-100 - 200 + 800 + 300 + 90)


def test_only_what_the_site_could_not_do_is_wild(mixed):
    bench = mixed()
    for hour, (grid, solar) in enumerate([(-1500, 520), (1000, 9), (-9000, 5000)], -3):
        send(bench, hour, electric=100, grid=grid, solar=solar)
    past = bench.look().seen.past.fillna(7)
    assert (past["grid"].tolist(), past["solar"].tolist()) == ([-1500, 1000, 7], [520, 9, 7])


def test_a_real_time_price_is_never_taken_for_the_coming_interval(mixed):
    bench = mixed()
    send(bench, -1, price=0.9, day_ahead=0.04, irradiance=700)
    bench.send("cef/forecast/day_ahead", [sample(hour, 0.05) for hour in range(14)])
    observed = bench.look()
    assert list(observed.seen.ahead) == ["day_ahead"]
    assert observed.seen.past.iloc[-1].dropna().to_dict() == approx(
        {"price": 0.9, "day_ahead": 0.04, "irradiance": 700}
    )
    # Tomorrow's are due at 13:00, three hours from the start.
    conditions = [bench.look(hours).sensors["day_ahead"].condition for hours in (4, 5)]
    assert conditions == ["ok", "silent"]


@pytest.mark.parametrize(
    "fields", [{"output": 700, "power_kw": -700}, {"output": 700}, {"power_kw": -700}]
)
def test_a_generator_reports_its_output_or_a_negative_power(mixed, fields):
    bench = mixed()
    bench.send("cef/machines", {"time": at(0), "machines": {"engine 1": fields}})
    report = bench.look().seen.machines["engine 1"]
    assert (report.on, report.output_kw, bench.faults) == (True, 700, {})


def test_a_battery_that_is_polled_just_after_the_step_is_not_stuck(mixed):
    bench = mixed()
    send(bench, -1 + 20 / HOUR, east=600)
    send(bench, -1, electric=500, solar=0, grid=200)
    order(bench, -1, east=300)
    observed = bench.look(5 / HOUR)
    assert observed.sensors["east"].condition == "ok"
    assert observed.seen.levels_kwh["east"] == approx(600 - 300 / 0.9, rel=0.01)


@pytest.mark.parametrize(("last_kw", "quiet_hours"), [(0, 21), (300, 4)])
def test_an_array_may_be_silent_for_a_night_after_it_reads_zero(mixed, last_kw, quiet_hours):
    bench = mixed()
    send(bench, 0, solar=last_kw)
    conditions = [bench.look(hour).sensors["solar"].condition for hour in range(1, 23)]
    assert conditions.index("silent") + 1 == quiet_hours
