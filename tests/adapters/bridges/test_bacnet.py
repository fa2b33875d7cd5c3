import json
import socket
import time

import pytest
from pytest import approx

from adapters.mqtt import Link, broker_at
from tests.support.bacnet import (
    ENABLES,
    HEARTBEAT,
    MACHINES,
    BacnetDevice,
    PlantDevice,
    bridge_table,
)
from tests.support.daemon import HOUR, NOW, at, write_site
from tests.support.processes import cefctl_process, wait_for

pytestmark = pytest.mark.slow

CHILLER = "analog-output,1"


@pytest.fixture
def device(cleanup):
    return cleanup(BacnetDevice())


@pytest.fixture
def plant(cleanup):
    return cleanup(PlantDevice())


def device_table(device, *reads, more=""):
    listed = ", ".join(f"{{{read}}}" for read in reads)
    return f'[[bridges.bacnet.devices]]\naddress = "{device.address}"\nread = [{listed}]\n{more}\n'


def table(device, *reads, more="", top=""):
    head = f'[bridges.bacnet]\nlisten = "127.0.0.1:0"\nperiod = "0.1 s"\n{top}\n'
    return head + device_table(device, *reads, more=more)


def setpoints(start=0.0, **changes):
    machines = [{"name": name, "on": "1" in name, "output_ton": 1500} for name in MACHINES]
    told = {"time": at(start), "valid_until": at(start + 1), "mode": "auto", "machines": machines}
    return told | {"chiller_ton": 1500, "hrc_ton": 1e-6, "boiler_mmbtu_h": 12} | changes


def rounds(peer, count=3):
    """Waits for so many more readings."""
    heard = peer.heard["cef/telemetry/grid"]
    enough = len(heard) + count
    wait_for(lambda: len(heard) >= enough, "readings")


@pytest.mark.parametrize("most_objects", [1000, 2, 0])
def test_objects_are_read_in_their_own_units(device, start_bridge, peer, most_objects):
    device.most_objects = most_objects
    objects = [(3516.85, "kilowatts"), (0, "tons"), (25, "percent"), (30, "degrees-celsius")]
    objects += [(7, "no-units"), (75, "percent"), (0.8, "megawatts"), (2, "megawatt-hours")]
    for number, (value, units) in enumerate(objects, 1):
        device.add(f"analog-input,{number}", value, units)
    device.add("multi-state-input,1", 3, numberOfStates=3)
    device.add("binary-input,1", 1, eventState="offnormal")
    chiller = 'machine = "chiller 1", signal'
    reads = [
        'object = "AI1", point = "cooling"',
        'object = "analogInput:2", point = "cooling"',
        'object = "AI3", point = "cold_tank"',
        'object = "AI4", point = "outdoor"',
        'object = "AI5", point = "heating", unit = "MMBtu/h"',
        f'object = "AI6", {chiller} = "output"',
        f'object = "AI7", {chiller} = "power"',
        f'object = "MSI1", {chiller} = "on", true_values = [2, 3], false_values = [1]',
        f'object = "BI1", {chiller} = "available", true_values = [0], false_values = [1]',
        'object = "AI8", point = "grid"',
    ]
    counter = '[telemetry.points.grid]\ncounter = true\nunit = "kWh"\n'
    start_bridge(counter + table(device, *reads), lambda: NOW)
    expected = {"cooling": 1000, "cold_tank": 10_500, "outdoor": 86, "heating": 7, "grid": 2000}
    for point, value in expected.items():
        assert peer.expect(f"cef/telemetry/{point}") == {"time": at(0), "value": approx(value)}
    report = {"on": True, "available": False, "output": approx(1500), "power_kw": approx(800)}
    assert peer.expect("cef/machines")["machines"] == {"chiller 1": report}
    assert device.writes == []


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("reliability", "openLoop", "is in fault"),
        ("outOfService", True, "is out of service"),
        ("presentValue", float("nan"), "is not a number"),
        ("units", "degreesCelsius", "has the units degrees-celsius"),
    ],
)
def test_a_sum_with_a_faulty_part_is_not_sent(
    device, start_bridge, peer, trouble, key, value, words
):
    for number in (1, 2, 3):
        device.add(f"analog-input,{number}", 100, "kilowatts")
    device.set("analog-input,2", value, key)
    points = {1: "electric", 2: "electric", 3: "grid", 9: "plant"}
    start_bridge(table(device, *(f'object = "AI{n}", point = "{p}"' for n, p in points.items())))
    trouble("bacnet", f"electric is not sent: analog-input,2 of {device.address} {words}")
    trouble("bacnet", f"analog-input,9 of {device.address} cannot be read (unknown-object)")
    rounds(peer)
    assert not peer.heard["cef/telemetry/electric"] and not peer.heard["cef/telemetry/plant"]


