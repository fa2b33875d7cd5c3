"""Any plant in any state gets a plan that obeys physics, and so does the simulated plant."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.plant.loads import grid_load
from controller.plant.networks import THERMAL
from controller.plant.storage import Storage
from sim.backtest.forecast_choice import ForecastChoice
from sim.physics import Demand, respond
from tests.support.small_plants import machines, plant_of, run_steps, scenario_of, small_site

SLACK_KW = 0.5


def between(low, high):
    return st.integers(0, 40).map(lambda step: low + (high - low) * step / 40)


@st.composite
def groups(draw):
    kinds = draw(st.lists(st.sampled_from(["chiller", "hrc", "boiler"]), min_size=1, max_size=4))
    return tuple(
        machines(
            f"group {number}",
            kind,
            draw(st.integers(1, 3)),
            draw(between(200, 2000)),
            draw(between(0, 0.02) if kind == "boiler" else between(0.1, 0.5)),
            heat={"chiller": 0.0, "hrc": 1.35, "boiler": 1.0}[kind],
            gas=1.2 if kind == "boiler" else 0.0,
        )
        for number, kind in enumerate(kinds)
    )


@st.composite
def tanks(draw):
    """The level may lie outside the limits, as a measured one can."""
    size = draw(between(500, 20_000))
    level, loss = size * draw(between(0, 1)), draw(st.sampled_from([0.0, 0.02]))
    return Storage("", "", size, draw(between(100, 4000)), 0.1 * size, 0.9 * size, level, loss)


plants = st.builds(plant_of, groups(), st.none() | tanks(), st.none() | tanks())
loads = st.lists(between(0, 4000), min_size=1, max_size=6)


def assert_obeys_physics(plant, dispatch):
    hours = dispatch.timeline.step_hours
    for group in plant.groups:
        assert (dispatch.output_kw[group.name] >= -SLACK_KW).all()
        assert (dispatch.output_kw[group.name] <= group.capacity_kw + SLACK_KW).all()
    for side in plant.networks:
        load, unmet = dispatch.conditions.loads[side], dispatch.unmet_kw[side]
        made = sum(g.supplies(side) * dispatch.output_kw[g.name] for g in plant.groups)
        served = made + dispatch.discharge_kw.get(THERMAL[side].tanks[0], 0)
        assert served + unmet == pytest.approx(load, abs=SLACK_KW)
        assert ((unmet >= -SLACK_KW) & (unmet <= load + SLACK_KW)).all()
    for tank in plant.storage:
        level, flow = dispatch.level_kwh[tank.name], dispatch.discharge_kw[tank.name]
        before = [tank.after_standing(x, hours) for x in (tank.initial_kwh, *level[:-1])]
        # The model's loss is linear, so under the floor it is off by this much at most.
        slack = SLACK_KW + tank.loss_per_hour * max(tank.min_kwh - tank.initial_kwh, 0)
        assert level == pytest.approx(np.array(before) - hours * flow, abs=slack)
        assert (np.abs(flow) <= tank.max_rate_kw + SLACK_KW).all()
        assert (level >= min(tank.min_kwh, tank.initial_kwh) - SLACK_KW).all()
        assert (level <= max(tank.max_kwh, tank.initial_kwh) + SLACK_KW).all()
    drawn = grid_load(plant, dispatch.conditions, dispatch.output_kw)
    assert dispatch.grid_kw == pytest.approx(drawn, abs=SLACK_KW)


@settings(max_examples=60)
@given(
    plant=plants,
    cooling=loads,
    heating=loads,
    price=st.lists(between(-0.2, 0.6), min_size=1, max_size=5),
    demand=st.sampled_from([0, 8, 40]),
    step=st.sampled_from([60, 15]),
    policy=st.sampled_from(["default", "paper"]),
    error=st.sampled_from([0, 1]),
)
def test_every_step_is_planned_and_physical(
    plant, cooling, heating, price, demand, step, policy, error
):
    site = replace(small_site(demand=demand, step=step, horizon=8), plant=plant)
    scenario = scenario_of(
        site.with_control(policy=policy), 1, cooling=cooling, heating=heating, price=price
    )
    decisions, done = run_steps(scenario, ForecastChoice("martingale", error))
    assert_obeys_physics(plant, decisions[0].plan)
    assert_obeys_physics(plant, done)


@given(plant=plants, asked=between(-500, 8000), cooling=between(0, 5000), heating=between(0, 5000))
def test_the_plant_conserves_energy_whatever_it_is_told(plant, asked, cooling, heating):
    demand = Demand({"cooling": cooling, "heating": heating}, 100.0)
    setpoints = {group.name: asked for group in plant.groups}
    done = respond(plant, setpoints, plant.initial_levels, demand, 1.0)
    for side in plant.networks:
        made = sum(g.supplies(side) * done.output_kw[g.name] for g in plant.groups)
        assert done.unmet_kw[side] >= -1e-6
        assert made + done.discharge_kw.get(THERMAL[side].tanks[0], 0) + done.unmet_kw[
            side
        ] == pytest.approx(demand.loads_kw[side], abs=1e-6)
    for tank in plant.storage:
        assert min(tank.min_kwh, tank.initial_kwh) - 1e-6 <= done.level_kwh[tank.name]
        assert done.level_kwh[tank.name] <= max(tank.max_kwh, tank.initial_kwh) + 1e-6
