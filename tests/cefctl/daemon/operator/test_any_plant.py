"""Operators' changes to generators, absorption chillers and chillers that make ice."""

import pytest

from adapters.mqtt.payloads import read_storage
from tests.support.daemon import Live, sample
from tests.support.mixed_plant import write_mixed_site


@pytest.fixture
def live(tmp_path, mosquitto, peer, cleanup):
    running = cleanup(Live(write_mixed_site(tmp_path), mosquitto, peer))
    peer.send("cef/telemetry/grid", [sample(hour, 1500 + hour) for hour in range(-250, 0)])
    peer.send("cef/telemetry/ice_tank", sample(0, 1500))
    peer.send("cef/telemetry/east", sample(0, 500))
    assert running.tick(0)["quality"] == "optimal"
    return running


@pytest.fixture
def operate(cefctl, live):
    return lambda *words: cefctl("operate", *words, "--state", live.state, "--json").json


def machine(told, name):
    return next(one for one in told["machines"] if one["name"] == name)


@pytest.mark.parametrize("name", ["engine 1", "absorber 1", "chiller 3"])
def test_each_can_be_forced_on_taken_out_and_replayed(operate, peer, cefctl, live, name):
    preview = operate("force-on", name, "--why", "A test", "--dry-run")
    assert preview["after"]["cost_usd"] >= preview["before"]["cost_usd"] - 1
    operate("force-on", name, "--why", "A test")
    told = peer.expect("cef/setpoints", lambda told: machine(told, name)["note"] == "forced_on")
    assert machine(told, name)["on"] and machine(told, name)["output_kw"] > 0
    operate("out-of-service", name, "--why", "A test")
    told = peer.expect("cef/setpoints", lambda told: not machine(told, name)["on"])
    assert (machine(told, name)["note"], told["quality"]) == ("out_of_service", "optimal")
    assert cefctl("replay", "--state", live.state, "--json").json["matches"]


def test_an_outage_stops_a_chiller_in_both_modes(operate, peer):
    assert max(peer.expect("cef/plan")["group_chiller_ice_kw"]) > 100
    for number in (1, 2, 3):
        operate("out-of-service", f"chiller {number}", "--why", "A test")
    plan = peer.expect("cef/plan", lambda plan: max(plan["group_chiller_kw"]) < 0.1)
    assert max(plan["group_chiller_ice_kw"]) < 0.1


@pytest.mark.parametrize("name", ["engine 1", "absorber 1", "chiller 3"])
def test_a_maintenance_window_costs_no_more_than_others(operate, name):
    best = operate("maintenance", name, "--hours", "4")["windows"][0]
    others = []
    for start in (13, 19):
        span = "--start", f"2025-07-09T{start}:00", "--end", f"2025-07-09T{start + 4}:00"
        others += [operate("out-of-service", name, *span, "--why", "A test", "--dry-run")["after"]]
    assert best["cost_usd"] <= 1.002 * min(other["cost_usd"] for other in others)


def test_every_topic_covers_the_plant(live, peer):
    told = peer.latest("cef/setpoints")
    limits = "east_import_limit_kw", "east_export_limit_kw", "solar_limit_kw"
    assert all(told[key] >= 0 for key in (*limits, "generator_kw", "rejected_steam_kw"))
    assert len(peer.expect("cef/plan")["east_kwh"]) == 30
    assert peer.expect("cef/flexibility")["plant_shed_kw"]["1h"] > 100


def test_a_step_without_readings_still_gives_every_setpoint(live, monkeypatch):
    monkeypatch.setattr(live.daemon.stepper.observer, "observe", lambda *_: 1 / 0)
    told = live.tick(1)
    flows, limits = read_storage(live.daemon.stepper.site, told)
    assert (told["quality"], set(flows)) == ("fallback", {"ice_tank", "east"})
    assert limits.battery_export_kw <= 200