def test_readings_made_without_a_broker_are_backfilled(device, start_bridge, mosquitto, peer):
    device.add("analog-input,1", 900, "kilowatts")
    times = []
    reading = table(device, 'object = "AI1", point = "grid"')
    start_bridge(reading, lambda: times.append(NOW + len(times)) or times[-1])
    peer.expect("cef/telemetry/grid")
    heard = []

    def take(message):
        heard.append(message)
        link.acknowledge(message)

    with (link := Link(broker_at(mosquitto.url), ["cef/telemetry/grid"], take, session="daemon")):
        wait_for(lambda: heard, "a reading")
        mosquitto.stop()
        missed = len(times) + 3
        wait_for(lambda: len(times) > missed + 1, "readings")
        mosquitto.start()
        wait_for(lambda: at(missed / HOUR) in str(heard), "the backfill")


def test_a_station_behind_a_router_is_reached(cleanup, start_bridge, peer):
    station = cleanup(BacnetDevice(station=12))
    station.add("analog-input,1", 900, "kilowatts")
    start_bridge(table(station, 'object = "AI1", point = "grid"', more="network = 7\nmac = 12"))
    assert peer.expect("cef/telemetry/grid")["value"] == 900


@pytest.fixture
def commanding(plant, start_bridge, peer):
    """A bridge that follows setpoints, by the clock `.now`."""

    def start(more="", **options):
        peer.send("cef/setpoints", setpoints(), retain=True)
        plant.now = NOW
        runner = start_bridge(bridge_table(plant, **options) + more, lambda: plant.now)
        wait_for(lambda: plant.value(HEARTBEAT), "a heartbeat")
        return runner

    return start


def test_setpoints_are_written_once_in_the_objects_units(commanding, plant, peer):
    commanding()
    enables = {name: float("1" in machine) for machine, name in ENABLES.items()}
    outputs = {CHILLER: 1500, "analog-output,2": 0, "analog-output,3": approx(12_000)}
    assert plant.held() == outputs | enables
    wait_for(lambda: plant.value(HEARTBEAT) > 3, "more heartbeats")
    assert plant.writes.count(CHILLER) == 1


@pytest.mark.parametrize(
    ("message", "hours", "words"),
    [
        (setpoints(mode="advisory"), 0, None),
        (setpoints(), 1.1, "expired at 2025-07-09T11:00"),
        (setpoints(start=5), 0, "dated in the future"),
        (setpoints(hrc_ton=None), 0, '"hrc_ton" is not a finite number'),
        (setpoints(machines=[]), 0, "says nothing of chiller 1"),
        (b"", 0, "not a JSON object"),
    ],
)
def test_it_lets_go_of_setpoints_that_are_not_to_be_followed(
    commanding, plant, peer, trouble, message, hours, words
):
    commanding()
    plant.now += hours * HOUR
    peer.send("cef/setpoints", message)
    wait_for(lambda: not plant.held(), "the relinquishing")
    assert trouble("bacnet", words)["critical"] == bool(words)
    count = len(plant.writes)
    rounds(peer)
    assert len(plant.writes) == count and plant.value(HEARTBEAT) == 0


def test_a_setpoint_beyond_its_limit_is_cut_back(commanding, plant, peer, trouble):
    commanding()
    peer.send("cef/setpoints", setpoints(chiller_ton=9000))
    trouble("bacnet", "(chiller) is held at its min or max")
    assert plant.value(CHILLER) == approx(6000)


def test_a_refused_write_gives_the_whole_plant_back(plant, start_bridge, peer, trouble):
    plant.protected.add("analog-output,3")
    peer.send("cef/setpoints", setpoints(), retain=True)
    start_bridge(bridge_table(plant), lambda: NOW)
    assert trouble("bacnet", "refuses a write (write-access-denied)")["critical"]
    wait_for(lambda: not plant.held(), "the relinquishing")
    wait_for(lambda: plant.writes.count("analog-output,3") > 2, "more tries")
    assert HEARTBEAT not in plant.writes and plant.writes.count(CHILLER) == 2
    plant.protected.clear()
    trouble("bacnet")
    assert plant.value(CHILLER) == 1500


