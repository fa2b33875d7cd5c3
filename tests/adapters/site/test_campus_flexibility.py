import json
import math
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from adapters.site.campus_flexibility import FlexibilityEstimator
from adapters.site.flexibility import FlexibilitySection
from controller.errors import InputError
from controller.units import KW_PER_TON, SI, US
from tests.support.flex_files import examples, write_examples

ZONE = "America/Los_Angeles"
TIMES = pd.date_range("2024-10-30 21:00", periods=168, freq="h", tz="UTC")
COOLING = np.full(168, 1000 * KW_PER_TON)
OUTDOOR = np.full(168, 30.0)


def section_in(folder, **changes):
    tables = tomllib.loads(examples().toml)["flexibility"]
    tables = {name: table | changes.get(name, {}) for name, table in tables.items()}
    return FlexibilitySection.model_validate(tables, context={"folder": folder})


@pytest.fixture(scope="module")
def estimator(tmp_path_factory):
    folder = write_examples(tmp_path_factory.mktemp("site"))
    return FlexibilityEstimator.prepare(section_in(folder), ZONE)


def test_every_estimate_has_an_interval_in_the_sites_units(estimator):
    figures = estimator.estimate(TIMES, COOLING, OUTDOOR, ZONE, US)
    assert json.loads(json.dumps(figures, allow_nan=False)) == figures
    buildings, setpoint, devices = figures.values()
    assert buildings["shed_ton"]["low"] == round(1000 * estimator.thermostat_day.low, 2)
    assert buildings["shed_24h_ton_h"]["low"] == round(24_000 * estimator.thermostat_day.low, 2)
    assert setpoint["change_f"] == 3.6
    assert setpoint["hourly"]["time"][0] == "2024-10-30T14:00:00-07:00"
    assert len(set(setpoint["hourly"]["time"])) == 168
    for ends in (
        buildings["shed_ton"],
        setpoint["down_kw"],
        setpoint["up_kw"],
        devices["shed_kw"]["2h"],
    ):
        assert 0 < ends["low"] < ends["value"] < ends["high"]
    assert devices["most_kw"]["4h"] == 63 + 340 + 90


def test_quarter_hours_give_the_same_hourly_estimates(estimator):
    times = pd.date_range(TIMES[0], periods=168 * 4, freq="15min")
    fine = estimator.estimate(times, COOLING.repeat(4), OUTDOOR.repeat(4), ZONE, SI)
    assert fine == estimator.estimate(TIMES, COOLING, OUTDOOR, ZONE, SI)
    assert "shed_24h_kwh" in fine["buildings"]


def test_without_weather_the_indoor_devices_still_count(estimator):
    setpoint = estimator.estimate(TIMES, COOLING, OUTDOOR * np.nan, ZONE, US)["setpoint"]
    assert setpoint["down_unknown"] == ["Residence air conditioners", "Rooftop units"]
    assert setpoint["down_kw"]["value"] > 100


def test_one_failure_loses_no_other_estimate(estimator):
    broken = replace(estimator, portfolio=(replace(estimator.portfolio[0], model=None),))
    figures = broken.estimate(TIMES, COOLING, OUTDOOR, ZONE, US)
    assert list(figures["errors"]) == ["setpoint"]
    assert set(figures) == {"buildings", "devices", "errors"}


def test_a_site_that_configures_nothing_gets_nothing():
    nothing = FlexibilityEstimator.prepare(FlexibilitySection(), ZONE)
    assert nothing.thermostat_day is None
    assert nothing.estimate(TIMES, COOLING, OUTDOOR, ZONE, US) == {}


def test_a_missing_file_is_found_when_preparing(tmp_path):
    with pytest.raises(InputError, match=r"experiments\.csv does not exist"):
        FlexibilityEstimator.prepare(section_in(tmp_path), ZONE)


@pytest.mark.parametrize(("text", "celsius"), [("2 degF", 10 / 9), ("2°F", 10 / 9), ("2 K", 2)])
def test_the_change_is_a_difference_of_temperature(tmp_path, text, celsius):
    section = section_in(tmp_path, setpoint={"change": text})
    assert section.setpoint.change == pytest.approx(celsius)


def test_alpha_may_be_infinite_and_weights_a_number(tmp_path):
    buildings = section_in(tmp_path, buildings={"alpha": math.inf, "weights": 5}).buildings
    assert (buildings.alpha, buildings.weights) == (math.inf, "5")


@pytest.mark.parametrize(
    "changes",
    [
        {"setpoint": {"change": 2}},
        {"setpoint": {"change": "2 kW"}},
        {"buildings": {"alpha": math.nan}},
        {"buildings": {"weights": 11}},
    ],
)
def test_bad_settings_are_refused(tmp_path, changes):
    with pytest.raises(ValidationError):
        section_in(tmp_path, **changes)
