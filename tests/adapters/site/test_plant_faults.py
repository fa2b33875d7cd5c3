"""Equipment that cannot work is refused by name, with the remedy."""

from pathlib import Path

import pytest

from adapters.site import parse_site
from controller.errors import InputError

CHILLER = '[[plant.chillers]]\nname = "york"\ncapacity = "1 MW"\npower = "0.6 kW/ton"\n'
ICE_MODE = 'ice = { capacity = 0.7, power = "0.8 kW/ton" }\n'
BOILER = '[[plant.boilers]]\ncapacity = "1 MW"\nefficiency = 0.8\n'
STEAM = 'network = "steam"\n'
ENGINE = '[[plant.generators]]\ncapacity = "1 MW"\n'
EXCHANGER = '[[plant.heat_exchangers]]\ncapacity = "1 MW"\n'
ABSORBER = '[[plant.absorption_chillers]]\ncapacity = "1 MW"\ncop = 0.7\n'
HRC = '[[plant.heat_recovery_chillers]]\ncapacity = "1 MW"\npower = "0.3 kW/kW"\nheat = "3 kW/kW"\n'
SIZE = 'capacity = "4 MWh"\nmax_rate = "1 MW"\n'
ICE_TANK, HOT_TANK = f"[plant.ice_tank]\n{SIZE}", f"[plant.hot_tank]\n{SIZE}"


def battery(name="battery"):
    return f'[[plant.batteries]]\nname = "{name}"\n{SIZE}'


def load(text):
    return parse_site(f'timezone = "UTC"\ntariff.gas_price = "5 USD/MMBtu"\n{text}', Path("s.toml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CHILLER + ICE_TANK, "no chiller makes ice. Give one a key"),
        (CHILLER + ICE_MODE, r'"york" can make ice.*Add \[plant.ice_tank\]'),
        (CHILLER + ICE_MODE.replace("0.7", '"700 kW"'), r"ice.capacity: .*like 0.67"),
        (CHILLER + ICE_MODE + ICE_TANK + CHILLER.replace("york", "york_ice"), 'ice mode of "york"'),
        (BOILER + STEAM + HOT_TANK, "hot_tank, but no machine supplies heating.*heat_exchangers"),
        (battery() + f"[plant.cold_tank]\n{SIZE}", "cold_tank, but no machine supplies cooling"),
        (BOILER + EXCHANGER, '"heat_exchanger" runs on steam.*network = "steam"$'),
        (BOILER + STEAM + ABSORBER, "runs on heating.*correct its own network"),
        (BOILER + STEAM + EXCHANGER + "efficiency = 1.2", "energy from nothing"),
        (ENGINE + "efficiency = 38", r"generators\[1\].efficiency: .*as 0.85"),
        (ENGINE + 'efficiency = 0.8\nheat = "1 kW/kW"', "160% of its fuel"),
        (battery() + 'efficiency = "90 %"', r"batteries\[1\].efficiency: .*as 0.85"),
        (battery() + HRC, '"hrc" would make energy from nothing'),
        (CHILLER + battery("York"), 'battery "York" shares its name'),
        (CHILLER + battery("boiler"), 'battery "boiler" shares its name'),
        (battery("a") + battery("a_discharge"), 'battery "a_discharge" shares its name'),
        (battery("b-1") + battery("B_1"), 'battery "b-1" shares its name'),
        (battery("Solar"), "name of another point"),
        (battery("electricity"), "name of another point"),
        (CHILLER + '[plant.grid]\nimport_limit = "0 kW"', "import_limit is zero"),
        (CHILLER + '[plant.cold_tank]\ncapacity = "4 MWh"', r"plant.cold_tank.max_rate: this key"),
        (CHILLER + f"[plant.cold_tank]\n{SIZE}min_levl = 0", r'cold_tank.min_levl: .*"min_level"'),
        (CHILLER + f"[plant.cold_tank]\n{SIZE}min_level = 1", "plant.cold_tank: min_level must"),
        (
            CHILLER + f"[[plant.cold_tank]]\n{SIZE}" * 2 + "min_levl = 0",
            r'plant.cold_tank\[2\].min_levl: .*"min_level"',
        ),
        (CHILLER + ICE_MODE + f"[[plant.ice_tank]]\n{SIZE}", "ice_tank: .*only one.*total"),
        ('[[plant.solar]]\ncapacity = "1 MW"', "solar: .*only one.*total"),
    ],
)
def test_a_fault_is_named_with_its_remedy(text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    "text", [CHILLER + HOT_TANK, HRC, CHILLER + CHILLER.replace("york", "York")]
)
def test_what_earlier_releases_accepted_still_loads(text):
    assert load(text).site.plant.capacity_kw("cooling") >= 1000
