from datetime import date
from pathlib import Path

import pytest

from adapters.mqtt.telemetry.sources import sources_by_topic
from adapters.site import parse_site
from controller.errors import InputError

PLANT = """
timezone = "UTC"
[[plant.chillers]]
capacity = "1 MW"
power = "0.2 kW/kW"
"""


def site(top="", tariff="", plant=""):
    return parse_site(f"{top}{PLANT}{plant}\n[tariff]\n{tariff}", Path("site.toml")).site


@pytest.mark.parametrize(
    ("currency", "word"), [("EUR", "EUR"), ("eur", "€"), ("CAD", "$"), ("THB", "THB")]
)
def test_sums_are_written_in_the_sites_currency(currency, word):
    found = site(
        f'currency = "{currency}"', f'gas_price = "22 {word}/MWh"', f'start_cost = "100 {word}"'
    )
    assert found.tariff.gas_price == pytest.approx(0.022)
    assert found.plant.groups[0].start_usd == 100
    assert found.units.of("price").label == f"{currency.upper()}/kWh"


def test_the_market_keys_reach_the_tariff():
    keys = 'export_price = "Market"\nprices_published = "13:00"\nreal_time = true'
    tariff = site(tariff=f'energy_price = "0.1 USD/kWh"\n{keys}').tariff
    assert (tariff.export_price, tariff.published_minute) == ("market", 780)
    assert tariff.is_real_time


def test_an_export_price_may_be_dated():
    dated = 'export_price = { 2025-01 = "30 USD/MWh", 2025-07 = "2 cent/kWh" }'
    changes = site(tariff=dated).tariff.export_price.changes
    assert dict(changes) == pytest.approx({date(2025, 1, 1): 0.03, date(2025, 7, 1): 0.02})


@pytest.mark.parametrize(
    ("top", "price", "per_mmbtu"),
    [
        ("", "0.6 USD/therm", 6),
        ("", "10.37 USD/Mcf", 10),
        ('gas_heating_value = "1.25 therm/Ccf"', "10 USD/Mcf", 8),
        ('gas_heating_value = "36 MJ/m3"', "0.5 USD/m³", 0.05 * 293.07107),
    ],
)
def test_gas_is_priced_by_heat_or_by_volume(top, price, per_mmbtu):
    assert site(top, f'gas_price = "{price}"').tariff.gas_price * 293.07107 == pytest.approx(
        per_mmbtu
    )


OWN = 'energy_price = "0.1 USD/kWh"\n'


@pytest.mark.parametrize(
    ("top", "tariff", "message"),
    [
        ('currency = "EUR"', 'gas_price = "5 $/MMBtu"', "gas_price: .* in USD.* is EUR.*5.40 EUR/"),
        ("", 'export_price = "5 EUR/MWh"', 'tariff.export_price: .*set currency = "EUR"'),
        ('currency = "euro"', "", "currency: .* not a three-letter"),
        ('currency = "EUR"', 'urdb = "rate.json"', "a rate record is in USD"),
        ("", 'export_price = "spot"', 'tariff.export_price: "spot" is neither a price'),
        ("", "export_price = 0.03", "tariff.export_price: 0.03 needs a unit"),
        ("", OWN + "real_time = true", "real_time is about market prices"),
        ("", OWN + 'prices_published = "00:00"', "prices_published is about market prices"),
        ("", 'energy_price = "1 USD/m3"', "measures something else"),
        ("", 'gas_price = "1 USD/kg"', "measures something else"),
    ],
)
def test_contradictions_are_refused(top, tariff, message):
    with pytest.raises(InputError, match=message):
        site(top, tariff)


GAS = 'gas_price = "5 USD/MMBtu"'


def boiler(capacity):
    return f'[[plant.boilers]]\ncapacity = "{capacity}"\nefficiency = 0.8'


@pytest.mark.parametrize(
    ("top", "capacity", "kw"),
    [
        ("", "40 klb/h", 40 * 293.07107),
        ('steam_heat = "1200 Btu/lb"', "40,000 lb/h", 48 * 293.07107),
        ('steam_heat = "2160 kJ/kg"', "10 t/h", 6000),
    ],
)
def test_a_boiler_may_be_rated_in_steam(top, capacity, kw):
    assert site(top, GAS, boiler(capacity)).plant.groups[-1].machine_kw == pytest.approx(kw)


def test_a_chiller_is_not_rated_in_steam():
    with pytest.raises(InputError, match=r'chillers\[2\].capacity: "t/h" measures something else'):
        site(plant='[[plant.chillers]]\nname = "b"\ncapacity = "900 t/h"\npower = "0.2 kW/kW"')


def test_telemetry_follows_the_sites_steam_and_currency():
    points = """
    [telemetry.points]
    steam = { unit = "t/h", max = "20 t/h" }
    heating = { unit = "kg", counter = true }
    price = { unit = "EUR/MWh" }
    """
    top = 'currency = "EUR"\nsteam_heat = "2160 kJ/kg"'
    config = parse_site(top + PLANT + points, Path("site.toml"))
    sources = sources_by_topic(config)
    scales = [sources[f"cef/telemetry/{p}"][0].scale for p in ("steam", "heating", "price")]
    assert scales == pytest.approx([600, 0.6, 0.001])
    assert config.telemetry.of("steam").limits("steam", config.site.units)[1] == pytest.approx(12e3)
    with pytest.raises(InputError, match=r"cooling.*measures something else"):
        parse_site(top + PLANT + points.replace("steam =", "cooling ="), Path("site.toml"))


def test_unmet_load_stays_far_dearer_than_energy_in_yen():
    assert site('currency = "JPY"').control.unmet_price("cooling") > 10 * 25
    given = site('currency = "JPY"', '[control]\nunmet_cooling_price = "90 JPY/kWh"')
    assert given.control.unmet_price("cooling") == 90
