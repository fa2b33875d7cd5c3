"""The same plant in PyPSA, as an LP solved by HiGHS, rolled forward hour by hour."""

import logging
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from sim.scenario import Scenario

_MW = 1000.0


def _network(scenario: Scenario) -> Any:
    """In MW and USD. The grid connection is extendable, at the demand charge."""
    site, loads = scenario.site, scenario.conditions
    network = pypsa.Network()
    network.set_snapshots(scenario.timeline.index.tz_localize(None))

    def series(values: np.ndarray) -> pd.Series:
        return pd.Series(values, network.snapshots)

    network.add("Bus", ["electric", "cooling", "heating", "gas"])
    for bus in ("electric", "cooling", "heating"):
        network.add("Load", bus, bus=bus, p_set=series(loads.loads.get(bus, loads.electric) / _MW))
    charge = site.tariff.demand_charges[0].price(
        site.tariff.cycles.at(scenario.start, site.timezone)
    )
    grid = {"marginal_cost": series(loads.price * _MW), "capital_cost": charge * _MW}
    network.add("Generator", "grid", bus="electric", p_nom_extendable=True, **grid)
    network.add("Generator", "gas", bus="gas", p_nom=1e3, marginal_cost=site.tariff.gas_price * _MW)
    for group in site.plant.groups:
        source, used = ("gas", group.gas) if group.kind == "boiler" else ("electric", group.power)
        other = (
            ("electric", -group.power)
            if group.kind == "boiler"
            else ("heating", group.supplies("heating"))
        )
        outputs: dict[str, Any] = {"bus1": group.network, "efficiency": 1 / used}
        outputs |= {"bus2": other[0], "efficiency2": other[1] / used}
        network.add(
            "Link", group.name, bus0=source, p_nom=group.capacity_kw * used / _MW, **outputs
        )
    for tank in site.plant.storage:
        side = tank.network
        price = site.control.unmet_price(side) * _MW
        network.add("Generator", f"unmet {side}", bus=side, p_nom=1e3, marginal_cost=price)
        size = {"p_nom": tank.max_rate_kw / _MW, "max_hours": tank.usable_kwh / tank.max_rate_kw}
        charge_mwh = (tank.initial_kwh - tank.min_kwh) / _MW
        network.add("StorageUnit", side, bus=side, state_of_charge_initial=charge_mwh, **size)
    return network


def rolling_steps(scenario: Scenario, steps: int) -> tuple[list[float], float]:
    """The seconds that each step took, and the first step's cost in USD."""
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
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
