"""Bids at a site that exports solar power, and has no thermal plant."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.support.small_plants import battery, engine, table

pytestmark = pytest.mark.slow

HEAD = """
timezone = "UTC"
units = "si"
control = { horizon_hours = 24 }
tariff = { energy_price = "0.1 USD/kWh", gas_price = "0.08 USD/kWh" }
cbp = { capacity_price = { jul = "20 USD/kW" }, raise_baseline = false }
"""
SOLAR = table("solar", capacity="200 kW")


@pytest.fixture
def nominate(cefctl, tmp_path):
    def run(plant, *options):
        times = pd.date_range("2025-05-10", "2025-08-05", freq="h", tz="UTC", name="time")
        sun = np.where((times.hour >= 8) & (times.hour < 22), 150.0, 0.0)
        pd.DataFrame({"electric_kw": 100.0, "solar_kw": sun}, times).to_csv(tmp_path / "data.csv")
        (tmp_path / "site.toml").write_text(HEAD + SOLAR + plant)
        files = ["--site", tmp_path / "site.toml", "--data", tmp_path / "data.csv"]
        asked = ["--years", "2025", "--months", "jul", "--out", tmp_path / "out", "--json"]
        return cefctl("nominate", *files, *asked, *options).json

    return run


def test_a_battery_bids_its_charge_over_an_event_and_delivers_it(nominate, tmp_path):
    # It gives 90 kWh over four hours.
    found = nominate(
        battery(), "--verify", "--verify-at", "0.8", "--jobs", "1", "--forecast", "perfect"
    )
    assert found["planned_kw"]["jul"] == 22
    assert found["nomination_kw"]["jul"] == 17 and found["verified"][1]["delivered"]
    assert tomllib.loads((tmp_path / "out/nomination.toml").read_text())["cbp"]["nomination"]


def test_a_generators_upkeep_counts_against_its_bid(nominate):
    free, worn = (
        nominate(engine(capacity="40 kW", running_cost=f"{usd} USD/kWh")) for usd in (0, 0.1)
    )
    assert free["nomination_kw"]["jul"] == worn["nomination_kw"]["jul"] == 40
    hours = 4 * len(free["scenarios"][0]["event_days"])
    lost = free["expected_gain_usd"] - worn["expected_gain_usd"]
    assert lost == pytest.approx(0.1 * 40 * hours, abs=1)


def test_load_growth_leaves_the_sun_as_it_was(nominate):
    # The site exports 150 - 120 kW, so the limit leaves 30 kW. With more sun it would leave none.
    plant = engine(capacity="40 kW") + table("grid", export_limit="60 kW")
    assert nominate(plant, "--growth", "0.2")["nomination_kw"]["jul"] == 30
