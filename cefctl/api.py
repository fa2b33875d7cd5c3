"""The public Python API: the `simulate` and `optimize` commands as functions."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, get_args

import pandas as pd

from adapters.site import load_site
from cefctl.ineffective_flags import ineffective_flags, ineffective_no_cbp, log_warnings
from cefctl.inputs import forecast_choice, load_scenario, require_weather
from cefctl.reports.run.files import present_run, save_run
from controller.errors import InputError
from controller.site import PolicyName, SolverName
from sim.backtest.forecast_choice import ForecastName
from sim.backtest.result import Run
from sim.backtest.runs import optimal_run, simulated_run

Weather = Literal["none", "observed", "forecast"]


class Result:
    """A finished run."""

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        return self._run.summary

    @property
    def dispatch(self) -> pd.DataFrame:
        """The columns of `dispatch.csv`, indexed by local time."""
        scenario = self._run.scenario
        times = scenario.timeline.index.tz_convert(scenario.site.timezone).rename("time")
        return self._run.rows().drop(columns="time").set_axis(times)

    def save(self, folder: str | Path) -> None:
        """Write the files that the command writes."""
        save_run(self._run, Path(folder))


def present(result: Result, folder: Path, *, as_json: bool) -> None:
    """Save and print a result, as the commands do."""
    present_run(result._run, folder, as_json=as_json)


def _with_notes(run: Run, notes: list[str]) -> Result:
    return Result(replace(run, caveats=(*notes, *run.caveats)))


def _require_choice(name: str, value: str | None, choices: Any) -> None:
    if value is not None and value not in get_args(choices):
        raise InputError(f"{name} is {value!r}. Use one of {', '.join(get_args(choices))}.")


def _require_non_negative(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"{name} is {value!r}. Use a number that is zero or more.")


def simulate(
    site: str | Path,
    data: str | Path,
    start: str | date,
    end: str | date,
    *,
    events: str | Path | None = None,
    cbp: bool = True,
    true_site: str | Path | None = None,
    policy: PolicyName | None = None,
    forecast: ForecastName | None = None,
    error: float | None = None,
    buffer: float | None = None,
    weather: Weather = "none",
    seed: int = 0,
    solver: SolverName | None = None,
    explain_days: int = 14,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Result:
    """Backtest the controller. The arguments are those of `cefctl simulate`."""
    _require_choice("policy", policy, PolicyName)
    _require_choice("forecast", forecast, ForecastName)
    _require_choice("weather", weather, Weather)
    _require_choice("solver", solver, SolverName)
    _require_non_negative(error=error, buffer=buffer, seed=seed, explain_days=explain_days)
    scenario = load_scenario(site, data, start, end, events, cbp=cbp, true_site=true_site)
    tuned = scenario.site.with_control(policy=policy, buffer_sigmas=buffer, solver=solver)
    scenario = replace(scenario, site=tuned)
    choice = forecast_choice(forecast, error, seed, weather)
    require_weather(scenario, choice, data)
    idle = ineffective_flags(
        tuned.control.policy, choice, error=error, buffer=buffer, solver=solver
    )
    idle += [] if cbp else ineffective_no_cbp(load_site(site).site)
    log_warnings(idle)
    return _with_notes(simulated_run(scenario, choice, on_progress, explain_days), idle)


def optimize(
    site: str | Path,
    data: str | Path,
    start: str | date,
    end: str | date,
    *,
    events: str | Path | None = None,
    cbp: bool = True,
    solver: SolverName | None = None,
) -> Result:
    """Find the perfect-foresight optimum. The arguments are those of `cefctl optimize`."""
    _require_choice("solver", solver, SolverName)
    tuned = load_site(site).site.with_control(solver=solver)
    scenario = load_scenario(tuned, data, start, end, events, cbp=cbp)
    idle = [] if cbp else ineffective_no_cbp(tuned)
    log_warnings(idle)
    return _with_notes(optimal_run(scenario), idle)
