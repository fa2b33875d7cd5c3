"""`check` on the optional keys of the machines, as `init` shows them."""

import re

import pytest

KEYS = "plant]|standing_power|start_cost|auxiliaries|part_load|\\w*wet_bulb|rejects_heat"


@pytest.fixture
def warnings(cefctl, tmp_path):
    def check(old="", new="", *options, units="us"):
        path = tmp_path / "site.toml"
        cefctl("init", "--out", path, "--timezone", "America/Los_Angeles", "--units", units)
        path.write_text(
            re.sub(rf"(?m)^# (?=\[?(?:{KEYS}))", "", path.read_text()).replace(old, new)
        )
        findings = cefctl("check", "--site", path, "--json", *options).json["findings"]
        return " ".join(found["message"] for found in findings if found["level"] != "ok")

    return check


@pytest.mark.parametrize("units", ["us", "si"])
def test_the_templates_examples_are_plausible(warnings, units):
    assert warnings(units=units) == ""


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"120 kW"', '"120 MW"', "auxiliaries"),
        ('"150 kW"', '"150 MW"', "standing_power"),
        ("50 USD", "50000 USD", "start_cost"),
        ("1.2 %/degF", "1.2 /degF", "power_rise_wet_bulb"),
        ("0.5 %/degF", "0.5 /degF", "capacity_fall_wet_bulb"),
        ("68 degF", "68 degC", "rated_wet_bulb"),
        ("0.55 kW/ton", "0.2 kW/ton", "part_load"),
        ("start_cost", 'power_rise = "1 %/degF"\nstart_cost', "they add up"),
    ],
)
def test_an_implausible_figure_is_named(warnings, old, new, expected):
    assert expected in warnings(old, new)


def test_wet_bulb_figures_need_a_wet_bulb_column(warnings, campus):
    assert "Add a column such as wet_bulb_f" in warnings("", "", "--data", campus / "history.csv")
