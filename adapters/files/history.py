"""History files: loads, prices and weather over time, each column's suffix giving its unit."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.tables import ReadOptions, read_table
from adapters.files.tables.cells import listed, name_key, quoted
from adapters.files.tables.grid import grid_edges, levels_at, onto_grid
from adapters.files.tables.options import Note
from adapters.files.tables.series import SeriesSet
from adapters.files.tables.signal import Signal
from adapters.files.tables.spans import spans_of
from adapters.files.tables.table import utc_index
from adapters.files.tables.units import (
    ALL_UNITS,
    RARE_POINTS,
    currency_note,
    other_currency,
    scale_to,
)
from adapters.files.tables.zones import parse_zone
from controller.calendar import Array
from controller.errors import InputError
from controller.plant import validity
from controller.plant.points import LEVELS, LOADS, POINTS
from controller.units import US, UnitSystem

Scale = tuple[float, float]

_IDLE_SHARE = 0.05
_USE_IMPORT = "`cefctl import` converts other layouts and units."
# Files that earlier releases ran may hold anything under these names.
_OPTIONAL = ("wet_bulb", *RARE_POINTS, *LEVELS)


def zero_in_the_dark(point: str, values: Array) -> Array:
    """An idle inverter draws a little power, so a solar meter may read below zero all night."""
    if point != "solar":
        return values
    least = -_IDLE_SHARE * validity.usual_high(values[values > 0])
    return np.where((least <= values) & (values < 0), 0.0, values)


def _suffix(name: str, point: str) -> str:
    spelled = r"[\W_]+".join(map(re.escape, point.split("_")))
    return re.split(spelled, name, maxsplit=1, flags=re.IGNORECASE)[-1].strip(" _")


def point_columns(series: SeriesSet, point: str) -> list[str]:
    """The series that are named after `point`, and not after a point with a longer name."""
    longer = tuple(f"{other}_" for other in ALL_UNITS if other.startswith(f"{point}_"))
    named = (name for name in series.names if f"{name_key(name)}_".startswith(f"{point}_"))
    return [name for name in named if not f"{name_key(name)}_".startswith(longer)]


def _find_point(
    series: SeriesSet, point: str, scale_of: Callable[[str], Scale | None]
) -> tuple[Signal, str, Scale] | None:
    path = series.table.path
    names = [name for name in point_columns(series, point) if "discharge" not in name_key(name)]
    fitting = [n for n in names if not _suffix(n, point) or scale_of(_suffix(n, point))]
    if len(fitting) > 1 or any(name.endswith(" #2") for name in names):
        raise InputError(f"{path} has several columns for {point}: {listed(names)}. Keep one.")
    if not names:
        return None
    signal = series.signal((fitting or names)[0])
    unit = _suffix(signal.name, point) or signal.unit
    place = f"{path}, column {quoted(signal.name)}"
    if (scale := scale_of(unit)) is None:
        what = f"{quoted(unit)} is not a unit of {point}" if unit else "no unit is given"
        example = POINTS[point].example_columns if point in ALL_UNITS else f"{point}_kw"
        raise InputError(f"{place}: {what}. Call it, say, {example}. {_USE_IMPORT}")
    if scale_of(signal.unit) not in (None, scale):
        problem = f"the values are marked {quoted(signal.unit)}, which is not the unit in the name"
        raise InputError(f"{place}: {problem}. Make the two agree.")
    return signal, unit, scale


def _values(series: SeriesSet, point: str, signal: Signal, unit: str, scale: Scale) -> Array:
    """Converts to internal units, and replaces impossible values with NaN."""
    note = series.table.options.note
    with np.errstate(over="ignore"):
        values = zero_in_the_dark(point, signal.values * scale[0] + scale[1])
    rules = point if point in POINTS else "plant"
    bad = validity.impossible_in_series(rules, values)
    if bad.any():
        problem = f"is impossible for {point} in {unit} ({bad.sum():,} such in all)."
        first = signal.seconds[bad.argmax()]
        if bad.sum() > 0.2 * np.isfinite(signal.values).sum():
            raise series.error(signal.name, first, f"{problem} Check the unit and the sign.")
        note(str(series.error(signal.name, first, f"{problem} These count as gaps.")))
        values[bad] = np.nan
    if (wild := validity.outliers_against(point, values, values)).any():
        problem = f"is far beyond the rest ({wild.sum():,} such in all) but is used as it stands. "
        problem += "`cefctl import` removes wild values."
        note(str(series.error(signal.name, signal.seconds[wild.argmax()], problem)))
    return np.maximum(values, 0.0) if point in LOADS else values


def read_history(
    path: Path | str,
    zone: str,
    step_minutes: int,
    note: Note = ReadOptions.note,
    flows: Sequence[str] = (),
    units: UnitSystem = US,
    needed: Collection[str] = (),
    levels: Sequence[str] = (),
) -> pd.DataFrame:
    """A regular UTC frame in internal units, with the points that the file has.

    Gaps of up to three hours are filled linearly, and longer ones are NaN. `note` receives
    each assumption and each rejected value; by default it logs a warning. Tank levels are
    those at each row's end, and are never filled. `flows` names more columns of power to look for,
    and `levels` more of stored energy. An unreadable column of a point that few sites have is only
    noted, unless it is `needed`.
    """
    series = read_table(path, ReadOptions(note=note)).series(zone)
    samples, stored = {}, (*LEVELS, *levels)
    others = dict.fromkeys(flows, "kW") | dict.fromkeys(levels, "kWh")
    for point, target in (ALL_UNITS | others).items():
        scale_of = partial(scale_to, target=target, units=units, substance=point)
        try:
            if found := _find_point(series, point, scale_of):
                if other := other_currency(found[1], units.currency):
                    note(currency_note(f"{path}, column {quoted(found[0].name)}", other, units))
                spans = spans_of(found[0], point, "scheduled" if point in stored else "")
                values = _values(series, point, *found)[spans.rows]
                samples[point] = (spans.starts, spans.ends, values)
                if spans.on_change:
                    note(f"{path}: {point} seems to be logged on change, so each value was held.")
        except InputError as error:
            if point in needed or point not in (*_OPTIONAL, *others):
                raise
            note(f"{error} The {point} values are not used.")
    if not samples:
        raise InputError(
            f"{path} has no column of numbers such as cooling_ton or electric_kw. "
            f"Its columns are {listed(series.table.columns)}. {_USE_IMPORT}"
        )
    first = min(int(starts[0]) for starts, _, _ in samples.values())
    last = max(int(ends[-1]) for _, ends, _ in samples.values())
    edges = grid_edges(first, last, 60 * step_minutes, parse_zone(zone))
    start = utc_index(edges[:1])[0]
    index = pd.date_range(start, periods=len(edges) - 1, freq=f"{step_minutes}min")
    points = {
        point: levels_at(ends, values, edges[1:])
        if point in stored
        else onto_grid(starts, ends, values, edges)[0]
        for point, (starts, ends, values) in samples.items()
    }
    return pd.DataFrame(points, index)


def require_window(
    history: pd.DataFrame,
    start: pd.Timestamp,
    end: pd.Timestamp,
    columns: Sequence[str],
    path: Path | str,
    zone: str,
) -> None:
    """Refuse to run from `start` until `end` unless each of `columns` is known throughout."""

    def local(time: pd.Timestamp) -> str:
        return f"{time.tz_convert(zone):%Y-%m-%d %H:%M}"

    for column in columns:
        if column not in history:
            example = POINTS[column].example_columns
            raise InputError(f"{path} has no {column} values. Add a column such as {example}.")
    times = pd.DatetimeIndex(history.index)
    edges = times.append(times[-1:] + (times.freq or times[1] - times[0]))
    if start < edges[0] or end > edges[-1]:
        raise InputError(
            f"{path} runs from {local(edges[0])} to {local(edges[-1])} local time, which does not "
            f"cover {local(start)} to {local(end)}. Choose dates within the data."
        )
    for column in columns:
        for first, after in zip(*validity.runs(history[column].isna().to_numpy()), strict=True):
            if edges[first] < end and edges[after] > start:
                hours = (edges[after] - edges[first]) / pd.Timedelta(hours=1)
                raise InputError(
                    f"{path} has a gap of {hours:g} h in {column}, from {local(edges[first])} to "
                    f"{local(edges[after])} local time. Only gaps of up to 3 h between two values "
                    "are filled. Choose other dates, or use `cefctl import --fill-long-gaps`."
                )