def test_with_one_device_lost_the_others_are_given_back(commanding, plant, device, trouble):
    device.add("analog-output,1", 0, "percent")
    device.add("multi-state-output,1", 1, numberOfStates=2)
    device.add("analog-output,9", 0, "no-units")
    chiller = 'machine = "chiller 1", signal'
    writes = f"""heartbeat = "AO9"\nwrite = [
        {{object = "AO1", {chiller} = "output", min = "0 ton", max = "2000 ton"}},
        {{object = "MSO1", {chiller} = "on", true_values = [2], false_values = [1]}}]"""
    commanding(device_table(device, more=writes), timeout=0.5)
    assert device.held().items() >= {"analog-output,1": 75, "multi-state-output,1": 2}.items()
    device.is_lost = True
    assert trouble("bacnet", f"Old commands may stand at {device.address}")["critical"]
    assert plant.held() == {}
    device.is_lost = False
    trouble("bacnet")
    wait_for(lambda: len(plant.held()) == 10, "the commands")


def test_another_device_at_the_address_is_left_alone(plant, start_bridge, peer, trouble):
    peer.send("cef/setpoints", setpoints(), retain=True)
    start_bridge(bridge_table(plant).replace("instance = 1001", "instance = 7"), lambda: NOW)
    trouble("bacnet", "is not number 7, so it is left alone. Check its address. The plant is left")
    assert plant.writes == [] and not peer.heard["cef/telemetry/grid"]


def test_the_process_lets_go_when_stopped_and_tidies_up_after_a_kill(
    plant, tmp_path, mosquitto, peer, cleanup
):
    site, told = write_site(tmp_path, bridge_table(plant)), setpoints((time.time() - NOW) / HOUR)
    peer.send("cef/setpoints", told, retain=True)
    command = ["bridge", "--site", site, "--mqtt", mosquitto.url]
    bridge = cleanup(cefctl_process(command, tmp_path / "bridge.log"))
    wait_for(lambda: plant.value(HEARTBEAT), "a heartbeat")
    bridge.kill()
    peer.expect("cef/bridges/bacnet", lambda status: not status["online"])
    assert len(plant.held()) == 10

    peer.send("cef/setpoints", told | {"mode": "advisory"}, retain=True)
    bridge.start()
    wait_for(lambda: not plant.held(), "the old commands to go")
    peer.send("cef/setpoints", told, retain=True)
    wait_for(lambda: plant.value(CHILLER) == 1500, "the setpoint")
    site.write_text(site.read_text().replace('max = "6000 ton"', 'max = "1000 ton"'))
    wait_for(lambda: plant.value(CHILLER) == approx(1000), "the new limit")
    assert bridge.stop() == 0, bridge.log
    assert plant.held() == {}
    assert all(json.loads(line)["level"] != "error" for line in bridge.log.splitlines())


def test_check_reads_everything_and_writes_nothing(plant, check):
    outcome = check(bridge_table(plant))
    assert outcome.code == 0 and "cold_tank is 21,000 ton-h; cooling is 5,000 ton" in outcome.out
    plant.add("analog-value,2", 0, "kilowatts")
    outcome = check(bridge_table(plant).replace("analog-output,2", "analog-value,2"))
    assert outcome.code == 2 and "(hrc) has no priority array" in outcome.err
    assert "not a machine. Use one of" in check(bridge_table(plant).replace("hrc 2", "x")).err
    plant.is_lost = True
    assert f"{plant.address} does not answer" in check(bridge_table(plant, timeout=0.1)).err
    assert plant.writes == []


def test_a_port_in_use_is_named(plant, start_bridge, trouble, check):
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        tables = bridge_table(plant).replace("127.0.0.1:0", "{}:{}".format(*other.getsockname()))
        start_bridge(tables)
        assert trouble("bacnet", "Cannot listen on")["critical"]
        assert "It reads 13 values" in check(tables).out


def test_a_device_s_objects_are_listed(plant, cefctl):
    plant.set("analog-input,1", "shortedLoop", "reliability")
    plant.set(CHILLER, 700)
    command = "bacnet-objects", plant.address, "--listen", "127.0.0.1:0"
    rows = {row.pop("object"): row for row in cefctl(*command, "--json").json["objects"]}
    assert len(rows) == 25 and rows["device,1001"]["name"] == "Plant"
    found = [rows["analog-input,1"][key] for key in ("value", "units", "flags", "priorities")]
    assert found == [5000, "tons-refrigeration", "in fault", None]
    assert rows[CHILLER]["priorities"] == [16]
    assert "kilo-btus-per-hour" in cefctl(*command).out
    assert "--instance" in cefctl(*command, "--instance", 5).err
    assert "not an IPv4 address" in cefctl("bacnet-objects", "127.0.0.1/8").err
