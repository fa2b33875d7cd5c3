"""Meter files: the site's grid load, as a utility, a historian or a backtest wrote it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.history import point_columns
from adapters.files.importing.counters import looks_like_counter
from adapters.files.tables import ReadOptions, read_table
from adapters.files.tables.cells import listed, quoted
from adapters.files.tables.grid import grid_edges, onto_grid
from adapters.files.tables.series import SeriesSet
from adapters.files.tables.signal import Signal
from adapters.files.tables.spans import Spans, spans_of
from adapters.files.tables.table import utc_index
from adapters.files.tables.timeline import usual_step
from adapters.files.tables.units import POINT_UNITS, fits, scale_to
from adapters.files.tables.zones import parse_zone
from controller.calendar import HOUR, Array
from controller.errors import InputError
from controller.plant import validity

_CHOOSE = "Name the meter's column and its unit, like --column Usage:kWh."
_WILD = "is far beyond the other readings. Correct it, or leave its cell empty."


@dataclass(frozen=True)
class WildReading:
    time: pd.Timestamp
    """When its interval starts, in the site's zone."""
    description: str
    refusal: Callable[[], InputError]
    """Builds an error that names the line. It is lazy, as finding the line re-reads the file."""


def _refuse(reading: WildReading) -> None:
    raise reading.refusal()


def _unit(signal: Signal, point: str = "grid") -> str:
    return signal.stated_unit(lambda unit: fits(point, unit))


def _kw(series: SeriesSet, signal: Signal, unit: str) -> tuple[Spans, Array]:
    """Treats energy as per interval. A bill needs real readings, so no value is held for long."""
    place = f"{series.table.path}, column {quoted(signal.name)}"
    spans = spans_of(signal, "grid", "interval")
    if rate := scale_to(unit, "kW"):
        return spans, signal.values[spans.rows] * rate[0]
    if (energy := scale_to(unit, "kWh")) is None:
        what = f"{quoted(unit)} is neither power nor energy" if unit else "no unit is given"
        raise InputError(f"{place}: {what}. Write --column {signal.name}:kW, or :kWh.")
    if looks_like_counter(signal):
        raise InputError(f"{place} is a running counter. Convert it with `cefctl import` first.")
    hours = np.maximum(spans.ends - spans.starts, 1) / HOUR
    return spans, signal.values[spans.rows] * energy[0] / hours


def _named(series: SeriesSet, column: str) -> tuple[Signal, str]:
    name, _, unit = column.rpartition(":")
    finders, readings = (series.called, series.find_loosely), ((name, unit), (column, ""))
    for find, (wanted, given) in product(finders, readings):
        if wanted and len(found := find(wanted)) == 1:
            signal = series.signal(found[0])
            return signal, given or _unit(signal)
    problem = f"{series.table.path} has no such column of numbers"
    raise InputError(f"--column {column}: {problem}. It has {listed(series.names)}.")


def _recognised(series: SeriesSet) -> tuple[Signal, str]:
    """Finds `grid_kw`, or else the only load column that is not another point's. Power and energy
    columns that agree count as one load."""
    others = {name for point in POINT_UNITS for name in point_columns(series, point)}
    names = point_columns(series, "grid") or [n for n in series.names if n not in others]
    signals = [series.signal(name) for name in names]
    fitting = [signal for signal in signals if fits("grid", _unit(signal))]
    fitting = [signal for signal in fitting if np.nansum(np.abs(signal.values))] or fitting
    if not fitting:
        raise InputError(
            f"{series.table.path} has no grid_kw column, nor another in kW or kWh that could be "
            f"the meter. It has {listed(series.table.columns)}. {_CHOOSE}"
        )
    first, *rest = (_kw(series, signal, _unit(signal))[1] for signal in fitting)
    if not all(len(kw) == len(first) and np.allclose(kw, first, 1e-3, 0, True) for kw in rest):
        several = listed([signal.name for signal in fitting])
        raise InputError(f"{series.table.path} has several loads: {several}. {_CHOOSE}")
    return fitting[0], _unit(fitting[0])


def _prices(series: SeriesSet, edges: np.ndarray) -> Array:
    for signal in map(series.signal, point_columns(series, "price")):
        if scale := scale_to(_unit(signal, "price"), POINT_UNITS["price"]):
            spans = spans_of(signal, "price")
            prices = signal.values[spans.rows] * scale[0]
            return onto_grid(spans.starts, spans.ends, prices, edges)[0]
    return np.full(len(edges) - 1, np.nan)


def read_meter(
    path: Path,
    zone: str,
    demand_minutes: int,
    column: str | None,
    stamps: str | None,
    on_wild: Callable[[WildReading], None] = _refuse,
) -> tuple[pd.DataFrame, int]:
    """`grid` in kW, `price`, and `bridged` (1 where a short gap was filled), at a step that
    divides `demand_minutes`; and the file's own step in minutes.

    A wild reading would be billed as its month's peak. It is handed to `on_wild`, which by default
    refuses the file, and then counts as an empty cell.
    """
    series = read_table(path, ReadOptions(stamps=stamps)).series(zone)
    signal, unit = _named(series, column) if column else _recognised(series)
    spans, kw = _kw(series, signal, unit)
    starts, ends = spans.starts, spans.ends
    if not np.isfinite(kw).any():
        raise InputError(f"{path} has no reading in {quoted(signal.name)}. Add some.")
    wild = validity.impossible_in_series("grid", kw) | validity.outliers_against("grid", kw, kw)
    times = utc_index(starts[wild]).tz_convert(parse_zone(zone))
    for time, stamp, value in zip(times, signal.seconds[spans.rows][wild], kw[wild], strict=True):
        description = f"{value:,.6g} kW at {time:%Y-%m-%d %H:%M}"
        on_wild(WildReading(time, description, partial(series.error, signal.name, stamp, _WILD)))
    kw[wild] = np.nan
    own = max(round(usual_step(starts) / 60), 1)
    if own > 60:
        remedy = "Export hourly or shorter intervals."
        raise InputError(f"{path} has a reading every {own / 60:g} hours. {remedy}")
    step = math.gcd(own, demand_minutes)
    edges = grid_edges(int(starts[0]), int(ends[-1]), 60 * step, parse_zone(zone))
    grid, bridged = onto_grid(starts, ends, kw, edges)
    index = pd.date_range(utc_index(edges[:1])[0], periods=len(grid), freq=f"{step}min")
    columns = {"grid": grid, "price": _prices(series, edges), "bridged": bridged.astype(float)}
    return pd.DataFrame(columns, index), own
