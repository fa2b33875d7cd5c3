import json
import re

import pandas as pd
import psutil
import pytest

from tests.support.console import Api
from tests.support.processes import cefctl_process, wait_for

pytestmark = pytest.mark.slow


def test_the_demo_runs_to_its_end_keeps_its_console_up_and_leaves_only_files(tmp_path):
    out = tmp_path / "demo"
    with cefctl_process(["demo", "--out", out, "--keep"], tmp_path / "log") as demo:
        children = [psutil.Process(pid) for pid in wait_for(lambda: demo.children)]
        wait_for(lambda: "stays up" in demo.log or not demo.is_running, "the demo's end", 900)
        with Api(re.match(r"The console is at (\S+)", demo.log)[1]) as api:
            assert sum(not hour["planned"] for hour in api.view("month")["cbp"]["hours"]) == 8
            assert {"buildings", "setpoint", "devices"} < set(api.view("flexibility"))
            assert api.view("status")["alarms"] == []
        assert demo.stop() == 0, demo.log
    assert not any(child.is_running() for child in children)
    assert demo.log.count("  CBP event") == 8 and "Traceback" not in demo.log
    names = {
        "site.toml",
        "true-site.toml",
        "history.csv",
        "events.csv",
        "report.html",
        "dispatch.csv",
    }
    assert names < {path.name for path in out.iterdir()}
    summary = json.loads((out / "summary.json").read_text())
    assert summary["steps"]["optimal"] == 17 * 24
    assert not any(hour["estimated"] for hour in summary["event_hours"])
    whole = summary["plant"][-1]
    assert abs(whole["learned"] - whole["true"]) < (whole["true"] - whole["site_file"]) / 5
    assert demo.log.count("the daemon has learned") == 3
    rows = pd.read_csv(out / "dispatch.csv")
    stopped = rows[rows["chiller_ton"] + rows["hrc_ton"] < 1]
    assert stopped["price_usd_kwh"].min() > rows["price_usd_kwh"].median() + 0.004
    assert summary["cbp_usd"] > 0 and summary["net_usd"] < summary["no_storage_usd"]


@pytest.mark.parametrize(
    ("plant", "working"),
    [
        ("cogeneration", ["generator_kw", "absorption_chiller_ton", "heat_exchanger_mmbtu_h"]),
        ("district-heat", ["generator_kw", "heat_pump_kw", "electric_boiler_kw"]),
        ("ice", ["ice_making_ton", "ice_tank_discharge_ton"]),
        ("solar-battery", ["solar_used_kw", "battery_discharge_kw"]),
    ],
)
def test_each_other_plants_demo_runs_whole_and_uses_its_equipment(tmp_path, plant, working):
    out = tmp_path / "demo"
    with cefctl_process(
        ["demo", "--plant", plant, "--out", out, "--keep"], tmp_path / "log"
    ) as demo:
        wait_for(lambda: "stays up" in demo.log or not demo.is_running, "the demo's end", 600)
        assert demo.is_running, demo.log
        with Api(re.match(r"The console is at (\S+)", demo.log)[1]) as api:
            assert api.view("status")["alarms"] == []
        assert demo.stop() == 0, demo.log
    summary, rows = (
        json.loads((out / "summary.json").read_text()),
        pd.read_csv(out / "dispatch.csv"),
    )
    assert summary["steps"]["optimal"] == len(rows)
    assert summary["net_usd"] < summary["no_storage_usd"]
    assert (rows[working].max() > 1).all()
    assert rows.filter(like="unmet").max(axis=None) < 0.01


def test_the_demo_replaces_only_its_own_files(cefctl, tmp_path):
    for _ in range(2):
        assert cefctl("demo", "--files-only", "--out", tmp_path).code == 0
    (tmp_path / "site.toml").write_text('name = "Mine"')
    outcome = cefctl("demo", "--files-only", "--out", tmp_path)
    assert (outcome.code, "would replace" in outcome.err) == (2, True)
    assert (tmp_path / "site.toml").read_text() == 'name = "Mine"'
