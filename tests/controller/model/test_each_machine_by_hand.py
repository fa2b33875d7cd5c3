"""Each kind of equipment, from a site file's text, on a few hours that can be worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from controller.policy.perfect_foresight import perfect_foresight_plan
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.historian import BacktestHistorian
from sim.backtest.score import score
from sim.plant import SimulatedPlant
from tests.support.small_plants import (
    WHOLE,
    battery,
    case_of,
    engine,
    ice_plant,
    run_steps,
    table,
    tariff,
)

GAS = tariff(gas_price="0.04 USD/kWh")
SOLAR = table("solar", capacity="100 kW")
BOILER = table("boilers", capacity="5 MW", efficiency=0.8)
STEAM_BOILER = table("boilers", capacity="5 MW", efficiency=0.8, network="steam")


def near(expected):
    return approx(expected, rel=1e-3, abs=0.05)


def optimum(text, hours=2, **hourly):
    """The best plan, and its cost."""
    case = case_of(text, hours, **hourly)
    plan, _ = perfect_foresight_plan(case.with_perfect_foresight())
    return plan, sum(bill.total_usd for bill in score(case, plan).bills)


def controlled(text, hours=2, **hourly):
    return run_steps(case_of(text, hours, **hourly))[1]


def test_a_battery_loses_a_tenth_each_way():
    # 50 kW stores 45 kWh, which gives back 40.5. The bill is 150 * 0.1 + 59.5 * 0.5.
    plan, usd = optimum(battery(), electric=100, price=[0.1, 0.5])
    assert plan.discharge_kw["battery"] == near([-50, 40.5])
    assert plan.level_kwh["battery"] == near([95, 50]) and usd == near(44.75)


@pytest.mark.parametrize(("wear", "given_kw", "cost"), [(0.37, 40.5, 59.735), (0.38, 0, 60)])
def test_a_battery_trades_only_if_the_spread_pays_for_its_wear(wear, given_kw, cost):
    # A kWh given earns 0.5 and costs 0.1 / 0.81, which leaves 0.3765 for wear.
    plan, usd = optimum(battery(wear_cost=f"{wear} USD/kWh"), electric=100, price=[0.1, 0.5])
    assert plan.discharge_kw["battery"][1] == near(given_kw) and usd == near(cost)


def test_a_battery_charges_at_its_own_rate():
    plan, _ = optimum(battery(max_charge_rate="20 kW"), electric=100, price=[0.1, 0.5])
    assert plan.discharge_kw["battery"] == near([-20, 16.2])


def test_a_battery_levels_the_load_under_a_demand_charge():
    # 100 + x = 154.3 - 0.81 x, so it takes 30 kW and the peak is 130 kW.
    plan, usd = optimum(tariff(demand_charge="10 USD/kW") + battery(), electric=[100, 154.3])
    assert plan.grid_kw == near([130, 130]) and usd == near(1300 + 26)


def test_a_full_battery_wastes_no_power_at_a_negative_price():
    # Taking 27.6 kW while giving 22.4 would keep it full, and be paid for the difference.
    plan, _ = optimum(battery(initial_level=1), 1, electric=100, price=-1)
    assert plan.grid_kw == near([100])


def test_a_step_plans_one_direction_in_each_hour_at_a_negative_price():
    case = case_of(battery(initial_level=0.9), 1, electric=100, price=[-1] * 4 + [0.1] * 20)
    plan = run_steps(case)[0][0].plan
    flow, levels = plan.discharge_kw["battery"], np.append(90, plan.level_kwh["battery"])
    assert -np.diff(levels) == near(np.where(flow > 0, flow / 0.9, flow * 0.9))
    assert levels[4] == near(100)


def test_solar_power_is_exported_at_its_own_price_up_to_the_limit():
    # Of 100 kW, 20 are used and 50 sold at 0.03. In the dark 20 kW are bought at 0.1.
    text = tariff(export_price="0.03 USD/kWh") + SOLAR + table("grid", export_limit="50 kW")
    plan, usd = optimum(text, electric=20, solar=[100, 0])
    assert plan.solar_used_kw == near([70, 0]) and usd == near(2 - 1.5)
    assert controlled(text, electric=20, solar=[100, 0]).grid_kw == near([-50, 20])


@pytest.mark.parametrize(
    ("keys", "grid_kw"),
    [
        ({}, 20),  # imports are paid for, so all of the sun is given up
        ({"energy_price": "0.2 USD/kWh", "export_price": "market"}, 0),  # only exports cost money
    ],
)
def test_solar_power_is_curtailed_at_a_negative_price(keys, grid_kw):
    text, series = tariff(**keys) + SOLAR, {"electric": 20, "solar": 100, "price": [-0.05, 0.1]}
    assert optimum(text, **series)[0].grid_kw == near([grid_kw, -80])
    assert controlled(text, **series).grid_kw == near([grid_kw, -80])


def test_an_import_limit_moves_heat_to_gas():
    # Electric heat costs 0.01 and gas heat 0.05, but only 500 - 200 kW may be had.
    electrode = table("electric_boilers", name="electrode", capacity="2 MW", efficiency=1.0)
    text = GAS + BOILER + electrode + table("grid", import_limit="500 kW")
    series = {"heating": 1000, "electric": 200, "price": 0.01}
    plan, usd = optimum(text, 1, **series)
    assert plan.output_kw["electrode"] == near([300]) and usd == near(5 + 35)
    done = controlled(text, 1, **series)
    assert done.grid_kw == near([500]) and done.output_kw["boiler"] == near([700])


def test_a_steam_boiler_serves_hot_water_through_an_exchanger():
    # 300 + 500 kW of steam take 1,000 kW of gas.
    text = GAS + STEAM_BOILER + table("heat_exchangers", name="exchanger", capacity="1 MW")
    plan, usd = optimum(text, 1, steam=300, heating=500)
    assert usd == near(40)
    for done in (plan, controlled(text, 1, steam=300, heating=500)):
        assert (done.output_kw["boiler"][0], done.output_kw["exchanger"][0]) == near((800, 500))


def test_an_absorber_runs_when_steam_is_cheaper_than_power():
    # Its cooling costs 0.04 / 0.8 / 1.25 = 0.04. The chiller's costs 0.02, and then 0.06.
    text = GAS + STEAM_BOILER + table("chillers", capacity="1 MW", power="0.2 kW/kW")
    keys = {"name": "absorber", "capacity": "1 MW", "cop": 1.25, "power": "0 kW/kW"}
    text += table("absorption_chillers", network="steam", **keys)
    series = {"cooling": 1000, "steam": 0, "price": [0.1, 0.3]}
    plan, usd = optimum(text, **series)
    assert usd == near(20 + 40)
    for done in (plan, controlled(text, **series)):
        assert done.output_kw["absorber"] == near([0, 1000])
        assert done.output_kw["boiler"] == near([0, 800])


def test_a_chiller_makes_ice_or_cooling_but_not_both():
    # A load of 100 kW takes a whole chiller, or else 100 kW of the ice that both could make. That
    # leaves 1,100 kW of ice, and the dear hour needs 400 kW more: 300 * 0.01 + 80 * 1.
    plan, usd = optimum(ice_plant(), cooling=[100, 1500], price=[0.01, 1])
    assert plan.output_kw["chiller_ice"] == near([1200, 0]) and usd == near(83)
    # Without melting, one chiller would have to stay on cooling.
    assert plan.output_kw["chiller"] == near([0, 400])


def test_ice_melts_more_slowly_as_it_runs_out():
    # Half full, the limit is halfway from 200 to 1,000 kW. At 35% it is 480 kW.
    text = ice_plant(max_rate="1 MW", max_rate_when_empty="200 kW")
    plan, _ = optimum(text, 4, cooling=[1000, 1000, 0, 0], price=[1.1, 1, 0.01, 0.01])
    assert plan.discharge_kw["ice_tank"][:2] == near([600, 480])


def test_a_water_tank_is_filled_before_ice_is_made():
    # Of 900 kW for the dear hour, the water holds 500 at 0.2 kW/kW, and the ice 400 at 0.25.
    water = table("cold_tank", capacity="1 MWh", max_rate="1 MW", **WHOLE)
    plan, usd = optimum(ice_plant() + water, cooling=[0, 900], price=[0.1, 1])
    assert plan.discharge_kw["cold_tank"] == near([-500, 500])
    assert plan.discharge_kw["ice_tank"] == near([-400, 400]) and usd == near(10 + 10)


def test_a_generator_burns_its_idle_fuel():
    # It burns 2,500 kW at full load and 1,562.5 at half, so 625 + 1.875 * 600 = 1,750 at 600 kW.
    text = GAS + engine(part_load=[{"load": 0.5, "efficiency": 0.32}])
    text += table("grid", export_limit="0 kW")
    # That is 70 USD, which beats the grid at 0.12 and loses to it at 0.11.
    plan, usd = optimum(text, electric=600, price=[0.12, 0.11])
    assert plan.output_kw["engine"] == near([600, 0]) and usd == near(70 + 66)


def test_a_generator_stops_below_its_minimum_load_if_it_may_not_export():
    text = GAS + engine(min_load=0.5) + table("grid", export_limit="100 kW")
    series = {"electric": [450, 350], "price": 0.5}
    assert optimum(text, **series)[0].output_kw["engine"] == near([550, 0])
    assert controlled(text, **series).output_kw["engine"] == near([550, 0])


def pattern(prices, **keys):
    """The engine's hours on and off, in the optimum and under the controller. A kWh costs 0.1."""
    text, series = (
        GAS + engine(min_load=1.0, **keys),
        {"price": prices + [0.0] * (24 - len(prices))},
    )
    runs = optimum(text, len(prices), **series)[0], controlled(text, len(prices), **series)
    return [np.round(run.output_kw["engine"] / 1000, 2).tolist() for run in runs]


