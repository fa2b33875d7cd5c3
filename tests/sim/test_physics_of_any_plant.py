"""Whatever it is commanded, the simulated plant keeps every balance and limit."""

from math import inf

from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from controller.plant.electrical import LocalLimits
from sim.physics import Demand, StorageCommands, respond
from tests.support.small_plants import battery, engine, ice_plant, site_of, table, tariff

SMALL = 0.01


@st.composite
def plants(draw):
    def maybe(text):
        return text * draw(st.booleans())

    def one_of(*values):
        return draw(st.sampled_from(values))

    text = tariff(gas_price="0.04 USD/kWh") + ice_plant(max_rate_when_empty="300 kW")
    text += table("boilers", capacity="2 MW", efficiency=0.8, network="steam")
    text += table("heat_exchangers", capacity="1 MW")
    keys = {"network": one_of("steam", "heating"), "rejects_heat": one_of(True, False)}
    keys["import_control"] = one_of(True, False)
    text += engine(count=2, min_load=one_of(0, 0.5), heat="1.2 kW/kW", **keys)
    keys = {"network": one_of("steam", "heating"), "power": "0.02 kW/kW"}
    text += maybe(table("absorption_chillers", capacity="800 kW", cop=0.8, **keys))
    keys = {"power": "0.3 kW/kW", "heat": "1.3 kW/kW"}
    text += maybe(table("heat_recovery_chillers", capacity="500 kW", **keys))
    text += maybe(table("electric_boilers", capacity="1 MW", efficiency=0.99))
    text += maybe(table("cold_tank", capacity="2 MWh", max_rate="600 kW", max_charge_rate="300 kW"))
    text += maybe(table("hot_tank", capacity="2 MWh", max_rate="600 kW"))
    text += maybe(battery(capacity="500 kWh", max_rate="300 kW", max_charge_rate="200 kW"))
    text += maybe(battery(name="second")) + maybe(table("solar", capacity="1 MW"))
    text += maybe(table("grid", import_limit="1100 kW", export_limit=one_of("0 kW", "300 kW")))
    return site_of(text).plant


@settings(max_examples=300, deadline=None)
@given(plants(), st.data(), st.sampled_from([0.25, 1.0]))
def test_every_balance_and_limit_holds(plant, data, hours):
    def between(low, high):
        return low + (high - low) * data.draw(st.integers(0, 10)) / 10

    levels = {t.name: between(t.min_kwh, t.max_kwh) for t in plant.storage}
    asked = {g.name: between(-0.25, 1.25) * g.capacity_kw for g in plant.groups}
    on = {g.name: data.draw(st.integers(0, g.count)) for g in plant.groups}
    loads = {network: between(0, 3000) for network in plant.networks}
    demand = Demand(loads, between(0, 1000), solar=between(0, 1000))
    limits = LocalLimits(*(data.draw(st.sampled_from([inf, 0, 400])) for _ in range(5)))
    flows = {t.name: between(-2, 2) * t.max_rate_kw for t in plant.storage}
    done = respond(plant, asked, levels, demand, hours, None, on, StorageCommands(flows, limits))

    for network, load in loads.items():
        given_kw = sum(done.discharge_kw[t.name] for t in plant.storage_on(network))
        supply = (
            plant.made_kw(network, done.output_kw) + given_kw - done.rejected_kw.get(network, 0)
        )
        assert supply + done.unmet_kw[network] == approx(load, abs=SMALL)
        assert 0 <= done.unmet_kw[network] <= load + SMALL
        bypassable = (g for g in plant.groups if network in g.mode.rejects)
        most_kw = sum(g.supplies(network) * done.output_kw[g.name] for g in bypassable)
        assert done.rejected_kw.get(network, 0) <= most_kw + SMALL
    own_kw = done.solar_used_kw + sum(done.discharge_kw[b.name] for b in plant.batteries)
    used_kw = demand.electric + plant.drawn_kw(done.output_kw, demand.air, done.running)
    assert done.grid_kw + own_kw == approx(used_kw, abs=SMALL)
    assert -plant.grid.export_limit_kw - SMALL <= done.grid_kw <= plant.grid.import_limit_kw + SMALL
    assert 0 <= done.solar_used_kw <= demand.solar
    for tank in plant.storage:
        flow, level = done.discharge_kw[tank.name], done.level_kwh[tank.name]
        made = sum(done.output_kw[g.name] for g in plant.chargers(tank))
        assert -tank.charge_rate_kw - SMALL <= flow
        assert flow + made <= tank.discharge_rate_kw(levels[tank.name]) + SMALL
        assert not plant.chargers(tank) or flow + made >= -SMALL
        assert tank.min_kwh - SMALL <= level <= tank.max_kwh + SMALL
        drawn = max(flow / tank.efficiency, flow * tank.efficiency)
        assert level == approx(levels[tank.name] - hours * drawn, abs=SMALL)
    for group in plant.groups:
        kw, count = done.output_kw[group.name], done.running[group.name]
        assert count * group.min_load * group.machine_kw - SMALL <= kw
        assert kw <= count * group.machine_kw * (1 + 1e-4) + 0.1
        assert count + sum(done.running[g.name] for g in plant.second_modes(group)) <= group.count
