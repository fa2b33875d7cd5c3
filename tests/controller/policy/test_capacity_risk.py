from dataclasses import replace

import pytest

from controller.market.cbp.events import Event
from controller.market.cbp.program import Program
from controller.plant.availability import Override
from sim.backtest.forecast_choice import ForecastChoice
from tests.support.small_plants import at, chillers, run_steps, scenario_of, small_site, tank

PROGRAM = Program({7: 2.0}, {"2025-07": 400.0}, raise_baseline=False)


def first_step(site, overrides=()):
    """In an event, with a full day ahead that two chillers could only just serve."""
    events = (Event("e", at(0), at(4)),)
    scenario = scenario_of(site, 1, events, overrides, cooling=1950)
    return run_steps(scenario, ForecastChoice("martingale", 0.5))[0][0]


@pytest.mark.parametrize("limit", ["none", "a chiller out", "the cap"])
def test_the_tank_is_spent_on_an_event_only_if_the_machines_could_keep_up_afterwards(limit):
    program = replace(PROGRAM, peak_cap_kw=1470 if limit == "the cap" else None)
    site = small_site(chillers(), cold=tank(3000), cbp=program, demand=20)
    out = (Override("chiller 1", "out_of_service", at(0), at(99)),) * (limit == "a chiller out")
    decision = first_step(site, out)
    worth = sum(worth.prices[4] for worth in decision.case.tanks["cooling"].worths[1:])
    assert (worth > 0.1) == (limit != "none")
    assert (decision.advice.discharge_kw["cooling"] > 500) == (limit == "none")
