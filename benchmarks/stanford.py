"""The Stanford cases that several benchmarks share."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from cefctl.inputs import load_scenario, parse_window
from controller.calendar import timestamp
from sim.scenario import Scenario

SUMMER = ("2016-06-01", "2016-09-01")


def stanford(folder: Path, start: str = SUMMER[0], end: str = SUMMER[1]) -> Scenario:
    """`folder` has site.toml, history.csv and events-2016.csv."""
    site, history, events = (folder / n for n in ("site.toml", "history.csv", "events-2016.csv"))
    return load_scenario(site, history, start, end, events)


def without_gaps(history: pd.DataFrame) -> pd.DataFrame:
    """A gap takes the week before. A line across days would be a load that never falls at night."""
    return history.fillna(history.shift(freq="7D")).interpolate()


def with_heat_wave(scenario: Scenario, start: str, end: str, rise: float) -> Scenario:
    first, last = parse_window(start, end, scenario.site.timezone)
    history = scenario.history.copy()
    history.loc[timestamp(first) : timestamp(last - 1), "cooling"] *= 1 + rise
    return replace(scenario, history=history)
