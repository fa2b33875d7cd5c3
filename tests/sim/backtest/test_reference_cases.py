from dataclasses import replace

import pytest
from pytest import approx

from controller.site import Timer
from sim.backtest.references import ReferenceCases
from sim.backtest.runs import optimal_run
from sim.backtest.score import score
from sim.backtest.timer_run import timer_dispatch
from tests.support.small_plants import chillers, machines, scenario_of, small_site, tank

RECOVERY = machines("hrc", "hrc", 1, 1000.0, 0.4, heat=1.4)
BOILER = machines("boiler", "boiler", 1, 2000.0, 0.0, gas=1.2)
ELECTRODE = machines("electrode", "boiler", 1, 2000.0, 1.0)


@pytest.mark.parametrize(
    ("groups", "demand", "price"),
    [
        ((ELECTRODE, BOILER), 0, [0.02, 0.3]),
        # Neither a few cheap hours nor a cheap mean are worth this peak.
        ((ELECTRODE, BOILER), 30, [0.02, 0.03]),
        ((chillers(), RECOVERY, BOILER), 0, [0.1, 0.9]),
    ],
)
def test_a_plant_without_tanks_has_no_saving_against_no_storage(groups, demand, price):
    site = small_site(*groups, demand=demand)
    references = ReferenceCases(scenario_of(site, 24, heating=1000, price=price))
    assert references.no_storage.net_usd == approx(references.optimum.net_usd, abs=0.5)


def test_no_storage_says_what_machines_it_was_given_and_what_load_it_lost():
    site = small_site(chillers(1), RECOVERY, cold=tank(5000))
    run = optimal_run(scenario_of(site, 2, cooling=[2300, 100], heating=1400))
    assert run.references.no_storage.unmet_kwh == approx({"cooling": 0, "heating": 1260})
    notes = " ".join(run.notes)
    assert "“No storage” needs 300 kW more cooling capacity" in notes
    assert "“No storage” leaves 1,260 kWh of heating unmet" in notes


def test_draining_the_hot_tank_saves_nothing():
    site = small_site(BOILER, hot=tank(10_000), timer=Timer(0, 10 * 60, 1.0))
    scenario = scenario_of(site, 10, heating=1000)
    drained = score(scenario, timer_dispatch(scenario))
    assert (drained.total("gas_usd"), drained.refill_usd) == approx((0, 10_000 * 1.2 * 0.05))
    assert drained.net_usd == approx(ReferenceCases(scenario).no_storage.net_usd)


@pytest.mark.parametrize(("end_kwh", "usd_per_kwh"), [(4000, 0.06), (6000, 0)])
def test_lost_heat_costs_gas_and_surplus_recovered_heat_earns_nothing(end_kwh, usd_per_kwh):
    scenario = scenario_of(small_site(chillers(), RECOVERY, BOILER, hot=tank(5000)), 1)
    dispatch = replace(timer_dispatch(scenario), level_kwh={"hot_tank": [end_kwh]})
    assert score(scenario, dispatch).refill_usd == approx((5000 - end_kwh) * usd_per_kwh)


@pytest.mark.parametrize(("load_kw", "usd_per_kwh"), [(500, 0.03), ([500, 1100], 0.1)])
def test_lost_heat_is_priced_at_the_machine_that_the_peak_load_needs(load_kw, usd_per_kwh):
    pump = machines("pump", "boiler", 1, 1000.0, 0.3)
    scenario = scenario_of(small_site(ELECTRODE, pump, hot=tank(5000)), 2, heating=load_kw)
    dispatch = replace(timer_dispatch(scenario), level_kwh={"hot_tank": [4000]})
    assert score(scenario, dispatch).refill_usd == approx(1000 * usd_per_kwh)


def test_the_timer_does_not_fill_a_tank_that_it_would_never_draw():
    site = small_site(chillers(), RECOVERY, BOILER, hot=tank(5000))
    assert timer_dispatch(scenario_of(site, 24, heating=700)).level_kwh["hot_tank"] == approx(5000)


def test_the_timer_draws_and_refills_the_hot_tank():
    site = small_site(BOILER, hot=tank(10_000), timer=Timer(depth=0.6))
    done = timer_dispatch(scenario_of(site, 24, heating=1000))
    assert done.output_kw["boiler"] == approx([1000] * 10 + [400] * 10 + [1000 + 6000 / 14] * 4)
