"""Meter files: the site's grid load, as a utility, a historian or a backtest wrote it."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.history import point_columns
from adapters.files.importing.counters import looks_like_counter
from adapters.files.tables import ReadOptions, read_table
from adapters.files.tables.cells import listed, name_key, quoted
from adapters.files.tables.grid import grid_edges, onto_grid, sample_ends
from adapters.files.tables.series import SeriesSet, Signal
from adapters.files.tables.table import utc_index
from adapters.files.tables.timeline import usual_step
from adapters.files.tables.units import POINT_UNITS, scale_to, unit_in_name
from adapters.files.tables.zones import parse_zone
from controller.calendar import HOUR, Array
from controller.errors import InputError
from controller.plant import validity

_CHOOSE = "Name the meter's column and its unit, like --column Usage:kWh."


def _unit(signal: Signal) -> str:
    return signal.unit or unit_in_name(signal.name)


def _kw(series: SeriesSet, signal: Signal, unit: str) -> Array:
    """Energy is taken as each interval's own."""
    place = f"{series.table.path}, column {quoted(signal.name)}"
    if rate := scale_to(unit, "kW"):
        return signal.values * rate[0]
    if (energy := scale_to(unit, "kWh")) is None:
        what = f"{quoted(unit)} is neither power nor energy" if unit else "no unit is given"
        raise InputError(f"{place}: {what}. {_CHOOSE}")
    if looks_like_counter(signal.values):
        raise InputError(f"{place} is a running counter. Convert it with `cefctl import` first.")
    starts = signal.starts()
    return np.asarray(signal.values * energy[0] * HOUR / (sample_ends(starts) - starts))


def _named(series: SeriesSet, column: str) -> tuple[Signal, str]:
    by_key = {name_key(name): name for name in series.names}
    name, _, unit = column.rpartition(":")
    for wanted, given in ((name, unit), (column, "")):
        if wanted and name_key(wanted) in by_key:
            signal = series.signal(by_key[name_key(wanted)])
            return signal, given or _unit(signal)
    raise InputError(
        f"--column {column}: {series.table.path} has no such column of numbers. "
        f"It has {listed(series.names)}."
    )


def _recognised(series: SeriesSet) -> tuple[Signal, str]:
    """`grid_kw`, or else the one load that is not a history file's. Power and energy columns
    that say the same are one load."""
    others = {name for point in POINT_UNITS for name in point_columns(series, point)}
    names = point_columns(series, "grid") or [n for n in series.names if n not in others]
    signals = [series.signal(name) for name in names]
    fitting = [s for s in signals if scale_to(_unit(s), "kW") or scale_to(_unit(s), "kWh")]
    if not fitting:
        raise InputError(
            f"{series.table.path} has no grid_kw column, nor another in kW or kWh that could be "
            f"the meter. It has {listed(series.table.columns)}. {_CHOOSE}"
        )
    first, *rest = (_kw(series, signal, _unit(signal)) for signal in fitting)
    if not all(len(kw) == len(first) and np.allclose(kw, first, 1e-3, 0, True) for kw in rest):
        several = listed([signal.name for signal in fitting])
        raise InputError(f"{series.table.path} has several loads: {several}. {_CHOOSE}")
    return fitting[0], _unit(fitting[0])


def _require_plausible(series: SeriesSet, signal: Signal, kw: Array) -> None:
    """One wild reading would be billed as the month's peak."""
    if not np.isfinite(kw).any():
        raise InputError(f"{series.table.path} has no reading in {quoted(signal.name)}. Add some.")
    wild = validity.impossible_in_series("grid", kw) | validity.wild_against("grid", kw, kw)
    if wild.any():
        problem = "is far beyond the other readings. Correct it, or leave its cell empty."
        raise series.error(signal.name, signal.seconds[wild.argmax()], problem)


def _prices(series: SeriesSet, edges: np.ndarray) -> Array:
    for signal in map(series.signal, point_columns(series, "price")):
        if scale := scale_to(_unit(signal), POINT_UNITS["price"]):
            starts = signal.starts()
            return onto_grid(starts, sample_ends(starts), signal.values * scale[0], edges)[0]
    return np.full(len(edges) - 1, np.nan)


def read_meter(
    path: Path, zone: str, demand_minutes: int, column: str | None, stamps: str | None
) -> tuple[pd.DataFrame, int]:
    """`grid` in kW, `price`, and `bridged` (1 where a short gap was filled), at a step that
    divides `demand_minutes`; and the file's own step in minutes."""
    series = read_table(path, ReadOptions(stamps=stamps)).series(zone)
    signal, unit = _named(series, column) if column else _recognised(series)
    kw, starts = _kw(series, signal, unit), signal.starts()
    _require_plausible(series, signal, kw)
    own = max(round(usual_step(starts) / 60), 1)
    if own > 60:
        raise InputError(
            f"{path} has a reading every {own / 60:g} hours. Export hourly or shorter intervals."
        )
    step, ends = math.gcd(own, demand_minutes), sample_ends(starts)
    edges = grid_edges(int(starts[0]), int(ends[-1]), 60 * step, parse_zone(zone))
    grid, bridged = onto_grid(starts, ends, kw, edges)
    index = pd.date_range(utc_index(edges[:1])[0], periods=len(grid), freq=f"{step}min")
    columns = {"grid": grid, "price": _prices(series, edges), "bridged": bridged.astype(float)}
    return pd.DataFrame(columns, index), own
