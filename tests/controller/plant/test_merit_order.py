import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from controller.plant.equipment import Plant
from controller.plant.merit_order import Prices, cheapest_outputs, cheapest_setpoints
from controller.plant.weather import Air
from tests.support.small_plants import chillers, machines

RECOVERY = machines("hrc", "hrc", 1, 1000.0, 0.4, heat=1.4)
BOILER = machines("boiler", "boiler", 1, 2000.0, 0.0, gas=1.25)
ELECTRODE = machines("electrode", "boiler", 1, 1000.0, 1.0)
OLD = machines("old", "chiller", 1, 1000.0, 0.3)


def rated(plant):
    return {group.name: group.capacity_kw for group in plant.groups}


def test_each_interval_is_served_by_whatever_is_cheaper_in_it():
    prices = Prices(np.array([0.01, 0.2]), 0.04)
    outputs = cheapest_outputs(
        Plant((ELECTRODE, BOILER)), {"heating": np.full(2, 1500)}, Air(), prices
    )
    assert (outputs["electrode"].tolist(), outputs["boiler"].tolist()) == ([1000, 0], [500, 1500])


@pytest.mark.parametrize(("price", "recovered"), [(0.34, 500), (0.36, 0)])
def test_heat_recovery_runs_only_while_it_beats_a_chiller_and_a_boiler(price, recovered):
    # It draws 0.2 kW more than a chiller, and saves 1.4 * 1.25 * 0.04 = 0.07 USD of gas.
    plant, loads = Plant((chillers(), RECOVERY, BOILER)), {"cooling": 2000, "heating": 700}
    assert cheapest_setpoints(plant, loads, Air(), Prices(price, 0.04))["hrc"] == pytest.approx(
        recovered
    )


def test_without_a_boiler_heat_is_made_at_any_price_and_its_cooling_is_stored():
    plant, loads = Plant((chillers(), RECOVERY)), {"cooling": 200, "heating": 700}

    def outputs(room_kw):
        return cheapest_setpoints(plant, loads, Air(), Prices(5.0), rated(plant), room_kw)

    assert outputs({}) == pytest.approx({"hrc": 200, "chiller": 0})
    assert outputs({"cooling": 3000}) == pytest.approx({"hrc": 500, "chiller": 0})


def test_when_heat_is_short_the_group_that_recovers_more_of_it_goes_first():
    rich = machines("rich", "hrc", 1, 1000.0, 0.8, heat=1.8)
    plant = Plant((RECOVERY, rich))
    short, ample = ({"cooling": 500, "heating": kw} for kw in (900, 700))
    assert cheapest_setpoints(plant, short, Air()) == pytest.approx({"hrc": 0, "rich": 500})
    assert cheapest_setpoints(plant, ample, Air()) == pytest.approx({"hrc": 500, "rich": 0})


def test_only_the_most_expensive_dedicated_group_is_unlimited():
    outputs = cheapest_setpoints(Plant((OLD, chillers(1))), {"cooling": 5000}, Air())
    assert outputs == {"chiller": 1000, "old": 4000}


@given(
    cooling=st.integers(0, 4000),
    heating=st.integers(0, 5000),
    cents=st.integers(-10, 60),
    groups=st.sets(st.sampled_from([chillers(1), OLD, BOILER, ELECTRODE])),
)
def test_it_costs_what_a_linear_program_finds(cooling, heating, cents, groups):
    plant, loads = Plant((RECOVERY, *groups)), {"cooling": cooling, "heating": heating}
    supplies = np.array([[g.supplies(network) for g in plant.groups] for network in loads])
    costs = np.array([g.power * cents / 100 + g.gas * 0.04 for g in plant.groups])
    costs = costs - 100 * supplies.sum(axis=0)  # for the unmet load that each kW avoids
    best = linprog(
        costs, supplies, [cooling, heating], bounds=[(0, g.capacity_kw) for g in plant.groups]
    )
    found = cheapest_setpoints(plant, loads, Air(), Prices(cents / 100, 0.04), rated(plant))
    outputs = np.array([found[group.name] for group in plant.groups])
    assert (supplies @ outputs <= np.array([cooling, heating]) + 1e-6).all()
    assert costs @ outputs == pytest.approx(best.fun, abs=1e-3)
