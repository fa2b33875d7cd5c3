"""Cooling over time: the plant's total, the buildings' meters, or both."""

from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.flexibility import columns
from adapters.files.flexibility.columns import OUTDOOR, TEMPERATURE, THERMAL_ENERGY, THERMAL_POWER
from adapters.files.tables import Table, read_table
from adapters.files.tables.cells import name_key
from controller.errors import InputError
from flexibility.arrays import step_of
from flexibility.buildings.cleaning import DAY, CoolingReadings
from flexibility.buildings.study import Stock

COOLING_UNITS = THERMAL_POWER | THERMAL_ENERGY
PER_AREA = {"mj_m2": THERMAL_ENERGY["mj"], "kwh_m2": THERMAL_ENERGY["kwh"]}
PLANT = ("cooling", "plant", "total")


def read_cooling(
    path: Path, stock: Stock, zone: str, unit: str | None
) -> tuple[CoolingReadings, list[str]]:
    """Also returns the unused columns. `unit` applies to columns whose names have no unit."""
    if unit is not None and name_key(unit) not in COOLING_UNITS:
        raise InputError(f'"{unit}" is not a cooling unit. Choose from {", ".join(COOLING_UNITS)}.')
    frame = columns.on_regular_steps(path, _by_time(read_table(path), stock, zone))
    buildings = stock.features.index
    step = step_of(frame.index)
    if step > DAY:
        raise InputError(f"{path} has a row every {step.days} days. Give daily or hourly loads.")
    outdoor = columns.outdoor_of(path, frame)
    by_key = {name_key(name): name for name in frame.columns}

    def take(name: str) -> pd.Series | None:
        key = name_key(name)
        suffix = next((end for end in COOLING_UNITS if f"{key}_{end}" in by_key), None)
        column = by_key.pop(f"{key}_{suffix}" if suffix else key, None)
        if column is None:
            return None
        if not (suffix := suffix or name_key(unit or "")):
            raise InputError(
                f'{path}: column "{column}" has no unit. '
                f'Name it like "{column}_ton_h", or give --load-unit.'
            )
        hours = step / pd.Timedelta(hours=1) if suffix in THERMAL_POWER else 1.0
        return COOLING_UNITS[suffix].read(frame[column]) * hours

    metered = {name: series for name in buildings if (series := take(name)) is not None}
    plant = next((series for series in map(take, PLANT) if series is not None), None)
    if plant is None and not metered:
        raise InputError(
            f'{path} has no column for the plant, such as "cooling_ton", nor for a building, '
            f'such as "{buildings[0]}_ton". Add or rename one.'
        )
    readings = CoolingReadings(pd.DataFrame(metered, frame.index), plant, outdoor)
    return readings, list(by_key.values())


def _by_time(table: Table, stock: Stock, zone: str) -> pd.DataFrame:
    """Indexes the table by local time, or by plain date if it has one row a day."""
    if building := table.find("building"):
        return _pivot_buildings(table, building, stock, zone)
    frame = table.time_series(zone)
    return frame.set_axis(_local(pd.DatetimeIndex(frame.index), zone))


def _local(times: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    local = times.tz_convert(zone)
    dates = local.tz_localize(None).normalize()
    return dates if dates.nunique() == times.nunique() else local


def _pivot_buildings(table: Table, building: str, stock: Stock, zone: str) -> pd.DataFrame:
    """Pivots rows of building, time and cooling into one column per building."""
    time = table.require("time", "date", "timestamp")
    names = columns.names_in(table, building)
    found = columns.find_measure(table.path, table.columns, PLANT, COOLING_UNITS)
    size = np.ones(len(table))
    if found is None and "area" in stock.features:
        found = columns.find_measure(table.path, table.columns, PLANT, PER_AREA)
        size = stock.features["area"].reindex(names).to_numpy()
    if found is None:
        raise columns.missing_measure(table.path, "cooling", THERMAL_ENERGY)
    rows = pd.DataFrame(
        {
            "time": _local(table.times(time, zone), zone),
            "name": [f"{name}_{found[1].suffix}" for name in names],
            "value": table.numbers(found[0]) * size,
        }
    )
    twice = rows.duplicated(["time", "name"]).to_numpy()
    columns.refuse(table, time, twice, "is there twice for this building. Keep one row.")
    frame = rows.pivot(index="time", columns="name", values="value")
    if outdoor := columns.find_measure(table.path, table.columns, OUTDOOR, TEMPERATURE):
        frame[outdoor[0]] = pd.Series(table.numbers(outdoor[0])).groupby(rows["time"]).mean()
    return frame
