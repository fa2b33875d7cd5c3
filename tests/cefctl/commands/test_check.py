import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

WAVE = np.sin(np.arange(24 * 7) * 2 * np.pi / 24)
HEALTHY = {
    "cooling_ton": 9000 + 4000 * WAVE,
    "heating_mmbtu_h": 20 - 5 * WAVE,
    "electric_kw": 20_000 + 3000 * WAVE,
}
READINGS = {"cooling": 9000, "heating": 20, "electric": 20_000, "grid": 26_000}
READINGS |= {"cold_tank": 30_000, "hot_tank": 0}


@pytest.fixture
def site(cefctl, tmp_path):
    path = tmp_path / "site.toml"
    assert cefctl("init", "--out", path, "--timezone", "America/Phoenix").code == 0
    return path


@pytest.fixture
def data(tmp_path):
    def save(**changes):
        columns = {name: cells for name, cells in (HEALTHY | changes).items() if cells is not None}
        times = pd.date_range("2024-06-28", periods=len(WAVE), freq="h", name="time")
        pd.DataFrame(columns, times).to_csv(tmp_path / "history.csv")
        return tmp_path / "history.csv"

    return save


def warnings_of(outcome):
    findings = outcome.json["findings"]
    return [f"{found['check']}: {found['message']}" for found in findings if found["level"] != "ok"]


def test_a_healthy_site_has_no_warning(cefctl, site, data):
    outcome = cefctl("check", "--site", site, "--data", data(), "--strict")
    assert (outcome.code, outcome.out.splitlines()[-1]) == (0, "Nothing looks wrong.")


CBP = '[cbp]\ncapacity_price = { jul = "16 USD/kW" }\n'


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("0.6 kW/ton", "5.8 kW/kW", 'unit_mix_up: The power of "chiller" comes to 20.4 kW/ton'),
        ("0.0164 MMBtu/h/ton", "0.0164 kW/kW", 'unit_mix_up: The heat of "hrc" comes to 0.0164'),
        ("60000 ton*h", "60 ton*h", "unit_mix_up: The cold tank empties in 0.006 h"),
        ("0.08 USD/kWh", "80 USD/kWh", "unit_mix_up: An energy price comes to 80"),
        ("6 USD/MMBtu", "6 USD/kWh", "unit_mix_up: The gas price"),
        ("America/Phoenix", "UTC", "timezone"),
        ('"12 USD/kW"', '"0 USD/kW"', "no_demand_charge: The tariff has no"),
        (
            '"12 USD/kW"',
            '{ "2024-07" = "9 USD/kW" }',
            "no_demand_charge: There is no demand charge in 2024-06,",
        ),
        ("# [cbp]", CBP, "no_nomination"),
        (
            "# [cbp]",
            CBP + 'raise_baseline = false\nnomination = { "2024-07" = "50 MW" }',
            "nomination_too_high",
        ),
    ],
)
def test_an_unlikely_site_gets_one_warning(cefctl, site, data, old, new, expected):
    site.write_text(site.read_text().replace(old, new))
    [found] = warnings_of(cefctl("check", "--site", site, "--data", data(), "--json"))
    assert found.startswith(expected)
    assert cefctl("check", "--site", site, "--data", data(), "--strict").code == 1


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"cooling_ton": 20_000 + 8000 * WAVE},
            "peak_above_capacity: The peak cooling load, 28,000 ton",
        ),
        ({"cooling_ton": 19_000 + 2000 * WAVE}, "tank_runs_dry"),
        ({"heating_mmbtu_h": None, "heating_kw": 20 - 5 * WAVE}, "unit_mix_up: The heating load"),
        ({"electric_kw": 20 + 3 * WAVE}, "unit_mix_up: The campus's electric load"),
        ({"outdoor_f": 5 + 5 * WAVE}, "unit_mix_up: The outdoor column"),
        ({"price_usd_kwh": 0.05 + 0 * WAVE}, "unused_prices"),
        ({"electric_kw": np.r_[[np.nan] * 5, HEALTHY["electric_kw"][5:]]}, "gaps"),
        ({"electric_kw": np.r_[[9000] * 9, HEALTHY["electric_kw"][9:]]}, "frozen"),
        ({"electric_kw": np.r_[20_000, 1e36, HEALTHY["electric_kw"][2:]]}, "reading"),
    ],
)
def test_unlikely_data_gets_one_warning(cefctl, site, data, changes, expected):
    [found] = warnings_of(cefctl("check", "--site", site, "--data", data(**changes), "--json"))
    assert found.startswith(expected)


def test_a_missing_column_is_an_error(cefctl, site, data):
    outcome = cefctl("check", "--site", site, "--data", data(heating_mmbtu_h=None))
    assert outcome.code == 2
    assert "has no heating values" in outcome.err


def test_events_are_held_against_the_programme(cefctl, real_data, tmp_path):
    events = shutil.copyfile(real_data / "stanford/events-2016.csv", tmp_path / "events.csv")
    events.write_text(events.read_text() + "2016-06-04 14:00,2016-06-04 18:00\n")
    site = real_data / "stanford/site.toml"
    found = warnings_of(cefctl("check", "--site", site, "--events", events, "--json"))
    assert ["2016-06-04 falls on a weekend" in text for text in found].count(True) == 1


def publish(peer, readings, age_hours=0):
    time = (datetime.now(UTC) - timedelta(hours=age_hours)).isoformat()
    for point, value in readings.items():
        peer.send(f"cef/telemetry/{point}", {"time": time, "value": value}, retain=True)


def test_a_broker_with_every_point(cefctl, site, mosquitto, peer):
    publish(peer, READINGS)
    outcome = cefctl("check", "--site", site, "--mqtt", mosquitto.url, "--listen", 600, "--json")
    assert warnings_of(outcome) == []
    assert "cooling arrives on cef/telemetry/cooling: 9,000 ton" in outcome.out
    assert all(topic.startswith("cef/telemetry/") for topic in peer.heard)


def test_points_that_never_arrive_or_cannot_be_used(cefctl, site, mosquitto, peer):
    publish(peer, {"cooling": "Bad", "cold_tank": 900_000, "hot_tnak": 5})
    publish(peer, {"heating": 20}, age_hours=48)
    peer.send("cef/telemetry/electric", 20_000, retain=True)
    outcome = cefctl("check", "--site", site, "--mqtt", mosquitto.url, "--listen", 3, "--json")
    expected = ["not a finite number", "48 h old", "retained number without a time"]
    expected += ["grid never arrived on cef/telemetry/grid", "900,000 ton-h is beyond this plant"]
    expected += ["hot_tank never arrived", "hot_tnak"]
    for found, part in zip(warnings_of(outcome), expected, strict=True):
        assert part in found


def test_a_broker_that_refuses_or_is_down(cefctl, site, start_mosquitto):
    closed = start_mosquitto(settings=["allow_anonymous false"])
    refused = cefctl("check", "--site", site, "--mqtt", closed.url)
    assert (refused.code, "refused us" in refused.err) == (2, True)
    closed.stop()
    down = cefctl("check", "--site", site, "--mqtt", closed.url)
    assert (down.code, "cannot be reached" in down.err) == (2, True)
