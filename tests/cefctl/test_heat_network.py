"""Heat pumps and an electric boiler, from the site file to the console."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support.console import TOKEN, Api
from tests.support.heat_network import SITE, write_heat_network
from tests.support.planning import refusal
from tests.support.processes import cefctl_process, free_port

pytestmark = pytest.mark.slow

DAY = ["--start", "2025-01-20", "--end", "2025-01-21"]


@pytest.fixture
def files(tmp_path):
    return write_heat_network(tmp_path)


def assert_obeys_the_site_file(rows):
    cop, share = (np.interp(rows["outdoor_c"], [-10, 10], y) for y in ([2, 4], [0.5, 1.25]))
    pump, electrode = rows["group_pump_kw"], rows["group_electrode_kw"]
    assert (pump <= 4000 * share + 0.5).all()
    assert rows["grid_kw"].to_numpy() == approx(pump / cop + electrode / 0.98, abs=0.5)
    stored = np.diff(rows["hot_tank_kwh"], prepend=10_000)
    assert (pump + electrode - stored).to_numpy() == approx(rows["heating_kw"], abs=0.5)


@pytest.mark.parametrize("command", ["optimize", "simulate"])
def test_the_electric_boiler_tops_up_the_heat_pumps_when_power_is_cheap(
    cefctl, files, tmp_path, command
):
    window = ["--start", "2025-01-20", "--end", "2025-01-23"]
    summary = cefctl(command, *files, *window, "--out", tmp_path, "--json").json
    rows = pd.read_csv(tmp_path / "dispatch.csv")
    assert_obeys_the_site_file(rows)
    assert np.average(rows["price_usd_kwh"], weights=rows["electric_boiler_kw"]) < 0.07
    assert summary["net_usd"] < min(summary["timer"]["net_usd"], summary["no_storage_usd"])


@pytest.mark.parametrize(
    ("more", "dropped", "missing"),
    [("", ["outdoor_c"], "outdoor"), ('[tariff]\ndemand_charge = "9 USD/kW"', [], "electric")],
)
def test_a_history_needs_what_changes_the_plan(cefctl, tmp_path, more, dropped, missing):
    files = write_heat_network(tmp_path, SITE + more)
    pd.read_csv(files[3]).drop(columns=dropped).to_csv(files[3], index=False)
    assert f"has no {missing} values" in refusal(
        cefctl("optimize", *files, *DAY, "--out", tmp_path)
    )


def test_a_sweep_shows_lost_heat(cefctl, tmp_path):
    files = write_heat_network(tmp_path, SITE.replace('"5 MW"', '"1 kW"').replace("count = 2", ""))
    outcome = cefctl("sweep", *files, *DAY, "--trials", 1, "--jobs", 1, "--out", tmp_path / "out")
    assert pd.read_csv(tmp_path / "out" / "trials.csv")["lost_heating_hours"].min() > 5
    assert "Hours of lost heating" in (tmp_path / "out" / "report.html").read_text(), outcome.err


def test_calibrate_finds_a_lower_cop(cefctl, tmp_path):
    files = write_heat_network(tmp_path, SITE.replace("2.0,", "1.6,").replace("4.0,", "3.2,"))
    window = ["--start", "2025-01-02", "--end", "2025-01-20"]
    assert cefctl("optimize", *files, *window, "--out", tmp_path).code == 0
    write_heat_network(tmp_path)
    found = cefctl("calibrate", *files[:3], tmp_path / "dispatch.csv", "--out", tmp_path, "--json")
    (pump,) = tomllib.loads(found.json["site_lines"])["plant"]["heat_pumps"]
    assert [row["cop"] for row in pump["performance"]] == approx([1.6, 3.2], rel=0.01)


def test_the_daemon_runs_it_over_mqtt(
    cefctl, files, tmp_path, mosquitto, peer, cleanup, monkeypatch
):
    monkeypatch.setenv("CEFCTL_CONSOLE_TOKEN", TOKEN)
    port = free_port()
    command = ["run", *files[:2], "--history", files[3], "--state", tmp_path / "state"]
    command += ["--mqtt", mosquitto.url, "--clock", "mqtt", "--http", port]
    cleanup(cefctl_process(command, tmp_path / "run.log"))
    peer.expect("cef/status", lambda status: status["online"])
    run = cefctl("plant", *files, *DAY, "--mqtt", mosquitto.url, "--out", tmp_path, "--json").json
    assert run["steps"]["optimal"] == 24
    assert_obeys_the_site_file(pd.read_csv(tmp_path / "dispatch.csv"))
    setpoints = peer.expect("cef/setpoints", lambda sent: sent["time"].startswith("2025-01-20T23"))
    assert setpoints["heat_pump_kw"] == setpoints["groups"]["pump"]["output_kw"] > 0
    assert (setpoints["chiller_kw"], setpoints["estimated"]) == (0, [])
    api = cleanup(Api(f"http://127.0.0.1:{port}"))
    assert [m["name"] for m in api.view("now")["machines"]] == ["electrode 1", "pump 1", "pump 2"]
    assert api.view("series")["networks"] == [{"name": "heating", "tank": "hot_tank"}]
    assert api.view("earned")["followed"] == 1
