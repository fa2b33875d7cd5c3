import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml

from tests.support.bacnet import PlantDevice, bridge_table
from tests.support.daemon import Live, write_site
from tests.support.mosquitto import Peer, write_passwords
from tests.support.openadr import Vtn
from tests.support.processes import cefctl_process, wait_for
from tests.support.weather import WeatherService

pytestmark = pytest.mark.slow

DEPLOY = Path(__file__).parents[2] / "deploy"


def analyse(*arguments):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd-analyze is not installed (Debian: systemd)")
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("name", ["cefctl.service", "cefctl-bridge.service"])
def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path, name):
    unit, text = tmp_path / name, (DEPLOY / "systemd" / name).read_text()
    unit.write_text(text.replace("/opt/cefctl/bin", str(Path(sys.executable).parent)))
    verified = analyse("verify", unit)
    assert (verified.returncode, verified.stdout + verified.stderr) == (0, "")
    exposure = analyse("security", "--offline=true", "--threshold=20", unit)
    assert exposure.returncode == 0, exposure.stdout


def test_compose_names_files_that_exist_and_publishes_only_on_loopback():
    folder = DEPLOY / "container"
    services = yaml.safe_load((folder / "compose.yaml").read_text())["services"]
    assert set(services) == {"cefctl", "bridge", "mosquitto", "influxdb", "grafana"}
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert len(ports) == 3 and all(port.startswith("127.0.0.1:") for port in ports)
    mounts = [mount.split(":")[0] for service in services.values() for mount in service["volumes"]]
    shipped = [folder / mount for mount in mounts if mount.startswith("../")]
    assert len(shipped) == 5 and all(path.is_file() for path in shipped)


USERS = {name: (name, f"{name}-secret") for name in ("cefctl", "plant", "bridge", "viewer")}


@pytest.fixture
def broker(tmp_path, start_mosquitto):
    folder = tmp_path / "config"
    shutil.copytree(DEPLOY / "mosquitto", folder)
    text = (folder / "mosquitto.conf").read_text().replace("/mosquitto/config", str(folder))
    ours = [line for line in text.splitlines() if not line.startswith(("listener", "persistence"))]
    write_passwords(folder / "passwords", USERS.values())
    return start_mosquitto(settings=ours)


def test_only_the_daemon_writes_setpoints(tmp_path, broker, cleanup, monkeypatch):
    plant = cleanup(Peer(broker.port, login=USERS["plant"]))
    viewer = cleanup(Peer(broker.port, login=USERS["viewer"]))
    monkeypatch.setenv("CEFCTL_MQTT_USERNAME", "cefctl")
    monkeypatch.setenv("CEFCTL_MQTT_PASSWORD", "cefctl-secret")
    live = cleanup(Live(write_site(tmp_path), broker, plant))

    for client in (plant, viewer, cleanup(Peer(broker.port, login=USERS["bridge"]))):
        client.send("cef/setpoints", {"chiller_ton": 0}, retain=True)
    viewer.send("cef/telemetry/grid", 15_000)
    told = live.step(0)
    assert (told["quality"], told["peak_to_date_kw"]) == ("optimal", 0)
    assert viewer.expect("cef/setpoints") == told
    assert len(viewer.heard["cef/setpoints"]) == 1
    assert plant.expect("cef/plan") and plant.expect("cef/alarms")


def test_the_access_list_lets_every_kind_of_bridge_work(tmp_path, broker, cleanup, monkeypatch):
    weather, device, vtn = cleanup(WeatherService()), cleanup(PlantDevice()), cleanup(Vtn())
    vtn.add("call", time.time() + 7200)
    site = write_site(tmp_path, weather.table() + vtn.table() + bridge_table(device))
    viewer = cleanup(Peer(broker.port, login=USERS["viewer"]))
    login = {"CEFCTL_MQTT_USERNAME": "bridge", "CEFCTL_MQTT_PASSWORD": "bridge-secret"}
    command = ["bridge", "--site", site, "--mqtt", broker.url]
    bridge = cleanup(cefctl_process(command, tmp_path / "bridge.log", os.environ | login))
    monkeypatch.setenv("CEFCTL_MQTT_USERNAME", "cefctl")
    monkeypatch.setenv("CEFCTL_MQTT_PASSWORD", "cefctl-secret")
    live = cleanup(Live(site, broker, cleanup(Peer(broker.port, login=USERS["plant"]))))
    live.step(0)

    for topic in ("forecast/outdoor", "telemetry/outdoor", "telemetry/grid", "machines"):
        assert viewer.expect(f"cef/{topic}")
    assert viewer.expect("cef/cbp/event")["id"] == "call"
    states = live.daemon.watch.bridges.states
    wait_for(lambda: [state.state for state in states()] == ["working"] * 3, "the bridges")
    assert bridge.stop() == 0
    assert "not running" in live.alarm("bridge_bacnet")
    assert "bridge-secret" not in bridge.log
