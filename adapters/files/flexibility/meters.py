"""Many customers' meters in one file."""

from pathlib import Path

import pandas as pd

from adapters.files.flexibility import columns
from adapters.files.flexibility.setpoint import read_weather
from adapters.files.tables import Table, read_table
from adapters.files.tables.cells import name_key
from controller.errors import InputError
from flexibility.arrays import step_of

METER_UNITS = columns.ENERGY | columns.POWER


def read_meters(
    path: Path, weather: Path | None, zone: str, unit: str
) -> tuple[pd.DataFrame, pd.Series]:
    """Each meter's kW, and the outdoor temperature."""
    if (suffix := name_key(unit)) not in METER_UNITS:
        raise InputError(f'"{unit}" is not a meter unit. Choose from {", ".join(METER_UNITS)}.')
    loads = _with_empty_columns(read_table(path), zone)
    outdoor = columns.outdoor_of(path, loads)
    if weather is not None:
        outdoor = read_weather(weather, zone)[0].tz_convert("UTC")
    if outdoor is None:
        raise InputError(
            f'{path} has no column "outdoor_c" or "outdoor_f". Add one, or give --weather.'
        )
    if loads.empty:
        raise InputError(f"{path} has no meters. Add a column of readings for each.")
    hours = step_of(loads.index) / pd.Timedelta(hours=1) if suffix in columns.ENERGY else 1.0
    scale = METER_UNITS[suffix].size / hours
    return (loads if scale == 1 else loads * scale), outdoor


def _with_empty_columns(table: Table, zone: str) -> pd.DataFrame:
    """Keeps blank columns, which `time_series` drops, so that they are reported as skipped."""
    loads = table.time_series(zone)
    empty = [name for name in table.columns if name not in loads and table.kind(name) == "blank"]
    return pd.concat([loads, pd.DataFrame(index=loads.index, columns=empty, dtype=float)], axis=1)
