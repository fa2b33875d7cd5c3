"""The simulated plant against controllers that are not ours."""

import json
from datetime import datetime

import pandas as pd
import pytest

from adapters.mqtt import Topics, broker_at
from cefctl.commands.plant.exchange import Exchange
from cefctl.commands.plant.historian import Historian
from cefctl.commands.plant.operation import Operation
from cefctl.inputs import load_scenario
from sim.plant import SimulatedPlant
from tests.support.processes import free_port, wait_for

pytestmark = pytest.mark.slow

FIXED = {"quality": "optimal", "chiller_ton": 2500, "hrc_ton": 700, "boiler_mmbtu_h": 0}


def answer_ticks(peer, setpoints, ignored=0):
    """Returns the ticks' times, and the time at which each event was first heard."""
    ticks, notices = [], {}

    def on_tick(client, _, message):
        ticks.append(json.loads(message.payload)["time"])
        for event in peer.heard["cef/cbp/event"]:
            notices.setdefault(json.loads(event)["start"], ticks[-1])
        if len(ticks) > ignored:
            hour = datetime.fromisoformat(ticks[-1]).replace(minute=0).isoformat()
            client.publish("cef/setpoints", json.dumps(setpoints | {"time": hour}), 1, True)

    peer.client.message_callback_add("cef/clock", on_tick)
    return ticks, notices


@pytest.fixture
def plant(cefctl, campus, tmp_path):
    def run(url, *options):
        files = ["--site", campus / "site.toml", "--data", campus / "history.csv"]
        window = ["--start", "2025-07-15", "--end", "2025-07-16", "--events", campus / "events.csv"]
        return cefctl("plant", *files, *window, "--mqtt", url, "--out", tmp_path / "out", *options)

    return run


def test_it_obeys_the_fixed_keys_of_a_controller_that_comes_late(plant, mosquitto, peer, tmp_path):
    left_over = FIXED | {"time": "2025-07-15T00:00:00-07:00", "chiller_ton": 1}
    peer.send("cef/setpoints", left_over, retain=True)
    ticks, notices = answer_ticks(peer, FIXED, ignored=1)
    assert plant(mosquitto.url, "--json").json["steps"]["optimal"] == 24
    rows = pd.read_csv(tmp_path / "out" / "dispatch.csv")
    assert rows["chiller_ton"].iloc[:6].tolist() == [2500] * 6
    assert len(set(ticks)) == 24
    assert notices == {"2025-07-16T21:00:00+00:00": "2025-07-15T23:00:00+00:00"}
    grid = wait_for(lambda: len(heard := peer.heard["cef/telemetry/grid"]) >= 24 and heard)
    assert json.loads(grid[-1])["value"] == pytest.approx(rows["grid_kw"].iloc[-1], abs=1e-3)
    assert not peer.heard["cef/forecast/outdoor"]


def test_it_shows_what_the_controller_says_it_has_learned(plant, campus, mosquitto, peer):
    groups = [
        {"name": n, "power": 1.2, "output": 1, "lost": 0} for n in ("chiller", "hrc", "boiler")
    ]
    answer_ticks(peer, FIXED | {"learned": {"standing_kw": 70, "groups": groups}})
    found = plant(mosquitto.url, "--true-site", campus / "site.toml", "--json").json["plant"]
    rows = {row["figure"]: row for row in found}
    chiller = rows["Power of chiller"]
    assert chiller["learned"] == pytest.approx(1.2 * chiller["site_file"], rel=1e-3)
    assert rows["Standing power"]["learned"] == 70


def test_it_says_when_no_controller_answers(plant, mosquitto, tmp_path):
    outcome = plant(mosquitto.url, "--timeout", 3)
    assert (outcome.code, "no controller answers" in outcome.err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_it_says_when_there_is_no_broker(plant):
    outcome = plant(f"mqtt://127.0.0.1:{free_port()}", "--timeout", 1)
    assert (outcome.code, "no connection to the broker" in outcome.err) == (2, True)


def test_it_names_the_key_that_a_controller_left_out(plant, mosquitto, peer):
    answer_ticks(peer, FIXED | {"hrc_ton": None})
    outcome = plant(mosquitto.url)
    assert (outcome.code, "hrc_ton" in outcome.err) == (2, True)


def test_by_the_wall_clock_it_follows_the_load_when_setpoints_fail(campus, mosquitto, peer):
    files = campus / "site.toml", campus / "history.csv"
    simulated = SimulatedPlant(load_scenario(*files, "2025-07-15", "2025-07-16"))
    start = datetime.fromisoformat("2031-01-05T08:00:00+00:00").timestamp()
    exchange = Exchange(broker_at(mosquitto.url), Topics("cef"), 60, print)
    operation, clock = Operation(Historian(simulated, Topics("cef")), exchange), [start + 600]

    def an_hour_passes(_):
        if not simulated.responses:
            peer.send("cef/setpoints", FIXED | {"time": "2031-01-05T00:00:00-08:00"})
            wait_for(lambda: exchange._setpoints)
        clock[0] += 3600

    with exchange.link:
        exchange.require_broker()
        operation.by_wall_clock(lambda: clock[0], an_hour_passes)
    run = operation.result("By the wall clock")
    assert run.settings["steps"] == {"optimal": 1, "degraded": 0, "fallback": 0, "uncontrolled": 23}
    assert run.rows()["chiller_ton"][0] == 2500
    assert run.score.unmet_kwh["cooling"] < 1e-6
    peer.expect("cef/telemetry/cold_tank", lambda level: level["time"].startswith("2031-01-06T08"))
    assert not peer.heard["cef/clock"]


def test_a_true_site_can_report_its_meters_and_machines_within_the_hour(
    plant, campus, mosquitto, peer, tmp_path
):
    trip = 'machine = "chiller 1"\nstart = 2025-07-15T00:30:00\nend = 2025-07-15T01:00:00\n'
    simulation = (
        f"[simulation]\nreading_minutes = 15\nfeedback = true\n[[simulation.trips]]\n{trip}"
    )
    (tmp_path / "true.toml").write_text((campus / "site.toml").read_text() + simulation)
    ticks, _ = answer_ticks(peer, FIXED)
    summary = plant(mosquitto.url, "--true-site", tmp_path / "true.toml", "--json").json
    assert (summary["steps"]["optimal"], len(set(ticks))) == (24, 96)
    grid = wait_for(lambda: len(heard := peer.heard["cef/telemetry/grid"]) >= 96 and heard)
    last_hour = sum(json.loads(reading)["value"] for reading in grid[-4:]) / 4
    rows = pd.read_csv(tmp_path / "out" / "dispatch.csv")
    assert (len(rows), rows["grid_kw"].iloc[-1]) == (24, pytest.approx(last_hour, abs=1e-3))
    said = {m["time"][:16]: m["machines"] for m in map(json.loads, peer.heard["cef/machines"])}
    assert said["2025-07-15T07:15"]["chiller 1"]["output"] == pytest.approx(1250)
    assert said["2025-07-15T07:30"]["chiller 1"]["available"] is False
