"""Meter files: the site's grid load, as a utility, a historian or a backtest wrote it."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.channels import is_received, is_received_twin
from adapters.files.history import point_columns
from adapters.files.importing.counters import looks_like_counter
from adapters.files.tables import ReadOptions, read_table
from adapters.files.tables.cells import listed, name_key, quoted
from adapters.files.tables.grid import grid_edges, onto_grid
from adapters.files.tables.options import Note
from adapters.files.tables.series import SeriesSet
from adapters.files.tables.signal import Signal
from adapters.files.tables.spans import Spans, spans_of
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.table import utc_index
from adapters.files.tables.timeline import usual_step
from adapters.files.tables.units import POINT_UNITS, currency_note, fits, other_currency, scale_to
from adapters.files.tables.zones import parse_zone
from controller.calendar import HOUR, Array, Mask
from controller.errors import InputError
from controller.plant import validity
from controller.units import US, UnitSystem

_CHOOSE = "Name the meter's column and its unit, like --column Usage:kWh."
_FEWEST_EXPORTS = 12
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


def _unit(signal: Signal) -> str:
    return signal.stated_unit(lambda unit: fits("grid", unit))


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
    columns that agree count as one load. Of a meter with two channels, it finds the delivered."""
    others = {name for point in POINT_UNITS for name in point_columns(series, point)}
    names = point_columns(series, "grid") or [n for n in series.names if n not in others]
    paired = [n for n in names if any(is_received_twin(other, n) for other in series.names)]
    totals = [n for n in names if re.search(r"(^|_)(net|total)($|_)", name_key(n))]
    if paired:
        names = [n for n in names if n in paired or not (is_received(n) or n in totals)]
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


def _received_twin(series: SeriesSet, delivered: Signal) -> Signal | None:
    """The channel of energy sent to the utility, if it has any. A signed load is net already."""
    twins = (series.signal(n) for n in series.names if is_received_twin(n, delivered.name))
    used = (twin for twin in twins if np.nansum(np.abs(twin.values)))
    return None if (delivered.values < 0).any() else next(used, None)


def _channels(series: SeriesSet, column: str | None, note: Note) -> list[tuple[Signal, str]]:
    """The load with its unit and, where the meter has two channels, the energy received."""
    if column:
        signal, unit = _named(series, column)
        if received := _received_twin(series, signal):
            note(f"{quoted(received.name)} is not counted. Leave out --column to subtract it.")
        return [(signal, unit)]
    signal, unit = _recognised(series)
    if (received := _received_twin(series, signal)) is None:
        return [(signal, unit)]
    if np.nanmax(received.values) <= 0:  # Some utilities negate it.
        received = replace(received, values=-received.values)
    own_unit = _unit(received) or unit
    if not np.array_equal(signal.seconds, received.seconds):
        return [(signal, unit), (received, own_unit)]
    # Some utilities leave the idle channel blank.
    ours, theirs = signal.values, received.values
    return [
        (replace(signal, values=np.where(np.isnan(ours) & (theirs > 0), 0.0, ours)), unit),
        (replace(received, values=np.where(np.isnan(theirs) & (ours > 0), 0.0, theirs)), own_unit),
    ]


def _wild(kw: Array) -> Mask:
    """Exports may dwarf the load, so where there are many they are judged among themselves."""
    wild = validity.outliers_against("grid", kw, kw)
    if len(exports := np.unique(kw[kw < 0])) >= _FEWEST_EXPORTS:
        wild &= (kw > 0) | validity.outliers_against("grid", kw, exports)
    return wild | validity.impossible_in_series("grid", kw)


def _checked_kw(
    series: SeriesSet, signal: Signal, unit: str, zone: str, on_wild: Callable[[WildReading], None]
) -> tuple[Seconds, Seconds, Array]:
    spans, kw = _kw(series, signal, unit)
    if not np.isfinite(kw).any():
        raise InputError(f"{series.table.path} has no reading in {quoted(signal.name)}. Add some.")
    wild = _wild(kw)
    times = utc_index(spans.starts[wild]).tz_convert(parse_zone(zone))
    for time, stamp, value in zip(times, signal.seconds[spans.rows][wild], kw[wild], strict=True):
        description = f"{value:,.6g} kW at {time:%Y-%m-%d %H:%M}"
        on_wild(WildReading(time, description, partial(series.error, signal.name, stamp, _WILD)))
    kw[wild] = np.nan
    return spans.starts, spans.ends, kw


def _prices(series: SeriesSet, edges: np.ndarray, units: UnitSystem, note: Note) -> Array:
    for signal in map(series.signal, point_columns(series, "price")):
        unit = signal.stated_unit(lambda unit: scale_to(unit, POINT_UNITS["price"], units))
        if scale := scale_to(unit, POINT_UNITS["price"], units):
            # Our own dispatch.csv says `usd` in every currency.
            if signal.name != "price_usd_kwh" and (other := other_currency(unit, units.currency)):
                note(currency_note(quoted(signal.name), other, units))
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
    note: Note = ReadOptions.note,
    units: UnitSystem = US,
) -> tuple[pd.DataFrame, int]:
    """`grid` in kW, `price`, and `bridged` (1 where a short gap was filled), at a step that
    divides `demand_minutes`; and the file's own step in minutes.

    With two channels, `grid` is delivered less received, and `netted` is what cancelled out.
    A wild reading would be billed as its month's peak. It is handed to `on_wild`, which by default
    refuses the file, and then counts as an empty cell.
    """
    series = read_table(path, ReadOptions(stamps=stamps)).series(zone)
    (starts, ends, kw), *received = (
        _checked_kw(series, *channel, zone, on_wild) for channel in _channels(series, column, note)
    )
    own = max(round(usual_step(starts) / 60), 1)
    if own > 60:
        remedy = "Export hourly or shorter intervals."
        raise InputError(f"{path} has a reading every {own / 60:g} hours. {remedy}")
    step = math.gcd(own, demand_minutes)
    edges = grid_edges(int(starts[0]), int(ends[-1]), 60 * step, parse_zone(zone))
    grid, bridged = onto_grid(starts, ends, kw, edges)
    columns = {"price": _prices(series, edges, units, note)}
    for channel in received:
        back, also_bridged = onto_grid(*channel, edges)
        if hours := (np.isnan(back) & np.isfinite(grid)).sum() * step / 60:
            note(f"{path} has no energy received for {hours:g} hours, which count as no export.")
        back = np.nan_to_num(back)
        columns["netted"] = np.maximum(np.minimum(grid, back), 0.0)
        grid, bridged = grid - back, bridged | also_bridged
    index = pd.date_range(utc_index(edges[:1])[0], periods=len(grid), freq=f"{step}min")
    return pd.DataFrame({"grid": grid, **columns, "bridged": bridged.astype(float)}, index), own
