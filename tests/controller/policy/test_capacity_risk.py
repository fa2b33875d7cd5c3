import pytest

from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event
from controller.plant.availability import Override
from sim.backtest.forecast_choice import ForecastChoice
from tests.support.small_plants import at, chillers, run_steps, scenario_of, small_site, tank

PROGRAM = Cbp({7: 0.5}, {"2025-07": 400.0}, raise_baseline=False)


def left_after_an_event(site, overrides):
    """With a steady load that two chillers could only just serve."""
    scenario = scenario_of(site, 4, (Event("e", at(0), at(4)),), overrides, cooling=2000)
    return run_steps(scenario, ForecastChoice("martingale", 0.5))[1].level_kwh["cold_tank"][-1]


@pytest.mark.parametrize("limit", ["none", "a chiller out"])
def test_the_tank_is_spent_on_an_event_only_if_the_machines_could_keep_up_afterwards(limit):
    site = small_site(chillers(), cold=tank(6000), programs=(PROGRAM,), demand=2)
    out = (Override("chiller 1", "out_of_service", at(0), at(99)),) * (limit == "a chiller out")
    careful, careless = (
        left_after_an_event(site.with_control(accepted_risk=risk), out) for risk in (0.05, 1.0)
    )
    assert (careful > careless + 200) == (limit != "none"), (careful, careless)
