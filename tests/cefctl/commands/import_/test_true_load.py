"""Cleaning neither invents load nor loses it."""

import numpy as np
import pandas as pd
import pytest

from adapters.files.history import read_history

nan = np.nan
HOURS = np.arange(24 * 7)
LOAD = np.round(800 + 200 * np.sin(HOURS * 2 * np.pi / 24) + HOURS % 5)
BOTH = ["--map=cooling=A:ton", "--map=cooling=B:ton"]


@pytest.fixture
def trend(tmp_path):
    """Saves columns against minutes from the first midnight."""

    def save(minutes, **columns):
        times = pd.Timestamp("2025-05-20") + pd.to_timedelta(minutes, "min")
        pd.DataFrame(columns, times.rename("time")).to_csv(tmp_path / "trend.csv")
        return tmp_path / "trend.csv"

    return save


@pytest.mark.parametrize("second_runs", [[40], [40, 41, 42], range(40, 60), range(80, 168)])
@pytest.mark.parametrize("counted", [False, True])
def test_a_load_that_moves_between_chillers_is_counted_once(export, imported, second_runs, counted):
    second = np.where(np.isin(HOURS, second_runs), LOAD, 0)
    columns, maps = {"A": LOAD - second, "B": second}, BOTH
    if counted:
        columns = {name: np.cumsum(np.r_[900, tons]) for name, tons in columns.items()}
        maps = [f"{text}-h:counter" for text in BOTH]
    history, findings = imported(export(columns), *maps)
    np.testing.assert_allclose(history["cooling_ton"], LOAD)
    assert findings["changes"] == []


def test_a_chiller_at_full_load_is_not_frozen_and_one_that_idles_is_not_wild(export, imported):
    lead = np.minimum(LOAD, 850)
    assert list(imported(export({"A": lead, "B": LOAD - lead}), *BOTH)[0]["cooling_ton"]) == list(
        LOAD
    )
    idle = np.where(HOURS == 70, 600, 1 + HOURS % 3)
    assert list(imported(export({"A": LOAD - idle, "B": idle}), *BOTH)[0]["cooling_ton"]) == list(
        LOAD
    )


def test_a_dead_meter_that_nothing_makes_up_for_is_still_found(export, imported):
    history, findings = imported(export({"A": LOAD, "B": np.where(HOURS == 50, 0, LOAD)}), *BOTH)
    np.testing.assert_allclose(history["cooling_ton"], 2 * LOAD, rtol=0.01)
    assert "--keep dead_zero" in findings["notes"][-1]


@pytest.mark.parametrize("hours", [1, 9])
def test_a_gap_at_a_changeover_is_filled_in_the_total(export, imported, hours):
    second = np.where(HOURS >= 60, LOAD - 2, 0)
    first = np.where(np.isin(HOURS, range(60, 60 + hours)), nan, LOAD - second)
    history, _ = imported(export({"A": first, "B": second}), *BOTH, "--fill-long-gaps")
    np.testing.assert_allclose(history["cooling_ton"], LOAD, rtol=0.01)


@pytest.mark.parametrize(
    "text", ["-Plant kW", " - Plant kW:kW", "export.csv:-Plant kW", "-export.csv:Plant kW"]
)
def test_the_plant_is_taken_off_the_utilitys_meter(export, imported, text):
    plant = np.where(np.isin(HOURS, [30, 31, 90]), 0, 1500)
    path = export({"Utility": LOAD + plant, "Plant kW": plant})
    history, findings = imported(path, f"--map=electric={text}", "--map=electric=Utility:kW")
    assert list(history["electric_kw"]) == list(LOAD)
    assert [one["subtracted"] for one in findings["points"]["electric"]["sources"]] == [True, False]


