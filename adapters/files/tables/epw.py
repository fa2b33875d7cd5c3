"""EnergyPlus weather files (EPW): fixed columns, hour-ending stamps and no summer time."""

import calendar
import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.tables.cells import quoted
from adapters.files.tables.converted import Converted
from adapters.files.tables.options import ReadOptions
from controller.calendar import Array
from controller.errors import InputError

_LOCATION = re.compile(rb'\s*(?:sep=.\s*)?("?LOCATION"? *[,;\t])', re.IGNORECASE)
_DATA_PERIODS = re.compile(rb'^ *"?DATA PERIODS', re.IGNORECASE | re.MULTILINE)
_TIME_FIELDS = {"year": 0, "month": 1, "day": 2, "hour": 3, "minute": 4}
# Each field's position, and the value from which it counts as missing.
_WEATHER_FIELDS = {
    "dry bulb": (6, 99.9),
    "dew point": (7, 99.9),
    "humidity": (8, 999),
    "pressure": (9, 999_999),
}
_ALIASES = {"outdoor_c": "Dry bulb temperature", "wet_bulb_c": "Wet bulb temperature"}
_YEARS = range(1971, 2100)
_SEA_LEVEL_PA = 101_325.0


def is_epw(content: bytes) -> bool:
    return bool(_LOCATION.match(content) and _DATA_PERIODS.search(content, 0, 100_000))


def _number(path: Path, line: int, row: list[str], position: int, what: str) -> float:
    if position >= len(row):
        raise InputError(f"{path}, line {line}: the row stops before its {what}. Complete it.")
    try:
        return float(row[position].replace(",", ".").strip() or "nan")
    except ValueError:
        raise InputError(
            f"{path}, line {line}: the {what} {quoted(row[position])} is not a number. Correct it."
        ) from None


def _wet_bulb(dry: Array, dew: Array, pressure: Array) -> Array:
    """Solves the psychrometric equation, e(dew) = e(wet) - A p (dry - wet), by bisection."""

    def saturated_pa(celsius: Array) -> Array:
        return np.asarray(611.2 * np.exp(17.62 * celsius / (243.12 + celsius)))

    low, high = np.minimum(dew, dry), dry
    with np.errstate(all="ignore"):  # Absurd values are for the validity rules to remove.
        for _ in range(16):
            wet = (low + high) / 2
            over = saturated_pa(wet) - 6.6e-4 * pressure * (dry - wet) > saturated_pa(dew)
            low, high = np.where(over, low, wet), np.where(over, wet, high)
    return np.asarray(np.round((low + high) / 2, 2))


def _in_one_year(rows: pd.DataFrame, path: Path, options: ReadOptions) -> pd.DataFrame:
    """A typical year mixes months of different years, so it is redated. An actual year is not."""
    years, turns = rows["year"], rows["month"].diff() < 0
    is_actual = (years.diff().fillna(0) == turns).all() and years.iloc[0] in _YEARS
    if is_actual and options.year is None:
        return rows
    leap_day = (rows["month"] == 2) & (rows["day"] == 29)
    if (year := options.year) is None:
        fitting = [year for year in _YEARS if calendar.isleap(year) == leap_day.any()]
        year = min(fitting, key=lambda year: abs(year - years.median()))
        options.note(
            f"{path} is a typical year, not a record, and was dated {year}. "
            "Choose another year with `cefctl import --year`."
        )
    if not calendar.isleap(year):
        rows = rows[~leap_day]
    elif not leap_day.any() and (rows["month"] > 2).any():
        day_before = rows[(rows["month"] == 2) & (rows["day"] == 28)]
        rows = pd.concat([rows, day_before.assign(day=29)])
        if len(day_before):
            options.note(f"{path} has no 29 February, so the day before was repeated.")
    return rows.assign(year=year)


def _fields(content: bytes, path: Path) -> tuple[pd.DataFrame, float, float]:
    """Returns the rows by line number, the UTC offset in hours, and the rows per hour."""
    separator = next(mark for mark in content.decode().removeprefix("sep=") if mark in ",;\t")
    # Line by line, because comments have stray quotes.
    lines = enumerate(io.StringIO(content.decode()), 1)
    parsed = ((line, next(csv.reader([text], delimiter=separator), [])) for line, text in lines)
    rows = [(line, row) for line, row in parsed if any(cell.strip() for cell in row)]
    rows = rows[rows[0][1][0].startswith("sep=") :]
    last = next(at for at, (_, row) in enumerate(rows) if "DATA PERIODS" in row[0].upper())
    offset = _number(path, *rows[0], 8, "time zone")
    per_hour = _number(path, *rows[last], 2, "number of records an hour")
    if not (-12 <= offset <= 14 and 1 <= per_hour <= 60) or last + 1 == len(rows):
        raise InputError(
            f"{path} lacks a time zone in its LOCATION line, the records an hour in its DATA "
            "PERIODS line, or rows of weather. Download it again."
        )
    wanted = _TIME_FIELDS | {name: at for name, (at, _) in _WEATHER_FIELDS.items()}
    fields = {
        line: [_number(path, line, row, at, name) for name, at in wanted.items()]
        for line, row in rows[last + 1 :]
    }
    return pd.DataFrame.from_dict(fields, "index", columns=list(wanted)), offset, per_hour


def convert_epw(content: bytes, path: Path, options: ReadOptions) -> Converted:
    """The columns get a history file's names. Hour 1 is the hour that starts at midnight."""
    rows, offset, per_hour = _fields(content, path)
    rows = _in_one_year(rows, path, options)
    dates = rows[["year", "month", "day"]].clip(0, 9999)
    days = pd.to_datetime(dates, errors="coerce")
    minutes = rows["minute"].replace(0, 60) - 60 / per_hour if per_hour > 1 else 0 * rows["hour"]
    if (wrong := days.isna() | ~rows["hour"].between(1, 24) | ~minutes.between(0, 59)).any():
        raise InputError(
            f"{path}, line {wrong.idxmax()}: the row does not start with a date, an hour from 1 "
            "to 24 and a minute. Correct it."
        )
    starts = days + pd.to_timedelta(60 * (rows["hour"] - 1 - offset) + minutes, "min")
    dry, dew, humidity, pressure = (
        rows[name].where(rows[name] < missing).to_numpy()
        for name, (_, missing) in _WEATHER_FIELDS.items()
    )
    options.note(f"{path}: the wet bulb was worked out from the dry bulb and the dew point.")
    columns = {
        "time": starts.dt.strftime("%Y-%m-%dT%H:%M:%SZ").to_numpy(),
        "outdoor_c": dry,
        "wet_bulb_c": _wet_bulb(dry, dew, np.where(pressure > 30_000, pressure, _SEA_LEVEL_PA)),
        "Dew point (C)": dew,
        "Relative humidity (%)": humidity,
    }
    return Converted(pd.DataFrame(columns), lambda row: f"{path}, line {rows.index[row]}", _ALIASES)
