"""The API's figures, from a real daemon."""

import csv
import io
import re

from pytest import approx

from controller.units import KW_PER_TON
from tests.support.daemon import HOUR, at, event, sample
from tests.support.processes import wait_for

VIEWS = ("now", "month", "series", "machines", "tracking", "flexibility")


def step(live, hours, **readings):
    told = live.step(hours, **readings)
    wait_for(lambda: (live.api.view("now") or {}).get("time") == told["time"])
    return told


def backfill(live):
    """13 MW at 10:00, and 100 kW more with each hour until the next day's 9:00."""
    hours = range(-24 * 21, 0)
    live.peer.send("cef/telemetry/grid", [sample(h, 13_000 + 100 * (h % 24)) for h in hours])
    live.peer.send("cef/telemetry/price", [sample(h, 0.1) for h in hours])


def test_before_the_first_step_there_is_a_status_and_nothing_made_up(served):
    status = served.api.view("status")
    assert (status["now"], status["revision"], status["stale"]) == (None, None, "")
    assert [served.api.view(name) for name in VIEWS] == [None] * len(VIEWS)
    assert {sensor["time"] for sensor in served.api.view("sensors")["sensors"]} == {None}
    for name in ("series", "changes", "flexibility"):
        assert served.api.get(f"/api/{name}.csv").text.count("\n") == 1


def test_the_month_and_the_plan_can_be_worked_by_hand(served):
    backfill(served)
    served.peer.send("cef/cbp/event", event("today", 4, 6))
    told = step(served, 0)
    month, plan = served.api.view("month"), served.peer.expect("cef/plan")
    kwh = sum(13_000 + 100 * (h % 24) for h in range(-(8 * 24 + 10), 0))
    assert (month["peak_to_date_kw"], month["missing_hours"]) == (15_300, 0)
    assert month["bill_usd"] == approx(0.1 * kwh + 9 * 15_300)
    hours = month["cbp"]["hours"]
    assert [(hour["baseline_kw"], hour["planned"]) for hour in hours] == [
        (13_400, True),
        (13_500, True),
    ]
    assert [hour["load_kw"] for hour in hours] == approx(plan["grid_kw"][4:6], abs=0.01)
    shares = sum(hour["share"] for hour in hours) / 2
    assert month["cbp"]["expected_payment_usd"] == approx(2000 * 16 * shares)

    view = served.api.view("series")
    series = view["series"]
    assert view["times"][24] == told["time"] and len(view["times"]) == 24 + 36
    assert series["grid_measured_kw"][23:25] == [15_300, None]
    assert series["grid_planned_kw"][24:] == approx(plan["grid_kw"], abs=0.1)
    assert series["baseline_kw"][24:26] == [None, 13_100]
    now = served.api.view("now")
    assert now["event"]["start"] == "2025-07-09T14:00:00-07:00"
    assert now["tanks"][0]["share"] == approx(0.5)
    assert [m["on"] for m in now["machines"]] == [m["on"] for m in told["machines"]]


def test_a_plant_that_strays_is_told_from_one_that_follows(served):
    told = step(served, 0)
    made = told["chiller_ton"] + told["hrc_ton"]
    served.peer.send("cef/telemetry/cooling", sample(0, made + 500))
    step(served, 1, cold=20_500, hot=120 - told["hot_tank_discharge_mmbtu_h"] - 20)
    rows = {row["name"]: row for row in served.api.view("tracking")["rows"]}
    assert (rows["cooling_made"]["actual"], rows["cooling_made"]["follows"]) == (approx(made), True)
    assert rows["hot_tank_discharge"]["mean_gap_24h"] == approx(20)
    assert (rows["hot_tank_discharge"]["follows"], rows["plant_power"]["follows"]) == (False, None)
    sensors = {sensor["point"]: sensor for sensor in served.api.view("sensors")["sensors"]}
    assert (sensors["cooling"]["age_seconds"], sensors["cold_tank"]["value"]) == (HOUR, 20_500)


