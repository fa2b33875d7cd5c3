"""What a backtest reports about generation, exports, steam, ice and batteries."""

import json

import pandas as pd
import pytest

from cefctl.inputs import load_scenario
from cefctl.reports.run.figure import run_figure
from cefctl.reports.schematic import plant_schematic
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.runs import simulated_run
from sim.sweep.grid import Setting, trial_of
from sim.sweep.trial import run_trial
from tests.support.mixed_plants import ENGINE, EVERYTHING, WAREHOUSE, WINDOW, write_mixed_site


def run(cefctl, command, folder, plant):
    site, history = write_mixed_site(folder, plant)
    window = "--start", WINDOW[0], "--end", WINDOW[1]
    done = cefctl(command, "--site", site, "--data", history, *window, "--out", folder / "out")
    assert done.code == 0, done.err
    return done, json.loads((folder / "out" / "summary.json").read_text())


def test_an_engine_that_exports_is_reported_as_worked_by_hand(cefctl, tmp_path):
    done, summary = run(cefctl, "optimize", tmp_path, ENGINE)
    # Its power costs 0.038 after the heat's credit, so it runs in the 32 hours at 0.15.
    assert summary["generated_kwh"] == summary["exported_kwh"] == pytest.approx(16_000, abs=1)
    assert summary["export_usd"] == pytest.approx(2400, abs=1)
    assert summary["months"]["2025-07"]["upkeep_usd"] == pytest.approx(160, abs=1)
    assert "Upkeep, USD" in done.out and "exported 16,000 kWh, which earned 2,400 USD" in done.out
    assert "no minimum run" in done.err


def test_settle_bills_a_dispatch_whose_exports_earn_the_markets_price(cefctl, tmp_path):
    done, summary = run(cefctl, "optimize", tmp_path, WAREHOUSE)
    assert "has no battery" in done.out and "tank" not in done.out and "CBP" not in done.out
    assert summary["solar_used_kwh"] + summary["solar_curtailed_kwh"] == pytest.approx(2400)
    assert summary["export_usd"] == pytest.approx(0.15 * summary["exported_kwh"], rel=0.01)
    meter = tmp_path / "out" / "dispatch.csv"
    assert set(pd.read_csv(meter)["price_usd_kwh"]) == {0.03, 0.15}
    settled = cefctl("settle", "--site", tmp_path / "site.toml", "--meter", meter, "--json")
    for key in ("energy_usd", "export_usd"):
        assert json.loads(settled.out)[key] == pytest.approx(summary[key], abs=0.02)


def test_the_charts_and_the_picture_balance_on_every_network(tmp_path):
    scenario = load_scenario(*write_mixed_site(tmp_path, EVERYTHING), *WINDOW)
    done = simulated_run(scenario, ForecastChoice("perfect"))
    figure = run_figure(done)

    def panel(title):
        (axis,) = (
            key.replace("axis", "")
            for key, own in figure["layout"].items()
            if key.startswith("yaxis") and own["title"]["text"].startswith(title)
        )
        return pd.DataFrame({t["name"]: t["y"] for t in figure["data"] if t["yaxis"] == axis})

    steam, cooling, power = panel("Steam"), panel("Cooling"), panel("Electricity")
    assert steam["To heat exchangers"].min() < -500 and cooling["Making ice"].min() < -100
    assert steam.drop(columns="Load").sum(axis=1).tolist() == pytest.approx([200] * 48, abs=3)
    served = cooling.drop(columns=["Load", "Making ice"]).sum(axis=1)
    assert served.tolist() == pytest.approx([900] * 48, abs=3)
    load = power.pop("Load, with the plant").tolist()
    assert power.drop(columns="Solar curtailed").sum(axis=1).tolist() == pytest.approx(load, abs=1)

    picture = plant_schematic(scenario.site.plant, scenario.site.units, done.dispatch)
    links = {(i["name"], link["bus"]): link for i in picture["items"] for link in i["links"]}
    assert links["<b>glycol", "ice"]["gives"] and links["Ice tank", "ice"]["takes"]
    assert links["<b>glycol", "ice"]["figure"] == links["Ice tank", "ice"]["figure"]
    assert links["exchanger", "steam"]["takes"] and links["exchanger", "heating"]["gives"]
    assert (
        sum(use.ice_hours for use in done.machine_use)
        == done.dispatch.running["<b>glycol_ice"].sum()
    )


def test_a_sweep_gives_the_solar_forecast_errors(tmp_path):
    scenario = load_scenario(*write_mixed_site(tmp_path, WAREHOUSE), *WINDOW)
    exact, solar, electric, both = (
        run_trial(trial_of(scenario, Setting("default", loads, error, 3, 12, None), 0))["net_usd"]
        for loads, error in (("all", 0), ("solar", 1), ("electric", 1), ("all", 1))
    )
    assert solar != exact and both != electric
