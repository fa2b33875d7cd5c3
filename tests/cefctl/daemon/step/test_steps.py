"""The daemon through a real Mosquitto: a safe answer to every tick."""

import os
import signal
import threading
from datetime import datetime

import psutil
import pytest
from pytest import approx

from controller.cycle import Controller
from controller.market.tariff.rates import Rate
from controller.units import KW_PER_TON
from tests.support.daemon import (
    CAPACITY_TON,
    HOUR,
    NOW,
    Live,
    at,
    event,
    sample,
    summer,
    write_site,
)
from tests.support.mosquitto import Peer
from tests.support.processes import wait_for

MACHINES = ("chiller_ton", "hrc_ton", "boiler_mmbtu_h")


def outputs(told):
    return [told[key] for key in MACHINES]


def cooling_load(hours):
    rows = summer()
    times = [datetime.fromisoformat(text).timestamp() for text in rows["time"]]
    return rows["cooling_ton"].iloc[times.index(NOW + hours * HOUR)]


def replayed(cefctl, live, *options):
    return cefctl("replay", "--state", live.state, "--json", *options).json


def test_a_step_publishes_setpoints_plan_and_status_for_latecomers_too(live, mosquitto):
    told = live.step(0, grid=14_000)
    assert (told["time"], told["valid_until"]) == (
        "2025-07-09T10:00:00-07:00",
        "2025-07-09T11:00:00-07:00",
    )
    assert (told["quality"], told["mode"], told["reason"]) == ("optimal", "advisory", "")
    served = told["chiller_ton"] + told["hrc_ton"] + told["cold_tank_discharge_ton"]
    assert served == approx(cooling_load(0), abs=1)
    assert told["grid_limit_kw"] >= told["peak_to_date_kw"] == 14_000
    assert not told["peak_complete"] and not told["baseline_complete"]
    assert "incomplete" in live.alarm("peak_incomplete") + live.alarm("baseline_incomplete")
    with Peer(mosquitto.port) as late:
        plan = late.expect("cef/plan")
        assert late.expect("cef/setpoints") == told
        assert late.expect("cef/status", lambda status: status["quality"])["online"]
    assert len(plan["times"]) == len(plan["grid_kw"]) == 36
    assert plan["chiller_ton"][0] == approx(told["chiller_ton"], abs=0.01)

    month = range(-24 * 21, 0)
    live.peer.send("cef/telemetry/grid", [sample(h, 12_000 + 100 * (h % 24)) for h in month])
    told = live.step(1, grid=13_000)
    assert told["peak_complete"] and told["baseline_complete"]
    assert told["peak_to_date_kw"] == 14_300
    live.alarm("peak_incomplete", active=False)


def test_ticks_may_repeat_skip_and_leap(live):
    live.step(0)
    first = live.step(1, grid=14_000)
    assert outputs(live.tick(1)) == outputs(first)
    assert live.step(5.5)["time"] == "2025-07-09T15:00:00-07:00"
    assert live.tick(24 * 390)["quality"] == "degraded"
    back = live.step(6)
    assert (back["quality"], back["peak_to_date_kw"]) == ("optimal", 14_000)


def test_an_event_lowers_the_load_until_it_is_cancelled(live):
    def plan_after(message):
        before = live.daemon.snapshot
        live.peer.send("cef/cbp/event", message)
        live.step(0, cold=30_000, grid=16_000)
        wait_for(lambda: live.daemon.snapshot is not before)
        return live.daemon.snapshot.decision.plan.grid_kw[1:3].mean()

    without = plan_after({"id": "none", "cancelled": True})
    assert plan_after(event("a", 1, 3)) < without - 500
    assert plan_after(event("a", 1, 3, cancelled=True)) == approx(without)


def test_with_no_history_and_no_telemetry_the_load_is_served_by_rule(live_with, cefctl):
    live = live_with(forecast="learned", history=False)
    live.peer.send("cef/clock", {"time": at(0)})
    told = live.peer.expect("cef/setpoints")
    assert (told["quality"], told["source"]) == ("fallback", "rule")
    assert CAPACITY_TON / 2 <= told["chiller_ton"] + told["hrc_ton"] <= CAPACITY_TON
    assert "history" in live.alarm("fallback")
    assert live.daemon.watch.problems()
    assert replayed(cefctl, live)["matches"]


