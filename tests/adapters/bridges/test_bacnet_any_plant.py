import pytest
from pytest import approx

from adapters.bridges.runner import Runner
from adapters.mqtt import broker_at
from adapters.site import load_site
from controller.errors import InputError
from tests.support.bacnet import BacnetDevice
from tests.support.daemon import NOW, at
from tests.support.mixed_plant import write_mixed_site
from tests.support.processes import wait_for

LIMITS = 'min = "-900 kW", max = "900 kW"'


def site_with(folder, address, reads, writes):
    def listed(tables):
        return ", ".join(f"{{{table}}}" for table in tables)

    bridge = '[bridges.bacnet]\nlisten = "127.0.0.1:0"\nperiod = "0.1 s"\npriority = 12\n'
    bridge += f'[[bridges.bacnet.devices]]\naddress = "{address}"\nheartbeat = "AV99"\n'
    bridge += f"read = [{listed(reads)}]\nwrite = [{listed(writes)}]"
    return load_site(write_mixed_site(folder, bridge))


def test_the_new_points_are_read_and_the_new_setpoints_written(tmp_path, mosquitto, peer, cleanup):
    device = cleanup(BacnetDevice())
    device.add("analog-value,99", 0, "no-units")
    device.add("binary-output,1", 0)
    device.add("analog-input,9", -0.7, "megawatts")
    reads = ['object = "AI9", machine = "engine 1", signal = "power"']
    points = {"east": (62, "percent", 620), "steam": (1000, "pounds-mass-per-hour", 293.071)}
    points["solar"] = (0.3, "megawatts", 300)
    for number, (point, (value, units, _)) in enumerate(points.items(), 1):
        device.add(f"analog-input,{number}", value, units)
        reads.append(f'object = "AI{number}", point = "{point}"')
    setpoints = {
        "east_discharge": (-100, "percent", -25),
        "east_import_limit": (640, "kilowatts", 640),
        "solar_limit": (250, "percent", 50),
        "ice_tank_discharge": (351.685, "tons", 100),
        "generator": (800, "megawatts", 0.8),
        "boiler": (293.071, "pounds-mass-per-hour", 1000),
    }
    writes, written = ['object = "BO1", machine = "chiller 3", signal = "mode"'], {}
    for number, (name, (_, units, value)) in enumerate(setpoints.items(), 1):
        device.add(f"analog-output,{number}", 0, units)
        writes.append(f'object = "AO{number}", setpoint = "{name}", {LIMITS}')
        written[f"analog-output,{number}"] = value
    told = {f"{name}_kw": kw for name, (kw, _, _) in setpoints.items()}
    told |= {"time": at(0), "valid_until": at(1), "mode": "auto"}
    making_ice = {"name": "chiller 3", "on": True, "mode": "ice"}
    peer.send("cef/setpoints", told | {"machines": [making_ice]}, retain=True)
    config = site_with(tmp_path, device.address, reads, writes)
    cleanup(Runner(config, "bacnet", broker_at(mosquitto.url), lambda: NOW))

    for point, (_, _, kw) in points.items():
        assert peer.expect(f"cef/telemetry/{point}")["value"] == approx(kw, rel=1e-5)
    assert peer.expect("cef/machines")["machines"] == {"engine 1": {"power_kw": approx(-700)}}
    wait_for(lambda: device.value("analog-value,99"), "a heartbeat")
    assert {name: device.value(name) for name in written} == approx(written, rel=1e-5)
    assert device.value("binary-output,1") == 1
    peer.send("cef/setpoints", told | {"machines": [making_ice | {"mode": ""}]}, retain=True)
    wait_for(lambda: device.value("binary-output,1") == 0, "the chilling mode")


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (f'setpoint = "west_discharge", {LIMITS}', "not a setpoint. Use one of .*east_discharge"),
        ('machine = "engine 1", signal = "mode"', "not a chiller that makes ice. Use one of chill"),
    ],
)
def test_a_setpoint_that_the_site_lacks_is_refused(tmp_path, write, words):
    with pytest.raises(InputError, match=words):
        site_with(tmp_path, "127.0.0.1", [], [f'object = "AO1", {write}'])
