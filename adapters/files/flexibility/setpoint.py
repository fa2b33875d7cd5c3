"""Reads the portfolio, events and weather files."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.flexibility import columns
from adapters.files.flexibility.columns import OUTDOOR, OUTDOOR_RANGE_C, POWER, TEMPERATURE
from adapters.files.tables import Table, read_table
from adapters.files.tables.cells import name_key
from controller.errors import InputError
from flexibility.setpoint.models import BASES, ResponseModel, fit_events
from flexibility.setpoint.population import KINDS
from flexibility.setpoint.portfolio import Group
from flexibility.setpoint.presets import PRESETS

UNNAMED_KIND = "measured"
LARGEST_CHANGE_C = 10.0


def read_events(path: Path, zone: str) -> dict[str, pd.DataFrame]:
    """The trials of each kind of load, with a response for each basis that the file gives."""
    table = read_table(path)
    change = (-LARGEST_CHANGE_C, LARGEST_CHANGE_C)
    events = pd.DataFrame(
        {
            "ambient_c": columns.required(table, OUTDOOR, TEMPERATURE, OUTDOOR_RANGE_C),
            "change_c": columns.required(table, ["change"], columns.TEMPERATURE_CHANGE, change),
            **_responses(table),
        }
    )
    if hour := table.find("hour"):
        events["hour"] = columns.bounded(table, hour, (0, 23), required=True).astype(int)
    elif time := table.find("time", "start", "timestamp"):
        events["hour"] = table.times(time, zone).tz_convert(zone).hour
    kinds = np.array([UNNAMED_KIND] * len(table))
    if kind := table.find("kind"):
        kinds = np.array([name_key(text) for text in table.texts(kind, required=True)])
        taken = np.isin(kinds, [*KINDS, *PRESETS])
        columns.refuse(table, kind, taken, "is the name of a built-in model. Choose another.")
    if events.empty:
        raise InputError(f"{path} has no rows. Add one for each hour of an event.")
    return {str(name): rows for name, rows in events.groupby(kinds, sort=False)}


def _responses(table: Table) -> dict[str, np.ndarray]:
    names = [f"percent_of_{basis}" for basis in BASES]
    if given := {n: columns.bounded(table, n, (-1e4, 100)) for n in names if table.find(n)}:
        return given
    baseline = columns.required(table, ["baseline"], POWER, (0, columns.LARGEST))
    shed = baseline - columns.required(table, ["event"], POWER, (0, columns.LARGEST))
    powers = {"baseline": baseline, "rated": columns.measure(table, ["rated"], POWER)}
    return {
        f"percent_of_{basis}": 100 * shed / np.where(power > 0, power, np.nan)
        for basis, power in powers.items()
        if power is not None
    }


def fit_event_models(path: Path, events: pd.DataFrame) -> list[ResponseModel]:
    """Fits a model for each basis. Portfolios use the first, which is rated power if given."""
    given = [b for b in BASES if f"percent_of_{b}" in events]
    filled = [b for b in given if events[f"percent_of_{b}"].notna().any()]
    with columns.errors_naming_files(path):
        return [fit_events(events, basis) for basis in filled or given]


def read_portfolio(
    path: Path, measured: Mapping[str, ResponseModel], simulate: Callable[[str], ResponseModel]
) -> list[Group]:
    """`simulate` gives the model of a built-in kind of device."""
    table = read_table(path)
    names = columns.unique_names(table, "name", "group")
    columns.refuse_error_marks(table, ("count", "power"))
    kind_column = table.require("kind", "model")
    kinds = [name_key(text) for text in table.texts(kind_column, required=True)]
    offered = [*KINDS, *PRESETS, *measured]
    unknown = ~np.isin(kinds, offered)
    columns.refuse(table, kind_column, unknown, f"is no model. Choose from {', '.join(offered)}.")
    models = {**PRESETS, **measured} | {kind: simulate(kind) for kind in KINDS if kind in kinds}
    powers = columns.measure(table, ["power"], POWER)
    counts, groups = columns.counts(table), []
    for row, (name, kind, count) in enumerate(zip(names, kinds, counts, strict=True)):
        model = models[kind]
        power = model.device_kw if powers is None or np.isnan(powers[row]) else float(powers[row])
        if power is None:
            raise table.error(
                row, kind_column, f"has no usual size. Give its {model.basis} power as power_kw."
            )
        groups.append(Group(name, model, count, power))
    return groups


def read_weather(path: Path, zone: str) -> tuple[pd.Series, pd.DataFrame]:
    """The outdoor temperature on local times, and the file's other columns."""
    frame = read_table(path).time_series(zone).tz_convert(zone)
    outdoor = columns.outdoor_of(path, frame)
    if outdoor is None:
        raise columns.missing_measure(path, "outdoor", TEMPERATURE)
    if not outdoor.count():
        raise InputError(f"{path} has no outdoor temperatures. Fill in that column.")
    return outdoor, frame
