import numpy as np
import pytest

HOURS = np.arange(24 * 14)
NOISE = np.random.default_rng(0).uniform(size=len(HOURS))
SUN = np.maximum(np.sin(2 * np.pi * (HOURS % 24 - 6) / 24), 0).round(6) * (0.8 + 0.2 * NOISE)
STEAM = 30 + 5 * np.cos(2 * np.pi * HOURS / 24) + NOISE
HOT_WATER_SITE = """timezone = "UTC"
currency = "EUR"
steam_heat = "1200 Btu/lb"
plant.boilers = [{ capacity = "60 klb/h", efficiency = 0.8 }]
tariff.gas_price = "30 EUR/MWh"
"""


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.toml").write_text(HOT_WATER_SITE)
    return tmp_path / "site.toml"


def test_steam_and_solar_are_recognised(cefctl, export, imported):
    path = export(
        {
            "Plant Steam Flow (klb/hr)": STEAM,
            "Steam Pressure (psig)": 125 + NOISE,
            "PV Power (kW)": np.where(SUN > 0, 200 * SUN, -0.3),
            "Solar Radiation (W/m²)": np.where(SUN > 0, 900 * SUN, -2),
            "Utility (kW)": 40 + 10 * NOISE - 200 * SUN,
        }
    )
    maps = cefctl("import", path, "--timezone", "UTC", "--json").json["suggested_maps"]
    assert maps == [
        "steam=Plant Steam Flow (klb/hr):klb/h",
        "solar=PV Power (kW):kW",
        "grid=Utility (kW):kW",
        "irradiance=Solar Radiation (W/m²):W/m2",
    ]
    history, findings = imported(path, *(f"--map={text}" for text in maps))
    assert history["steam_mmbtu_h"].to_numpy() == pytest.approx(STEAM)
    assert history["solar_kw"].to_numpy() == pytest.approx(200 * SUN)
    assert history["grid_kw"].to_numpy() == pytest.approx(40 + 10 * NOISE - 200 * SUN)
    assert history["irradiance_w_m2"].notna().all()
    assert "at 1,000 Btu/lb" in findings["notes"][0]


def test_steam_is_the_heating_load_of_a_site_with_no_steam_network(cefctl, export, imported, site):
    path = export({"Steam (klb/h)": STEAM, "Day-ahead (EUR/MWh)": 50 + NOISE})
    maps = cefctl("import", path, "--site", site, "--json").json["suggested_maps"]
    assert maps == ["heating=Steam (klb/h):klb/h", "price=Day-ahead (EUR/MWh):EUR/MWh"]
    history, findings = imported(path, "--site", site, *(f"--map={text}" for text in maps))
    assert list(history) == ["heating_mmbtu_h", "price_eur_kwh"]
    assert history["heating_mmbtu_h"].to_numpy() == pytest.approx(1.2 * STEAM)
    assert not any("one for one" in note for note in findings["notes"])


def test_other_columns_named_steam_are_still_kept_as_extras(export, imported):
    path = export({"Load": STEAM, "P": 125 + NOISE})
    maps = "heating=Load:MMBtu/h", "steam_pressure=P", "solar=P"
    history, _ = imported(path, *(f"--map={text}" for text in maps))
    assert list(history) == ["heating_mmbtu_h", "steam_pressure", "solar_other"]


def test_a_process_value_is_not_solar(cefctl, export):
    path = export({"CHW_LOAD.PV (ton)": STEAM, "Roof PV output (kW)": 200 * SUN})
    maps = cefctl("import", path, "--timezone", "UTC", "--json").json["suggested_maps"]
    assert maps == ["cooling=CHW_LOAD.PV (ton):ton", "solar=Roof PV output (kW):kW"]
