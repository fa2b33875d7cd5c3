"""Small plants with round figures, whose answers can be worked by hand."""

import json
from dataclasses import fields, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.site import parse_site
from controller.calendar import HOUR, instant_of, timestamp
from controller.cycle import Controller
from controller.errors import SolveError
from controller.market.tariff import DemandCharge, Tariff
from controller.market.tariff.rates import Rate
from controller.plant.equipment import Plant
from controller.plant.machines import Group, Mode
from controller.plant.storage import Storage
from controller.plant.weather import LinearResponse, TabulatedResponse, WeatherResponse
from controller.qp.solvers import solve
from controller.site import Control, Site
from controller.state import Observations
from controller.units import SI
from sim.backtest.closed_loop import closed_loop
from sim.backtest.forecast_choice import ForecastChoice
from sim.plant import SimulatedPlant
from sim.scenario import Scenario

ZONE = "Europe/Amsterdam"
MONDAY = instant_of(date(2025, 7, 7), ZONE)
PERFECT = ForecastChoice("perfect")
LIMITS = {"min_load": 0.25, "min_run_minutes": 120, "min_rest_minutes": 120}


def at(hour):
    return MONDAY + round(hour * HOUR)


def machines(name, kind, count, size_kw, power, heat=0.0, gas=0.0, **changes):
    """`changes` may be fields of a group, of its mode or of a `LinearResponse`."""

    def of(record):
        return {f.name: changes.pop(f.name) for f in fields(record) if f.name in changes}

    network = "heating" if kind == "boiler" else "cooling"
    rates = {"heating": heat} if heat else {}
    rates |= {network: 1.0, "electricity": -power} | ({"gas": -gas} if gas else {})
    running = {"electricity": -kw} if (kw := changes.pop("auxiliaries_kw", 0)) else {}
    weather = LinearResponse(**of(LinearResponse)) if kind == "chiller" else WeatherResponse()
    mode = Mode(network, rates, running, weather=weather, **of(Mode))
    return Group(name, kind, count, size_kw, mode, is_backup=kind == "boiler", **changes)


def heat_pumps(**changes):
    """Two of 1,000 kW with a COP of 4 at 10 C. At -20 C they have 30% of that capacity."""
    table = TabulatedResponse((-20.0, 10.0), (0.5, 1.0), (0.3, 1.0))
    group = machines("pump", "boiler", 2, 1000.0, 0.25, **changes)
    return replace(group, is_backup=False).with_mode(weather=table)


def chillers(count=3, **changes):
    """Each makes 1,000 kW of cooling from 200 kW."""
    return machines("chiller", "chiller", count, 1000.0, 0.2, **changes)


def tank(level, capacity=10_000.0, rate=3000.0, **changes):
    return replace(Storage("", "", capacity, rate, 0.0, capacity, level), **changes)


def plant_of(groups, cold=None, hot=None):
    tanks = (cold, "cold_tank", "cooling"), (hot, "hot_tank", "heating")
    return Plant(groups, tuple(replace(t, name=name, network=n) for t, name, n in tanks if t))


def small_site(*groups, cold=None, hot=None, demand=0.0, step=60, horizon=24, **changes):
    tariff = Tariff((DemandCharge(rate=Rate.flat(demand)),), gas_price=0.05)
    control = Control(step_minutes=step, horizon_hours=horizon, smoothing=1e-6)
    return Site(
        "Small", ZONE, plant_of(groups, cold, hot), tariff, control=control, units=SI, **changes
    )


def site_of(text, **control):
    """A site from the text of its file. It plans a day ahead, unless `control` says otherwise."""
    site = parse_site(f'timezone = "{ZONE}"\nunits = "si"\n{text}', Path("site.toml")).site
    return site.with_control(**{"horizon_hours": 24, "smoothing": 1e-6} | control)


def table(name, /, **keys):
    """A table of the plant, in a site file's words."""
    is_single = name in ("solar", "grid", "ice_tank")
    lines = [f"[plant.{name}]" if is_single else f"[[plant.{name}]]"]
    return "\n".join([*lines, *(f"{key} = {_toml(value)}" for key, value in keys.items()), ""])


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(inner)}" for key, inner in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def tariff(**keys):
    return "".join(f"tariff.{key} = {_toml(value)}\n" for key, value in keys.items())


WHOLE = {"min_level": 0, "max_level": 1}


def battery(**changes):
    """It holds 100 kWh, moves 50 kW, and keeps 90% each way."""
    keys = {"capacity": "100 kWh", "max_rate": "50 kW", "efficiency": 0.81}
    return table("batteries", **WHOLE | keys | changes)


def engine(**changes):
    """It makes 1,000 kW from 2,500 kW of gas."""
    return table(
        "generators", **{"name": "engine", "capacity": "1 MW", "efficiency": 0.4} | changes
    )


def ice_plant(count=2, **changes):
    """Each chiller makes 1,000 kW of cooling from 200 kW, or 600 kW of ice from 150 kW."""
    ice = {"capacity": 0.6, "power": "0.25 kW/kW"}
    own = table("chillers", count=count, capacity="1 MW", power="0.2 kW/kW", ice=ice)
    return own + table("ice_tank", **WHOLE | {"capacity": "4 MWh", "max_rate": "2 MW"} | changes)


def case_of(text, hours=2, *, control=None, **hourly):
    """The scenario of a site file's text. It has only the loads that are given."""
    site = site_of(text, **control or {})
    return scenario_of(site, hours, **{"cooling": 0, "electric": 0} | hourly)


def scenario_of(site, hours, events=(), overrides=(), **hourly):
    """From Monday's midnight. Each series is a number or hourly values, repeated both ways."""
    per_hour, lead = 60 // site.control.step_minutes, 21 * 24
    hour = np.arange(-lead * per_hour, (hours + 72) * per_hour) // per_hour
    index = pd.date_range(timestamp(at(-lead)), periods=len(hour), freq=f"{60 // per_hour}min")
    series = {"cooling": 1500, "heating": 0, "electric": 1000, "price": 0.1} | hourly
    columns = {
        n: np.take(np.array(v, float, ndmin=1), hour, mode="wrap") for n, v in series.items()
    }
    return Scenario(site, pd.DataFrame(columns, index), at(0), at(hours), events, overrides)


def broken_solver(qp, solver):
    raise SolveError("it is switched off")


def run_steps(scenario, choice=PERFECT, run_solver=solve):
    """Every decision, and what the plant did."""
    plant = SimulatedPlant(scenario)
    controller = Controller(
        scenario.site, choice.forecaster(scenario.site, scenario.history), run_solver
    )
    decisions = list(closed_loop(plant, controller, sees_weather=True))
    if run_solver is solve:
        assert [decision.error for decision in decisions if decision.error] == []
    return decisions, plant.dispatch()


def first_decision(site, **scenario):
    return run_steps(scenario_of(site, 1, **scenario))[0][0]


def running(setpoints):
    return [machine.name for machine in setpoints.machines if machine.on]


def observed(scenario, hour=0):
    """What a step at that hour would see, with the tanks as they began."""
    site, history = scenario.site, scenario.history
    ahead = history.loc[site.horizon(at(hour)).index, ["price"]]
    past = history[history.index < timestamp(at(hour))]
    levels = site.plant.initial_levels
    return Observations(at(hour), past, ahead, levels, scenario.events, scenario.overrides)
