import pandas as pd
import pytest

from sim.campus.generated import SITE_TOML

pytestmark = pytest.mark.slow

LIMITS = 'power = "0.55 kW/ton"\nmin_load = 0.25\nmin_run = "2 h"\nmin_rest = "2 h"'
DAYS = "\n[thermostat_days]\ndays_per_year = 1\nlow_reduction = 0.1\n"


def test_simulate_reports_machines_and_thermostat_days(cefctl, campus, tmp_path):
    site = SITE_TOML.replace('power = "0.55 kW/ton"', LIMITS).replace("count = 3", "count = 2")
    (tmp_path / "site.toml").write_text(site + DAYS, encoding="utf-8")
    summary = cefctl(
        *("simulate", "--site", tmp_path / "site.toml", "--data", campus / "history.csv"),
        *("--start", "2025-07-14", "--end", "2025-07-17", "--events", campus / "events.csv"),
        *("--forecast", "perfect", "--out", tmp_path / "out", "--json"),
    ).json

    rows = pd.read_csv(tmp_path / "out" / "machines.csv")
    on = rows.pivot_table(index="time", columns="name", values="on")
    assert on.shape == (72, 6)
    assert (on.diff() > 0).sum().to_dict() == {
        n: m["starts"] for n, m in summary["machines"].items()
    }
    assert summary["starts"] == (on.diff() > 0).sum().sum() > 0
    assert summary["starts_per_machine_day"] == round(summary["starts"] / 18, 3)
    chillers = rows[(rows["group"] == "chiller") & (rows["on"] == 1)]
    assert chillers["output"].between(500, 2000).all()
    assert set(chillers["unit"]) == {"ton"}

    assert len(summary["thermostat_days"]) == 1
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Thermostat days" in report
    assert "Starts a day" in report
