"""From the user's files and dates to a checked scenario."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from adapters.files.events import read_events
from adapters.files.history import read_history, require_window
from adapters.site import load_site
from controller.calendar import instant_of, timestamp
from controller.errors import InputError
from controller.site import Site
from sim.backtest.forecast_choice import ForecastChoice, ForecastName
from sim.scenario import Scenario

_YEARS = range(1971, 2200)


def parse_date(value: str | date, option: str) -> date:
    try:
        day = value if isinstance(value, date) else date.fromisoformat(value.strip())
    except ValueError:
        day = date.min
    if day.year not in _YEARS:
        raise InputError(f'{option} "{value}" is not a date. Write it like 2016-07-01.')
    return day


def parse_window(start: str | date, end: str | date, zone: str) -> tuple[int, int]:
    first, last = parse_date(start, "--start"), parse_date(end, "--end")
    if last <= first:
        raise InputError(f"--end {last} must be after --start {first}; the end is excluded.")
    return instant_of(first, zone), instant_of(last, zone)


def needed_points(site: Site) -> list[str]:
    """The columns without which this site cannot be run."""
    plant, tariff = site.plant, site.tariff
    needs = {
        "cooling": plant.capacity_kw("cooling") > 0,
        "heating": plant.capacity_kw("heating") > 0,
        "electric": True,
        "price": tariff.energy_price is None,
        "carbon": tariff.carbon_price > 0,
    }
    return [point for point, needed in needs.items() if needed]


def load_history(site: Site, path: str | Path) -> pd.DataFrame:
    """A thermal load that no machine of the site could serve is not its load, and is left out."""
    history = read_history(Path(path), site.timezone, site.control.step_minutes)
    foreign = {"cooling", "heating"} - set(needed_points(site))
    return history.drop(columns=list(foreign), errors="ignore")


def load_scenario(
    site: Site | str | Path,
    data: str | Path,
    start: str | date,
    end: str | date,
    events: str | Path | None = None,
    *,
    cbp: bool = True,
) -> Scenario:
    """Without `events` the programme, if the site has one, calls none."""
    if events is not None and not cbp:
        raise InputError("--events and --no-cbp contradict each other. Give one of them.")
    if not isinstance(site, Site):
        site = load_site(site).site
    if events is not None and site.cbp is None:
        raise InputError(f"{events} has CBP events, but the site file has no [cbp] section.")
    zone = site.timezone
    first, last = parse_window(start, end, zone)
    history = load_history(site, data)
    window = timestamp(first), timestamp(last)
    require_window(history, *window, needed_points(site), Path(data), zone)
    called = () if events is None else tuple(read_events(Path(events), zone))
    return Scenario(site if cbp else replace(site, cbp=None), history, first, last, called)


def forecast_choice(
    name: ForecastName | None,
    error: float | None = None,
    seed: int = 0,
    weather: Literal["none", "observed"] = "none",
) -> ForecastChoice:
    """Learned forecasts unless told otherwise; an error size means the martingale model."""
    name = name or ("learned" if error is None else "martingale")
    return ForecastChoice(name, ForecastChoice.error if error is None else error, seed, weather)


def require_weather(scenario: Scenario, choice: ForecastChoice, data: str | Path) -> None:
    if choice.weather == "observed" and np.isnan(scenario.conditions.outdoor).all():
        raise InputError(
            f"--weather observed needs temperatures for these dates, and {data} has none. "
            "Add an outdoor_c or outdoor_f column, or use --weather none."
        )
