"""Reads the experiments and features files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.flexibility import columns
from adapters.files.flexibility.columns import LARGEST, OUTDOOR, OUTDOOR_RANGE_C, TEMPERATURE, units
from adapters.files.tables import Table, read_table
from adapters.files.tables.cells import name_key, quoted
from controller.errors import InputError
from controller.units import KWH_PER_MMBTU
from flexibility.buildings.experiments import fit_experiments, usable_days
from flexibility.buildings.study import Stock

M2_PER_FT2 = 0.09290304
_SETPOINT = ("setpoint", "set_point")
SETPOINT_RANGE_C = (5.0, 40.0)
_SIZES = {
    "area": units(m2=1, ft2=M2_PER_FT2, sqft=M2_PER_FT2),
    "intensity": units(
        mj_m2_day=1 / 3.6, kwh_m2_day=1, kbtu_ft2_day=KWH_PER_MMBTU / 1e3 / M2_PER_FT2
    ),
}
_YES, _NO = {"true", "yes", "y", "1", "1.0", "x"}, {"false", "no", "n", "0", "0.0", ""}


@dataclass(frozen=True)
class TestedStock:
    stock: Stock
    days: pd.DataFrame
    fits: pd.DataFrame
    weights: dict[str, float]
    """The user's weights, under the stock's names for the features."""
    notes: list[str]


def read_tested_stock(
    experiments: Path, features: Path, weights: Mapping[str, float]
) -> TestedStock:
    notes: list[str] = []
    days = _read_experiments(read_table(experiments))
    named = {_feature_name(name): weight for name, weight in weights.items()}
    stock = _read_stock(read_table(features), named, notes.append)
    if unknown := [name for name in days["building"].unique() if name not in stock.features.index]:
        raise InputError(
            f"{features} has no row for {quoted(unknown[0])}, which {experiments} tests. "
            "Add one, spelled the same way."
        )
    if unusable := (~usable_days(days)).sum():
        notes.append(f"{unusable} experiment days have a blank or no cooling, and are left out.")
    with columns.errors_naming_files(experiments):
        fits = fit_experiments(days, stock.weekdays_only)
    return TestedStock(stock, days, fits, named, notes)


def _read_experiments(table: Table) -> pd.DataFrame:
    if not len(table):
        raise InputError(f"{table.path} has no rows. Add one for each building and day.")
    # The regression is on the logarithm, so the cooling may be in any unit.
    cooling = next((c for c in table.columns if name_key(c).startswith("cooling")), "cooling")
    date = table.require("date", "day", "time")
    days = pd.DataFrame(
        {
            "building": columns.names_in(table, table.require("building", "name")),
            "date": table.dates(date),
            "cooling": columns.bounded(table, table.require(cooling), (0, np.inf)),
            "outdoor": columns.required(table, OUTDOOR, TEMPERATURE, OUTDOOR_RANGE_C),
            "setpoint": columns.required(table, _SETPOINT, TEMPERATURE, SETPOINT_RANGE_C),
        }
    )
    twice = days.duplicated(["building", "date"]).to_numpy()
    columns.refuse(table, date, twice, "is there twice for this building. Keep one row a day.")
    return days


def _feature_name(column: str) -> str:
    key = name_key(column)
    sized = (name for name, known in _SIZES.items() if key.removeprefix(f"{name}_") in known)
    return next((name for name in sized if key.startswith(name)), key)


def _read_stock(table: Table, weights: Mapping[str, float], note: Callable[[str], None]) -> Stock:
    names = pd.Index(columns.unique_names(table, "building", "name"), name="building")
    flag, cost = table.find("weekdays_only"), table.find("cost_usd", "cost")
    features: dict[str, object] = {}
    for column in table.columns:
        name = _feature_name(column)
        if column in (table.require("building", "name"), flag, cost):
            continue
        if name in _SIZES:
            features[name] = columns.measure(table, [name], _SIZES[name])
        elif table.kind(column) == "number":
            features[name] = columns.bounded(table, column, (-LARGEST, LARGEST))
        elif name in weights:
            features[name] = [text.casefold() or None for text in table.texts(column)]
        elif any(table.texts(column)):
            note(f'Column "{column}" holds text and is ignored. Give it a weight to use it.')
    frame = pd.DataFrame(features, index=names).dropna(axis=1, how="all")
    if unknown := [name for name in weights if name not in frame]:
        raise InputError(
            f'{table.path} has no feature "{unknown[0]}" to weigh. '
            f"Choose from: {', '.join(frame.columns)}."
        )
    if blanks := frame.select_dtypes("number").isna().to_numpy().sum():
        note(f"{blanks} blank features count as the stock's mean.")
    return Stock(
        frame,
        frozenset(names[_flags(table, flag)] if flag else ()),
        pd.Series(columns.bounded(table, cost, required=True), names) if cost else None,
    )


def _flags(table: Table, column: str) -> np.ndarray:
    words = pd.Series(table.texts(column)).str.casefold()
    unclear = ~words.isin(_YES | _NO).to_numpy()
    columns.refuse(table, column, unclear, "is neither true nor false. Write one of those.")
    return words.isin(_YES).to_numpy()
