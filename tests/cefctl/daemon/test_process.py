"""`cefctl run` as a process: signals, kills, a full disk, its log and its HTTP side."""

import json
import os
import resource
import signal
import socket

import psutil
import pytest

from adapters.store.backup import reading
from tests.support.daemon import Driver, Live, event, sample, write_site
from tests.support.influxdb import fetch
from tests.support.processes import PATIENCE, free_port, wait_for

pytestmark = pytest.mark.slow


def stored_grid(folder):
    with reading(folder / "state") as db:
        return [row[0] for row in db.execute("SELECT value FROM readings WHERE series = 'grid'")]


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_service_from_start_to_sigterm(tmp_path, mosquitto, peer, run_process, cleanup, cefctl):
    site, port, driver = write_site(tmp_path), free_port(), Driver(peer)
    systemd = cleanup(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(f"\0cefctl-test-{port}")
    systemd.settimeout(PATIENCE)
    env = os.environ | {"NOTIFY_SOCKET": f"@cefctl-test-{port}"}
    daemon = run_process(mosquitto.url, "--http", port, env=env)
    driver.online()
    assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
    listening = [c.laddr for c in psutil.Process(daemon.pid).net_connections() if not c.raddr]
    assert listening == [("127.0.0.1", port)]

    peer.send("cef/telemetry/grid", b"{not json")
    driver.step(0, grid=14_000)
    assert "grid (malformed)" in driver.alarm("bad_readings")
    assert fetch(port, "/healthz")[0] == 200
    metrics = fetch(port, "/metrics")[1].decode()
    assert 'cefctl_steps_total{quality="optimal"} 1.0' in metrics
    assert 'cefctl_doubted_total{fault="malformed",point="grid"} 1.0' in metrics
    assert "cefctl_peak_to_date_kw 14000.0" in metrics

    second = cefctl("run", "--site", site, "--state", tmp_path / "state", "--mqtt", mosquitto.url)
    assert (second.code, "already running" in second.err) == (2, True)
    assert cefctl("backup", "--state", tmp_path / "state", "--out", tmp_path / "copy").code == 0
    assert cefctl("replay", "--state", tmp_path / "copy", "--json").json["matches"]

    site.write_text(f'{site.read_text()}\n[daemon]\nsolver_deadline = "1e-6 s"\n')
    daemon.popen.send_signal(signal.SIGHUP)
    wait_for(lambda: "Took up the site file" in daemon.log)
    assert driver.step(1, cold=2200)["quality"] == "fallback"
    status, body = fetch(port, "/healthz")
    assert (status, json.loads(body)["healthy"]) == (503, False)

    children = daemon.children
    assert daemon.stop() == 0
    driver.online(False)
    assert all(has_ended(pid) for pid in children)
    entries = [json.loads(line) for line in daemon.log.splitlines()]
    assert [entry["quality"] for entry in entries if "quality" in entry] == ["optimal", "fallback"]


def test_kill_9_and_another_host_time_zone_change_nothing(tmp_path, mosquitto, peer, run_process):
    def operate(driver, interrupt):
        peer.send("cef/cbp/event", event("a", 4, 8))
        peer.send("cef/forecast/price", [sample(h, 0.04 + h % 5 / 50) for h in range(30)])
        driver.step(0, grid=16_500)
        interrupt(lambda: driver.report(1, cold=19_000, grid=14_000))
        return driver.tick(1)

    with Live(write_site(tmp_path / "calm"), mosquitto, peer) as calm:
        expected = operate(calm, lambda report: report())
    calm.online(False)

    def kill_and_restart(report):
        children = daemon.children
        daemon.kill()
        driver.online(False)
        wait_for(lambda: all(has_ended(pid) for pid in children), "the solver to end")
        report()
        daemon.start()

    write_site(tmp_path)
    peer.heard["cef/setpoints"].clear()
    daemon, driver = run_process(mosquitto.url, env=os.environ | {"TZ": "Asia/Tokyo"}), Driver(peer)
    driver.online()
    assert operate(driver, kill_and_restart) == expected
    assert expected["peak_to_date_kw"] == 16_500


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
@pytest.mark.parametrize("ending", ["space is freed", "it is killed"])
def test_a_full_disk_raises_an_alarm_and_loses_nothing(
    tmp_path, mosquitto, peer, run_process, ending
):
    write_site(tmp_path)
    daemon, driver = run_process(mosquitto.url), Driver(peer)
    driver.online()
    driver.step(0, grid=15_000)
    unlimited = resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (1, unlimited[1]))
    peer.send("cef/telemetry/grid", sample(0, 14_001))
    assert "Cannot write" in driver.alarm("store")
    wait_for(lambda: mosquitto.log.count("New client connected") == 3, "the second connection")

    # Far more than the twenty messages that a broker leaves unacknowledged.
    for hour in range(2, 12):
        told = driver.step(hour, cold=20_000 + hour * 99, grid=14_000 + hour)
        assert (told["quality"], told["peak_to_date_kw"]) == ("optimal", 15_000)
    assert stored_grid(tmp_path) == [15_000]

    if ending == "space is freed":
        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, unlimited)
    else:
        daemon.kill()
        daemon.start()
    driver.alarm("store", active=False)
    assert driver.step(12, grid=14_012)["peak_to_date_kw"] == 15_000
    assert stored_grid(tmp_path) == [15_000, *range(14_001, 14_013)]


def test_a_damaged_store_raises_an_alarm_and_is_kept(live):
    live.step(0, grid=15_000)
    live.stop()
    path = live.state / "cefctl.db"
    path.write_bytes(damaged := b"\xaa" * 4096 + path.read_bytes()[4096:])
    with live:
        assert "damaged" in live.alarm("store_damaged")
        assert live.step(1)["quality"] == "optimal"
        (kept,) = live.state.glob("cefctl.damaged-*.db")
        assert kept.read_bytes() == damaged
        kept.unlink()
        live.alarm("store_damaged", active=False)


@pytest.mark.parametrize(
    ("option", "value", "complaint"),
    [
        ("--mqtt", "127.0.0.1:1883", "Write it like mqtt://"),
        ("--mqtt", "mqtt://me:hunter2@127.0.0.1", "CEFCTL_MQTT_PASSWORD"),
        ("--http", "everywhere", "Write it like 127.0.0.1:8080"),
        ("--forecast", "perfect", "--history"),
        ("--history", "absent.csv", "absent.csv"),
        ("--state", "site.toml", "writable folder"),
    ],
)
def test_bad_options_stop_it_before_any_state_is_made(
    tmp_path, monkeypatch, cefctl, option, value, complaint
):
    monkeypatch.chdir(write_site(tmp_path).parent)
    given = {"--site": "site.toml", "--state": "state", "--mqtt": f"mqtt://127.0.0.1:{free_port()}"}
    outcome = cefctl("run", *(part for pair in (given | {option: value}).items() for part in pair))
    assert (outcome.code, complaint in outcome.err) == (2, True)
    assert "hunter2" not in outcome.err
    assert not (tmp_path / "state").exists()
