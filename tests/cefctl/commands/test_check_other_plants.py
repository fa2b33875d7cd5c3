"""`init` and `check` on plants with generators, steam, ice, solar power and batteries."""

import pytest

from sim.campus.plants import DEMO_PLANTS


@pytest.fixture
def warnings(cefctl, demo_plant):
    def check(*arguments, **keywords):
        outcome = cefctl("check", *demo_plant(*arguments, **keywords).options, "--json")
        return [
            f"{f['check']}: {f['message']}" for f in outcome.json["findings"] if f["level"] != "ok"
        ]

    return check


def scaled(**multiples):
    return lambda rows: rows.assign(**{name: m * rows[name] for name, m in multiples.items()})


@pytest.mark.parametrize("units", ["us", "si"])
@pytest.mark.parametrize("plant", DEMO_PLANTS)
def test_each_starter_file_suits_its_demos_history(cefctl, demo_plant, tmp_path, plant, units):
    site = tmp_path / "starter.toml"
    options = "--plant", plant, "--units", units, "--timezone", "America/Los_Angeles"
    assert cefctl("init", "--out", site, *options).code == 0
    outcome = cefctl("check", "--site", site, "--data", demo_plant(plant).data, "--strict")
    assert outcome.code == 0, outcome.out


def test_only_the_campus_can_be_cooling_only(cefctl, tmp_path):
    outcome = cefctl("init", "--out", tmp_path / "s.toml", "--plant", "ice", "--cooling-only")
    assert (outcome.code, "contradict" in outcome.err) == (2, True)


def test_the_equipment_is_described(cefctl, demo_plant):
    shown = cefctl("check", "--site", demo_plant("cogeneration").site).out
    assert "turbine: 1 x 7,500 kW of electricity and 32.2 MMBtu/h of steam, from gas" in shown
    assert "absorber: 2 x 1,000 ton of cooling, from steam" in shown


SECOND_TANK = '[[plant.hot_tank]]\ncapacity = "10 MWh"\nmax_rate = "10 MW"\n'
WITHOUT_TANK = {'[plant.hot_tank]\ncapacity = "160 MWh"\nmax_rate = "20 MW"': ""}


@pytest.mark.parametrize(
    ("plant", "changes", "expected"),
    [
        ("solar-battery", {"edits": {'"1500 kWh"': '"1500 MWh"'}}, "unit_mix_up: The capacity"),
        ("solar-battery", {"edits": {"25 USD/MWh": "25 USD/kWh"}}, "unit_mix_up: The wear_cost"),
        ("solar-battery", {"edits": {'"750 kW"': '"400 kW"'}}, "solar_capacity"),
        (
            "solar-battery",
            {"rows": lambda rows: rows.assign(solar_kw=rows["solar_kw"].shift(8).fillna(0))},
            "solar_at_night",
        ),
        (
            "solar-battery",
            {
                "edits": {'# import_limit = "600': 'import_limit = "600'},
                "rows": scaled(electric_kw=5),
            },
            "import_limit",
        ),
        ("ice", {"rows": lambda rows: rows.assign(solar_kw=rows["electric_kw"])}, "unused_solar"),
        ("ice", {"rows": scaled(cooling_ton=1.4)}, "tank_runs_dry"),
        ("ice", {"rows": scaled(cooling_ton=1.6)}, "peak_above_capacity"),
        ("cogeneration", {"edits": {'"7.5 MW"': '"30 MW"'}}, "generator_too_large"),
        ("cogeneration", {"edits": {'heat = "4.3': '# heat = "4.3'}}, "no_heat_recovery"),
        ("cogeneration", {"edits": {'"35 MMBtu/h"': '"9 MMBtu/h"'}}, "peak_above_capacity"),
        (
            "district-heat",
            {"edits": {"[plant.hot_tank]": "[[plant.hot_tank]]"}, "more": SECOND_TANK},
            "unlike_tanks",
        ),
        (
            "district-heat",
            {"edits": WITHOUT_TANK, "rows": scaled(heating_kw=0.07)},
            "heat_has_no_use",
        ),
    ],
)
def test_an_unlikely_figure_gets_one_warning(warnings, plant, changes, expected):
    [found] = warnings(plant, **changes)
    assert found.startswith(expected)


def test_ice_that_melts_slowly_when_low_falls_short(warnings):
    hot = scaled(cooling_ton=1.22)
    assert warnings("ice", {'"1500 ton"': '"4500 ton"'}, rows=hot) == []
    [found] = warnings("ice", {'"1500 ton"': '"0 ton"', '"4500 ton"': '"2500 ton"'}, rows=hot)
    assert found.startswith("tank_runs_dry")


def test_absorbers_count_only_as_far_as_there_is_steam_for_them(warnings):
    edits = {
        '"2000 ton"': '"1250 ton"',
        '"1000 ton"': '"2000 ton"',
        '"24000 ton*h"': '"2000 ton*h"',
    }
    assert warnings("cogeneration", edits) == []
    [found] = warnings("cogeneration", edits | {'"45 klb/h"': '"5 klb/h"'})
    assert "The cooling load stays above" in found


def test_a_grid_meter_may_run_backwards(warnings):
    def net(rows):
        return rows.assign(grid_kw=rows["electric_kw"] - 2 * rows["solar_kw"] - 50)

    assert warnings("solar-battery", rows=net) == []


def test_a_small_constant_load_and_a_coarse_meter_are_not_frozen(warnings):
    def coarse(rows):
        heat = rows["heating_kw"].round(-3)
        heat.iloc[50:60] = heat.iloc[50]
        return rows.assign(heating_kw=heat)

    assert warnings("ice", rows=lambda rows: rows.assign(electric_kw=100)) == []
    assert warnings("district-heat", rows=coarse) == []
    assert "frozen" in warnings("ice", rows=lambda rows: rows.assign(electric_kw=3000))[0]


NO_EXCHANGER = {'[[plant.heat_exchangers]]\nname = "exchanger"\ncapacity = "35 MMBtu/h"': ""}


@pytest.mark.parametrize(
    ("plant", "changes", "message"),
    [
        ("cogeneration", {"edits": NO_EXCHANGER}, "supply steam and no heating. Add a boiler, or"),
        (
            "district-heat",
            {"rows": lambda rows: rows.assign(steam_kw=rows["heating_kw"])},
            'no steam. Give a boiler or a generator network = "steam"',
        ),
        (
            "district-heat",
            {"edits": {'name = "engine"': 'name = "engine"\nnetwork = "steam"'}},
            'the heat of "engine" can go nowhere',
        ),
    ],
)
def test_heat_on_the_wrong_network_is_refused(
    cefctl, demo_plant, tmp_path, plant, changes, message
):
    options = demo_plant(plant, **changes).options
    window = "--start", DEMO_PLANTS[plant].start, "--end", DEMO_PLANTS[plant].end
    for command in (["check"], ["optimize", *window, "--out", tmp_path / "out"]):
        outcome = cefctl(*command, *options)
        assert (outcome.code, message in outcome.err) == (2, True), outcome.err


def test_a_service_that_the_plant_leaves_to_others_is_only_a_warning(warnings):
    [found] = warnings("ice", rows=lambda rows: rows.assign(steam_kw=rows["cooling_ton"]))
    assert found.startswith("unserved_load")
