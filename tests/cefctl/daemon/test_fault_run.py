"""Short versions of the benchmarks that check outcomes, not speed."""

import pytest

from benchmarks.daemon import match, rig
from benchmarks.faults.measure import measure
from benchmarks.faults.ordeal import Dose
from tests.support.influxdb import INFLUXD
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
