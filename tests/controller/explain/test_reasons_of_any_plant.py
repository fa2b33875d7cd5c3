"""What the sentence says of batteries, generators, solar power, ice and absorbers."""

import pytest

from tests.support.small_plants import battery, case_of, engine, ice_plant, run_steps, table, tariff

GAS = tariff(gas_price="0.04 USD/kWh")
PEAK = tariff(demand_charge="20 USD/kW")
EXPORT = tariff(export_price="0.03 USD/kWh")
SOLAR = table("solar", capacity="100 kW")
NO_EXPORT = table("grid", export_limit="0 kW")
BOILER = table("boilers", capacity="5 MW", efficiency=0.8)
ENGINE = GAS + engine(min_load=0.5)
ABSORBER = (
    GAS
    + engine(heat="1 kW/kW", network="steam", rejects_heat=True)
    + table("boilers", capacity="5 MW", efficiency=0.8, network="steam")
    + table("absorption_chillers", name="absorber", capacity="1 MW", cop=1.0, network="steam")
    + table("chillers", capacity="1 MW", power="0.2 kW/kW")
)


def day(*first):
    """The last value holds for the rest of the day."""
    return [*first, *[first[-1]] * (24 - len(first))]


CASES = {
    "stores solar": (
        EXPORT + SOLAR + battery(name="east", initial_level=0),
        {"electric": 20, "solar": day(20, 60, 0)},
        "kW into the east battery, because the surplus solar power would otherwise be "
        "exported at 0.030 USD/kWh",
    ),
    "makes room": (
        EXPORT + SOLAR + battery(),
        {"electric": 20, "solar": day(0, 0, 100)},
        "power costs 0.100 USD/kWh now, and surplus solar power will refill it from 02:00",
    ),
    "holds the peak": (
        PEAK + battery(),
        {"electric": day(100, 200, 100)},
        "Draw 50.0 kW from the battery, because without it the grid could pass the planned peak of "
        "150 kW",
    ),
    "holds the import limit": (
        battery() + table("grid", import_limit="170 kW"),
        {"electric": day(100, 200, 100)},
        "Draw 30.0 kW from the battery, because without it the grid would pass the import limit",
    ),
    "trades": (
        battery(),
        {"electric": 100, "price": day(0.1, 0.5, 0.1)},
        "power costs 0.500 USD/kWh now against 0.100 on average while the battery refills",
    ),
    "curtails": (
        SOLAR,
        {"electric": 20, "solar": 100, "price": -0.05},
        "Curtail solar to 0.0 kW, because power costs -0.050 USD/kWh now",
    ),
    "starts for the price": (
        ENGINE,
        {"electric": 2000, "price": day(0.05, 0.2)},
        "Start engine 1 at 100%, because generated power is worth 0.200 USD/kWh now and costs "
        "0.100 to make",
    ),
    "keeps running": (
        ENGINE,
        {"electric": 2000, "price": 0.2},
        "Run engine 1 at 100%, because generated power is worth 0.200",
    ),
    "stops for the export price": (
        EXPORT + ENGINE,
        {"electric": day(2000, 0), "price": 0.2},
        "Stop engine 1, because generated power is worth 0.030 USD/kWh now and costs 0.100",
    ),
    "stops for the export limit": (
        ENGINE + NO_EXPORT,
        {"electric": day(2000, 300), "price": 0.2},
        "Stop engine 1, because the ban on export leaves too little use for generated power",
    ),
    "starts for the peak": (
        PEAK + ENGINE,
        {"electric": day(1000, 2000, 1000), "price": 0.05},
        "because with less generation the grid could pass the month's peak so far of 1,000 kW",
    ),
    "starts for two causes": (
        tariff(demand_charge="200 USD/kW") + ENGINE + NO_EXPORT,
        {"electric": day(300, 2000), "price": 0.2},
        "because generated power is worth 0.200 USD/kWh now and costs 0.100 to make, and with less",
    ),
    "starts for the import limit": (
        ENGINE + table("grid", import_limit="1200 kW"),
        {"electric": day(1000, 2000), "price": 0.05},
        "Start engine 1 at 80%, because with less generation the grid would pass the import limit",
    ),
    "starts for its heat": (
        GAS + engine(min_load=0.5, heat="1 kW/kW") + BOILER,
        {"electric": 2000, "heating": day(0, 1000), "price": 0.08},
        "Start engine 1 at 100%, because the generators' heat is needed, though generated power",
    ),
    "makes ice": (
        ice_plant(initial_level=0),
        {"cooling": day(500, 500, 500, 1500), "price": day(0.02, 0.02, 0.02, 0.3)},
        "Make ice with chiller 1 and 2 at 100%, and put 700 kW into the ice tank, because power "
        "costs 0.020 USD/kWh now against 0.300",
    ),
    "uses surplus steam": (
        ABSORBER,
        {"electric": 2000, "cooling": 500, "steam": day(1000, 400), "price": 0.15},
        "for absorber 1 because the generators make more steam than the steam load needs",
    ),
}


@pytest.mark.parametrize(("text", "series", "said"), CASES.values(), ids=CASES)
def test_the_second_hour_names_its_cause(text, series, said):
    decisions, _ = run_steps(case_of(text, 2, **series))
    sentence = decisions[1].advice.explanation.text
    assert said in sentence
    assert "tank" not in sentence or "tank" in text or "with no tank" in sentence
