"""Adds the site's own power to the grid meter, so that the fit sees only what machines draw."""

from dataclasses import replace

import numpy as np
import pandas as pd

from adapters.files.tables.cells import name_key
from controller.calendar import Array
from controller.errors import InputError
from controller.plant.electrical import GridConnection
from controller.plant.equipment import Plant
from controller.plant.learning.evidence import HourlyReadings
from controller.plant.loads import column
from controller.plant.networks import ELECTRICITY

SOLAR_USED = "solar_used"
_NO_METER = "Without it, the meters cannot tell the site's own power from what the machines draw."


def without_own_power(plant: Plant) -> Plant:
    """The generators stay, for their heat and their auxiliaries."""
    groups = (
        g.with_mode(rates={**g.mode.rates, ELECTRICITY: 0.0}) if g.is_generator else g
        for g in plant.groups
    )
    storage = tuple(plant.tanks)
    return replace(plant, groups=tuple(groups), storage=storage, solar=None, grid=GridConnection())


def _generated_kw(plant: Plant, history: pd.DataFrame) -> Array:
    names = [name_key(f"group_{group.name}") for group in plant.generators]
    if all(name in history for name in names):
        return np.asarray(sum(column(history, name) for name in names))
    if "generator" not in history:
        raise InputError(f"has no generator output. {_NO_METER} Add a column generator_kw.")
    return column(history, "generator")


def _solar_kw(plant: Plant, history: pd.DataFrame, notes: list[str]) -> Array:
    if SOLAR_USED in history:
        return column(history, SOLAR_USED)
    if "solar" not in history:
        raise InputError(f"has no solar values. {_NO_METER} Add a column solar_kw.")
    notes.append("All solar power is taken as used. Hours at the export limit are left out.")
    may_be_curtailed = HourlyReadings(plant, history, 60).may_be_cut_back(ELECTRICITY)
    return np.where(may_be_curtailed & (column(history, "solar") > 0), np.nan, history["solar"])


def with_own_power(plant: Plant, history: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """`grid` becomes all the power that the site used. An error's text follows the file's name."""
    for battery in plant.batteries:
        if battery.name not in history:
            remedy = f"Add a column {battery.name}_kwh."
            raise InputError(f'has no level of "{battery.name}". {_NO_METER} {remedy}')
        notes.append("A battery's power is found from its level and the site file's efficiency.")
    readings = HourlyReadings(replace(plant, solar=None), history.assign(electric=0.0), 60)
    used = readings.power_kw + _generated_kw(plant, history)
    if plant.solar:
        used = used + _solar_kw(plant, history, notes)
    return history.assign(grid=used).drop(columns="solar", errors="ignore")
