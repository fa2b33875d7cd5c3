"""Previews are held against the plans that the changes then bring."""

import json
from datetime import datetime, timedelta

import pytest

from cefctl.cli import main
from tests.support.daemon import at, sample


@pytest.fixture
def api(served, peer):
    peer.send("cef/telemetry/grid", [sample(h, 14_000) for h in range(-500, 0)])
    served.step(0, cold=6000)
    return served.api


def preview(api, action, **fields):
    return api.ask("previews", action=action, **fields).raise_for_status().json()


def test_a_preview_stores_nothing_and_foretells_the_next_plan(api, served):
    api.change("out_of_service", machine="chiller 1")
    api.change("out_of_service", machine="hrc 1")
    api.change("out_of_service", machine="chiller 2")
    status, rows = api.view("status"), served.daemon.store.run(lambda db: list(db.iterdump()))
    found = preview(api, "out_of_service", machine="chiller 3")
    assert served.daemon.store.run(lambda db: list(db.iterdump())) == rows
    assert api.view("status")["revision"] == status["revision"]
    before, after = (found[side]["unmet"]["cooling"]["amount"] for side in ("before", "after"))
    assert after > before + 10_000

    api.change("out_of_service", machine="chiller 3")
    plan = served.daemon.snapshot.decision.plan
    assert after == pytest.approx(plan.unmet_kw["cooling"].sum() / 3.51685, rel=0.01)
    assert found["after"]["peak_kw"] == pytest.approx(max(14_000, *plan.grid_kw), rel=0.001)


def test_a_preview_is_refused_as_the_change_would_be_and_needs_no_plan(served):
    assert "no plan" in preview(served.api, "mode", mode="auto")["problem"]
    served.step(0)
    answer = served.api.ask("previews", action="forced_on", machine="chiller 9")
    assert (answer.status_code, "There is no machine" in answer.text) == (400, True)
    found = preview(served.api, "mode", mode="auto")
    assert found["before"] == found["after"]


def test_no_window_is_much_cheaper_than_the_one_suggested(api):
    api.change("out_of_service", machine="chiller 1")
    api.change("out_of_service", machine="chiller 2")
    found = api.ask("maintenance", machine="chiller 3", hours=6).raise_for_status().json()

    def badness(figures):
        return figures["cost_usd"] + 10 * figures["unmet"]["cooling"]["amount"]

    tried = [
        badness(
            preview(api, "out_of_service", machine="chiller 3", start=at(h), end=at(h + 6))["after"]
        )
        for h in range(1, 31)
    ]
    assert max(tried) - min(tried) > 500
    assert badness(found["windows"][0]) <= min(tried) + 0.05 * (max(tried) - min(tried))


def test_windows_keep_to_the_hours_that_are_asked_for(api):
    asked = {"machine": "hrc 1", "hours": 2.5, "earliest": "07:00", "latest": "09:00"}
    windows = api.ask("maintenance", **asked).json()["windows"]
    assert windows
    for window in windows:
        start, end = (datetime.fromisoformat(window[edge]) for edge in ("start", "end"))
        assert 7 <= start.hour <= 9 and end - start == timedelta(hours=2.5)
    for wrong in ({"hours": 400}, {"earliest": "7"}, {"machine": "pump"}, {"colour": "red"}):
        assert api.ask("maintenance", **asked | wrong).status_code == 400


def test_the_command_line_previews_asks_and_acknowledges(api, served, capsys, monkeypatch):
    def operate(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(["operate", *arguments, "--state", str(served.state)])
        return ended.value.code, "".join(capsys.readouterr())

    code, text = operate("force-on", "boiler 2", "--why", "A test", "--dry-run")
    assert code == 0 and "start boiler 2" in text and "Cost: " in text
    assert "until" in operate("maintenance", "hrc 1", "--hours", "4")[1]
    slip = ("peak", "140 MW", "--why", "The meter")
    code, text = operate(*slip, "--careful")
    assert code == 2 and "--yes" in text
    with monkeypatch.context() as terminal:
        terminal.setattr("sys.stdin.isatty", lambda: True)
        terminal.setattr("typer.confirm", lambda *_, **__: False)
        assert operate(*slip)[0] == 2
        assert api.view("changes")["changes"] == []
        assert operate(*slip, "--yes")[0] == 0
    assert "Undone: Peak" in operate("undo")[1]

    served.step(30)
    served.alarm("sensor_grid")
    assert operate("acknowledge", "nothing")[0] == 2
    served.stop()
    assert operate("acknowledge", "sensor_grid", "--who", "Night shift")[0] == 0
    alarms = json.loads(operate("show", "--json")[1])["alarms"]
    assert {a["name"]: a["acknowledged_by"] for a in alarms}["sensor_grid"] == "Night shift"
    assert "No daemon" in operate("force-on", "boiler 2", "--why", "A test", "--dry-run")[1]