def test_a_fallback_and_a_stopped_clock_are_shown(served_with, monkeypatch):
    monkeypatch.setattr("controller.cycle.problem_for", lambda *_: 1 / 0)
    live = served_with(forecast="learned", history=False)
    step(live, 0)
    now, status = live.api.view("now"), live.api.view("status")
    assert (now["quality"], now["explanation"]["reason"], now["grid_kw"]) == (
        "fallback",
        "fallback",
        None,
    )
    assert "No new plan" in "".join(status["problems"]) and not status["stale"]
    assert all(live.api.view(name) for name in VIEWS[:-1])
    live.daemon.ticked_at -= 2 * HOUR
    assert "has not ticked" in live.api.view("status")["stale"]


def test_changes_reach_the_plan_and_typed_text_stays_text(served):
    step(served, 0, grid=14_000)
    served.api.change("mode", mode="auto", who="@Zoë", why='=1+1, "quoted"')
    served.api.change("peak", peak_kw=17_000)
    served.api.change("forced_on", machine="boiler 2", start=at(2), end=at(5))
    told = served.peer.expect("cef/setpoints", lambda told: told["peak_to_date_kw"] == 17_000)
    assert (told["mode"], told["peak_complete"]) == ("auto", True)
    plan = served.peer.expect("cef/plan", lambda plan: min(plan["boiler_mmbtu_h"][2:5]) > 3.99)
    assert plan["boiler_mmbtu_h"][5] < 1
    (spell,) = served.api.view("machines")["machines"][-1]["spells"]
    assert (spell["state"], spell["end"]) == ("forced_on", "2025-07-09T15:00:00-07:00")
    text = served.api.get("/api/changes.csv").content.decode("utf-8-sig")
    first = list(csv.DictReader(io.StringIO(text)))[-1]
    assert (first["who"], first["why"], first["via"]) == ("'@Zoë", '\'=1+1, "quoted"', "console")


def test_an_event_cancelled_by_hand_is_not_brought_back_by_a_repeat(served):
    served.peer.send("cef/cbp/event", event("utility", 4, 6))
    step(served, 0)
    served.api.change("cancel_event", event="utility")
    served.peer.send("cef/cbp/event", event("utility", 4, 6))
    step(served, 1)
    assert served.api.view("now")["event"] is None
    served.peer.send("cef/cbp/event", event("utility", 5, 7))
    step(served, 2)
    assert served.api.view("now")["event"]["start"] == "2025-07-09T15:00:00-07:00"


def test_load_that_cannot_be_served_is_told_everywhere_alike(served, cefctl):
    def health():
        metrics = served.api.get("/metrics").text
        kwh = re.search(r'cefctl_shortage_kwh{side="cooling"} (.*)', metrics)[1]
        return served.api.get("/healthz").status_code, float(kwh)

    assert (step(served, 0)["shortages"], health()) == ([], (200, 0))
    machines = ("chiller 1", "chiller 2", "chiller 3", "hrc 1", "hrc 2")
    for machine in machines:
        served.api.change("out_of_service", machine=machine, start=at(26))
    served.alarm("shortage")
    assert health()[0] == 200  # over a day ahead, it is a warning

    for machine in machines:
        served.api.change("out_of_service", machine=machine)
    told = step(served, 1)
    (shortage,), now = told["shortages"], served.api.view("now")
    assert (shortage["side"], shortage["unit"]) == ("cooling", "ton-h")
    plan = served.peer.expect("cef/plan", lambda plan: plan["time"] == told["time"])
    assert shortage["amount"] == approx(sum(plan["unmet_cooling_ton"]))
    assert (now["shortages"], now["explanation"]["text"]) == ([shortage], told["explanation"])
    assert health() == (503, approx(shortage["amount"] * KW_PER_TON))
    size = f"{round(shortage['amount'], -2):,.0f} ton-h short of the cooling load"
    wait_for(lambda: size in served.alarm("shortage"))
    replayed = cefctl("replay", "--state", served.state, "--json").json["recorded"]
    assert (replayed["shortages"], replayed["explanation"]) == ([shortage], told["explanation"])

    for machine in machines:
        served.api.change("release", machine=machine)
    served.alarm("shortage", active=False)
    assert health() == (200, 0)
