"""Columns whose names end in their unit, and checks that point at the offending cell."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.tables import Table
from adapters.files.tables.cells import name_key
from controller.errors import InputError
from controller.units import CELSIUS, FAHRENHEIT, KW_PER_TON, KWH_PER_MMBTU, Unit
from flexibility.arrays import Flags, Floats, step_of
from flexibility.errors import FlexibilityError

Units = Mapping[str, Unit]
Range = tuple[float, float]


def units(**sizes: float) -> dict[str, Unit]:
    return {suffix: Unit(suffix, suffix, size) for suffix, size in sizes.items()}


TEMPERATURE = {"c": CELSIUS, "f": FAHRENHEIT, "degc": CELSIUS, "degf": FAHRENHEIT}
TEMPERATURE_CHANGE = units(c=1, f=5 / 9, k=1, degc=1, degf=5 / 9)
POWER = units(kw=1, mw=1e3, w=1e-3)
THERMAL_POWER = POWER | units(ton=KW_PER_TON, tons=KW_PER_TON, mmbtu_h=KWH_PER_MMBTU)
ENERGY = units(kwh=1, mwh=1e3, wh=1e-3)
THERMAL_ENERGY = ENERGY | units(
    ton_h=KW_PER_TON, mmbtu=KWH_PER_MMBTU, mj=1 / 3.6, gj=1e3 / 3.6, tj=1e6 / 3.6
)
OUTDOOR = ("outdoor", "temperature", "outdoor_temperature", "oat")
OUTDOOR_RANGE_C = (-70.0, 60.0)
LARGEST = 1e12
MOST_ROWS = 5_000_000


def find_measure(
    path: Path, columns: Iterable[str], stems: Sequence[str], known: Units
) -> tuple[str, Unit] | None:
    """The column `STEM_UNIT` and its unit. A stem without a unit is an error, never a guess."""
    by_key = {name_key(column): column for column in columns}
    for stem in map(name_key, stems):
        for suffix, unit in known.items():
            if f"{stem}_{suffix}" in by_key:
                return by_key[f"{stem}_{suffix}"], unit
    for stem in map(name_key, stems):
        if stem in by_key:
            raise InputError(
                f'{path}: column "{by_key[stem]}" has no unit. Name it {_examples(stem, known)}.'
            )
    return None


def missing_measure(path: Path, stem: str, known: Units) -> InputError:
    return InputError(f"{path} has no column {_examples(stem, known)}. Add or rename one.")


def _examples(stem: str, known: Units) -> str:
    return " or ".join(f'"{stem}_{suffix}"' for suffix in list(known)[:2])


def measure(
    table: Table, stems: Sequence[str], known: Units, within: Range = (0, LARGEST)
) -> Floats | None:
    """Reads a column in internal units, or returns None if the table lacks it."""
    found = find_measure(table.path, table.columns, stems, known)
    if found is None:
        return None
    column, unit = found
    return unit.read(bounded(table, column, (unit.show(within[0]), unit.show(within[1]))))


def required(table: Table, stems: Sequence[str], known: Units, within: Range) -> Floats:
    """The column must be there, but its cells may be blank."""
    values = measure(table, stems, known, within)
    if values is None:
        raise missing_measure(table.path, stems[0], known)
    return values


def bounded(
    table: Table, column: str, within: Range = (0, LARGEST), *, required: bool = False
) -> Floats:
    values = table.numbers(column, required=required)
    low, high = within
    refuse(table, column, values < low, f"is below {low:g}. Check the value and its unit.")
    refuse(table, column, values > high, f"is above {high:g}. Check the value and its unit.")
    return values


def refuse_error_marks(table: Table, stems: tuple[str, ...]) -> None:
    """Refuses spreadsheet errors such as `#REF!`, which would otherwise be read as blanks."""
    for column in (name for name in table.columns if name_key(name).startswith(stems)):
        if table.kind(column) != "text":
            marked = np.isnan(table.numbers(column)) & (np.array(table.texts(column)) != "")
            refuse(table, column, marked, "is not a number. Give one, or leave the cell blank.")


def counts(table: Table) -> list[int]:
    """The column `count`, where a blank or no column means one."""
    if (column := table.find("count")) is None:
        return [1] * len(table)
    values = np.nan_to_num(bounded(table, column), nan=1)
    refuse(table, column, values % 1 != 0, "is not a whole number. Give how many there are.")
    return [int(value) for value in values]


def refuse(table: Table, column: str, bad: Flags, problem: str) -> None:
    if bad.any():
        raise table.error(int(bad.argmax()), column, problem)


def names_in(table: Table, column: str) -> list[str]:
    """Collapses each run of whitespace to one space, so that names match between files."""
    return [" ".join(name.split()) for name in table.texts(column, required=True)]


def unique_names(table: Table, *headings: str) -> list[str]:
    column = table.require(*headings)
    names = names_in(table, column)
    if not names:
        raise InputError(f"{table.path} has no rows. Add them below its header.")
    refuse(table, column, pd.Index(names).duplicated(), "is listed twice. Rename or remove one.")
    return names


def series_of(
    path: Path, frame: pd.DataFrame, stems: Sequence[str], known: Units
) -> pd.Series | None:
    """Removes the column from `frame` and returns it in internal units."""
    found = find_measure(path, frame.columns, stems, known)
    return None if found is None else found[1].read(frame.pop(found[0]))


def outdoor_of(path: Path, frame: pd.DataFrame) -> pd.Series | None:
    """Removes and returns the temperature. A few impossible values become gaps; many are
    refused."""
    outdoor = series_of(path, frame, OUTDOOR, TEMPERATURE)
    if outdoor is None:
        return None
    possible = outdoor.where(outdoor.between(*OUTDOOR_RANGE_C))
    if possible.count() < 0.95 * outdoor.count():
        raise InputError(
            f"{path}: the outdoor temperature runs from {outdoor.min():.0f} to "
            f"{outdoor.max():.0f} C. Check the unit at the end of the column's name."
        )
    return possible


def on_regular_steps(path: Path, frame: pd.DataFrame) -> pd.DataFrame:
    """Adds empty rows for the times that the file lacks."""
    if frame.index.empty:
        raise InputError(f"{path} has no rows. Add the readings.")
    step, since_first = step_of(frame.index), frame.index - frame.index[0]
    if since_first[-1] / step > MOST_ROWS:
        raise InputError(
            f"{path} runs from {frame.index[0]} to {frame.index[-1]}, which is too many steps. "
            "Correct the stray time, or average the readings by hour."
        )
    if (since_first % step == pd.Timedelta(0)).all():
        return frame.reindex(pd.date_range(frame.index[0], frame.index[-1], freq=step))
    raise InputError(
        f"{path}: {frame.index[since_first % step != pd.Timedelta(0)][0]} is between the usual "
        f"steps of {step.total_seconds() / 60:g} minutes. Give readings at one regular step."
    )


@contextmanager
def errors_naming_files(*paths: Path | None) -> Iterator[None]:
    """Adds the file names to errors from the estimators, which do not know about files."""
    try:
        yield
    except FlexibilityError as error:
        names = " and ".join(dict.fromkeys(str(path) for path in paths if path))
        raise InputError(f"{names}: {error}" if names else str(error)) from error