def test_a_difference_below_zero_is_no_load(cefctl, export, imported):
    path = export({"A": LOAD, "B": np.where(HOURS == 50, 1100, 500 + HOURS % 7)})
    history, findings = imported(path, "--map=cooling=A:ton", "--map=cooling=-B:ton", "--keep=wild")
    assert history["cooling_ton"].min() > 0
    assert findings["points"]["cooling"]["changes"] == {"impossible": 1, "filled_total": 1}
    outcome = cefctl(
        "import", path, "--timezone=UTC", "--map=cooling=-A:ton", "--map=cooling=B:ton"
    )
    assert (outcome.code, "B - A is mostly below zero" in outcome.err) == (2, True)


def test_a_lone_minus_turns_a_meter_round_unless_it_is_in_the_name(export, imported):
    path = export({"Out": -LOAD, "-B": LOAD})
    history, _ = imported(path, "--map=electric=-Out:kW", "--map=grid=-B:kW")
    assert list(history["electric_kw"]) == list(history["grid_kw"]) == list(LOAD)


@pytest.mark.parametrize("errors", [[-900], [-1500, -2400], [-1500, -1500], [1300]])
def test_a_counter_that_wobbles_makes_no_peak(export, imported, errors):
    counts = 70_000 + np.cumsum(np.r_[0, LOAD])
    counts[36 : 36 + len(errors)] += errors
    history, _ = imported(export({"Meter": counts}), "--map=electric=Meter:kWh")
    np.testing.assert_allclose(history["electric_kw"], LOAD, rtol=0.1)
    assert history["electric_kw"].sum() == pytest.approx(LOAD.sum())


def test_a_counter_that_steps_back_for_good_is_reset(export, imported):
    counts = 70_000 + np.cumsum(np.r_[0, LOAD]) - 2000 * (np.arange(169) >= 36)
    history, _ = imported(export({"Meter": counts}), "--map=electric=Meter:kWh")
    np.testing.assert_allclose(history["electric_kw"], LOAD, rtol=0.01)


@pytest.mark.parametrize("per_hour", [2, 4, 12])
def test_a_counter_that_is_cleared_each_hour(trend, imported, per_hour):
    counts = np.outer(LOAD, np.arange(1, per_hour + 1) / per_hour).ravel()
    path = trend(60 / per_hour * np.arange(1, len(counts) + 1), Meter=counts)
    history, findings = imported(path, "--map=electric=Meter:kWh")
    np.testing.assert_allclose(history["electric_kw"], LOAD)
    assert "starts again every 1 h" in findings["notes"][0]


def test_a_counter_that_is_cleared_just_before_it_is_read(trend, imported):
    counts = np.outer(LOAD, [0, 0.25, 0.5, 0.75]).ravel()
    history, _ = imported(
        trend(15 * np.arange(len(counts)), Meter=counts), "--map=electric=Meter:kWh"
    )
    np.testing.assert_allclose(history["electric_kw"], LOAD)


def test_energy_between_two_stamps_is_no_counter_though_it_rises(imported, tmp_path):
    lines = (
        f"2025-05-20 {hour}:00 to 2025-05-20 {hour + 1}:00,{50 + hour}\n" for hour in range(20)
    )
    (tmp_path / "use.csv").write_text("Period,Use (kWh)\n" + "".join(lines))
    assert list(imported(tmp_path / "use.csv", "--map=grid=Use")[0]["grid_kw"]) == list(
        range(50, 70)
    )


def test_prices_hold_until_they_change_in_an_export_and_in_a_history(trend, imported):
    path = trend([0, 420, 540, 1260, 12_000], price_usd_kwh=[0.04, 0.2, 0.1, 0.04, 0.3])
    expected = [0.04] * 7 + [0.2] * 2 + [0.1] * 12 + [0.04] * 179 + [0.3]
    assert list(imported(path)[0]["price_usd_kwh"][:201]) == expected
    assert list(read_history(path, "UTC", 60)["price"][:201]) == expected


def test_a_price_that_is_written_only_beside_some_rows_holds_for_the_rest(export, imported):
    prices = np.where(HOURS % 24 < 9, 0.05, 0.2)
    written = np.where(np.diff(prices, prepend=0) != 0, prices, nan)
    history, _ = imported(export({"electric_kw": LOAD, "price_usd_kwh": written}))
    assert list(history["price_usd_kwh"]) == list(prices)


