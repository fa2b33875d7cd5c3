"""Within an interval, through a real Mosquitto: corrections, new plans, and what was learned."""

import json

from pytest import approx

from cefctl.daemon.clock import WallClock
from cefctl.daemon.site_file import SiteFile
from tests.support.daemon import HOUR, NOW, at, sample, write_site
from tests.support.processes import wait_for


def send(live, hours, **points):
    for point, value in points.items():
        live.peer.send(f"cef/telemetry/{point}", sample(hours, value))


def at_the_limit(live):
    """A step that charges the tank right up to the month's peak."""
    told = live.step(0, cold=3000, grid=15_000)
    assert live.daemon.snapshot.decision.advice.grid_kw == approx(told["grid_limit_kw"], abs=1)
    return told


def level(told, hours, opening=3000):
    return opening - hours * told["cold_tank_discharge_ton"]


def cooling(told):
    return told["chiller_ton"] + told["hrc_ton"]


def test_a_later_tick_is_a_correction_that_is_stored_and_replays(live, cefctl, monkeypatch):
    told = at_the_limit(live)
    monkeypatch.setattr(live.daemon.stepper.planner, "decide", None)  # nothing may be solved
    send(live, 0, grid=told["grid_limit_kw"] - 300)
    same = live.step(0.25, cold=level(told, 0.25))
    assert same == told | {"tick": same["tick"]}

    send(live, 0.25, grid=told["grid_limit_kw"] + 500)
    trimmed = live.step(0.5, cold=level(told, 0.5) + 1500)
    assert (trimmed["correction"], trimmed["time"]) == (True, told["time"])
    assert trimmed["issued_at"] == "2025-07-09T10:30:00-07:00"
    assert cooling(trimmed) < cooling(told) - 200
    assert "heading for the limit" in trimmed["explanation"]
    again = cefctl("replay", "--state", live.state, "--json").json
    assert (again["plans"], again["matches"], again["replayed"]["correction"]) == (2, True, True)


def test_a_failed_machine_is_planned_around_at_the_next_tick_and_raises_an_alarm(live):
    told = at_the_limit(live)
    live.peer.send(
        "cef/machines", {"time": at(0.1), "machines": {"chiller 1": {"available": False}}}
    )
    after = live.step(0.25, cold=level(told, 0.25))
    assert (after["correction"], after["machines"][0]["note"]) == (False, "out_of_service")
    assert "chiller 1 reports that it is unavailable" in live.alarm("machine")
    live.peer.send(
        "cef/machines", {"time": at(0.4), "machines": {"chiller 1": {"available": True}}}
    )
    assert live.step(0.5, cold=level(told, 0.5))["machines"][0]["note"] == ""
    live.alarm("machine", active=False)


def test_a_late_average_brings_a_new_plan_only_if_it_changes_the_picture(live):
    told = at_the_limit(live)
    send(live, -1 / 60, grid=15_100)
    assert live.step(0.1, cold=level(told, 0.1))["issued_at"] == told["issued_at"]
    send(live, -0.5, grid=17_000)
    after = live.step(0.2, cold=level(told, 0.2))
    assert (after["correction"], after["peak_to_date_kw"] > 15_900) == (False, True)


def test_a_correction_that_fails_brings_a_new_plan_that_says_so(live, monkeypatch):
    told = at_the_limit(live)
    monkeypatch.setattr("controller.cycle.corrected", lambda *_: 1 / 0)
    assert live.step(0.25, cold=level(told, 0.25))["quality"] == "degraded"
    assert "correction within the interval failed" in live.alarm("degraded")


def test_by_the_wall_clock_corrections_come_by_themselves_and_a_surprise_brings_a_plan(
    live_with, tmp_path
):
    clock = WallClock(SiteFile(write_site(tmp_path)).config.site, 0)
    clock.skew = NOW + 1 - clock.now()
    live = live_with(clock=clock)
    live.report(0, cold=3000, grid=15_000)
    told = live.peer.expect(
        "cef/setpoints", lambda s: s["quality"] == "optimal" and s["peak_to_date_kw"]
    )

    send(live, 0.05, cooling=cooling(told) + 4000, cold_tank=2400)
    wait_for(lambda: live.daemon.replan_flags.has_fresh_level)
    clock.skew += 0.1 * HOUR
    added = live.peer.expect("cef/setpoints", lambda s: s["correction"])
    assert cooling(added) > cooling(told) + 500 and "could not have covered" in added["explanation"]

    send(live, 0.1, cold_tank=7500)
    clock.skew += 60
    live.peer.expect("cef/setpoints", lambda s: not s["correction"])


def test_a_less_efficient_plant_is_learned_across_a_restart_and_raises_an_alarm(live, cefctl):
    cold, hot = 21_000, 120
    for hour in range(16):
        if hour == 8:
            live.stop()
            live.__enter__()
        told = live.step(hour, cold=cold, hot=hot)
        load = cooling(told) + told["cold_tank_discharge_ton"]
        heat = (
            0.0166 * told["hrc_ton"] + told["boiler_mmbtu_h"] + told["hot_tank_discharge_mmbtu_h"]
        )
        cold, hot = cold - told["cold_tank_discharge_ton"], hot - told["hot_tank_discharge_mmbtu_h"]
        electric = 10_000 + 150 * hour
        grid = electric + 1.3 * 0.55 * told["chiller_ton"] + 1.35 * told["hrc_ton"]
        send(live, hour, cooling=load, heating=heat, electric=electric, grid=grid)
    chiller, recovery, _ = told["learned"]["groups"]
    assert (chiller["power"], recovery["power"]) == approx((1.3, 1.0), abs=0.04)
    assert told["learned"]["hours"] == 15
    assert "chiller draws 1" in live.alarm("model_mismatch")
    again = cefctl("replay", "--state", live.state, "--json").json
    assert again["matches"] and json.dumps(again["replayed"]["learned"]) == json.dumps(
        told["learned"]
    )
