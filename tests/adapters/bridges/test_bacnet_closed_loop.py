"""A simulated plant behind a BACnet device, with the bridge, Mosquitto and the daemon."""

import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from pytest import approx

from adapters.site import load_site
from cefctl.inputs import load_scenario
from controller.staging.records import MachineSetpoint
from controller.units import KW_PER_TON, KWH_PER_MMBTU
from sim.plant import SimulatedPlant
from tests.support import bacnet
from tests.support.bacnet import ENABLES, HEARTBEAT, POINTS, RUNNING, SETPOINTS, PlantDevice
from tests.support.daemon import HOUR, NOW, Driver, at
from tests.support.processes import cefctl_process, free_port, wait_for

pytestmark = pytest.mark.slow

CHILLER = SETPOINTS["chiller"][0]
KW_PER_MBH = KWH_PER_MMBTU / 1000
SIZES = {"chiller": KW_PER_TON, "hrc": KW_PER_TON, "boiler": KW_PER_MBH}
METERS = {"cooling": KW_PER_TON, "heating": KW_PER_MBH, "electric": 1000, "grid": 1}
NODE_MODULES = Path(sys.prefix) / "node_modules"


def other_client(device, *command):
    """The chiller setpoint's commands by priority, as npm's client reads them."""
    script = Path(bacnet.__file__).with_name("bacnet_client.cjs")
    arguments = ["node", script, free_port(), device.address, 1, *command]
    environment = os.environ | {"NODE_PATH": str(NODE_MODULES)}
    slots = json.loads(subprocess.check_output(list(map(str, arguments)), env=environment))
    assert len(slots) == 16
    return {place: value for place, value in enumerate(slots, 1) if value is not None}


class Campus(Driver):
    """The plant's own program follows the BACnet objects while the heartbeat changes, and
    otherwise the load. All that the daemon learns, besides the time, goes through the bridge."""

    def __init__(self, peer, device, folder):
        super().__init__(peer)
        files = folder / "site.toml", folder / "history.csv"
        self.plant = SimulatedPlant(load_scenario(*files, "2025-07-09", "2025-07-11", cbp=False))
        self.device, self.now, self.hours_run_by = device, self.plant.now, Counter()

    def _set_clock(self, instant):
        self.now = instant
        if not self.device.is_lost:
            self.peer.expect("cef/machines", lambda m: m["time"] == at((instant - NOW) / HOUR))

    def _is_commanded(self, told):
        wanted = {
            SETPOINTS[kind][0]: approx(told[f"{kind}_ton"], abs=1) for kind in ("chiller", "hrc")
        }
        wanted[SETPOINTS["boiler"][0]] = approx(1000 * told["boiler_mmbtu_h"], abs=10)
        return self.device.held() == wanted | {
            ENABLES[m["name"]]: m["on"] for m in told["machines"]
        }

    def _beats(self, is_expected):
        """As the plant's watchdog sees it."""
        before = self.device.value(HEARTBEAT)
        if is_expected:
            return wait_for(lambda: self.device.value(HEARTBEAT) != before, "a heartbeat")
        if not self.device.is_lost:
            for seconds in (1, 2, 3):
                self._set_clock(self.now + seconds)
        return self.device.value(HEARTBEAT) != before

    def run_hour(self, has_daemon=True):
        plant, device = self.plant, self.device
        device.set(POINTS["cold_tank"][0], plant.levels_kwh["cold_tank"] / KW_PER_TON / 420)
        device.set(POINTS["hot_tank"][0], plant.levels_kwh["hot_tank"] / KWH_PER_MMBTU)
        self._set_clock(plant.now)
        told = self.tick((plant.now - NOW) / HOUR) if has_daemon else None
        if is_expected := has_daemon and not device.is_lost:
            wait_for(lambda: self._is_commanded(self.peer.latest("cef/setpoints")), "the commands")
        elif not has_daemon:
            self._set_clock(plant.now + 310)
            wait_for(lambda: not device.held(), "the relinquishing")
        start = self.now
        if self._beats(is_expected):
            self.hours_run_by["cefctl"] += 1
            outputs = {kind: device.value(SETPOINTS[kind][0]) * kw for kind, kw in SIZES.items()}
            machines = [
                MachineSetpoint(name, name.split()[0], bool(device.value(enable)), 0, 0)
                for name, enable in ENABLES.items()
            ]
            response = plant.advance(outputs, machines)
        else:
            self.hours_run_by["itself"] += 1
            response = plant.advance(plant.following_load())
        for point, size in METERS.items():
            device.set(POINTS[point][0], plant.sensors.flows_kw[-1][point] / size)
        for group in plant.truth.plant.groups:
            order = sorted(group.machines, key=lambda name: -device.value(ENABLES[name]))
            for place, name in enumerate(order):
                device.set(RUNNING[name], int(place < response.running[group.name]))
        self._set_clock(start + 10)
        return told

    def run(self, hours, **options):
        return [self.run_hour(**options) for _ in range(hours)]


