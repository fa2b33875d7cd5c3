"""Confirming, undoing, and site files that rename a machine."""

import pytest

from adapters.web.users import add_user, remove_user
from controller.errors import InputError
from sim.campus.generated import SITE_TOML
from tests.support.daemon import at, event, sample
from tests.support.processes import wait_for

SIGNED = {"who": "Operator", "why": "A test"}


SLOW_SITE = (
    SITE_TOML.replace("count = ", 'min_run = "2 h"\nmin_load = 0.2\ncount = ')
    + "[control]\nhorizon_hours = 36"
)


def machine(live, name):
    return next(m for m in live.api.view("now")["machines"] if m["name"] == name)


def edit(live, old, new):
    text = live.site.read_text()
    assert old in text
    live.site.write_text(text.replace(old, new, 1))


def test_a_slip_waits_for_confirmation_but_an_old_script_is_only_warned(served, peer, cefctl):
    peer.send("cef/telemetry/grid", [sample(h, 15_584) for h in range(-500, 0)])
    served.step(0)
    api, slip = served.api, {"action": "peak", "peak_kw": 155_840, **SIGNED}
    named = add_user(served.state, "Day shift", "change")
    for answer in (
        api.ask("changes", confirmed=False, **slip),
        api.ask("changes", named, **slip),
    ):
        assert answer.status_code == 409
        assert answer.json()["confirm"] == [
            "That is far from the 15,584 kW on record. Check its unit."
        ]
    assert api.view("changes")["changes"] == []
    assert api.ask("changes", confirmed="yes", **slip).status_code == 400
    assert api.ask("changes", confirmed=False, **slip | {"peak_kw": 15_900}).status_code == 201
    assert "far from" in api.change("peak", peak_kw=155_840)["warnings"][0]
    made = api.ask(
        "changes", named, confirmed=True, **slip | {"peak_kw": 1, "who": "Another"}
    ).json()
    assert (made["who"], made["signed_in"]) == ("Day shift", True)
    assert (
        cefctl("backup", "--state", served.state, "--out", served.state.with_name("copy")).code == 0
    )
    assert (
        "Day shift: may change"
        in cefctl("user", "show", "--state", served.state.with_name("copy")).out
    )
    remove_user(served.state, "day shift")
    assert api.ask("changes", named, **slip).status_code == 401
    assert named not in (served.state / "users.json").read_text()


def test_a_damaged_file_of_users_leaves_the_single_token_working(served):
    served.step(0)
    named = add_user(served.state, "Day shift", "change")
    (served.state / "users.json").write_text("[{")
    assert served.api.ask("changes", named, action="mode", mode="auto").status_code == 503
    assert served.api.change("mode", mode="auto")["signed_in"] is False


def test_cancelling_a_finished_event_needs_confirming_and_can_be_undone(served, peer):
    peer.send("cef/cbp/event", event("past", -22, -20))
    peer.send("cef/cbp/event", event("ahead", 3, 5))
    served.step(0)
    api, cancel = served.api, {"action": "cancel_event", "confirmed": False, **SIGNED}
    assert "is over" in api.ask("changes", event="past", **cancel).json()["confirm"][0]
    first = api.ask("changes", event="ahead", **cancel).json()
    api.change("cancel_event", event="past", confirmed=True)
    assert api.view("operator")["events"] == []
    assert "Only the latest" in api.ask("changes", action="undo", change=first["id"], **SIGNED).text
    api.change("undo")
    api.change("undo")
    assert [e["id"] for e in api.view("operator")["events"]] == ["past", "ahead"]
    assert "left to undo" in api.ask("changes", action="undo", **SIGNED).text


@pytest.mark.parametrize("way_back", ["undo", "release"])
@pytest.mark.parametrize(("minutes", "still_fires"), [(0, False), (10, True)])
def test_a_boiler_forced_on_by_mistake_stops_unless_it_had_time_to_start(
    served_with, way_back, minutes, still_fires
):
    served = served_with(SLOW_SITE)
    served.step(0)
    served.api.change("forced_on", machine="boiler 2")
    assert machine(served, "boiler 2")["on"]
    if minutes:
        served.tick(minutes / 60)
    served.api.change(way_back, **{"machine": "boiler 2"} if way_back == "release" else {})
    assert machine(served, "boiler 2")["on"] is still_fires
    assert machine(served, "boiler 2")["note"] == ("minimum_run" if still_fires else "")


def test_a_site_file_cannot_orphan_a_lockout_and_a_rename_carries_it(served):
    served.step(0, cold=2500)
    served.api.change("out_of_service", machine="chiller 1")
    before = served.daemon.stepper.last.memory.machines
    edit(served, 'name = "chiller"', 'name = "CH"')
    assert 'renamed_from = "chiller"' in served.alarm("site_file")
    assert served.step(1, cold=2500)["machines"][0]["name"] == "chiller 1"
    served.stop()
    with pytest.raises(InputError, match="chiller 1 is out of service"):
        served.__enter__()

    edit(served, 'name = "CH"', 'name = "CH"\nrenamed_from = "chiller"')
    told = served.__enter__().step(2, cold=2500)
    assert (told["machines"][0]["name"], told["machines"][0]["note"]) == ("CH 1", "out_of_service")
    assert served.daemon.stepper.last.memory.machines["CH 2"] == before["chiller 2"]

    edit(served, 'name = "CH"\nrenamed_from = "chiller"', 'name = "York"\nrenamed_from = "CH"')
    wait_for(lambda: served.daemon.stepper.site.plant.groups[0].name == "York", "the reload")
    told = served.step(3, cold=2500)
    assert (told["machines"][0]["name"], told["machines"][0]["note"]) == (
        "York 1",
        "out_of_service",
    )
    assert told["quality"] != "fallback"


def test_a_lockout_that_is_over_does_not_hold_up_a_new_site_file(served):
    served.step(0)
    served.api.change("out_of_service", machine="chiller 3", end=at(1))
    served.step(2)
    edit(served, "count = 3", "count = 2")
    wait_for(lambda: served.daemon.stepper.site.plant.groups[0].count == 2, "the reload")


def test_an_event_of_no_known_programme_raises_an_alarm(served, peer):
    peer.send("cef/cbp/event", event("stray", 3, 5) | {"program": "elrp"})
    served.step(0)
    assert "elrp" in served.alarm("unknown_program")
