"""What it earned, held against a backtest of the same hours."""

import io

import pandas as pd
import pytest

from adapters.mqtt import Topics, broker_at
from cefctl.commands.plant.exchange import Exchange
from cefctl.commands.plant.historian import Historian
from cefctl.commands.plant.operation import Operation
from cefctl.inputs import load_scenario
from sim.backtest.references import ReferenceCases
from sim.plant import SimulatedPlant
from tests.support.daemon import sample


def test_there_is_nothing_to_show_without_measured_hours(served_with):
    live = served_with(history=False, forecast="learned")
    live.tick(0)
    assert live.api.view("earned") is None
    assert live.api.view("shift")["log"] == []


def test_the_reference_cases_are_a_backtests_and_the_log_tells_who_followed(
    served, mosquitto, peer
):
    files = served.site, served.site.with_name("history.csv")
    scenario = load_scenario(*files, "2025-07-01", "2025-07-03")
    plant = SimulatedPlant(scenario)
    exchange = Exchange(broker_at(mosquitto.url), Topics("cef"), 120, lambda _: None)
    with exchange.link:
        Operation(Historian(plant, Topics("cef")), exchange).in_lock_step()
        exchange.ask(Historian(plant, Topics("cef")))
    earned, references = served.api.view("earned"), ReferenceCases(scenario)
    assert (earned["hours"], earned["hours_left_out"]) == (48, 0)
    for name in ("timer", "no_storage"):
        for part in ("energy_usd", "demand_usd", "gas_usd"):
            expected = getattr(references, name).total(part)
            assert earned[name][part] == pytest.approx(expected, rel=0.005, abs=1), (name, part)
    assert earned["no_storage"]["saving_usd"] > 0 and earned["followed"] == 1
    log = pd.read_csv(io.BytesIO(served.api.get("/api/log.csv").content))
    assert len(log) == 48 and log["why"].notna().all()
    assert earned["as_run"]["peak_kw"] == pytest.approx(log["grid_kw"].max(), abs=0.1)

    # The tank stands still, whatever it was told.
    level = served.api.view("now")["tanks"][0]["level"]
    for hour in range(1, 5):
        peer.send("cef/telemetry/cooling", sample(hour - 6 * 24 - 11, 3000))
        served.step(hour - 6 * 24 - 10, cold=level)
    assert False in [row["followed"] for row in served.api.view("shift")["log"][:4]]