@pytest.mark.parametrize("night", [0, 300])
@pytest.mark.parametrize("late", [0, 7])
def test_a_trend_of_changes_keeps_its_steady_nights(trend, imported, night, late):
    tons = np.where(HOURS % 24 < 9, night, LOAD)
    changed = np.diff(tons, prepend=-1) != 0
    minutes = 60 * HOURS + late * (HOURS % 4) * (HOURS % 24 > 9)
    path = trend(minutes[changed], A=tons[changed])
    history, findings = imported(path, "--map=cooling=A:ton")
    np.testing.assert_allclose(history["cooling_ton"], tons, rtol=0.04)
    assert ":scheduled" in findings["notes"][0]
    history, findings = imported(path, "--map=cooling=A:ton:scheduled", "--keep=dead_zero")
    assert history["cooling_ton"].isna().sum() >= 6 * 8
    assert ":scheduled" not in " ".join(findings["notes"])


def test_an_outage_is_not_held_unless_the_user_says_so(trend, imported):
    kept = (HOURS < 50) | (HOURS >= 60)
    path = trend(60 * HOURS[kept], A=LOAD[kept])
    assert imported(path, "--map=cooling=A:ton")[0]["cooling_ton"].isna().sum() == 10
    assert set(imported(path, "--map=cooling=A:ton:on-change")[0]["cooling_ton"][49:60]) == {
        LOAD[49]
    }


def test_trends_of_changes_may_share_a_table(trend, imported):
    minutes = [0, 13, 60, 170, 300, 307, 420, 555, 600, 660]
    first = [500, nan, 520, nan, 0, nan, nan, nan, nan, nan]
    second = [0, nan, nan, nan, 510, 511, nan, 511.5, 530, 540]
    history, _ = imported(trend(minutes, A=first, B=second), *BOTH)
    np.testing.assert_allclose(
        history["cooling_ton"][:11], [500, *[520] * 4, *[511] * 5, 530], atol=0.5
    )


def test_no_column_is_left_out_in_silence(imported, tmp_path):
    path = tmp_path / "old.csv"
    path.write_text("time,electric_kw,price_usd_mwh,fans\n,kW,$,%\n2025-05-20 00:00,7,40,3\n")
    history, findings = imported(path)
    assert history.iloc[0].to_dict() == {"electric_kw": 7, "price_usd_kwh": 0.04}
    assert "Left out" in findings["notes"][0]
    assert '"fans"' in findings["notes"][0]


def test_a_tank_level_is_converted_and_belongs_to_the_row_that_it_ends(export, imported, tmp_path):
    path = export({"TES": [10, 20, 30, 40], "kW": 5})
    history, _ = imported(path, "--map=cold_tank=TES:MWh", "--map=electric=kW", "--units=si")
    np.testing.assert_array_equal(history["cold_tank_kwh"], [20_000, 30_000, 40_000, nan])
    again, _ = imported((tmp_path / "history.csv").rename(tmp_path / "si.csv"))
    np.testing.assert_allclose(again["cold_tank_ton_h"] * 3.51685, history["cold_tank_kwh"], 1e-5)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("HUB_BOSTON", ""),
        ("Building C", ""),
        ("Feeder W kW", "kW"),
        ("CH2TONS", "TONS"),
        ("PlantMW", "MW"),
    ],
)
def test_a_unit_is_not_guessed_from_the_end_of_a_word(cefctl, export, name, unit):
    found = cefctl("import", export({name: [1, 2]}), "--timezone=UTC", "--json").json
    assert found["columns"][0]["unit"] == unit


def test_a_few_words_name_a_column_only_if_no_other_has_them(cefctl, export, imported):
    path = export({"North main (kW)": [1, 2], "South main (kW)": [3, 4]})
    assert list(imported(path, "--map=electric=south")[0]["electric_kw"]) == [3, 4]
    outcome = cefctl("import", path, "--timezone=UTC", "--map=electric=main:kW")
    assert (outcome.code, '"main" may be "North main (kW)", "South' in outcome.err) == (2, True)
