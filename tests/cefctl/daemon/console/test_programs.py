"""Tariffs and programmes in a real daemon."""

import json

import numpy as np
from pytest import approx

from sim.campus.generated import SITE_TOML
from tests.support.daemon import at, event, sample
from tests.support.processes import wait_for

SHORT = "\n[control]\nhorizon_hours = 36\n"
PROGRAMS = """
[programs.emergency]
payment = "2 USD/kWh"
[programs.coincident_peak]
preset = "ercot-4cp"
charge = "60 USD/kW"
"""


def step(live, hours):
    told = live.step(hours)
    wait_for(lambda: (live.api.view("now") or {}).get("time") == told["time"])
    return told


def system_kw(hours):
    """Highest at 16:00, and higher tomorrow than ever."""
    scale = 1.2 if hours >= 14 else 0.9 if hours >= -10 else 1.0
    return scale * 5e7 * (1 + 0.3 * np.cos((hours - 6) * np.pi / 12))


def test_the_console_tells_of_each_programme(served_with):
    live = served_with(SITE_TOML + SHORT + PROGRAMS)
    past = range(-24 * 21, 0)
    live.peer.send("cef/telemetry/grid", [sample(h, 14_000 + 50 * (h % 24)) for h in past])
    live.peer.send("cef/telemetry/system", [sample(h, system_kw(h)) for h in past])
    live.peer.send("cef/forecast/system", [sample(h, system_kw(h)) for h in range(-48, 38)])
    live.peer.send("cef/cbp/event", event("hot", 4, 6) | {"program": "emergency"})
    told = step(live, 0)
    now, month = live.api.view("now"), live.api.view("month")
    emergency, peak = now["calls"]
    assert told["calls"] == now["calls"] and emergency["label"] == "emergency event"
    assert peak["start"] <= "2025-07-10T16:30" < peak["end"] and peak["chance"] > 0.8
    assert "raises the CBP baseline on purpose" in now["disclosures"][0]
    paid = {program["name"]: program["payment_usd"] for program in month["programs"]}
    assert paid["emergency"] > 0 and paid["coincident_peak"] == approx(-15 * 14_300)
    assert month["cbp"]["hours"] == []
    kept = live.daemon.snapshot.observed.seen.past["system_forecast"]
    assert kept.iloc[-48:].tolist() == approx([system_kw(h) for h in range(-48, 0)])

    made = live.api.change("event", start=at(4), end=at(6), program="cbp")
    assert made["what"].startswith("CBP event")
    names = [item["name"] for item in live.api.view("operator")["events"]]
    assert sorted(names) == ["CBP event", "Emergency event"]


def test_the_ratchet_takes_its_past_from_the_store_as_settle_does(served_with, cefctl):
    keys = '[tariff]\nratchet = { share = 0.9 }\nfixed_charge = "500 USD"\n'
    live = served_with(SITE_TOML.replace("[tariff]\n", keys) + SHORT)
    loads = {h: 13_000 + 50 * (h % 24) for h in range(-24 * 90, 0)} | {-24 * 80: 17_000}
    live.peer.send("cef/telemetry/grid", [sample(h, kw) for h, kw in loads.items()])
    told = step(live, 0)
    month = live.api.view("month")
    assert month["demand_charges"][0]["billed_kw"] == approx(0.9 * 17_000)
    assert told["grid_limit_kw"] >= 0.9 * 17_000 - 1
    settled = cefctl("settle", "--site", live.site, "--state", live.state, "--json").json
    july = settled["months"]["2025-07"]
    assert july["energy_usd"] + july["demand_usd"] + july["fixed_usd"] == approx(month["bill_usd"])
    assert not [
        note for note in settled["notes"] if note.startswith("2025-07") and "no reading" in note
    ]


def test_a_changed_rate_record_is_taken_up_and_the_old_one_is_kept_for_replay(
    served_with, tmp_path, cefctl
):
    def save(usd):
        (tmp_path / "rate.json").write_text(json.dumps({"energyratestructure": [[{"rate": usd}]]}))

    save(0.1)
    live = served_with(SITE_TOML.replace("[tariff]\n", '[tariff]\nurdb = "rate.json"\n') + SHORT)
    step(live, 0)
    save(0.25)
    wait_for(lambda: "0.25" in live.daemon.site_file.text.rate_record)
    step(live, 1)
    assert live.api.view("series")["series"]["price_forecast_usd_kwh"][-1] == 0.25
    live.stop()
    (tmp_path / "rate.json").unlink()
    assert cefctl("replay", "--state", live.state).code == 0
