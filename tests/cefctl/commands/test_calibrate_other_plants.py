"""Figures are recovered beside ice, steam and the site's own power, or the lack is named."""

import numpy as np
import pytest

import cefctl as api
from sim.campus.plants import DEMO_PLANTS

pytestmark = pytest.mark.slow

SHORT = {"step_minutes = 60": "horizon_hours = 24\nstep_minutes = 60"}
EUROS = {"USD": "EUR", 'units = "si"': 'currency = "EUR"\nunits = "si"'}
INVERTERS = """
[plant.solar]
capacity = "3 MW"
[[plant.batteries]]
name = "Bank-1"
capacity = "4 MWh"
max_rate = "1 MW"
"""


def sunny(rows):
    hour = rows["time"].str[11:13].astype(int)
    return rows.assign(solar_kw=2500 * np.maximum(np.sin((hour - 6) * np.pi / 13), 0))


@pytest.fixture
def calibrate(cefctl, demo_plant, tmp_path):
    def simulate(plant, truth, edits=None, **changes):
        edits, demo = SHORT | (edits or {}), DEMO_PLANTS[plant]
        files = demo_plant(plant, edits, **changes)
        true = demo_plant(plant, edits | truth, name="true", **changes).site
        window = files.site, files.data, demo.start, demo.end
        rows = api.simulate(*window, true_site=true, forecast="perfect").dispatch

        def fit(without="^$"):
            rows.drop(columns=rows.filter(regex=without)).to_csv(files.data)
            return cefctl("calibrate", *files.options, "--out", tmp_path / "out", "--json")

        return fit

    return simulate


def figures(outcome):
    return {figure["figure"]: figure["fitted"] for figure in outcome.json["figures"]}


def refusal(outcome):
    assert outcome.code == 2
    return outcome.err


def test_ice_beside_solar_power_and_a_battery(calibrate):
    fit = calibrate("ice", {"0.88 kW/ton": "1.0 kW/ton"}, more=INVERTERS, rows=sunny)
    truth = {"power of dual_duty": 0.68, "power of dual_duty_ice": 1.0, "power of base_load": 0.58}
    for without in ("^$", "solar_used"):
        assert figures(fit(without)) == pytest.approx(truth, rel=0.01)
    assert 'ice = { capacity = 0.7, power = "' in fit().json["site_lines"]
    assert "cannot tell when dual_duty_ice ran" in refusal(fit("group_|ice_making"))
    assert "Add a column Bank-1_kwh" in refusal(fit("Bank-1_kwh"))
    assert "Add a column solar_kw" in refusal(fit("solar"))


def test_chillers_beside_a_turbine_and_absorbers(calibrate):
    fit = calibrate("cogeneration", {"0.62 kW/ton": "0.7 kW/ton"})
    for without in ("^$", "group_"):
        assert figures(fit(without))["power of chiller"] == pytest.approx(0.7, rel=0.01)
    assert 'capacity = "45 klb/h"' in fit().json["site_lines"]
    assert "Add a column generator_kw" in refusal(fit("generator|turbine"))
    assert "absorption_chiller_kw" in refusal(fit("absor"))


def test_a_heat_pump_beside_engines_that_export(calibrate):
    truth = {"cop = 2.2": "cop = 1.76", "cop = 3.1": "cop = 2.48", "cop = 3.8": "cop = 3.04"}
    fit = calibrate("district-heat", truth, EUROS)
    assert figures(fit())["power of heat_pump"] == pytest.approx(1 / 2.48, rel=0.01)
    assert fit().json["error_after_kw"] < fit().json["error_before_kw"] / 10


def test_a_site_without_machines_has_nothing_to_fit(cefctl, demo_plant, tmp_path):
    outcome = cefctl("calibrate", *demo_plant("solar-battery").options, "--out", tmp_path / "out")
    assert "nothing to fit" in refusal(outcome)
