"""The flexibility estimates that follow each step."""

import json
import threading

import psutil

from adapters.files.output import write_files
from adapters.store import estimates
from controller.studies.plant_flexibility import PlantFlexibility
from sim.campus.flexibility_files import flexibility_examples
from tests.support.mosquitto import Peer
from tests.support.processes import wait_for

DEVICES = '[flexibility.devices]\ninventory = "inventory.csv"\n'


def estimate_for(live, told):
    return live.peer.expect("cef/flexibility", lambda found: found["time"] == told["time"])


def test_every_estimate_is_published_and_logged(live_with, tmp_path, mosquitto):
    examples = flexibility_examples()
    write_files(tmp_path, examples.files)
    live = live_with(examples.toml)
    found = [estimate_for(live, live.step(hour, cold=8000)) for hour in range(2)]
    shed = found[-1]["plant_shed_kw"]
    assert list(shed) == ["1h", "2h", "4h"] and shed["1h"] >= shed["2h"] >= shed["4h"] >= 0
    assert shed["1h"] > 0 and "errors" not in found[-1]
    saved = found[-1]["buildings"]["shed_ton"]
    assert 0 < saved["low"] < saved["value"] < saved["high"]
    assert found[-1]["setpoint"]["down_kw"]["value"] > 0
    log = [json.loads(row) for row in live.daemon.store.run(lambda db: estimates.since(db, 0))]
    assert [row["plant_shed_kw_1h"] for row in log] == [f["plant_shed_kw"]["1h"] for f in found]
    assert log[-1]["devices_shed_kw_2h_low"] == found[-1]["devices"]["shed_kw"]["2h"]["low"]
    assert not any("hourly" in name for name in log[-1])
    with Peer(mosquitto.port) as late:
        assert late.expect("cef/flexibility") == found[-1]


def test_a_missing_file_costs_only_its_own_estimates_until_it_is_mended(live_with, tmp_path):
    live = live_with(DEVICES)
    found = estimate_for(live, live.step(0))
    assert found["plant_raise_kw"]["1h"] is not None and "devices" not in found
    assert "inventory.csv" in live.alarm("flexibility")
    (tmp_path / "inventory.csv").write_text(flexibility_examples().files["inventory.csv"])
    assert "devices" in estimate_for(live, live.step(1))
    live.alarm("flexibility", active=False)


def test_an_estimate_that_hangs_holds_up_no_setpoints(live, monkeypatch):
    began, released, estimate = threading.Event(), threading.Event(), PlantFlexibility.estimate

    def hanging(*arguments):
        began.set()
        released.wait()
        return estimate(*arguments)

    monkeypatch.setattr(PlantFlexibility, "estimate", hanging)
    live.step(0)
    assert began.wait(120)
    told = [live.step(hour) for hour in (1, 2)]
    assert {t["quality"] for t in told} == {"optimal"} and not live.peer.heard["cef/flexibility"]
    released.set()
    assert estimate_for(live, told[-1])["valid_until"] == told[-1]["valid_until"]


def test_a_solver_that_hangs_on_an_estimate_gives_way_to_the_step(live_with):
    live = live_with('[daemon]\nsolver_deadline = "1 h"')
    estimate_for(live, live.step(0))
    solver = live.daemon.stepper.planner.solver
    psutil.Process(solver._process.pid).suspend()
    live.daemon.workers[-1].offer(live.daemon.snapshot)
    wait_for(lambda: solver._is_low_priority)
    told = live.step(1)
    assert told["quality"] == "optimal"
    assert estimate_for(live, told)["plant_shed_kw"]["1h"] is not None
