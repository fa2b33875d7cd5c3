"""From the user's files and dates to a checked scenario."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.events import read_events
from adapters.files.history import read_history, require_window
from adapters.site import load_site
from adapters.site.faults import load_faults
from adapters.site.simulation import SimulationSection
from controller.calendar import instant_of, timestamp
from controller.errors import InputError
from controller.explain.words import kind_name
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event
from controller.plant.equipment import Plant
from controller.plant.points import LOADS
from controller.site import Site
from sim.backtest.forecast_choice import ForecastChoice, ForecastName, WeatherName
from sim.scenario import Scenario
from sim.true_plant import TruePlant

log = logging.getLogger(__name__)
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


def program_points(site: Site) -> list[str]:
    return list(dict.fromkeys(point for program in site.programs for point in program.points))


def require_program_points(site: Site, history: pd.DataFrame, path: str | Path) -> None:
    """Gaps in these points are allowed, since a step reports any value that it lacks."""
    for program in (program for program in site.programs if program.needs_points):
        if lacking := [point for point in program.points if point not in history]:
            problem = f'{path} has no {lacking[0]} values, which "{program.name}" needs.'
            raise InputError(f"{problem} Add a column such as {lacking[0]}_mw.")


def require_programs(site: Site, events: Iterable[Event], path: str | Path) -> None:
    names = [program.name for program in site.programs if program.event_label]
    for event in events:
        if event.program not in names:
            problem = f'events of "{event.program}", but the site file has no such programme.'
            if event.program == Cbp.name:
                problem = "CBP events, but the site file has no [cbp] section."
            remedy = f" Give each event's program in a column: {', '.join(names)}." if names else ""
            raise InputError(f"{path} has {problem}{remedy}")


def load_events(site: Site, path: str | Path) -> tuple[Event, ...]:
    events = tuple(read_events(Path(path), site.timezone))
    require_programs(site, events, path)
    return events


def history_faults(site: Site, history: pd.DataFrame, path: str | Path) -> list[str]:
    measured = history.dropna(axis=1, how="all")
    loaded = [str(point) for point in measured if measured[point].max() > 0]
    return [f"{path} {fault}" for fault in load_faults(site.plant, loaded, list(measured.columns))]


def load_history(site: Site, path: str | Path) -> pd.DataFrame:
    """Drops thermal loads that none of the site's machines can serve, and tanks that it lacks."""
    step, flows = site.control.step_minutes, program_points(site)
    history = read_history(
        Path(path), site.timezone, step, flows=flows, units=site.units, needed=site.needed_points
    )
    if faults := history_faults(site, history, path):
        raise InputError(faults[0])
    for point in (p for p in LOADS if p in site.unused_points and p in history):
        if history[point].max() > 0:
            log.warning(f"{path}: {point} is ignored, since the site has no equipment for it.")
    return history.drop(columns=list(site.unused_points), errors="ignore")


def _equipment(plant: Plant) -> set[str]:
    groups = {f'{g.count} {kind_name(g.kind)}(s) named "{g.name}"' for g in plant.groups}
    return groups | {f"a {tank.name}" for tank in plant.storage}


def load_true_plant(site: Site, path: str | Path) -> TruePlant:
    """Only the file's `[plant]` and `[simulation]` are used."""
    config = load_site(path)
    plant, section = config.site.plant, config.simulation or SimulationSection()
    true, expected = _equipment(plant), _equipment(site.plant)
    if true != expected:
        differences = (("lacks", expected - true), ("has", true - expected))
        found = " and ".join(f"{verb} {', '.join(sorted(s))}" for verb, s in differences if s)
        raise InputError(
            f"{path}: unlike the site file, it {found}. A true site needs the same groups, counts "
            "and tanks; only their figures may differ."
        )
    step, every = site.control.step_minutes, section.reading_minutes
    meter = site.tariff.meter_minutes or step
    if every and (step % every or (meter % every and every % meter)):
        raise InputError(
            f"{path}: simulation.reading_minutes is {every}, which does not fit into the site's "
            f"{step}-minute step and {meter}-minute meter interval. Use 5."
        )
    shares = section.output_share
    groups = (replace(g, machine_kw=g.machine_kw * shares.get(g.name, 1.0)) for g in plant.groups)
    return TruePlant(
        plant=replace(plant, groups=tuple(groups)),
        output_shares=shares,
        trips=tuple(trip.outage(config.timezone) for trip in section.trips),
        has_feedback=section.feedback,
        reading_minutes=every,
        meter_noise=section.meter_noise,
        level_noise=section.level_noise,
        seed=section.seed,
    )


def load_scenario(
    site: Site | str | Path,
    data: str | Path,
    start: str | date,
    end: str | date,
    events: str | Path | None = None,
    *,
    cbp: bool = True,
    true_site: str | Path | None = None,
) -> Scenario:
    """Without `events`, no programme calls an event."""
    if not isinstance(site, Site):
        config = load_site(site)
        if config.simulation and true_site is None:
            log.warning(f"{site}: [simulation] is used only by --true-site.")
        site = config.site
    truth = None if true_site is None else load_true_plant(site, true_site)
    called = () if events is None else load_events(site, events)
    if not cbp and any(event.program == Cbp.name for event in called):
        raise InputError("--events and --no-cbp contradict each other. Give one of them.")
    zone = site.timezone
    first, last = parse_window(start, end, zone)
    history = load_history(site, data)
    window = timestamp(first), timestamp(last)
    if not site.needs_campus_load and not {"electric", "grid"} & set(history):
        history = history.assign(electric=0.0)
    require_window(history, *window, [*site.needed_points, "electric"], Path(data), zone)
    require_program_points(site, history, data)
    site = site if cbp else site.without(Cbp.name)
    return Scenario(site, history, first, last, called, truth=truth)


def forecast_choice(
    name: ForecastName | None,
    error: float | None = None,
    seed: int = 0,
    weather: WeatherName = "none",
) -> ForecastChoice:
    """The default is learned forecasts, or the martingale model if an error size is given."""
    name = name or ("learned" if error is None else "martingale")
    return ForecastChoice(name, ForecastChoice.error if error is None else error, seed, weather)


def require_weather(scenario: Scenario, choice: ForecastChoice, data: str | Path) -> None:
    if choice.weather != "none" and np.isnan(scenario.conditions.outdoor).all():
        raise InputError(
            f"--weather {choice.weather} needs temperatures for these dates, and {data} has none. "
            "Add an outdoor_c or outdoor_f column, or use --weather none."
        )
