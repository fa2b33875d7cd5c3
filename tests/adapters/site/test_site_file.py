from datetime import date

import pytest

from adapters.site import load_site
from controller.errors import InputError
from controller.market.programs.cbp.program import Cbp
from controller.units import KW_PER_TON
from sim.campus.generated import SITE_TOML

SMALLEST = 'timezone = "UTC"\n[[plant.chillers]]\ncapacity = "1 MW"\npower = "0.2 kW/kW"\n'


@pytest.fixture
def load(tmp_path):
    def site_of(text, encoding="utf-8"):
        (tmp_path / "site.toml").write_bytes(text.encode(encoding))
        return load_site(tmp_path / "site.toml").site

    return site_of


def test_the_stanford_file_loads_as_it_stands(stanford):
    site = load_site(stanford / "site.toml").site
    chiller, recovery, _ = site.plant.groups
    assert chiller.capacity_kw == pytest.approx(12_000 * 3.51685, rel=1e-5)
    assert recovery.supplies("heating") == pytest.approx(0.0164 / 0.012)
    cycles = (site.tariff.cycles.of(m, site.timezone) for m in ("2015-06", "2016-07", "2016-08"))
    rates = [site.tariff.demand_charges[0].price(cycle) for cycle in cycles]
    assert rates == pytest.approx([0, 7.40, 7.39])
    assert (site.program(Cbp).nomination("2016-07"), site.program(Cbp).notice.minute) == (5000, 960)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_it_loads_as_windows_editors_save_it(load, encoding):
    text = 'name = "Zürich"\n' + SMALLEST
    assert load(text.replace("\n", "\r\n"), encoding) == load(text)


@pytest.mark.parametrize("written", ["3000 ton", "3,000 tons", "36 MMBtu/h", "10.55056 MW"])
def test_a_quantity_may_be_in_any_fitting_unit(load, written):
    site = load(SMALLEST.replace("1 MW", written))
    assert site.plant.groups[0].machine_kw == pytest.approx(3000 * KW_PER_TON, rel=1e-6)


def test_the_programmes_rules_are_configuration(load):
    rules = """[cbp]
    program_hours = ["13:00", "21:00"]
    holidays = ["Labor Day", 2025-07-07, "2025-07-08"]
    payment = [{share = 0}, {from_ratio = 0.5, slope = 1}, {from_ratio = 1, share = 1}]
    """
    program = load(SMALLEST + rules).program(Cbp)
    assert (program.assumed_hours, program.cliff_ratio, program.full_ratio) == ((16, 20), 0.5, 1)
    assert [date(2025, 7, day) in program.baseline.workdays for day in (4, 7, 8)] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('capacity = "2000', 'capacty = "2000', r'chillers\[1\].capacty: unknown.*"capacity"\?$'),
        ('"2000 ton"', '"2000 kWh"', r'capacity: "kWh" measures something else.*3000 ton'),
        ('"2000 ton"', '"2000 tonnage"', "not a unit"),
        ('"2000 ton"', "2000", "needs a unit"),
        ('"0.55 kW/ton"', '"0,55 kW/ton"', "decimal point"),
        ('"2000 ton"', '"-2000 ton"', "greater than 0"),
        ("count = 3", "count = true", r"count: it must be a valid integer"),
        ("efficiency = 0.84", "efficiency = 84", "efficiency: it must be less"),
        ('max_rate = "9000 ton"', 'max_rate = "9 MW"\nmin_level = 0.96', "min_level must be below"),
        ("America/Los_Angeles", "Pacific Time", "not a time zone"),
        ("[[plant.boilers]]", "[plant.boilers]", "double brackets"),
        ('name = "hrc"', 'name = "chiller"', "own name"),
        ('gas_price = "8 USD/MMBtu"', "", "needs gas_price"),
        ('jul = "16 USD/kW"', "", "capacity_price needs jul"),
        ('"2025-07"', '"July"', "not a month"),
        ("[cbp]", '[cbp]\nnotice = "4pm"', "not a time of day"),
        ("[tariff]", "[tariff", r"not valid TOML.*line \d+"),
    ],
)
def test_a_mistake_is_named(load, old, new, message):
    assert old in SITE_TOML
    with pytest.raises(InputError, match=f"site.toml.*{message}"):
        load(SITE_TOML.replace(old, new, 1))
