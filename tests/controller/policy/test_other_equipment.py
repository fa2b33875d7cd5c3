"""What the default policy adds for batteries, generators and ice."""

import numpy as np
import pytest
from pytest import approx

from controller.advice.decision import ControllerState
from controller.cycle import Controller
from controller.market.tariff import ALL_HOURS
from controller.plant.electrical import LocalLimits
from sim.backtest.forecast_choice import ForecastChoice
from sim.physics import StorageCommands
from sim.plant import SimulatedPlant
from tests.support.small_plants import (
    battery,
    case_of,
    engine,
    ice_plant,
    observed,
    run_steps,
    table,
    tariff,
)

SUNNY = [0] * 8 + [200] * 8 + [0] * 8
SOLAR_SITE = (
    tariff(demand_charge="20 USD/kW", export_price="0 USD/kWh")
    + table("solar", capacity="200 kW")
    + battery(capacity="400 kWh", max_rate="200 kW")
)
GAS = {"gas_price": "0.04 USD/kWh"}


def step(case, hour=0, forecast="perfect"):
    forecaster = ForecastChoice(forecast).forecaster(case.site, case.history)
    decision = Controller(case.site, forecaster).step(observed(case, hour), ControllerState())
    assert decision.error is None
    return decision


def test_a_battery_keeps_charge_for_a_sunny_morning_only_if_mornings_have_been_dark():
    # Both sites expect sun today. At the second, one day in four has had none.
    ends = []
    for solar in (SUNNY, SUNNY * 3 + [0] * 24):
        dispatch = run_steps(case_of(SOLAR_SITE, 8, electric=40, solar=solar))[1]
        ends.append(dispatch.level_kwh["battery"][-1])
    assert ends[0] == approx(0, abs=2) and ends[1] > 50


def test_a_peak_that_dark_days_will_set_anyway_is_taken_as_likely():
    # From the last sun to the next is 40 hours, and the battery gives 0.9 * 400 kWh over them.
    case = case_of(
        SOLAR_SITE, 48, control={"horizon_hours": 96}, electric=40, solar=SUNNY + [0] * 24
    )
    likely_kw = step(case).problem.peaks[ALL_HOURS].likely_kw
    assert likely_kw == approx([40 - 360 / 40], abs=0.5)


def test_a_fast_battery_needs_no_buffer_under_the_peak():
    def buffer_kw(rate):
        text = tariff(demand_charge="20 USD/kW") + battery(max_rate=rate)
        decision = step(case_of(text, electric=1000), forecast="martingale")
        return decision.plan.buffer_kw[0], decision.problem.buffer_kw[0]

    (slow, whole), (fast, _) = buffer_kw("1 kW"), buffer_kw("500 kW")
    assert slow == approx(whole, abs=2.1) and whole > 5 and fast == 0


@pytest.mark.parametrize(("has_control", "grid_kw"), [(True, 700), (False, 900)])
def test_import_control_raises_a_running_generator_to_hold_the_limit(has_control, grid_kw):
    plant = SimulatedPlant(
        case_of(tariff(**GAS) + engine(import_control=has_control), electric=1500)
    )
    commands = StorageCommands(limits=LocalLimits(generator_import_kw=700))
    assert plant.advance({"engine": 600}, storage=commands).grid_kw == approx(grid_kw)


def test_a_generator_that_the_export_limit_stopped_keeps_its_rest():
    text = tariff(**GAS) + engine(min_load=0.5, min_rest="2 h") + table("grid", export_limit="0 kW")
    plant = SimulatedPlant(case_of(text, 4, electric=[1500, 100, 1500, 1500]))
    assert [plant.advance({"engine": 1000}).running["engine"] for _ in range(4)] == [1, 0, 0, 1]


def test_only_the_peak_from_turning_a_generator_down_is_shared_with_the_rest_of_the_month():
    case = case_of(tariff(demand_charge="10 USD/kW", **GAS) + engine(min_load=0.5), electric=1500)
    terms = step(case).problem.peaks[ALL_HOURS]
    # The horizon is one of the month's 25 remaining days, and the minimum load is 500 kW.
    assert terms.price == approx([10 / 25]) and terms.upper.from_kw == approx([1000])
    assert terms.price + terms.upper.price == approx([10 * (1 - 0.4 * 24 / 25)])


def test_room_is_kept_for_heat_that_a_generator_cannot_reject():
    text = tariff(**GAS) + engine(heat="1 kW/kW", min_run="2 h")
    text += table("boilers", capacity="5 MW", efficiency=0.8)
    text += table("hot_tank", capacity="2 MWh", max_rate="5 MW", max_level=1)
    case = case_of(text, heating=600, electric=1500, price=[0.11] * 12 + [0.02] * 12)
    exact, unsure = (step(case, forecast=forecast) for forecast in ("perfect", "martingale"))
    room_kwh = unsure.problem.storage["hot_tank"].room_kwh
    assert exact.plan.level_kwh["hot_tank"].max() == approx(2000, abs=1)
    assert room_kwh > 100 and unsure.plan.level_kwh["hot_tank"][:10].max() <= 2001 - room_kwh


def test_a_plan_expects_no_more_ice_than_whole_machines_can_make():
    # Beside 500 kW of load, 1.5 machines would make 900 kW of ice. Whole ones add at most 700 kW,
    # when both make ice and the load melts some of it.
    text = ice_plant(capacity="20 MWh", initial_level=0.05)
    plan = step(case_of(text, cooling=500, price=[0.01] * 4 + [1] * 20)).plan
    assert plan.discharge_kw["ice_tank"][1:4] == approx([-700] * 3, rel=1e-3)


def test_nothing_is_learned_from_hours_in_which_import_control_raised_a_generator():
    text = tariff(demand_charge="5 USD/kW", **GAS) + engine(capacity="3 MW", min_load=0.2)
    case = case_of(text, 24, control={"buffer_sigmas": 0}, electric=2000, price=0.095)
    decisions, dispatch = run_steps(case, ForecastChoice("martingale", error=3))
    commanded_kw = np.array([decision.advice.output_kw["engine"] for decision in decisions])
    raised = (dispatch.output_kw["engine"] > commanded_kw + 1)[:-1].sum()
    assert raised > 3 and decisions[-1].advice.estimate.hours <= 23 - raised
