"""Simulated set point changes: the response in their first hour (equation 6)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from flexibility.arrays import Floats
from flexibility.setpoint.population import INDOOR_RANGE_C, DeviceKind, Population
from flexibility.setpoint.regression import celsius
from flexibility.setpoint.simulation import Simulation

OUTDOOR_GRID_C = celsius(np.arange(60, 112.6, 2.5))
INDOOR_GRID_C = np.linspace(*INDOOR_RANGE_C, 10)
POPULATION_SIZES = (10, 100, 250, 500)
SPREAD_PERCENTILES = (0.1, 99.9)
_POOL, _DRAWS = 20_000, 4_000


def _start(kind: DeviceKind, count: int, ambient_c: float, seed: int) -> Simulation:
    random = np.random.default_rng(seed)
    return Simulation(Population.draw(kind, count, random), ambient_c, random)


def _responses(power: Floats, rated_kw: Floats) -> dict[str, Floats]:
    shed, baseline = power[0] - power[1:], power[0].mean()
    return {
        "percent_of_rated": 100 * shed.mean(axis=1) / rated_kw.mean(),
        "percent_of_baseline": 100 * shed.mean(axis=1) / (baseline or np.nan),
        "device_spread": 100 * shed.std(axis=1) / rated_kw.mean(),
    }


def _table(
    runs: list[dict[str, Floats]], ambient_c: Floats, changes_c: Sequence[float]
) -> pd.DataFrame:
    ambient, change = np.repeat(ambient_c, len(changes_c)), np.tile(changes_c, len(ambient_c))
    responses = {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}
    return pd.DataFrame({"ambient_c": ambient, "change_c": change, **responses})


def steady_trials(
    kind: DeviceKind,
    changes_c: Sequence[float],
    ambient_c: Floats | None = None,
    count: int = 2_000,
    seed: int = 0,
) -> pd.DataFrame:
    """A row per temperature and change: `percent_of_rated`, `percent_of_baseline`, and
    `device_spread`, the standard deviation between devices in percent of mean rated power."""
    if ambient_c is None:
        ambient_c = OUTDOOR_GRID_C if kind.outdoors else INDOOR_GRID_C
    responses = []
    for ambient in map(float, ambient_c):
        simulation = _start(kind, count, ambient, seed)
        power = simulation.run_hour(ambient, changes_c)
        responses.append(_responses(power, simulation.devices.rated_kw))
    return _table(responses, ambient_c, changes_c)


def weather_trials(
    kind: DeviceKind,
    changes_c: Sequence[float],
    outdoor_c: pd.Series,
    count: int = 1_000,
    seed: int = 0,
) -> pd.DataFrame:
    """Like `steady_trials`, but through hourly weather on local times. Adds an `hour` column."""
    known = outdoor_c.dropna()
    ambient = known.to_numpy(float)
    simulation = _start(kind, count, float(ambient[0]), seed)
    rated = simulation.devices.rated_kw
    responses = [_responses(power, rated) for power in simulation.run(ambient, changes_c)]
    hours = np.repeat(pd.DatetimeIndex(known.index).hour.to_numpy(), len(changes_c))
    return _table(responses, ambient, changes_c).assign(hour=hours)


def spread_by_size(
    kind: DeviceKind,
    changes_c: Sequence[float],
    ambient_c: float,
    sizes: Sequence[int] = POPULATION_SIZES,
    seed: int = 0,
) -> pd.DataFrame:
    """Figure 13: `mean`, `low` and `high` (0.1 and 99.9%) over populations of each `size`."""
    simulation = _start(kind, _POOL, ambient_c, seed)
    power = simulation.run_hour(ambient_c, changes_c)
    random = np.random.default_rng(seed)
    rows = []
    for size in sizes:
        members = random.integers(_POOL, size=(_DRAWS, size))
        rated = simulation.devices.rated_kw[members].sum(axis=1)
        for change, shed in zip(changes_c, power[0] - power[1:], strict=True):
            percent = 100 * shed[members].sum(axis=1) / rated
            rows.append((size, change, percent.mean(), *np.percentile(percent, SPREAD_PERCENTILES)))
    return pd.DataFrame(rows, columns=["size", "change_c", "mean", "low", "high"])