@pytest.mark.parametrize(("usd", "on"), [(40, 1), (60, 0)])
def test_a_generator_starts_only_if_the_gain_pays_for_the_start(usd, on):
    # The third hour gains 50 USD.
    assert pattern([0, 0, 0.15, 0], start_cost=f"{usd} USD") == [[0, 0, on, 0]] * 2


def test_a_generator_keeps_its_minimum_run():
    # The gain of 200 USD bears one losing hour, and the one that loses 10 is better than 20.
    assert pattern([0, 0.08, 0.3, 0.09, 0], min_run="2 h") == [[0, 0, 1, 1, 0]] * 2


def test_a_generator_runs_through_a_dip_that_is_shorter_than_its_rest():
    prices = [0.3, 0.05, 0.3, 0]
    assert pattern(prices) == [[1, 0, 1, 0]] * 2
    assert pattern(prices, min_rest="2 h") == [[1, 1, 1, 0]] * 2


@pytest.mark.parametrize(("rejects", "power_kw"), [(True, 1000), (False, 400)])
def test_a_generator_passes_the_heat_load_only_with_a_bypass(rejects, power_kw):
    text = GAS + BOILER + engine(heat="1 kW/kW", rejects_heat=rejects)
    series = {"heating": 400, "price": 0.2}
    for done in (optimum(text, 1, **series)[0], controlled(text, 1, **series)):
        assert done.output_kw["engine"] == near([power_kw]) and done.output_kw["boiler"] == near(
            [0]
        )
        assert sum(kw[0] for kw in done.rejected_kw.values()) == near(power_kw - 400)


