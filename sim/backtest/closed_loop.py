"""The controller against the simulated plant, in closed loop."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from controller.advice.decision import Decision, Memory
from controller.advice.record import Advice
from controller.cycle import Controller
from controller.model.plan import Dispatch
from controller.plant.thermostat import ThermostatDay
from controller.staging.schedule import Schedule, Stage
from controller.state import Observations
from sim.backtest.forecast_choice import ForecastChoice
from sim.plant import SimulatedPlant
from sim.scenario import Scenario


@dataclass(frozen=True)
class Backtest:
    dispatch: Dispatch
    advice: tuple[Advice, ...]
    """Each step's."""
    thermostat_days: tuple[ThermostatDay, ...] = ()

    @property
    def qualities(self) -> Counter[str]:
        return Counter(advice.quality for advice in self.advice)

    @property
    def schedule(self) -> Schedule:
        return Schedule(tuple(Stage(advice.time, advice.machines) for advice in self.advice))


class _Historian:
    """Hands the controller the data cut off at now, so that it cannot see the future."""

    def __init__(self, scenario: Scenario, sees_weather: bool) -> None:
        self.scenario = scenario
        history = scenario.history
        self._horizon = scenario.site.horizon(scenario.start).count
        step = pd.Timedelta(seconds=scenario.timeline.step_seconds)
        self._index = pd.date_range(
            history.index[0], periods=len(history) + self._horizon, freq=step
        )
        self._columns = history.columns.union(["grid"], sort=False)
        self._values = history.reindex(self._index, columns=self._columns).to_numpy(
            float, copy=True
        )
        self._grid = self._values[:, self._columns.get_loc("grid")]
        # Backtests treat prices as known, as the paper does.
        known = ["price", "carbon", *(["outdoor"] if sees_weather else [])]
        self._published_columns = self._columns.intersection(known)
        self._published = self._values[:, self._columns.get_indexer(self._published_columns)]

    def observations(self, plant: SimulatedPlant) -> Observations:
        row = self.scenario.first_row + len(plant.responses)
        if plant.responses:
            self._grid[row - 1] = plant.responses[-1].grid_kw
        if plant.responses and plant.thermostat_days:
            served = plant.conditions.cooling[len(plant.responses) - 1]
            self._values[row - 1, self._columns.get_loc("cooling")] = served
        ahead = slice(row, row + self._horizon)
        return Observations(
            now=plant.now,
            past=_frame(self._values[:row], self._index[:row], self._columns),
            ahead=_frame(self._published[ahead], self._index[ahead], self._published_columns),
            levels_kwh=plant.levels_kwh,
            events=plant.announced_events(),
            overrides=self.scenario.overrides,
            peak_corrections=self.scenario.fresh_peaks,
        )


def _frame(values: np.ndarray, index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(values, index, columns, copy=False)


def closed_loop(
    plant: SimulatedPlant, controller: Controller, *, sees_weather: bool
) -> Iterator[Decision]:
    """Each step's decision, after the plant has carried it out."""
    historian, memory = _Historian(plant.scenario, sees_weather), Memory()
    while not plant.is_finished:
        decision = controller.step(historian.observations(plant), memory)
        plant.raise_thermostats(decision.advice.thermostat_days)
        plant.advance(decision.advice.output_kw)
        memory = decision.memory
        yield decision


def backtest(
    scenario: Scenario,
    choice: ForecastChoice,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Backtest:
    plant = SimulatedPlant(scenario)
    forecaster = choice.forecaster(scenario.site.timezone, scenario.history)
    controller, advice = Controller(scenario.site, forecaster, previews=False), []
    for decision in closed_loop(plant, controller, sees_weather=choice.sees_weather):
        advice.append(decision.advice)
        on_progress(len(plant.responses), scenario.timeline.count)
    return Backtest(plant.dispatch(), tuple(advice), tuple(plant.thermostat_days))
