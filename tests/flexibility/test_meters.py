import numpy as np
import pytest

from flexibility.errors import FlexibilityError
from flexibility.meters.clusters import cluster
from flexibility.meters.screening import screen_meters
from flexibility.meters.split import COOLING, HEATING, split_load
from sim.campus.flexibility_files import generated_meters, generated_weather


@pytest.fixture(scope="module")
def homes():
    random = np.random.default_rng(0)
    outdoor = generated_weather(8760, random)
    loads, slopes = generated_meters(outdoor, 40, random)
    return loads.mask(random.random(loads.shape) < 0.05), outdoor, slopes


@pytest.mark.parametrize("mode", ["heating", "cooling"])
def test_known_slopes_are_recovered_and_their_homes_selected(homes, mode):
    loads, outdoor, slopes = homes
    found = screen_meters(loads, outdoor).modes[mode].meters.loc[slopes.index]
    has = slopes[mode] != 0
    assert found["slope"][has].tolist() == pytest.approx(slopes[mode][has].tolist(), rel=0.03)
    assert found["base"][has].tolist() == pytest.approx([0.3] * 10, abs=0.01)
    assert found["hvac_share"][has].tolist() == pytest.approx([0.4] * 10, abs=0.03)
    assert found["selected"].tolist() == has.tolist()
    assert found["potential_kw"][~has].max() < 0.03


def test_a_number_of_clusters_can_be_selected_instead(homes):
    loads, outdoor, _ = homes
    screening = screen_meters(loads, outdoor, [HEATING], clusters=8, select=1)
    selected = screening.modes["heating"].meters.query("selected").index
    assert set(selected) == set(screening.meters.query("cluster == 1").index)
    assert len(selected) < 10


def test_correlation_is_pearsons_over_the_hours_that_both_have(homes):
    loads, outdoor, _ = homes
    outdoor = outdoor.mask(outdoor.index.day == 3)
    found = screen_meters(loads, outdoor, [HEATING]).meters["correlation"]
    assert found.tolist() == pytest.approx(loads.corrwith(outdoor).tolist())


@pytest.mark.parametrize(("role", "mode"), [(0, "heating"), (1, "cooling")])
def test_the_dominant_mode_is_the_one_that_the_homes_use(homes, role, mode):
    loads, outdoor, _ = homes
    assert screen_meters(loads.iloc[:, role::4], outdoor).dominant_mode == mode


def test_useless_meters_are_reported_and_one_good_one_is_enough(homes):
    loads, outdoor, _ = homes
    few = loads["Home 1"].dropna().head(5)
    screening = screen_meters(loads[["Home 1"]].assign(empty=np.nan, few=few, off=0.0), outdoor)
    assert list(screening.skipped) == ["empty", "few", "off"]
    assert screening.skipped["few"] == "only 5 readings"
    assert screening.modes["heating"].meters["selected"].tolist() == [True]


def test_a_historians_mark_for_a_failed_reading_is_a_gap(homes):
    loads, outdoor, slopes = homes
    marked = loads[["Home 1"]].fillna(1e200)
    found = screen_meters(marked, outdoor, [HEATING]).modes["heating"].meters
    assert found.loc["Home 1", "slope"] == pytest.approx(slopes.loc["Home 1", "heating"], rel=0.03)


def test_no_meter_or_no_weather_is_refused(homes):
    loads, outdoor, _ = homes
    with pytest.raises(FlexibilityError, match="No meter"):
        screen_meters(loads * np.nan, outdoor)
    with pytest.raises(FlexibilityError, match="outdoor temperature"):
        screen_meters(loads, outdoor * np.nan)


def test_the_potential_is_the_slopes_magnitude_up_to_the_break():
    slopes = np.array([-0.1, 0.2])
    assert HEATING.potential_kw(slopes, 0, 4) == pytest.approx([0.4, 0])
    assert HEATING.potential_kw(slopes, 14, 4) == pytest.approx([0.1, 0])
    assert HEATING.potential_kw(slopes, 16, 4) == pytest.approx([0, 0])
    assert COOLING.potential_kw(slopes, 20, 4) == pytest.approx([0, 0.4])


def test_a_heater_that_is_only_on_or_off_has_no_slope_and_a_flat_load_no_split():
    outdoor = np.linspace(-5, 14, 200)
    split = split_load(outdoor, np.tile([0.0, 2.0], 100))
    assert [split.slope, split.intercept, split.base] == pytest.approx([0, 2, 0], abs=1e-9)
    assert np.isnan(split_load(outdoor, np.ones(200)).slope)


def test_the_number_of_clusters_follows_inertia_and_silhouette():
    correlations = np.repeat([0.3, -0.5, 0.0], 30) + np.random.default_rng(0).normal(0, 0.01, 90)
    found = cluster(correlations)
    assert found.labels.tolist() == [3] * 30 + [1] * 30 + [2] * 30
    assert found.scores["inertia"].is_monotonic_decreasing
    assert found.scores["silhouette"].idxmax() == 3
    with pytest.raises(FlexibilityError, match="from 1 to 2"):
        cluster(correlations[:3], 3)