@pytest.mark.parametrize(("hours", "engine_kw"), [(10, 0), (1000, 1000)])
def test_a_generator_that_often_trips_is_not_worth_running_for_the_peak(hours, engine_kw):
    # A kW saves 20 USD of peak, and loses 0.05 in each of the 24 hours. A trip takes that saving
    # back, and at one in 10 hours is expected 2.4 times.
    keys = {"mean_time_between_trips": f"{hours} h"}
    text = GAS + tariff(demand_charge="20 USD/kW") + engine(**keys)
    plan, _ = optimum(text, 24, electric=2000, price=0.05)
    assert plan.output_kw["engine"] == near([engine_kw] * 24)


def test_tanks_on_one_network_add_their_sizes_and_rates():
    # Half full, they have room for 500 + 1,500 kWh, and can move 300 + 400 kW.
    text = table("chillers", capacity="2 MW", power="0.2 kW/kW")
    text += table("cold_tank", capacity="1 MWh", max_rate="300 kW", **WHOLE)
    text += table("cold_tank", capacity="3 MWh", max_rate="400 kW", **WHOLE)
    plan, _ = optimum(text, cooling=1000, price=[0.1, 0.5])
    assert plan.level_kwh["cold_tank"] == near([2700, 2000])


@pytest.mark.parametrize(
    ("keys", "has_tank", "unmet_kw"),
    [
        ({}, True, 500),
        ({"auto_start": True}, True, 0),
        ({}, False, 0),
        ({"auto_start": False}, False, 500),
    ],
)
def test_auto_start_says_whether_an_idle_chiller_serves_the_load(keys, has_tank, unmet_kw):
    text = table("chillers", capacity="1 MW", power="0.2 kW/kW", **keys)
    text += has_tank * table("cold_tank", capacity="1 MWh", max_rate="1 MW", initial_level=0.05)
    done = SimulatedPlant(case_of(text, cooling=500)).advance({"chiller": 0.0})
    assert done.unmet_kw["cooling"] == near(unmet_kw)


def test_prices_are_known_only_once_they_are_published():
    case = case_of(tariff(prices_published="13:00") + battery(), 14, control={"horizon_hours": 48})
    plant = SimulatedPlant(case)
    historian, known = BacktestHistorian(plant, sees_weather=False), []
    while not plant.is_finished:
        known.append(historian.observations().ahead["price"].count())
        plant.advance({})
    assert known == [*range(24, 11, -1), 11 + 24]


@pytest.mark.parametrize(
    ("keys", "hour", "first_known"),
    [({}, 24, 13), ({"real_time": True}, 14, 15)],
)
def test_an_unpublished_price_changes_no_plan(keys, hour, first_known):
    text = tariff(prices_published="13:00", **keys) + battery()
    prices = [0.1] * 12 + [0.2] * 12
    case = case_of(text, first_known + 1, electric=100, price=prices, day_ahead=prices)
    spiked = case.history.copy()
    spiked.iloc[case.first_row + hour, spiked.columns.get_loc("price")] = 5.0
    runs = (
        run_steps(c, ForecastChoice("learned"))[0] for c in (case, replace(case, history=spiked))
    )
    usual, other = ([decision.problem.conditions.price for decision in run] for run in runs)
    assert np.array_equal(usual[:first_known], other[:first_known])
    assert not np.array_equal(usual[first_known], other[first_known])
