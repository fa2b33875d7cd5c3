"""A load, and the prices and renewable generation that it is shifted against."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from adapters.files.flexibility import columns
from adapters.files.flexibility.columns import ENERGY, POWER
from adapters.files.tables import read_table
from adapters.files.tables.cells import name_key
from controller.errors import InputError
from flexibility.arrays import bridge_short_gaps, step_of
from flexibility.devices.study import contracted_generation

LOAD = ("electric", "load", "demand", "grid")
WEEKS_IN_YEAR = 365.2425 / 7
_PRICE = re.compile(r"(?:^|_)price_([a-z]{3})_(?:per_)?(kwh|mwh)$")


@dataclass(frozen=True)
class Market:
    series: pd.DataFrame
    """`demand` (kW), with `price` (per kWh), `generation` (kW) or both, on local times."""
    currency: str
    notes: list[str]


def read_market(
    loads: Path,
    market: Path,
    zone: str,
    loads_zone: str,
    mean_load_kw: float | None,
    wind_share: float,
) -> Market:
    """Resamples the market to the load's time step. The two paths may be the same file."""
    demand = _read_demand(loads, loads_zone)
    signals, currency = _read_signals(market, zone)
    notes = []
    if demand.index[0] > signals.index[-1] or demand.index[-1] < signals.index[0]:
        demand, weeks = _replayed(demand, pd.DatetimeIndex(signals.index), loads_zone, zone)
        notes.append(
            f"The load and the market share no time, so the load is replayed {abs(weeks)} weeks "
            f"{'later' if weeks > 0 else 'earlier'}, keeping its weekdays and season."
        )
    end = signals.index[-1] + step_of(signals.index)
    demand = demand[(demand.index >= signals.index[0]) & (demand.index < end)]
    if not demand.mean() > 0:
        raise InputError(f"{loads} has no load at the times of {market}. Give matching periods.")
    if mean_load_kw is not None:
        demand = demand * (mean_load_kw / demand.mean())
        notes.append(f"The load is scaled to a mean of {mean_load_kw:,.0f} kW.")
    series = _on_steps_of(signals, pd.DatetimeIndex(demand.index)).assign(demand=demand)
    shapes = series.filter(["wind", "solar"])
    if "generation" not in series and not shapes.columns.empty:
        with columns.errors_naming_files(market):
            series["generation"] = contracted_generation(demand, shapes, wind_share)
    series = series.filter(["demand", "price", "generation"])
    return Market(series.tz_convert(zone), currency, notes)


def _read_demand(path: Path, zone: str) -> pd.Series:
    frame = columns.on_regular_steps(path, read_table(path).time_series(zone))
    found = columns.find_measure(path, frame.columns, LOAD, POWER | ENERGY)
    if found is None:
        raise columns.missing_measure(path, LOAD[0], POWER)
    column, unit = found
    hours = step_of(frame.index) / pd.Timedelta(hours=1) if unit.suffix in ENERGY else 1.0
    demand = unit.read(frame[column]) / hours
    if (invalid := (demand < 0) | (demand > columns.LARGEST)).any():
        raise InputError(
            f'{path}, column "{column}": {frame[column][invalid].iloc[0]:g} at {invalid.idxmax()} '
            "is not a possible load. Correct it or leave it blank."
        )
    return bridge_short_gaps(demand)


def _read_signals(path: Path, zone: str) -> tuple[pd.DataFrame, str]:
    frame = columns.on_regular_steps(path, read_table(path).time_series(zone))
    signals, currency = {}, ""
    for column in frame.columns:
        key = name_key(column.replace("€", " eur ").replace("$", " usd ").replace("£", " gbp "))
        if (price := _PRICE.search(key)) and not currency:
            signals["price"], currency = frame[column] / ENERGY[price[2]].size, price[1].upper()
        elif key in ("wind_shape", "solar_shape"):
            signals[key.removesuffix("_shape")] = frame[column].clip(lower=0)
        elif key == "price":
            raise InputError(
                f'{path}: column "{column}" has no unit. Name it like "price_eur_mwh".'
            )
    if (generation := columns.series_of(path, frame, ["generation"], POWER)) is not None:
        signals["generation"] = generation.clip(lower=0)
    for name, values in signals.items():
        if (invalid := values.abs() > columns.LARGEST).any():
            raise InputError(
                f"{path}: the {name} at {invalid.idxmax()} is impossible. Correct or delete it."
            )
    filled = {name: bridge_short_gaps(values) for name, values in signals.items() if values.count()}
    if not filled:
        raise InputError(
            f'{path} has nothing to shift against. Add a price, such as "price_eur_mwh", or '
            '"generation_kw", "wind_shape" or "solar_shape".'
        )
    return pd.DataFrame(filled), currency


def _replayed(
    demand: pd.Series, times: pd.DatetimeIndex, own_zone: str, zone: str
) -> tuple[pd.Series, int]:
    """Shifts the load by the whole years that overlap most, keeping weekdays and local times."""
    first = demand.index[0]
    clock = first.tz_convert(own_zone).utcoffset() - first.tz_convert(zone).utcoffset()
    years = range(times[0].year - demand.index[-1].year, times[-1].year - first.year + 1)

    def moved(weeks: int) -> pd.Series:
        return demand.set_axis(pd.DatetimeIndex(demand.index) + pd.Timedelta(weeks=weeks) + clock)

    weeks = max(
        (round(year * WEEKS_IN_YEAR) for year in years),
        key=lambda weeks: moved(weeks).loc[times[0] : times[-1]].count(),
    )
    return moved(weeks), weeks


def _on_steps_of(signals: pd.DataFrame, times: pd.DatetimeIndex) -> pd.DataFrame:
    step = step_of(times)
    if step > step_of(signals.index):
        signals = signals.resample(step, origin=times[0]).mean()
    return signals.reindex(times, method="ffill")
