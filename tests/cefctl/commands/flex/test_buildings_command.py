import pandas as pd
import pytest

from controller.units import KW_PER_TON
from tests.support.flex_files import assert_refused, replace_in

COMMAND = ("flex", "buildings", "--experiments", "experiments.csv", "--features", "features.csv")


def test_the_real_files_give_table_1_and_duration_curves(cefctl, real_data, folder):
    figures = cefctl(
        *("flex", "buildings", "--json", "--out", "out", "--timezone", "America/Los_Angeles"),
        *("--experiments", real_data / "buildings/experiments.csv"),
        *("--features", real_data / "buildings/features.csv"),
        *("--loads", real_data / "stanford/history.csv"),
    ).json
    building = figures["buildings"]["CONF-1"]
    assert [building["beta"], building["se"]] == pytest.approx([-0.238, 0.048], abs=5e-4)
    assert figures["peak"]["reduction_percent"]["value"] == pytest.approx(
        figures["reduction_percent"]["value"]
    )
    assert figures["peak"]["date"] in figures["days_to_call"]
    assert pd.read_csv("out/duration.csv")["called"].sum() == 20
    assert "Load duration in 2015" in (folder / "out/report.html").read_text()


def test_tables_are_printed_and_untested_buildings_follow_their_kind(cefctl):
    assert "Tested buildings" in cefctl(*COMMAND).out
    figures = cefctl(*COMMAND, "--alpha", "inf", "--json").json
    assert figures["alpha"] == "inf"
    labs = [row["beta"] for name, row in figures["buildings"].items() if name.startswith("Lab")]
    assert labs == pytest.approx([-0.05] * 12, abs=0.05)


def test_names_match_between_files_whatever_their_spaces(cefctl, folder):
    replace_in(folder / "features.csv", "Office 1,", "Office\N{NO-BREAK SPACE} 1,")
    assert cefctl(*COMMAND, "--json").json["buildings"]["Office 1"]["tested"]


def test_the_budget_is_kept(cefctl):
    figures = cefctl(*COMMAND, "--budget", 100_000, "--json").json
    assert 85_000 < figures["chosen"]["cost"] <= 100_000
    assert figures["chosen"]["reduction_percent"]["value"] < figures["reduction_percent"]["value"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,Lab 9_ton_h\n2023-07-01,240\n2023-07-02,120\n", ()),
        ("date,Lab 9 (ton)\n2023-07-01,10\n2023-07-02,5\n", ()),
        ("date,Lab 9\n2023-07-01,240\n2023-07-02,120\n", ("--load-unit", "ton-h")),
        ("building,date,cooling_ton_h\nLab 9,2023-07-01,240\nLab 9,2023-07-02,120\n", ()),
    ],
)
def test_daily_loads_are_read_in_any_layout_and_unit(cefctl, folder, text, options):
    (folder / "loads.csv").write_text(text)
    run = cefctl(*COMMAND, "--loads", "loads.csv", "--timezone", "Asia/Tokyo", *options, "--json")
    assert run.json["peak"]["date"] == "2023-07-01"
    assert run.json["buildings"]["Lab 9"]["load_kwh"] == pytest.approx(240 * KW_PER_TON)


def test_loads_may_be_per_area_and_their_experiment_days_are_set_aside(cefctl):
    figures = cefctl(*COMMAND, "--loads", "experiments.csv", "--json", "--out", "out").json
    days = pd.read_csv("experiments.csv")
    assert figures["cleaning"]["set_aside"] == (days["setpoint_f"] == 76).sum()
    area = pd.read_csv("features.csv")["area_m2"][0]
    first = pd.read_csv("out/daily-loads.csv")["Office 1_kwh"][0]
    assert first == pytest.approx(days["cooling_mj_m2"][0] * area / 3.6)


def test_a_text_column_is_a_feature_only_when_it_is_weighed(cefctl):
    features = pd.read_csv("features.csv")
    features.assign(wing=["east"] + ["west"] * 34 + ["East"]).to_csv("features.csv", index=False)
    assert '"wing" holds text' in cefctl(*COMMAND).err
    weighed = cefctl(*COMMAND, "--weight", "wing=100", "--json").json
    assert weighed["buildings"]["Lab 36"]["nearest"] == "Office 1"


def test_names_stay_text_in_the_page_and_in_spreadsheets(cefctl, folder):
    for name in ("features.csv", "experiments.csv"):
        path = folder / name
        path.write_text(path.read_text().replace("Office 1,", "=<img src=x onerror=1>,"))
    assert cefctl(*COMMAND, "--out", "out").code == 0
    assert "<img src=x" not in (folder / "out/report.html").read_text()
    assert "'=<img src=x onerror=1>" in pd.read_csv("out/buildings.csv")["building"].tolist()


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("features.csv", "Office 1,", "Office One,", ['no row for "Office 1"']),
        ("features.csv", "Hall 8,", "Hall 2,", ["line 9", "listed twice"]),
        ("features.csv", "Hall 8,", "Hall 8,-", ["line 9", "area_m2", "below 0"]),
        ("features.csv", "area_m2", "area", ["no unit", "area_m2"]),
        ("experiments.csv", "2024-06-18", "2024-06-17", ["line 3", "twice"]),
        ("experiments.csv", "setpoint_f", "setpoint_c", ["line 2", "above 40", "unit"]),
        ("experiments.csv", "outdoor_f", "wind", ["outdoor_c"]),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(cefctl, folder, file, old, new, words):
    replace_in(folder / file, old, new)
    assert_refused(cefctl(*COMMAND, "--out", "out"), file, *words)
    assert not (folder / "out").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--alpha", "nan"), "--alpha"),
        (("--weights", "11"), "1 to 10"),
        (("--weight", "year"), "year=0.5"),
        (("--weight", "height=2"), 'no feature "height"'),
        (("--timezone", "Mars"), "no time zone"),
        (("--curtailed", "2024-07-01"), "needs --loads"),
        (("--loads", "market.csv"), "no column for the plant"),
        (("--loads", "market.csv", "--kw-per-ton", "1", "0.5"), "lower first"),
    ],
)
def test_bad_options_are_refused(cefctl, options, cause):
    assert_refused(cefctl(*COMMAND, *options), cause)


@pytest.mark.parametrize("file", ["features.csv", "experiments.csv"])
def test_a_header_alone_is_refused(cefctl, file):
    pd.read_csv(file).head(0).to_csv(file, index=False)
    assert_refused(cefctl(*COMMAND), file, "no rows")


def test_results_never_replace_an_input(cefctl, folder):
    features = (folder / "features.csv").rename("buildings.csv")
    before = features.read_text()
    assert_refused(cefctl(*COMMAND[:-1], features, "--out", "."), "would replace")
    assert features.read_text() == before
