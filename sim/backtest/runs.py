"""The two ways to run a scenario: as the controller would, and with perfect foresight."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from controller.policy.perfect_foresight import perfect_foresight_plan
from sim.backtest.closed_loop import Backtest, backtest
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.historian import prices_caveat
from sim.backtest.result import Run
from sim.scenario import Scenario

_TIMER_DIFFERS = (
    "The timer policy forecasts each interval's load and stages whole machines. The timer among "
    "the reference cases knows the load, stages nothing, and ranks its machines by the rule that "
    "proved cheapest without storage, so the two can differ."
)


def _trouble(outcome: Backtest) -> str:
    troubled = [advice.reason for advice in outcome.advice if advice.quality != "optimal"]
    if not troubled:
        return ""
    return f"{len(troubled)} of the steps were degraded or fell back. The first: {troubled[0]}"


def _held_data(scenario: Scenario) -> str:
    per_hour = 60 // scenario.timeline.step_minutes
    rows = scenario.conditions.electric[: scenario.timeline.count // per_hour * per_hour]
    by_hour = rows.reshape(-1, per_hour)
    if per_hour == 1 or np.ptp(by_hour, axis=1).any():
        return ""
    return (
        "The data is hourly, so an hour's first step gave away the rest of it. That flatters "
        "learned forecasts at this step length."
    )


def simulated_run(
    scenario: Scenario,
    choice: ForecastChoice,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
    explain_days: int = 0,
) -> Run:
    outcome, control = backtest(scenario, choice, on_progress, explain_days), scenario.site.control
    settings: dict[str, Any] = {"policy": control.policy, "forecast": choice.name}
    if choice.name == "martingale":
        settings |= {"error": choice.error, "seed": choice.seed}
    if choice.name == "learned":
        settings["weather"] = choice.weather
    if choice.noisy_weather:
        settings["seed"] = choice.seed
    settings |= {
        "buffer": control.buffer_sigmas,
        "solver": control.solver,
        "steps": {q: outcome.qualities[q] for q in ("optimal", "degraded", "fallback")},
    }
    if scenario.readings_per_step > 1:
        corrections = sum(advice.is_correction for advice in outcome.issued)
        new_plans = len(outcome.issued) - len(outcome.advice) - corrections
        settings["within_steps"] = {"corrections": corrections, "new_plans": new_plans}
    is_timer = control.policy == "timer"
    title = f"Backtest of the {control.policy} policy with {choice.name} forecasts"
    caveats: tuple[str, ...] = (_trouble(outcome), choice.caveat)
    caveats += (_TIMER_DIFFERS if is_timer else prices_caveat(scenario.site),)
    if choice.name == "learned":
        caveats += (_held_data(scenario),)
    run = Run(title, scenario, outcome.dispatch, settings, caveats, advice=outcome.advice)
    run = replace(run, estimate=outcome.advice[-1].estimate, bids=not is_timer)
    return replace(run, schedule=outcome.schedule, thermostat_days=outcome.thermostat_days)


def optimal_run(scenario: Scenario) -> Run:
    plan, report = perfect_foresight_plan(scenario.with_perfect_foresight())
    caveats: tuple[str, ...] = (
        "This schedule knew every load, price and event in advance. No controller can match it.",
        *report.failures,
    )
    settings = {"solver": report.solver, "objective_usd": round(report.objective_usd or 0.0, 2)}
    if (gap := report.whole_gap) is not None:
        settings["optimality_gap"] = round(gap, 6)
        caveats += (
            f"It runs whole machines, and costs at most {gap:.3%} more than the best that does.",
        )
    return Run("Perfect-foresight optimum", scenario, plan, settings, caveats, is_optimum=True)
