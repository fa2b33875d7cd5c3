"""What the daemon makes of its bridges, and how one bridge's failure leaves the others alone."""

import sys

import pytest

from adapters.bridges import runner
from adapters.bridges.runner import Runner
from adapters.bridges.weather.bridge import WeatherBridge
from adapters.mqtt import broker_at
from adapters.site import load_site
from cefctl.daemon.console.status import status_view
from cefctl.daemon.health import bridges
from tests.support.bacnet import PlantDevice, bridge_table
from tests.support.daemon import write_site
from tests.support.processes import cefctl_process, wait_for
from tests.support.weather import SILENCE, WeatherService

OPENADR = '[bridges.utility]\nkind = "openadr"\nurl = "https://127.0.0.1:9"\nven_name = "v"\n'
NO_KEYS = f'{OPENADR}cert_file = "absent.pem"\nkey_file = "absent.key"\n'


def test_a_bridge_s_state_shows_in_the_alarms_and_the_console(live, peer, cleanup, monkeypatch):
    def state():
        return [bridge["state"] for bridge in status_view(live.daemon)["bridges"]]

    assert state() == []
    live.step(0)
    write_site(live.site.parent, bridge_table(cleanup(PlantDevice())))
    wait_for(lambda: state() == ["waiting"], "the new site file")
    peer.send("cef/bridges/bacnet", {"online": True, "problems": ["Lost."], "critical": True}, True)
    assert live.alarm("bridge_bacnet") == 'The bridge "bacnet" has trouble. Lost.'
    assert state() == ["troubled"] and live.daemon.watch.problems() == []
    live.daemon.operator_service.change(
        {"action": "mode", "mode": "auto", "who": "Operator", "why": "Test"}, "test"
    )
    assert live.daemon.watch.problems() == ['The bridge "bacnet" has trouble. Lost.']

    peer.send("cef/bridges/bacnet", {"online": True})
    live.alarm("bridge_bacnet", active=False)
    peer.send("cef/bridges/bacnet", b"[")
    assert "cannot be read" in live.alarm("bridge_bacnet")
    monkeypatch.setattr(bridges, "_SILENCE_SECONDS", 0)
    assert state() == ["down"] and "is silent" in live.daemon.watch.problems()[0]


def test_failing_bridges_stop_no_other(tmp_path, mosquitto, peer, cleanup):
    service = cleanup(WeatherService())
    service.mishaps.append(SILENCE)
    tables = NO_KEYS + service.table() + bridge_table(cleanup(PlantDevice()))
    command = ["bridge", "--site", write_site(tmp_path, tables), "--mqtt", mosquitto.url]
    process = cleanup(cefctl_process(command, tmp_path / "bridge.log"))
    peer.expect("cef/bridges/utility", lambda status: "absent.pem" in str(status["problems"]))
    wait_for(lambda: service.requests, "the request that hangs")
    peer.heard.clear()
    wait_for(lambda: len(peer.heard["cef/telemetry/grid"]) > 3, "readings")
    assert process.stop() == 0, process.log


def test_a_bridge_that_breaks_is_tried_again_ever_more_slowly(
    tmp_path, mosquitto, peer, cleanup, monkeypatch
):
    waits, back_off = [], runner.back_off
    monkeypatch.setattr(runner, "back_off", lambda *given: waits.append(back_off(*given)) or 0.01)
    monkeypatch.setattr(WeatherBridge, "run", lambda *_: 1 / 0)
    config = load_site(write_site(tmp_path, cleanup(WeatherService()).table()))
    cleanup(Runner(config, "weather", broker_at(mosquitto.url)))
    peer.expect("cef/bridges/weather", lambda status: "ZeroDivision" in str(status["problems"]))
    wait_for(lambda: len(waits) >= 10, "ten tries")
    assert waits[:10] == [5, 10, 20, 40, 80, 160, 320, 640, 900, 900]


@pytest.mark.parametrize(("tables", "words"), [("", "has no bridges"), (OPENADR, "'.[openadr]'")])
def test_with_no_bridge_that_can_run_the_command_says_why(
    tmp_path, cefctl, mosquitto, monkeypatch, tables, words
):
    monkeypatch.setitem(sys.modules, "adapters.bridges.openadr.bridge", None)
    outcome = cefctl("bridge", "--site", write_site(tmp_path, tables), "--mqtt", mosquitto.url)
    assert outcome.code == 2 and words in outcome.err
