"""The body of `flex setpoint`, kept apart because its imports are slow."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.flexibility import columns, setpoint
from cefctl.reports.flex.capacity import with_capacity
from cefctl.reports.flex.report import Report
from cefctl.reports.flex.setpoint import FittedModels, setpoint_report
from controller.errors import InputError
from flexibility.setpoint import trials
from flexibility.setpoint.models import BASES, fit_simulated
from flexibility.setpoint.population import KINDS
from flexibility.setpoint.portfolio import Group, portfolio_capacity
from flexibility.setpoint.presets import PRESETS, PUBLISHED_CHANGE_C
from flexibility.setpoint.regression import celsius, fahrenheit

USUAL_CHANGES_C = (1.0, 2.0, 3.0)
CHECK_OUTDOOR_C = celsius(np.array([80.0, 85.0, 90.0, 100.0]))
CHECK_INDOOR_C = np.array([20.0])
CHECK_DEVICES = 10_000
SPREAD_OUTDOOR_C = 32.0
EXAMPLE_GROUP_SIZE = 1_000


@dataclass(frozen=True)
class WeatherFile:
    path: Path
    start: date | None
    end: date | None
    by_hour: bool


def run(
    portfolio: Path | None,
    weather: WeatherFile | None,
    events: Path | None,
    *,
    change_c: float,
    zone: str,
    devices: int,
    seed: int,
) -> Report:
    outdoor, others = _weather(weather, zone) if weather else (None, pd.DataFrame())
    measured = {}
    if events is not None:
        for kind, rows in setpoint.read_events(events, zone).items():
            measured[kind] = FittedModels(rows, setpoint.fit_event_models(events, rows))
    changes = sorted(sign * size for size in {*USUAL_CHANGES_C, change_c} for sign in (-1, 1))
    climate = outdoor if weather and weather.by_hour else None
    simulated = {name: _simulate(name, changes, climate, devices, seed) for name in KINDS}
    notes = []
    if portfolio is not None:
        models = {kind: fit.models[0] for kind, fit in measured.items()}
        groups = setpoint.read_portfolio(portfolio, models, lambda kind: simulated[kind].models[0])
    else:
        groups = [
            Group(name, fit.models[0], EXAMPLE_GROUP_SIZE, KINDS[name].mean_rated_kw)
            for name, fit in simulated.items()
        ]
        if weather:
            notes.append(f"With no --portfolio, {EXAMPLE_GROUP_SIZE:,} of each device are assumed.")
    check, spread = _against_published(seed), _spread_by_size(change_c, seed)
    report = setpoint_report(measured | simulated, check, spread, notes)
    if weather is None or outdoor is None:
        return report
    baselines = {
        group.name: kw
        for group in groups
        if (kw := columns.series_of(weather.path, others, [group.name], columns.POWER)) is not None
    }
    capacities = portfolio_capacity(groups, outdoor, change_c, baselines)
    return with_capacity(report, capacities, outdoor, change_c)


def _weather(file: WeatherFile, zone: str) -> tuple[pd.Series, pd.DataFrame]:
    outdoor, others = setpoint.read_weather(file.path, zone)
    days = pd.DatetimeIndex(outdoor.index).date
    inside = (days >= (file.start or date.min)) & (days < (file.end or date.max))
    if not outdoor[inside].count():
        raise InputError(
            f"{file.path} has no temperature between those dates. It runs from {days[0]} to "
            f"{days[-1]}; choose --start and --end within that."
        )
    return outdoor[inside], others[inside]


def _simulate(
    name: str, changes: Sequence[float], climate: pd.Series | None, devices: int, seed: int
) -> FittedModels:
    kind = KINDS[name]
    if climate is not None and kind.outdoors:
        rows = trials.weather_trials(kind, changes, climate.resample("h").mean(), devices, seed)
    else:
        rows = trials.steady_trials(kind, changes, count=devices, seed=seed)
    return FittedModels(rows, [fit_simulated(kind, rows, basis) for basis in BASES])


def _against_published(seed: int) -> pd.DataFrame:
    tables = []
    for name, kind in KINDS.items():
        ambient = CHECK_OUTDOOR_C if kind.outdoors else CHECK_INDOOR_C
        rows = trials.steady_trials(kind, [PUBLISHED_CHANGE_C], ambient, CHECK_DEVICES, seed)
        published = PRESETS[f"published_{name}"].curves[None, PUBLISHED_CHANGE_C].predict(ambient)
        tables.append(
            rows.assign(kind=name, ambient_f=fahrenheit(ambient), published_percent=published[0])
        )
    return pd.concat(tables).drop(columns="device_spread")


def _spread_by_size(change_c: float, seed: int) -> pd.DataFrame:
    tables = []
    for name, kind in KINDS.items():
        ambient = SPREAD_OUTDOOR_C if kind.outdoors else float(CHECK_INDOOR_C[0])
        rows = trials.spread_by_size(kind, [-change_c, change_c], ambient, seed=seed)
        tables.append(rows.assign(kind=name, ambient_c=ambient))
    return pd.concat(tables)
