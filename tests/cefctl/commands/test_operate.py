"""`cefctl operate`, with the daemon running and stopped."""

import pytest

from cefctl.daemon.operator.inbox import ask_daemon
from controller.errors import InputError
from tests.support.daemon import Live, write_site


def notes(told):
    return {machine["name"]: machine["note"] for machine in told["machines"]}


def test_changes_replan_at_once_survive_a_restart_and_replay(cefctl, tmp_path, mosquitto, peer):
    live = Live(write_site(tmp_path), mosquitto, peer)

    def operate(*words):
        return cefctl("operate", *words, "--state", live.state, "--why", "A test", "--who", "Me")

    with live:
        live.step(0)
        for name in ("hrc 1", "hrc 2"):
            assert f"{name} out of service" in operate("out-of-service", name).out
        told = peer.expect("cef/setpoints", lambda told: notes(told)["hrc 2"] == "out_of_service")
        assert (told["time"], told["hrc_ton"]) == ("2025-07-09T10:00:00-07:00", 0)
        assert max(peer.expect("cef/plan", lambda plan: plan["hrc_ton"][0] < 0.1)["hrc_ton"]) < 0.1
        refused = operate("force-on", "hrc 1")
        assert (refused.code, "Release it first" in refused.err) == (2, True)
        live.stop()
    assert cefctl("replay", "--state", live.state, "--json").json["matches"]

    event = ["--start", "2025-07-09T14:00", "--end", "2025-07-09T16:00", "--id", "call"]
    for words in (["release", "hrc 1"], ["peak", "17 MW"], ["mode", "auto"], ["event", *event]):
        assert "No daemon is running" in operate(*words).err
    assert "15.8 MW" in operate("peak", "17").err
    with live:
        told = live.step(1)
    assert (told["mode"], told["peak_to_date_kw"]) == ("auto", 17_000)
    assert (notes(told)["hrc 1"], notes(told)["hrc 2"]) == ("", "out_of_service")
    assert (
        'CBP event "call": 2025-07-09 14:00' in cefctl("operate", "show", "--state", live.state).out
    )
    assert operate("cancel-event", "call").code == operate("clear-peak").code == 0
    shown = cefctl("operate", "show", "--state", live.state, "--json").json
    assert (shown["events"], shown["peaks"], len(shown["changes"])) == ([], [], 8)
    assert {change["via"] for change in shown["changes"]} == {"command line"}


def test_a_mistyped_folder_is_left_alone(cefctl, tmp_path):
    outcome = cefctl("operate", "mode", "auto", "--state", tmp_path / "typo", "--why", "A test")
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])


def test_a_request_that_nobody_takes_is_withdrawn(tmp_path):
    with pytest.raises(InputError, match="Nothing was changed"):
        ask_daemon(tmp_path, {"action": "mode"}, patience=0)
    assert list(tmp_path.iterdir()) == []