def test_a_missing_level_is_estimated_from_the_balance_and_flagged(live):
    told = live.step(0, cold=20_000)
    live.peer.send("cef/telemetry/cooling", [sample(0, 5000), sample(1, 5000)])
    live.peer.send("cef/telemetry/hot_tank", sample(1, 120))
    after = live.tick(1.25)
    assert after["quality"] == "degraded"
    assert "cold_tank" in after["estimated"] and "estimated" in after["reason"]
    live.alarm("sensor_cold_tank")
    level = live.daemon.snapshot.observed.seen.levels_kwh["cold_tank"] / KW_PER_TON
    # Expired setpoints are held for five minutes.
    assert level == approx(20_000 + (told["chiller_ton"] + told["hrc_ton"]) * 65 / 60 - 5000 * 1.25)
    assert live.step(2)["quality"] == "optimal"


def test_a_hung_solver_is_killed_and_the_next_one_answers(live, cefctl):
    live.step(0)
    solver = live.daemon.stepper.planner.solver
    hung, exchange = psutil.Process(solver._process.pid), solver._exchange
    # Only the hung call has a short deadline, so a busy machine cannot fail the rescue.
    solver._exchange = lambda ask, seconds: exchange(ask, 0.2 if hung.is_running() else seconds)
    os.kill(hung.pid, signal.SIGSTOP)
    told = live.step(1)
    assert (told["quality"], told["source"]) == ("degraded", "clarabel")
    assert "no answer within" in told["reason"]
    assert not hung.is_running()
    assert (live.step(2)["quality"], live.daemon.watch.problems()) == ("optimal", [])
    again = replayed(cefctl, live, "--time", "2025-07-09T11:00")
    assert again["matches"] and again["replayed"]["source"] == "clarabel"


def test_a_hung_step_gives_the_last_plan_while_it_fits_and_then_the_rule(live, monkeypatch, cefctl):
    live.step(0)
    plan, release = live.peer.expect("cef/plan"), threading.Event()
    planner = live.daemon.stepper.planner
    patient = planner._deadlines
    with monkeypatch.context() as patch:
        patch.setattr(Controller, "step", lambda *_: release.wait())
        patch.setattr(planner, "_deadlines", patient.model_copy(update={"step_deadline": 0.1}))
        told = live.step(1, cold=plan["cold_tank_ton_h"][0], hot=plan["hot_tank_mmbtu"][0])
        assert (told["quality"], told["source"]) == ("fallback", "last_plan")
        assert told["chiller_ton"] == approx(plan["chiller_ton"][1], abs=0.01)
        assert "took over 0.1 s" in live.daemon.watch.problems()[0]
        told = live.step(2, cold=2200)
        assert told["source"] == "rule"
        assert told["chiller_ton"] + told["hrc_ton"] >= cooling_load(2)
    release.set()
    assert live.step(3, cold=3000)["quality"] == "optimal"
    assert replayed(cefctl, live, "--time", at(2))["matches"]


def test_a_tank_under_its_floor_is_planned_from_and_steered_back(live):
    assert live.step(0, cold=1500)["quality"] == "optimal"
    plan = live.peer.expect("cef/plan")
    assert plan["cold_tank_ton_h"][0] == approx(1500 - plan["cold_tank_discharge_ton"][0], abs=0.1)
    assert plan["cold_tank_ton_h"][-1] > 2100 - 0.1


def test_a_restart_remembers_the_plan_and_when_each_machine_started(live):
    told = live.step(0, cold=2200)
    before = live.daemon.stepper.last.memory
    live.stop()
    live.peer.heard.clear()
    with live:
        after = live.daemon.stepper.last.memory
        assert live.peer.expect("cef/setpoints") == told
    assert after.machines == before.machines
    assert NOW in {record.since for record in after.machines.values()}
    assert after.last_plan.grid_kw.tolist() == before.last_plan.grid_kw.tolist()


def test_a_broken_observer_still_gives_setpoints(live, monkeypatch):
    monkeypatch.setattr("cefctl.daemon.intake.observer.Observer.observe", lambda *_: 1 / 0)
    told = live.step(0)
    assert told["quality"] == "fallback"
    assert told["chiller_ton"] > 0


