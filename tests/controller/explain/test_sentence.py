from dataclasses import replace

import pytest

from controller.explain.words import amount, when
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event
from controller.plant.availability import Override
from controller.units import US
from sim.backtest.forecast_choice import ForecastChoice
from tests.support.small_plants import (
    LIMITS,
    ZONE,
    at,
    broken_solver,
    chillers,
    first_decision,
    machines,
    run_steps,
    scenario_of,
    small_site,
    tank,
)

PROGRAM = Cbp({7: 20.0}, {"2025-07": 280.0}, raise_baseline=False)
CHEAP_NOW = [0.1] * 4 + [0.2] * 4 + [0.15] * 16


def said(site, **scenario):
    return first_decision(site, **scenario).advice.explanation


def test_a_whole_sentence():
    told = said(small_site(chillers(), cold=tank(0)), price=CHEAP_NOW)
    assert told.text == (
        "Start chiller 1 to 3 at 100%, and put 1,500 kW into the cold tank, because power costs "
        "0.100 USD/kWh now against 0.200 on average while the tank empties from 04:00; "
        "next, stop chiller 1 to 3 at 04:00."
    )
    assert (told.reason, told.next_time) == ("cheap", at(4))


def test_it_speaks_in_the_sites_units():
    site = replace(small_site(chillers(), cold=tank(6000)), units=US)
    told = said(site, price=[0.3] * 4 + [0.1] * 20)
    assert told.now == "leave every machine off, and draw 427 ton from the cold tank"
    assert told.reason == "dear"


def test_the_peak_ahead_and_then_the_peak_now():
    site = small_site(chillers(), cold=tank(0), demand=10)
    electric = [1000] * 4 + [1400] * 4 + [1000] * 16
    decisions, _ = run_steps(scenario_of(site, 5, electric=electric))
    first, before, during = (decisions[hour].advice.explanation for hour in (0, 1, 4))
    assert first.why == "the cold tank is empty"
    assert before.why.startswith("from 04:00 the tank keeps the grid under the month's peak")
    assert during.why == "making more would take the grid past the month's peak so far of 1,500 kW"


def test_an_event_ahead_and_then_under_way():
    site = small_site(chillers(), cold=tank(0), programs=(PROGRAM,))
    cheap_first = [0.099] * 2 + [0.1] * 22
    scenario = scenario_of(site, 15, (Event("e", at(14), at(16)),), price=cheap_first)
    decisions, _ = run_steps(scenario)
    assert decisions[1].advice.explanation.why.startswith("the CBP event at 14:00 needs ")
    during = decisions[14].advice.explanation
    assert during.why.startswith("a CBP event runs until 16:00 and this delivers 10")


def test_an_event_that_cannot_be_met_is_owned_up_to():
    site = small_site(chillers(), cold=tank(5000, rate=700), programs=(PROGRAM,))
    decisions, _ = run_steps(scenario_of(site, 2, (Event("e", at(0), at(2)),)))
    why = decisions[1].advice.explanation.why
    assert why == "a CBP event runs until 02:00, though this delivers only 50% of the bid"


@pytest.mark.parametrize(
    ("level", "start", "reason", "why"),
    [
        (0, 0, "unmet_load", "the plant falls 500 kW short of the cooling load"),
        (5000, 0, "outage", "the load is more than the machines can make"),
        (0, 2, "outage", "the load at 02:00 will be more than the machines can make"),
    ],
)
def test_an_outage_is_named(level, start, reason, why):
    outage = (Override("chiller 2", "out_of_service", at(start), at(start + 2)),)
    told = said(small_site(chillers(), cold=tank(level)), overrides=outage, cooling=2500)
    assert (told.reason, told.why) == (reason, f"with chiller 2 out of service {why}")


def test_a_shortage_ahead():
    told = said(small_site(chillers(), cold=tank(0)), cooling=[2000] * 2 + [5500] * 2 + [2000] * 20)
    assert told.why == "the plan still runs short of cooling at 02:00"


def test_a_full_tank_and_an_empty_one():
    site, prices = small_site(chillers(), cold=tank(10_000)), [0.09, 0.1] + [0.2] * 22
    full = run_steps(scenario_of(site, 2, price=prices))[0][1].advice.explanation
    assert (full.now, full.why) == (
        "run chiller 1 and 2 at 75%, and hold the cold tank steady",
        "the tank is full",
    )
    empty = said(small_site(chillers(), cold=tank(0)), price=[0.3] + [0.1] * 23)
    assert empty.why == "the cold tank is empty"


def test_a_start_at_a_costly_hour_is_put_down_to_the_tank_and_not_to_the_price():
    site = small_site(chillers(), cold=tank(2100))
    decisions, _ = run_steps(scenario_of(site, 2, price=[0.07] + [0.065] * 3 + [0.062] * 20))
    told = decisions[1].advice.explanation
    assert told.now.startswith("start chiller") and "draw" in told.now
    assert told.why == "the cold tank is down to 6%"


def test_the_reserve():
    site = small_site(replace(chillers(1), machine_kw=1700), cold=tank(0))
    scenario = scenario_of(site, 2, price=[0.3] * 6 + [0.1] * 18)
    decisions, _ = run_steps(scenario, ForecastChoice("martingale", 0.5))
    told = decisions[1].advice.explanation
    assert told.why == "the tank is below its reserve against forecast error"


def test_a_forced_machine():
    site = small_site(chillers(**LIMITS), cold=tank(5000))
    forced = (Override("chiller 2", "forced_on", at(0), at(4)),)
    told = said(site, overrides=forced, cooling=100, price=[0.3] * 4 + [0.1] * 20)
    assert told.why == "an operator has forced chiller 2 on"


def test_a_plant_that_only_heats_speaks_of_the_hot_tank():
    boilers = machines("boiler", "boiler", 2, 1000.0, 1.0, heat=1.0)
    told = said(small_site(boilers, hot=tank(0)), cooling=0, heating=1000, price=CHEAP_NOW)
    assert told.now == "start boiler 1 and 2 at 100%, and put 1,000 kW into the hot tank"


def test_a_plant_without_tanks():
    assert said(small_site(chillers())).text == (
        "Start chiller 1 and 2 at 75%, because with no tank the machines must follow the load; "
        "no start or stop is planned before 23:00."
    )


def test_a_fallback_says_so():
    site = small_site(chillers(), cold=tank(5000))
    (decision,), _ = run_steps(scenario_of(site, 1), run_solver=broken_solver)
    told = decision.advice.explanation
    assert (told.reason, told.next, told.next_time) == ("fallback", "", None)
    assert told.text.startswith("Start chiller 1 and 2 at 8")


def test_times_and_amounts():
    times = [when(at(hour), at(1), ZONE) for hour in (14, 24, 26, 86, 200)]
    assert times == ["14:00", "midnight", "02:00 tomorrow", "14:00 on Thursday", "08:00 on 15 July"]
    assert [amount(US.grid, kw) for kw in (0, 4.26, 999.7, 33_549)] == [
        "0 kW",
        "4.3 kW",
        "1,000 kW",
        "33,500 kW",
    ]
