"""Known figures are recovered from what a simulated plant with those figures did."""

import re

import numpy as np
import pandas as pd
import pytest

import cefctl as api
from sim.campus.generated import SITE_TOML

pytestmark = pytest.mark.slow

CHILLER = 'power = "0.55 kW/ton"\n'
TRUE_CHILLER = 'power = "0.6 kW/ton"\nauxiliaries = "130 kW"\npower_rise_wet_bulb = "1.5 %/degF"\n'
SITE = SITE_TOML.partition("[cbp]")[0] + "[control]\nhorizon_hours = 24\n"
OUTPUTS = ["chiller_ton", "hrc_ton", "boiler_mmbtu_h"]
LEVELS = ["cold_tank_ton_h", "hot_tank_mmbtu"]


@pytest.fixture(scope="module")
def folder(campus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrate")
    true = SITE.replace(CHILLER, TRUE_CHILLER).replace("1.35 kW", "1.45 kW")
    (folder / "site.toml").write_text(SITE)
    (folder / "true.toml").write_text(f'{true}[plant]\nstanding_power = "200 kW"\n')
    history = pd.read_csv(campus / "history.csv")
    history = history[history["time"].between("2025-07-01", "2025-07-26")]
    dryness = 4 + 3 * np.sin(np.arange(len(history)) / 9)
    history.assign(wet_bulb_c=history["outdoor_c"] - dryness).to_csv(folder / "h.csv", index=False)
    window = folder / "site.toml", folder / "h.csv", "2025-07-06", "2025-07-22"
    api.simulate(*window, true_site=folder / "true.toml", forecast="perfect").save(folder)
    return folder


@pytest.fixture
def rows(folder):
    return pd.read_csv(folder / "dispatch.csv").filter(regex="^(?!group_)")


@pytest.fixture
def calibrate(cefctl, folder, tmp_path):
    def run(rows, *options, site=folder / "site.toml"):
        rows.to_csv(tmp_path / "data.csv", index=False)
        files = "--site", site, "--data", tmp_path / "data.csv", "--out", tmp_path / "out"
        return cefctl("calibrate", *files, "--json", *options)

    return run


def figures(found):
    return {figure["figure"]: figure["fitted"] for figure in found["figures"]}


TRUTH = {
    "power of chiller": 0.6,
    "power of hrc": 1.45,
    "standing_power": 200,
    "power_rise_wet_bulb of chiller": 1.5,
    "auxiliaries of chiller": 130,
}


def test_it_recovers_the_true_figures_and_no_others(calibrate, rows, tmp_path):
    found = calibrate(rows).json
    assert figures(found) == pytest.approx(TRUTH, rel=0.01)
    assert found["error_after_kw"] < 20 < 300 < found["error_before_kw"]
    assert "plotly" in (tmp_path / "out" / "report.html").read_text()


def test_its_lines_load_and_leave_nothing_to_fit(calibrate, rows, tmp_path):
    first = calibrate(rows).json
    pasted = re.sub(r"\[\[plant.*?(?=\[plant.cold)", first["site_lines"], SITE, flags=re.S)
    (tmp_path / "pasted.toml").write_text(pasted)
    second = calibrate(rows, site=tmp_path / "pasted.toml").json
    assert second["site_lines"] == ""
    assert second["error_before_kw"] == pytest.approx(first["error_after_kw"], abs=1)


def test_bad_meters_do_not_lead_it_astray(calibrate, rows):
    rows["grid_kw"] += np.random.default_rng(0).normal(0, 25, len(rows))
    rows.loc[::37, "grid_kw"] *= 3
    rows.loc[50:80, "electric_kw"] = rows.loc[50, "electric_kw"]
    rows.loc[120:130, "grid_kw"] = 0
    rows.loc[200:220, "grid_kw"] += 1500
    found = calibrate(rows).json
    assert figures(found) == pytest.approx(TRUTH, rel=0.25)
    assert figures(found)["power of chiller"] == pytest.approx(0.6, rel=0.02)
    assert any("frozen" in note for note in found["notes"])


def test_it_recovers_a_part_load_curve(calibrate, rows):
    running = np.ceil(rows["chiller_ton"] / 2000 - 1e-4).clip(lower=1)
    loads = np.array([0, 0.1, 0.25, 0.5, 0.75, 1])
    each = np.interp(
        rows["chiller_ton"] / running / 2000, loads, loads * [0, 1.2, 1.2, 0.9, 0.85, 1]
    )
    rows["grid_kw"] = rows["electric_kw"] + 1.35 * rows["hrc_ton"] + running * each * 2000 * 0.6
    found = calibrate(rows).json
    curve = [figures(found)[f"part_load at {load}% of chiller"] for load in (25, 50, 75)]
    assert curve == pytest.approx([1.2, 0.9, 0.85], rel=0.02)
    assert "part_load = [{ load = 0.25" in found["site_lines"]


@pytest.mark.parametrize(
    ("dropped", "method", "share"), [(OUTPUTS, "levels", 0.25), (OUTPUTS + LEVELS, "days", 0.6)]
)
def test_without_outputs_it_says_what_it_used(calibrate, rows, dropped, method, share):
    found = calibrate(rows.drop(columns=dropped)).json
    assert found["method"] == method
    assert found["error_after_kw"] < share * found["error_before_kw"]


def test_a_chillers_power_is_not_taken_for_its_output(calibrate, rows):
    rows["chiller_kw"] = 0.6 * rows.pop("chiller_ton")
    found = calibrate(rows).json
    assert found["method"] == "levels"
    assert any("not the power drawn" in note for note in found["notes"])


def test_it_says_when_two_groups_always_ran_together(calibrate, rows):
    rows["chiller_ton"], rows["hrc_ton"] = 0.7 * rows["cooling_ton"], 0.3 * rows["cooling_ton"]
    rows["grid_kw"] = rows["electric_kw"] + rows["cooling_ton"]
    notes = " ".join(calibrate(rows).json["notes"])
    assert "cannot tell the power of chiller from the power of hrc" in notes


def test_it_says_when_the_two_temperatures_move_as_one(calibrate, rows):
    rows["outdoor_f"] = rows["wet_bulb_f"] + 9
    assert re.search("cannot tell the power_rise.* power_rise", str(calibrate(rows).json["notes"]))


def test_it_says_when_a_bound_is_reached(calibrate, rows):
    rows["grid_kw"] = rows["electric_kw"] + 0.55 * rows["chiller_ton"] + 4 * rows["hrc_ton"]
    assert "power of hrc reached the highest" in " ".join(calibrate(rows).json["notes"])


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda rows: rows.drop(columns="grid_kw"), (), "no grid values"),
        (lambda rows: rows.assign(grid_kw=rows["electric_kw"]), (), "grid includes the plant"),
        (lambda rows: rows, ("--end", "2025-07-08"), "on 2 day(s)"),
        (lambda rows: rows, ("--start", "2026-01-01"), "no rows"),
    ],
)
def test_it_names_what_the_data_lacks(calibrate, rows, change, options, cause):
    outcome = calibrate(change(rows), *options)
    assert (outcome.code, cause in outcome.err) == (2, True), outcome.err
