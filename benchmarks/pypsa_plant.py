"""The same plant in PyPSA, solved by HiGHS: hour by hour, or for a whole window."""

import logging
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from controller.plant.machines import Group
from controller.plant.networks import ELECTRICITY, GAS
from controller.qp.mixed_integer import GAP
from sim.scenario import Scenario

_MW = 1000.0


def _add_group(network: Any, group: Group, gas_price: float) -> None:
    """A link is measured at its largest input. A generator's group must have one machine."""
    rates = dict(group.mode.rates)
    source = min(rates, key=rates.__getitem__)
    used, keys = -rates.pop(source), dict[str, Any]()
    for number, (bus, rate) in enumerate(rates.items(), 1):
        keys |= {f"bus{number}": bus, f"efficiency{number if number > 1 else ''}": rate / used}
    if group.is_generator:
        keys |= {
            "committable": True,
            "p_min_pu": group.min_load,
            "marginal_cost": group.usd_per_kwh * _MW / used,
            "stand_by_cost": -group.mode.running_kw[GAS] * gas_price,
            "start_up_cost": group.start_usd,
            "min_up_time": round(group.min_run_minutes / 60),
            "min_down_time": round(group.min_rest_minutes / 60),
            "up_time_before": 1000,
        }
    network.add("Link", group.name, bus0=source, p_nom=group.capacity_kw * used / _MW, **keys)
    for bus in group.mode.rejects:
        network.add("Generator", f"rejected {bus}", bus=bus, p_nom=1e3, p_min_pu=-1, p_max_pu=0)


def _network(scenario: Scenario) -> Any:
    """In MW and USD. The grid connection is extendable, at the demand charge."""
    site, loads = scenario.site, scenario.conditions
    network = pypsa.Network()
    network.set_snapshots(scenario.timeline.index.tz_localize(None))

    def series(values: np.ndarray) -> pd.Series:
        return pd.Series(values, network.snapshots)

    network.add("Bus", [ELECTRICITY, GAS, *site.plant.networks])
    for bus in (ELECTRICITY, *site.plant.networks):
        network.add("Load", bus, bus=bus, p_set=series(loads.loads.get(bus, loads.electric) / _MW))
    charge = site.tariff.demand_charges[0].price(
        site.tariff.cycles.at(scenario.start, site.timezone)
    )
    grid = {"marginal_cost": series(loads.price * _MW), "capital_cost": charge * _MW}
    network.add("Generator", "grid", bus=ELECTRICITY, p_nom_extendable=True, **grid)
    network.add("Generator", GAS, bus=GAS, p_nom=1e3, marginal_cost=site.tariff.gas_price * _MW)
    for group in site.plant.groups:
        _add_group(network, group, site.tariff.gas_price)
    for side in site.plant.networks:
        price = site.control.unmet_price(side) * _MW
        network.add("Generator", f"unmet {side}", bus=side, p_nom=1e3, marginal_cost=price)
    for tank in site.plant.storage:
        side = tank.network
        size = {"p_nom": tank.max_rate_kw / _MW, "max_hours": tank.usable_kwh / tank.max_rate_kw}
        charge_mwh = (tank.initial_kwh - tank.min_kwh) / _MW
        network.add("StorageUnit", side, bus=side, state_of_charge_initial=charge_mwh, **size)
    return network


def _silence() -> None:
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)


def optimum(scenario: Scenario) -> float:
    """The least cost of the whole window, with tanks that end as they began, at cefctl's gap."""
    _silence()
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        network = _network(scenario)
        for side, level in network.storage_units["state_of_charge_initial"].items():
            network.storage_units_t.state_of_charge_set.loc[network.snapshots[-1], side] = level
        status, why = network.optimize(solver_options={"output_flag": False, "mip_rel_gap": GAP})
    if status != "ok":
        raise SystemExit(f"PyPSA found no schedule: {why}")
    return float(network.objective)


def rolling_steps(scenario: Scenario, steps: int) -> tuple[list[float], float]:
    """The seconds that each step took, and the first step's cost in USD."""
    _silence()
    horizon = scenario.site.horizon(scenario.start).count
    seconds, costs = [], []
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        network = _network(scenario)
        for step in range(steps):
            began = time.perf_counter()
            window = network.snapshots[step : step + horizon]
            status, why = network.optimize(window, solver_options={"output_flag": False})
            if status != "ok":
                raise SystemExit(f"PyPSA found no schedule: {why}")
            levels = network.storage_units_t.state_of_charge.loc[window[0]]
            network.storage_units["state_of_charge_initial"] = levels
            drawn = network.generators_t.p.loc[window[0], "grid"]
            peak = max(network.generators.loc["grid", "p_nom_min"], drawn)
            network.generators.loc["grid", "p_nom_min"] = peak
            seconds.append(time.perf_counter() - began)
            costs.append(float(network.objective))
    return seconds, costs[0]
