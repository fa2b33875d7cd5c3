import numpy as np
import pandas as pd
import pytest

from flexibility.buildings.cleaning import CoolingReadings, daily_loads
from flexibility.errors import FlexibilityError

TIMES = pd.date_range("2024-07-01", periods=24 * 40, freq="h", tz="America/Chicago")
OUTDOOR = pd.Series(22 + 5 * np.sin(np.arange(len(TIMES)) / 50), TIMES)
PLANT = 30 * OUTDOOR
TYPICAL = pd.Series({"A": 1.0, "B": 2.0})
DAY = pd.Timestamp("2024-07-11")
HOURS_OF_DAY = slice(240, 264)


def meters():
    return pd.DataFrame({"A": PLANT / 3, "B": PLANT * 2 / 3})


def test_wild_values_go_and_short_gaps_are_bridged():
    raw = meters()
    raw.iloc[245, 0], raw.iloc[250, 0], raw.iloc[255:258, 0] = 1e30, -5, np.nan
    daily = daily_loads(CoolingReadings(raw), TYPICAL)
    assert daily.loads.loc[DAY, "A"] == pytest.approx(PLANT[HOURS_OF_DAY].sum() / 3, rel=1e-4)
    assert [daily.repairs[key] for key in ("discarded", "interpolated", "predicted")] == [2, 5, 0]


def test_a_longer_gap_is_predicted_from_the_plant_and_the_weather():
    raw = meters()
    raw.iloc[230:270, 0] = np.nan
    daily = daily_loads(CoolingReadings(raw, PLANT, OUTDOOR), TYPICAL)
    assert daily.loads.loc[DAY, "A"] == pytest.approx(PLANT[HOURS_OF_DAY].sum() / 3, rel=0.01)
    assert (daily.repairs["interpolated"], daily.repairs["predicted"]) == (0, 40)


def test_buildings_are_scaled_to_the_plant_each_day():
    daily = daily_loads(CoolingReadings(meters(), 0.9 * PLANT), TYPICAL)
    assert daily.loads.loc[DAY].sum() == pytest.approx(0.9 * PLANT[HOURS_OF_DAY].sum())
    assert daily.repairs["scale_mean"] == pytest.approx(0.9)


def test_a_curtailed_day_gets_the_load_that_its_weather_called_for():
    raw, plant = meters(), PLANT.copy()
    raw.iloc[HOURS_OF_DAY], plant.iloc[HOURS_OF_DAY] = 10.0, 20.0
    daily = daily_loads(CoolingReadings(raw, plant, OUTDOOR), TYPICAL, curtailed=[DAY])
    wanted = PLANT[HOURS_OF_DAY].sum() * np.array([1 / 3, 2 / 3])
    assert daily.loads.loc[DAY].to_numpy() == pytest.approx(wanted, rel=0.01)


def test_a_long_gap_in_the_plants_peak_day_keeps_the_hours_that_were_measured():
    plant = PLANT.copy()
    plant.iloc[HOURS_OF_DAY] *= 2
    plant.iloc[242:246] = np.nan
    daily = daily_loads(CoolingReadings(pd.DataFrame(index=TIMES), plant, OUTDOOR), TYPICAL)
    usual = PLANT[HOURS_OF_DAY].sum()
    assert daily.loads.loc[DAY].sum() == pytest.approx(plant[HOURS_OF_DAY].sum() + usual / 6, 0.01)


def test_a_curtailed_day_outside_the_loads_is_refused():
    with pytest.raises(FlexibilityError, match="2020-01-01"):
        daily_loads(CoolingReadings(meters()), TYPICAL, curtailed=[pd.Timestamp("2020-01-01")])


def test_an_experiment_day_is_not_taken_for_a_usual_one():
    raw = meters()
    raw.iloc[HOURS_OF_DAY, 0] *= 0.5
    daily = daily_loads(CoolingReadings(raw, None, OUTDOOR), TYPICAL, raised={"A": [DAY]})
    assert daily.loads.loc[DAY, "A"] == pytest.approx(PLANT[HOURS_OF_DAY].sum() / 3, rel=0.02)


def test_a_building_without_readings_follows_the_others():
    daily = daily_loads(CoolingReadings(meters().assign(B=np.nan)), TYPICAL)
    assert daily.unmetered == ("B",)
    assert daily.loads["B"].to_numpy() == pytest.approx(2 * daily.loads["A"].to_numpy())


def test_a_meter_that_is_nearly_always_off_keeps_its_readings():
    raw = meters().assign(A=0.0)
    raw.iloc[245:248, 0] = 50.0
    assert daily_loads(CoolingReadings(raw), TYPICAL).loads["A"].sum() == 150


def test_days_of_25_hours_count_and_partial_days_do_not():
    times = pd.date_range("2024-11-01 12:00", "2024-11-05 03:00", freq="h", tz="America/Chicago")
    daily = daily_loads(CoolingReadings(pd.DataFrame(index=times), pd.Series(1.0, times)), TYPICAL)
    assert daily.loads.sum(axis=1).tolist() == pytest.approx([24, 25, 24])


def test_days_without_any_measurement_are_not_made_up():
    raw = meters()
    raw.iloc[HOURS_OF_DAY] = np.nan
    daily = daily_loads(CoolingReadings(raw), TYPICAL)
    assert (DAY in daily.loads.index, daily.repairs["days_left_out"]) == (False, 1)


def test_less_than_a_day_is_refused():
    with pytest.raises(FlexibilityError, match="one full day"):
        daily_loads(CoolingReadings(meters().head(20)), TYPICAL)
