"""The body of `flex buildings`, kept apart because its imports are slow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from adapters.files.flexibility.buildings import TestedStock, read_tested_stock
from adapters.files.flexibility.columns import errors_naming_files
from adapters.files.flexibility.loads import read_cooling
from cefctl.reports.flex.buildings import buildings_report
from cefctl.reports.flex.duration import with_duration
from cefctl.reports.flex.report import Report
from flexibility.buildings.cleaning import DailyLoads, daily_loads
from flexibility.buildings.duration import BatteryTerms
from flexibility.buildings.experiments import raised_days
from flexibility.buildings.study import SimilaritySettings, study_buildings

NAMES_SHOWN = 5


@dataclass(frozen=True)
class LoadsFile:
    path: Path
    zone: str
    unit: str | None
    curtailed: Sequence[date]
    calls: int
    battery: BatteryTerms


def run(
    experiments: Path,
    features: Path,
    loads: LoadsFile | None,
    likeness: SimilaritySettings,
    *,
    tune: bool,
    budget: float | None,
) -> Report:
    tested = read_tested_stock(experiments, features, likeness.overrides)
    stock, notes = tested.stock, list(tested.notes)
    likeness = replace(likeness, overrides=tested.weights)
    likeness.weights()  # Refuses an unknown weight set here, so that no file is blamed for it.
    daily = _daily_loads(loads, tested, notes) if loads else None
    kwh, calls = daily.loads if daily else None, loads.calls if loads else 0
    with errors_naming_files(features):
        study = study_buildings(
            tested.fits, stock, likeness, kwh, tune=tune, calls=calls, budget=budget
        )
    if daily is None or daily.unmetered:
        sizes = " times ".join(name for name in ("area", "intensity") if name in stock.features)
        share = f"in proportion to {sizes}" if sizes else "equally, since no areas are given"
        notes.append(f"Buildings without a meter are loaded {share}.")
    if len(tested.fits) < len(stock.features):
        notes.append(
            "Intervals cover the experiments' error, but not that of extending to other buildings."
        )
    if stock.cost is None and budget is not None:
        notes.append("The features have no cost_usd, so the budget counts buildings.")
    report = buildings_report(study, stock.is_sized or daily is not None, notes)
    if loads and daily and study.curves:
        return with_duration(report, study.curves, daily, loads.battery)
    return report


def _daily_loads(loads: LoadsFile, tested: TestedStock, notes: list[str]) -> DailyLoads:
    typical = tested.stock.typical_loads()
    readings, unused = read_cooling(loads.path, tested.stock, loads.zone, loads.unit)
    curtailed = [pd.Timestamp(day) for day in loads.curtailed]
    with errors_naming_files(loads.path):
        daily = daily_loads(readings, typical, curtailed, raised_days(tested.days))
    if unused and not readings.buildings.columns.empty:
        notes.append(f"These columns of the loads name no building: {_first_names(unused)}.")
    if empty := [name for name in daily.unmetered if name in readings.buildings]:
        notes.append(f"These meters have too few readings to use: {_first_names(empty)}.")
    if pd.DatetimeIndex(readings.buildings.index).tz is not None:
        notes.append(f"Days run from midnight in {loads.zone}; --timezone changes that.")
    return daily


def _first_names(names: Sequence[str]) -> str:
    more = len(names) - NAMES_SHOWN
    return ", ".join(names[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
