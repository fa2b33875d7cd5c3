"""Short versions of the benchmarks that check outcomes, not speed."""

import pandas as pd
import pytest

from benchmarks.daemon import match, rig
from benchmarks.faults.measure import measure
from benchmarks.faults.ordeal import Dose
from tests.support.influxdb import INFLUXD
from tests.support.mixed_plant import write_mixed_site
from tests.support.mosquitto import MOSQUITTO

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(MOSQUITTO is None, reason="Mosquitto is not installed"),
]


@pytest.mark.skipif(INFLUXD is None, reason="InfluxDB is not installed (Debian: influxdb)")
def test_two_days_of_faults(tmp_path):
    dose = Dose(days=2, kills=3, broker_restarts=2, influxdb_outages=1, hung_solvers=1, seed=2)
    figures = measure(tmp_path, dose)
    assert set(figures["faults"].values()) == {0}, figures
    assert (figures["kills"], figures["broker_restarts"], figures["influxdb_outages"]) == (3, 2, 1)
    assert figures["solver_timeouts"] >= 1 and figures["bad_messages"] > 15


def test_plant_and_run_match_simulate_on_measured_data(tmp_path, stanford, referee):
    figures = match.measure(tmp_path, stanford, window=("2016-07-12", "2016-07-15"))
    assert figures["steps"]["optimal"] == figures["rows"] == 72
    assert max(figures["largest_difference"].values()) < 0.01
    assert set(figures["doubted"]) <= {"duplicate"}
    assert referee(tmp_path / "plant" / "dispatch.csv")["faults"] == []


def test_they_match_with_learned_forecasts_and_several_groups_at_a_clock_change(tmp_path):
    older = (
        '[[plant.chillers]]\nname = "old"\ncount = 1\ncapacity = "900 ton"\npower = "0.5 kW/ton"'
    )
    rig.write_campus(tmp_path, f"{older}\n[control]\nstep_minutes = 30\nhorizon_hours = 24\n")
    rows = (tmp_path / "history.csv").read_text().splitlines(keepends=True)
    recent = [row for row in rows if "2024-10-20" <= row < "2024-11-06"]
    (tmp_path / "history.csv").write_text("".join([rows[0], *recent]))
    figures = match.measure(tmp_path, tmp_path, "events.csv", ("2024-11-03", "2024-11-04"), ())
    assert figures["steps"]["optimal"] == figures["rows"] == 50
    assert "group_old_ton" in figures["largest_difference"]
    assert max(figures["largest_difference"].values()) < 0.01


def test_they_match_on_a_plant_of_every_kind_through_a_kill(tmp_path):
    write_mixed_site(tmp_path)
    figures = match.measure(tmp_path, tmp_path, None, ("2025-07-01", "2025-07-03"), (), 24)
    assert figures["steps"]["optimal"] == figures["rows"] == 48
    assert max(figures["largest_difference"].values()) < 0.01
    assert figures["alarms"] == {}
    ran = pd.read_csv(tmp_path / "plant" / "dispatch.csv")
    used = ["group_engine_kw", "group_chiller_ice_kw", "east_discharge_kw", "solar_used_kw"]
    assert (ran[used].max() > 100).all()


def test_with_live_readings_a_generators_trip_is_the_only_alarm(tmp_path):
    trip = '{machine = "engine 1", start = 2025-07-01T15:20:00, end = 2025-07-01T18:00:00}'
    simulation = f"[simulation]\nreading_minutes = 15\nfeedback = true\ntrips = [{trip}]"
    site, window = write_mixed_site(tmp_path, simulation), ("2025-07-01", "2025-07-02")
    figures = match.measure(tmp_path, tmp_path, None, window, (), true_site=site)
    assert figures["steps"]["optimal"] == figures["rows"] == 24
    assert list(figures["alarms"]) == ["machine"]
    assert "engine 1 reports that it is unavailable" in figures["alarms"]["machine"]
    assert figures["net_usd"][0] == pytest.approx(figures["net_usd"][1], rel=0.005)
    ran = pd.read_csv(tmp_path / "plant" / "dispatch.csv")
    assert (ran["group_engine_kw"][[14, 16, 19]] > 0).tolist() == [True, False, True]
    assert ran["unmet_steam_kw"].max() == 0
