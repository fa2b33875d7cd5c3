import numpy as np
import pandas as pd
import pytest

from adapters.files.history import read_history, require_window
from controller.errors import InputError
from controller.units import KW_PER_TON, KWH_PER_MMBTU

ZONE = "America/Los_Angeles"
nan = np.nan


@pytest.fixture
def history(tmp_path):
    def read(columns, step=60, every="h", zone=ZONE, start="2024-07-01"):
        frame = pd.DataFrame(columns)
        frame.index = pd.date_range(start, periods=len(frame), freq=every, name="time")
        frame.to_csv(tmp_path / "history.csv")
        return read_history(tmp_path / "history.csv", zone, step)

    return read


def test_suffixes_give_units(history):
    columns = {
        "Cooling (ton)": [1.0],
        "HEATING_MMBTU_H": [1.0],
        "electric_mw": [1.0],
        "price_usd_mwh": [-50.0],
        "carbon_g_kwh": [400.0],
        "outdoor_f": [50.0],
        "cooling_tower_fans": [3.0],
        "remarks": ["fine"],
    }
    found = history(columns)
    assert found.index[0] == pd.Timestamp("2024-07-01 07:00Z")
    assert found.iloc[0].to_dict() == pytest.approx(
        {
            "cooling": KW_PER_TON,
            "heating": KWH_PER_MMBTU,
            "electric": 1000,
            "price": -0.05,
            "carbon": 0.4,
            "outdoor": 10,
        }
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"cooling": [1]}, "no unit is given"),
        ({"cooling_gpm": [1]}, '"gpm" is not a unit of cooling'),
        ({"electric_kwh": [1]}, "not a unit of electric.*cefctl import"),
        ({"cooling_ton": [1], "cooling_kw": [1]}, "several columns for cooling"),
        ({"electric_kw": ["1 MW"]}, "not the unit in the name"),
        ({"outdoor_c": [80, 90]}, "line 2.*impossible.*Check the unit"),
        ({"CHWTON": [1]}, '"CHWTON".*cefctl import'),
    ],
)
def test_ambiguous_columns_are_refused(history, columns, message):
    with pytest.raises(InputError, match=message):
        history(columns)


def test_gaps_of_up_to_three_hours_are_filled(history):
    found = history({"cooling_kw": [nan, 0, nan, nan, nan, 4, nan, nan, nan, nan, 9, nan]})
    np.testing.assert_array_equal(found["cooling"], [nan, 0, 1, 2, 3, 4, *[nan] * 4, 9, nan])


def test_coarse_data_is_held_and_fine_data_is_averaged(history):
    held = history({"cooling_kw": [1, nan, 3]}, step=15)
    assert list(held["cooling"]) == [1] * 4 + [2] * 4 + [3] * 4
    averaged = history({"cooling_kw": [1, 2, 3, 6, 5, nan, 7, 9]}, every="15min")
    assert list(averaged["cooling"]) == pytest.approx([3, 7])


def test_a_file_may_change_its_step(tmp_path):
    times = [f"0{hour}:00" for hour in range(4)] + [f"04:{m}" for m in ("00", 15, 30, 45)]
    rows = "".join(f"2024-07-01 {time},{n}\n" for n, time in enumerate(times))
    (tmp_path / "h.csv").write_text("time,price_usd_kwh\n" + rows)
    found = read_history(tmp_path / "h.csv", ZONE, 15)
    assert list(found["price"]) == [*np.repeat(range(4), 4), 4, 5, 6, 7]


def test_intervals_keep_to_local_midnight(history):
    found = history({"cooling_kw": [1, 2]}, zone="Asia/Kolkata")
    assert found.index[0] == pd.Timestamp("2024-06-30 18:30Z")
    assert list(found["cooling"]) == [1, 2]


def test_impossible_values_become_gaps_and_are_pointed_out(history, caplog):
    found = history({"electric_kw": [100, 1e36, 100, -50, *[100] * 20, 900]})
    assert list(found["electric"]) == [100] * 24 + [900]
    assert 'line 3, column "electric_kw": "1e+36" is impossible' in caplog.text
    assert '"900.0" is far beyond the rest' in caplog.text


@pytest.mark.parametrize(
    ("hours", "columns", "message"),
    [
        ((0, 2), ["heating"], "no heating values.*heating_mmbtu_h"),
        ((-1, 2), ["cooling"], "runs from 2024-07-01 00:00 to 2024-07-01 08:00"),
        ((6, 9), ["cooling"], "does not cover"),
        ((0, 3), ["cooling"], "gap of 4 h in cooling, from 2024-07-01 02:00 to 2024-07-01 06:00"),
    ],
)
def test_a_window_needs_whole_data(history, hours, columns, message):
    found = history({"cooling_kw": [1, 1, nan, nan, nan, nan, 1, 1]})

    def require(hours, columns):
        start, end = (found.index[0] + pd.Timedelta(hours=hour) for hour in hours)
        require_window(found, start, end, columns, "history.csv", ZONE)

    require((0, 2), ["cooling"])
    require((6, 8), ["cooling"])
    with pytest.raises(InputError, match=message):
        require(hours, columns)


@pytest.mark.parametrize("name", ["history.csv", "year-2016.csv"])
def test_real_files_come_through_unchanged(real_data, name, caplog):
    path = real_data / "stanford" / name
    raw = pd.read_csv(path, index_col="time", parse_dates=True)
    found = read_history(path, ZONE, 60)
    assert list(found.loc[raw.index, "electric"]) == list(raw["electric_kw"])
    known = found["cooling"].dropna()
    filled = raw["cooling_ton"].asfreq("h").interpolate()[known.index]
    np.testing.assert_allclose(known / KW_PER_TON, filled, rtol=1e-12)
    assert len(known) > len(raw)
    assert not caplog.text


def test_wet_bulb_is_a_point_and_a_level_belongs_to_its_rows_end(history):
    levels = {"cold_tank_kwh": [10, nan, 30], "cold_tank_discharge_kw": [1, 2, 3]}
    found = history({"Wet Bulb (F)": [50, 59, 68], **levels}, step=30)
    assert list(found["wet_bulb"]) == pytest.approx([10, 10, 15, 15, 20, 20])
    assert list(found["cold_tank"]) == pytest.approx([nan, 10, nan, nan, nan, 30], nan_ok=True)
    quarters = history({"hot_tank_kwh": range(8), "electric_kw": 1}, every="15min")
    assert list(quarters["hot_tank"]) == [3, 7]


def test_a_level_in_no_known_unit_is_set_aside_with_a_note(history, caplog):
    assert list(history({"electric_kw": [1, 2], "cold_tank_pct": [50, 60]})) == ["electric"]
    assert "cold_tank values are not used" in caplog.text