def test_two_days_with_a_faulty_sensor_an_override_a_lost_device_and_a_killed_daemon(
    tmp_path, mosquitto, peer, cleanup, start_bridge, cefctl
):
    if not shutil.which("node") or not (NODE_MODULES / "@bacnet-js").is_dir():
        pytest.skip("npm's @bacnet-js/client is not installed (make install)")
    device, clocks = cleanup(PlantDevice()), []
    start_bridge(
        bacnet.bridge_table(device, period=0.05, timeout=1),
        lambda: clocks[0].now if clocks else 1e9,
    )
    campus = Campus(peer, device, tmp_path)
    clocks.append(campus)
    places = ["--site", tmp_path / "site.toml", "--state", tmp_path / "state"]
    options = ["--history", tmp_path / "history.csv", "--mqtt", mosquitto.url, "--clock", "mqtt"]
    command = ["run", *places, *options, "--forecast", "perfect"]
    daemon = cleanup(cefctl_process(command, tmp_path / "run.log"))
    campus.online()

    def alarm(words):
        def found(payload):
            return [a for a in payload["alarms"] if words in a["message"]]

        return found(peer.expect("cef/alarms", found))[0]

    assert campus.tick(-10)["mode"] == "advisory"
    campus.alarm("bridge_bacnet", active=False)
    assert device.writes == []
    who = "--who", "Operator", "--why", "A test"
    assert cefctl("operate", "mode", "auto", "--state", tmp_path / "state", *who).code == 0
    healthy = campus.run(12)
    assert {told["quality"] for told in healthy} == {"optimal"}
    assert other_client(device) == {12: approx(healthy[-1]["chiller_ton"], abs=1)}

    device.set(POINTS["cold_tank"][0], "openLoop", "reliability")
    assert not alarm("cold_tank is not sent")["critical"]
    assert "cold_tank" in campus.run(4)[-1]["estimated"]
    device.set(POINTS["cold_tank"][0], "noFaultDetected", "reliability")
    assert campus.run(4)[-1]["estimated"] == []

    other_client(device, 8, 3000)
    assert not alarm("(chiller) is overridden at priority 8")["critical"]
    told = campus.run(2)[-1]
    assert other_client(device) == {8: 3000, 12: approx(told["chiller_ton"], abs=1)}
    assert device.value(CHILLER) == 3000
    other_client(device, 8, "null")
    campus.alarm("bridge_bacnet", active=False)
    campus.run(6)

    device.is_lost = True
    assert alarm("Old commands may stand")["critical"]
    campus.run(3)
    device.is_lost = False
    campus.run(7)

    daemon.kill()
    campus.run(3, has_daemon=False)
    assert other_client(device) == {}
    daemon.start()
    campus.online()
    assert campus.run(7)[-1]["quality"] == "optimal"
    campus.alarm("bridge_bacnet", active=False)

    done = campus.plant.dispatch()
    assert campus.hours_run_by == {"cefctl": 42, "itself": 6}
    assert [unmet.sum() for unmet in done.unmet_kw.values()] == approx([0, 0], abs=1)
    tank = load_site(tmp_path / "site.toml").site.plant.tank("cooling")
    assert (
        done.level_kwh["cold_tank"].max() - done.level_kwh["cold_tank"].min()
        > tank.capacity_kwh / 5
    )
    assert peer.latest("cef/setpoints")["peak_to_date_kw"] >= done.grid_kw[:12].max() * 0.99