def test_replay_sees_the_past_and_the_site_as_they_were(live_with, cefctl):
    live = live_with(forecast="learned")
    first = live.step(0, grid=14_000)
    live.peer.send("cef/telemetry/grid", sample(-1, 17_000))
    live.site.write_text(live.site.read_text().replace("9 USD/kW", "19 USD/kW"))
    live.daemon.work_queue.request_reload()
    wait_for(lambda: live.daemon.stepper.site.tariff.demand_charges[0].rate == Rate.flat(19))
    second = live.tick(0)
    assert second["peak_to_date_kw"] == 17_000
    for number, told in enumerate([first, second], start=1):
        again = replayed(cefctl, live, "--plan", number)
        assert again["difference_kw"] == 0
        assert outputs(again["replayed"]) == outputs(told)
    assert "is reproduced" in cefctl("replay", "--state", live.state).out
    for options in (["--time", "2025-07-01T00:00"], ["--time", "noon"], ["--plan", 3]):
        refused = cefctl("replay", "--state", live.state, *options)
        assert (refused.code, options[0] in refused.err) == (2, True)


def test_replay_says_when_the_decision_comes_out_differently(live, cefctl, tmp_path):
    live.step(0, cold=2200)
    hotter = summer().assign(cooling_ton=lambda rows: 1.5 * rows["cooling_ton"])
    hotter.to_csv(tmp_path / "hotter.csv", index=False)
    outcome = cefctl("replay", "--state", live.state, "--history", tmp_path / "hotter.csv")
    assert (outcome.code, "NOT reproduced" in outcome.out) == (1, True)


def test_a_changed_site_file_is_validated_before_it_is_taken_up(live):
    good = live.site.read_text()
    for old, new, complaint in [
        ("count = 3", "cuont = 3", "cuont"),
        ('units = "us"', 'units = "si"', "restart"),
    ]:
        live.site.write_text(good.replace(old, new))
        wait_for(lambda complaint=complaint: complaint in live.alarm("site_file"))
        assert live.step(0)["quality"] == "optimal"
    live.site.write_text(good.replace('name = "chiller"\ncount = 3', 'name = "new"\ncount = 1'))
    live.alarm("site_file", active=False)
    told = live.step(1, cold=2200)
    assert told["quality"] == "optimal"
    assert told["groups"]["new"]["output_ton"] == told["chiller_ton"] <= 2000.001


def test_work_after_the_step_neither_delays_nor_breaks_the_next(live):
    release, seen = threading.Event(), []

    def slow(snapshot):
        release.wait()
        seen.append(snapshot.observed.seen.now)
        raise RuntimeError("no estimate")

    live.daemon.follow("estimate", slow)
    assert [live.step(hour)["quality"] for hour in range(3)] == ["optimal"] * 3
    release.set()
    assert "no estimate" in live.alarm("estimate")
    wait_for(lambda: seen[-1] == NOW + 2 * HOUR)


def test_a_plan_can_be_asked_for_at_once(live):
    live.step(0, grid=14_000)
    live.peer.send("cef/telemetry/grid", sample(-2, 16_000))
    wait_for(lambda: live.daemon.metrics.faults().get("late"))
    live.daemon.request_plan()
    told = live.peer.expect("cef/setpoints", lambda told: told["peak_to_date_kw"] == 16_000)
    assert told["time"] == "2025-07-09T10:00:00-07:00"


@pytest.mark.parametrize("keeps_sessions", [True, False])
def test_it_comes_back_after_a_broker_restart(tmp_path, start_mosquitto, cleanup, keeps_sessions):
    broker = start_mosquitto(persistent=keeps_sessions)
    peer = cleanup(Peer(broker.port))
    live = cleanup(Live(write_site(tmp_path), broker, peer))
    told = live.step(0)
    broker.stop()
    wait_for(lambda: "broker" in "".join(live.daemon.watch.problems()))
    peer.heard.clear()
    broker.start()
    wait_for(lambda: not live.daemon.watch.problems())
    assert live.online() and peer.expect("cef/setpoints") == told
    assert live.step(1)["quality"] == "optimal"
