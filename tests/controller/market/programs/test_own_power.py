"""Programmes, flexibility and bids at sites that have power of their own, and no thermal plant."""

from dataclasses import replace

import pytest
from pytest import approx

from controller.market.programs.cbp.program import Cbp
from controller.market.programs.cbp.settlement import bids_among
from controller.market.programs.coincident_peak.program import CoincidentPeak
from controller.market.programs.critical_peak.program import CriticalPeak
from controller.market.programs.emergency.program import Emergency
from controller.market.programs.events import Event
from controller.market.programs.firm_service.program import FirmService
from controller.studies.plant_flexibility import PlantFlexibility
from sim.backtest.score import score
from tests.controller.market.programs.test_plans import system_days
from tests.support.small_plants import (
    at,
    battery,
    case_of,
    engine,
    run_steps,
    site_of,
    table,
    tariff,
)

SOLAR = table("solar", capacity="200 kW")
BATTERY = battery(capacity="200 kWh", wear_cost="0.01 USD/kWh")
ENGINE = tariff(gas_price="0.08 USD/kWh") + engine(capacity="50 kW", min_load=0.5)
# The site exports 60 kW by day.
SERIES = {"electric": 40, "solar": [0] * 8 + [100] * 10 + [0] * 6}
BID = Cbp({7: 20.0}, {"2025-07": 45.0}, raise_baseline=False)


@pytest.mark.parametrize("text", [BATTERY + SOLAR, ENGINE + SOLAR], ids=["battery", "engine"])
@pytest.mark.parametrize(
    "program",
    [
        BID,
        replace(BID, raise_baseline=True),
        Emergency(2.0, name="emergency"),
        CriticalPeak(1.0, name="cpp"),
    ],
    ids=["cbp", "raised baseline", "emergency", "critical peak"],
)
def test_a_site_that_exports_sheds_by_exporting_more(text, program):
    case = case_of(text, 18, events=(Event("one", at(14), at(17), program.name),), **SERIES)
    case = replace(case, site=replace(case.site, programs=(program,)))
    decisions, done = run_steps(case)
    assert done.grid_kw[14:17].max() <= -60 - 44
    assert "event" in decisions[14].advice.explanation.reason
    if isinstance(program, Cbp):
        (bid,) = bids_among(score(case, done).settlements)
        assert [hour.ratio >= 1 for hour in bid.hours] == [True] * 3
    elif isinstance(program, Emergency):
        assert score(case, done).programs_usd == approx(3 * 50 * 2.0, rel=0.01)


@pytest.mark.parametrize("text", [BATTERY, ENGINE], ids=["battery", "engine"])
def test_a_firm_service_level_is_held(text):
    case = case_of(text, 18, events=(Event("one", at(14), at(17), "bip"),), electric=100)
    case = replace(case, site=replace(case.site, programs=(FirmService(60.0, 6.0, name="bip"),)))
    assert run_steps(case)[1].grid_kw[14:17].max() <= 60.1


@pytest.mark.parametrize("text", [BATTERY, ENGINE], ids=["battery", "engine"])
def test_a_likely_system_peak_is_shed_for(text):
    load = system_days(0.9, 1.2, 0.9)
    case = case_of(text, 42, electric=40, system=load, system_forecast=load)
    case = replace(case, site=replace(case.site, programs=(CoincidentPeak(15.0, name="4cp"),)))
    assert run_steps(case)[1].grid_kw[24 + 16] == approx(-10, abs=0.1)


@pytest.mark.parametrize(("bid_kw", "is_warned"), [(140, False), (160, True)])
def test_a_bid_is_checked_against_batteries_and_generators_but_not_solar(bid_kw, is_warned):
    # The engine gives 50 kW, and the battery goes from taking 50 to giving 50.
    program = replace(BID, nominations={"2025-07": bid_kw})
    cautions = dict(program.cautions(site_of(ENGINE + BATTERY + SOLAR).plant))
    assert ("nomination_too_high" in cautions) == is_warned


def shift_kw(text, direction, hours, **series):
    decision = run_steps(case_of(text, 1, **{"electric": 100} | series))[0][0]
    return PlantFlexibility().shift(decision, direction, hours).kw


def test_a_battery_sheds_its_rate_or_its_charge():
    # It holds 100 kWh, of which 90 reach the meter.
    assert shift_kw(BATTERY, -1, 1) == approx(50, abs=0.1)
    assert shift_kw(BATTERY, -1, 4) == approx(22.5, abs=0.1)


def test_a_full_battery_cannot_raise_the_load():
    text = battery(initial_level=1)
    assert shift_kw(text, 1, 1, price=[0.1] + [0.2] * 23) == approx(0, abs=0.1)


def test_a_generator_sheds_as_far_as_the_export_limit():
    assert shift_kw(ENGINE, -1, 2) == approx(50, abs=0.1)
    assert shift_kw(ENGINE + table("grid", export_limit="0 kW"), -1, 2, electric=30) == approx(
        30, abs=0.1
    )


def test_a_generator_sheds_nothing_if_its_minimum_load_has_nowhere_to_go():
    assert shift_kw(ENGINE + table("grid", export_limit="0 kW"), -1, 2, electric=20) == 0


def test_solar_power_can_raise_the_load_but_not_shed_it():
    assert shift_kw(SOLAR, 1, 1, solar=80) == approx(80, abs=0.1)
    assert shift_kw(SOLAR, -1, 1, solar=80) == 0
