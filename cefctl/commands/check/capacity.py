"""Whether the machines and the storage can serve a history's thermal loads."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cefctl.commands.check.finding import Finding, warning
from controller.calendar import Array
from controller.explain.words import listed
from controller.plant.equipment import Plant
from controller.plant.loads import Conditions
from controller.plant.storage import Storage
from controller.site import Site


def _most_supplied(plant: Plant, conditions: Conditions) -> dict[str, Array]:
    """What the machines could supply in each row. One that runs on heat gets only what that
    network has to spare, and takes only what the other machines leave for it to make."""
    most: dict[str, Array] = {}
    spare: dict[str, Array] = {}
    for network in reversed(plant.served):
        load = np.nan_to_num(conditions.loads[network])
        supplied = np.zeros(len(load))
        for group in sorted(plant.suppliers(network), key=lambda g: len(g.heat_sources)):
            # Without the temperature, the rating is the fairest figure.
            is_known = np.isfinite(conditions.outdoor) | np.isfinite(conditions.wet_bulb)
            kw = np.where(is_known, group.available_kw(conditions.air), group.capacity_kw)
            for source in group.heat_sources:
                kw = np.minimum(kw, spare[source] / group.uses(source))
                spare[source] = spare[source] - np.clip(load - supplied, 0, kw) * group.uses(source)
            supplied = supplied + kw * group.supplies(network)
        most[network], spare[network] = supplied, np.maximum(supplied - load, 0)
    return most


def _most_stored_kw(plant: Plant, tank: Storage, spare_kw: float) -> tuple[float, float]:
    """The charge that spare machines can make, and the capacity that each kW of it takes up."""
    makers = plant.chargers(tank)
    if not makers:
        return spare_kw, 1.0
    ice_kw = sum(group.capacity_kw for group in makers)
    taken = sum(plant.group(group.host).capacity_kw for group in makers) / ice_kw
    return min(spare_kw / taken, ice_kw), taken


def _shortfall(plant: Plant, network: str, excess_kw: Array, hours: float) -> Array:
    """What goes unserved even if the storage starts full and every spare kW refills it."""
    levels, short = {tank: tank.max_kwh for tank in plant.storage_on(network)}, []
    for excess in excess_kw.tolist():
        for tank, level in levels.items():
            if excess > 0:
                drawn, taken = min(excess, tank.most_discharge_kw(level, hours)), 1.0
            else:
                made, taken = _most_stored_kw(plant, tank, -excess)
                drawn = -min(made, tank.most_charge_kw(level, hours))
            levels[tank], excess = level - drawn * hours, excess - drawn * taken
        short.append(excess)
    return np.where(excess_kw > 0, short, 0.0)


def _capacity(site: Site, network: str, load: pd.Series, machines: pd.Series) -> Finding:
    plant, unit, hours = site.plant, site.units.of(network), site.control.step_minutes / 60
    storage = plant.storage_on(network)
    most = machines + sum(tank.discharge_rate_kw(tank.max_kwh) for tank in storage)
    tanks = [f"the {tank.label}" for tank in storage]
    who, is_above = listed(["the machines", *tanks]), (load > most).any()
    time = load.index[int((load - most if is_above else load).argmax())]
    peak = "peak " * bool(load[time] == load.max())
    what = f"The {peak}{network} load, {unit.text(load[time])} on {time:%Y-%m-%d at %H:%M},"
    if is_above:
        driven = [f'"{g.name}"' for g in plant.suppliers(network) if g.heat_sources]
        heat = f", and that enough heat is left to drive {listed(driven)}" * bool(driven)
        return warning(
            "peak_above_capacity",
            f"{what} is above the {unit.text(most[time])} that {who} can serve. The load is too "
            f"high for {(load > most).sum() * hours:,g} h. Check the machines' count and "
            f"capacity{heat}.",
        )
    short = _shortfall(plant, network, (load - machines).to_numpy(), hours)
    if short.any():
        first = load.index[int((short > 0).argmax())]
        return warning(
            "tank_runs_dry",
            f"The {network} load stays above the machines' {unit.text(machines[first])} until "
            f"{listed(tanks)} can no longer cover the rest, first on {first:%Y-%m-%d}. About "
            f"{site.units.stored(network).text(short.sum() * hours)} would go unserved.",
        )
    return Finding("ok", "capacity", f"{what} is within what {who} can serve.")


def check_capacity(site: Site, history: pd.DataFrame) -> Iterator[Finding]:
    most = _most_supplied(site.plant, Conditions.of(history))
    for network in (network for network in site.plant.served if network in history):
        load = history[network].dropna()
        yield _capacity(site, network, load, pd.Series(most[network], history.index)[load.index])
