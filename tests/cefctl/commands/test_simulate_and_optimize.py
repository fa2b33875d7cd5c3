"""`simulate` and `optimize` on the generated campus, and their Python twins."""

import json
import re

import pandas as pd
import pytest

import cefctl as api
from sim.campus.generated import SITE_TOML

pytestmark = pytest.mark.slow

DAYS = ("--start", "2025-07-15", "--end", "2025-07-17")


@pytest.fixture
def command(cefctl, campus, tmp_path):
    def run(name, *options, site=campus / "site.toml", data=campus / "history.csv"):
        return cefctl(
            name, "--site", site, "--data", data, "--out", tmp_path / "out", *DAYS, *options
        )

    return run


def site_file(folder, text):
    (folder / "site.toml").write_text(text)
    return folder / "site.toml"


def test_cbp_events_contradict_leaving_the_cbp(command, campus):
    outcome = command("simulate", "--events", campus / "events.csv", "--no-cbp")
    assert outcome.code == 2 and "contradict" in outcome.err


def test_a_backtest_leaves_its_files_and_says_what_it_estimated(command, campus, tmp_path):
    outcome = command("simulate", "--events", campus / "events.csv", "--error", "0.25")
    assert outcome.code == 0
    assert "Net bill" in outcome.out
    assert "estimated" in outcome.err
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["forecast"], summary["steps"]["optimal"]) == ("martingale", 48)
    assert max(summary["bound_usd"], summary["net_usd"]) < summary["no_storage_usd"]
    rows = pd.read_csv(tmp_path / "out/dispatch.csv")
    assert (len(rows), rows.time[0]) == (48, "2025-07-15T00:00:00-07:00")
    assert not re.search(
        "<(script|link|img)[^>]+(src|href)=.http", (tmp_path / "out/report.html").read_text()
    )


@pytest.mark.parametrize("solver", ["clarabel", "osqp"])
def test_each_solver_plans_and_gives_the_same_bill(command, tmp_path, solver):
    best = command("optimize", "--no-cbp", "--json", "--solver", solver).json
    assert best["solver"] == solver
    usual = command("optimize", "--no-cbp", "--json").json
    assert best["net_usd"] == pytest.approx(usual["net_usd"], rel=1e-4)
    site = site_file(tmp_path, SITE_TOML + "[control]\nhorizon_hours = 12\n")
    options = ("--forecast", "perfect", "--no-cbp", "--json", "--solver", solver)
    steps = command("simulate", *options, site=site).json["steps"]
    assert steps["optimal"] > steps["degraded"]
    assert steps["fallback"] == 0


def test_si_units_and_a_short_step_change_the_columns_and_not_the_bill(command, tmp_path):
    hourly = command("optimize", "--no-cbp", "--json").json
    text = SITE_TOML.replace('"us"', '"si"') + "[control]\nstep_minutes = 15\n"
    quarters = command("optimize", "--no-cbp", "--json", site=site_file(tmp_path, text)).json
    rows = pd.read_csv(tmp_path / "out/dispatch.csv")
    assert len(rows) == 192
    assert {"chiller_kw", "boiler_kw", "hot_tank_kwh", "unmet_heating_kw"} <= set(rows)
    assert quarters["net_usd"] == pytest.approx(hourly["net_usd"], rel=2e-4)


@pytest.mark.parametrize("forecast", ["learned", "martingale"])
def test_a_site_with_boilers_alone_is_planned(command, campus, tmp_path, forecast):
    text = re.sub(r"\[+plant\.(\w*chillers|cold_tank)[^[]*", "", SITE_TOML)
    site = site_file(tmp_path, text + "[control]\nhorizon_hours = 12\n")
    history = pd.read_csv(campus / "history.csv").query("time > '2025-07-12'")
    history.drop(columns="cooling_ton").to_csv(tmp_path / "heat.csv", index=False)
    options = ("--forecast", forecast, "--json")
    run = command("simulate", *options, site=site, data=tmp_path / "heat.csv").json
    assert (run["steps"]["optimal"], run["unmet_heating_mmbtu"]) == (48, 0)


def test_the_sites_name_stays_text_in_the_report(command, tmp_path):
    text = SITE_TOML.replace("Demo campus", "<script>alert(1)</script>")
    assert command("optimize", site=site_file(tmp_path, text)).code == 0
    assert "<script>alert" not in (tmp_path / "out/report.html").read_text()


def test_a_learned_backtest_does_not_depend_on_later_loads(campus, tmp_path):
    history = pd.read_csv(campus / "history.csv").query("time > '2025-07-10'")
    changed = history.assign(
        cooling_ton=history.cooling_ton.mask(history.time >= "2025-07-15T12", 900)
    )
    runs = []
    for frame in (history, changed):
        frame.to_csv(tmp_path / "history.csv", index=False)
        result = api.simulate(
            campus / "site.toml", tmp_path / "history.csv", "2025-07-15", "2025-07-16"
        )
        runs.append(result.dispatch.grid_kw)
    assert runs[0][:12].equals(runs[1][:12])
    assert not runs[0].equals(runs[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--start", "2031-01-01", "--end", "2031-01-02"), "history.csv"),
        (("--end", "2025-07-15"), "must be after"),
        (("--start", "15/07/2025"), "not a date"),
        (("--events", "missing.csv"), "missing.csv"),
        (("--error", "inf"), "not a number"),
        (("--solver", "gurobi"), "piqp"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(command, tmp_path, options, message):
    outcome = command("simulate", *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows.drop(columns="heating_mmbtu_h"), "heating"),
        (lambda rows: rows[~rows.time.str.startswith("2025-07-16T0")], "2025-07-16"),
    ],
)
def test_bad_data_exits_2_and_writes_nothing(command, campus, tmp_path, spoil, message):
    spoil(pd.read_csv(campus / "history.csv")).to_csv(tmp_path / "bad.csv", index=False)
    outcome = command("optimize", data=tmp_path / "bad.csv")
    assert outcome.code == 2
    assert message in outcome.err
    assert not (tmp_path / "out").exists()


def test_the_python_api_gives_the_commands_result(command, campus, tmp_path):
    files = (campus / "site.toml", campus / "history.csv", "2025-07-15", "2025-07-17")
    result = api.optimize(*files, cbp=False)
    assert result.summary == command("optimize", "--no-cbp", "--json").json
    result.save(tmp_path / "api")
    assert (tmp_path / "api/dispatch.csv").read_text() == (
        tmp_path / "out/dispatch.csv"
    ).read_text()
    with pytest.raises(api.InputError, match="default, paper"):
        api.simulate(*files, policy="best")
