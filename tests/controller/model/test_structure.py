"""A compiled model is reused for new prices, and never for another plant."""

from dataclasses import replace

import pytest

from controller.model import schedule
from controller.policy.base_problem import base_problem
from tests.support.small_plants import machines, scenario_of, small_site, tank

ELECTRODE = machines("electrode", "boiler", 1, 2000.0, 1.0)
BOILER = machines("boiler", "boiler", 1, 2000.0, 0.0, gas=1.0, start_usd=1.0)
SITE = small_site(ELECTRODE, BOILER, hot=tank(0, capacity=100))


def problem_of(site):
    context = scenario_of(site, 2, heating=1000, price=0.1).with_perfect_foresight()
    return base_problem(replace(context, last_running={}, last_output_kw={"boiler": 0.0}))


@pytest.mark.parametrize(
    "site",
    [
        replace(SITE, tariff=replace(SITE.tariff, gas_price=0.2)),
        replace(
            SITE, plant=replace(SITE.plant, groups=(ELECTRODE, replace(BOILER, start_usd=900)))
        ),
        SITE.with_control(smoothing=100.0),
    ],
    ids=["gas", "starts", "smoothing"],
)
def test_every_price_is_a_parameter(site):
    scheduler = schedule.Scheduler()
    before, after = (scheduler.solve(problem_of(s))[0].output_kw["boiler"][0] for s in (SITE, site))
    assert schedule.structure(problem_of(site)) == schedule.structure(problem_of(SITE))
    assert before == pytest.approx(1000, abs=101)
    assert after < 10


def test_another_tank_is_compiled_anew():
    scheduler, larger = schedule.Scheduler(), small_site(ELECTRODE, BOILER, hot=tank(2000))
    scheduler.solve(problem_of(SITE))
    plan, _ = scheduler.solve(problem_of(larger))
    assert plan.discharge_kw["hot_tank"] == pytest.approx([1000, 1000], abs=1)
