"""The controller against the simulated plant, in closed loop."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from controller.advice.decision import ControllerState, Decision
from controller.advice.record import Advice
from controller.calendar import DAY
from controller.cycle import Controller
from controller.plant.thermostat import ThermostatDay
from controller.staging.schedule import Schedule, Stage
from forecasting.noisy_weather import NoisyWeather
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.historian import BacktestHistorian
from sim.physics import StorageCommands
from sim.plant import SimulatedDispatch, SimulatedPlant
from sim.scenario import Scenario


@dataclass(frozen=True)
class Backtest:
    dispatch: SimulatedDispatch
    issued: tuple[Advice, ...]
    """All the advice, including that issued within a step."""
    thermostat_days: tuple[ThermostatDay, ...] = ()

    @cached_property
    def advice(self) -> tuple[Advice, ...]:
        """The last advice of each step."""
        return tuple({advice.time: advice for advice in self.issued}.values())

    @property
    def qualities(self) -> Counter[str]:
        return Counter(advice.quality for advice in self.advice)

    @property
    def schedule(self) -> Schedule:
        return Schedule(tuple(Stage(advice.time, advice.machines) for advice in self.advice))


def closed_loop(
    plant: SimulatedPlant,
    controller: Controller,
    *,
    sees_weather: bool,
    noisy_weather: NoisyWeather | None = None,
) -> Iterator[Decision]:
    """The decision in force at each reading, after the plant has carried it out."""
    historian = BacktestHistorian(plant, sees_weather=sees_weather, noisy_weather=noisy_weather)
    decision: Decision | None = None
    while not plant.is_finished:
        if decision is None or plant.now == plant.step_start:
            memory = decision.memory if decision else ControllerState()
            decision = controller.step(historian.observations(), memory)
        elif controller.needs_new_plan(live := historian.live(), decision, is_auto=True):
            decision = controller.step(historian.observations(), decision.memory)
        else:
            decision = controller.correct(live, decision)
        advice = decision.advice
        plant.raise_thermostats(advice.thermostat_days)
        storage = StorageCommands(advice.discharge_kw, advice.local_limits)
        plant.advance(advice.output_kw, advice.machines, storage)
        yield decision


def backtest(
    scenario: Scenario,
    choice: ForecastChoice,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
    explain_days: int = 0,
) -> Backtest:
    """Only the advice of the last `explain_days` has reasons."""
    plant, site = SimulatedPlant(scenario), scenario.site
    forecaster = choice.forecaster(site, scenario.history)
    reasons_from = scenario.end - explain_days * DAY
    controller = Controller(site, forecaster, previews=False, reasons_from=reasons_from)
    issued: list[Advice] = []
    noise = choice.noisy_weather
    steps = closed_loop(plant, controller, sees_weather=choice.sees_weather, noisy_weather=noise)
    for decision in steps:
        if not issued or decision.advice is not issued[-1]:
            issued.append(decision.advice)
        on_progress(plant.steps_done, scenario.timeline.count)
    return Backtest(plant.dispatch(), tuple(issued), tuple(plant.thermostat_days))
