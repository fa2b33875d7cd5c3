from pathlib import Path

import numpy as np

from adapters.files.flexibility import columns
from adapters.files.flexibility.columns import POWER
from adapters.files.tables import Table, read_table
from flexibility.arrays import Floats
from flexibility.devices.inventory import DeviceGroup, Inventory

HOURS_IN_YEAR = 8760
_HOURS = ("hours", "duration_h", "max_hours")
_NUMBERS = (*_HOURS, "reduction", "capacity", "count", "availability", "full_load_hours")


def read_inventory(path: Path) -> Inventory:
    table = read_table(path)
    names = columns.unique_names(table, "name", "device")
    columns.refuse_error_marks(table, _NUMBERS)
    counts = np.array(columns.counts(table))
    hours = columns.bounded(table, table.require(*_HOURS))
    rows = zip(
        names,
        (_reductions(table) * (counts > 0)).tolist(),
        np.nan_to_num(hours, nan=np.inf).tolist(),
        np.maximum(counts, 1).tolist(),
        _availabilities(table).tolist(),
        strict=True,
    )
    return Inventory([DeviceGroup(*row) for row in rows])


def _optional(table: Table, column: str, highest: float) -> Floats:
    if table.find(column) is None:
        return np.full(len(table), np.nan)
    return columns.bounded(table, column, (0, highest))


def _reductions(table: Table) -> Floats:
    """The stated reduction, or else a percentage of the capacity, or else zero."""
    stated = columns.measure(table, ["reduction"], POWER)
    capacity = columns.measure(table, ["capacity"], POWER)
    if stated is None and (capacity is None or not table.find("reduction_percent")):
        raise columns.missing_measure(table.path, "reduction", POWER)
    blank = np.full(len(table), np.nan)
    stated, capacity = (blank if values is None else values for values in (stated, capacity))
    name = table.require("name", "device")
    percent = _optional(table, "reduction_percent", 100)
    columns.refuse(table, name, stated > capacity, "sheds more than its capacity. Correct one.")
    unsized = np.isnan(stated) & np.isnan(capacity) & (percent > 0)
    columns.refuse(table, name, unsized, "has a percentage but no capacity. Fill that in.")
    return np.nan_to_num(np.where(np.isnan(stated), capacity * percent / 100, stated))


def _availabilities(table: Table) -> Floats:
    stated = _optional(table, "availability", 1)
    running = np.minimum(_optional(table, "full_load_hours", HOURS_IN_YEAR + 24) / HOURS_IN_YEAR, 1)
    return np.nan_to_num(np.where(np.isnan(stated), running, stated), nan=1)
