"""Plants with generators and ice: `python -m benchmarks.plants speed|staging CASES_TOML`.

`speed` times the cogeneration site's steps, and its week's optimum beside PyPSA's, for which it
needs the `benchmark` extra. `staging` compares the step with one that has HiGHS choose the counts.
"""

import argparse
import time
import tomllib
from collections.abc import Hashable, Iterator
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.speed import TimedController
from cefctl.inputs import load_scenario
from cefctl.reports.terminal import print_table
from controller.calendar import DAY
from controller.model.builder import Builder
from controller.model.problem import Problem
from controller.model.schedule import build, compile_model, read_plan, structure
from controller.qp.compiled import CompiledQp
from controller.staging.bank import Bank
from controller.staging.commitment import COMMITTED_HOURS, Counts, Solved, Solver, with_counts
from sim.backtest.closed_loop import closed_loop
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.references import optimal_dispatch
from sim.backtest.score import score
from sim.plant import SimulatedPlant
from sim.scenario import Scenario

Row = tuple[str, ...]
_COMPARED = ("cogeneration", "cogeneration-spring", "district-heat", "ice")


def _case(path: Path, name: str, days: int | None = None) -> Scenario:
    case = tomllib.loads(path.read_text())[name]
    whole = load_scenario(path.parent / case["site"], path.parent / case["data"], *case["window"])
    return replace(whole, end=whole.start + days * DAY) if days else whole


def _run(scenario: Scenario, *, as_daemon: bool = False) -> tuple[float, float, float]:
    """The net cost, and the median and 99th percentile of a step's seconds. The daemon's step also
    tests its reasons and schedules the week's machines."""
    forecaster = ForecastChoice().forecaster(scenario.site, scenario.history)
    since = 0 if as_daemon else np.inf
    controller = TimedController(scenario.site, forecaster, previews=as_daemon, reasons_from=since)
    plant, controller.seconds = SimulatedPlant(scenario), []
    for decision in closed_loop(plant, controller, sees_weather=False):
        if decision.advice.quality == "fallback":
            raise SystemExit(decision.advice.reason)
    median, slow = np.quantile(controller.seconds, [0.5, 0.99])
    return score(scenario, plant.dispatch()).net_usd, median, slow


class _MixedInteger:
    """Takes the place of `commitment.committed`. The counts are whole for the next day."""

    def __init__(self) -> None:
        self._models: dict[Hashable, tuple[Builder, CompiledQp]] = {}

    def __call__(
        self, problem: Problem, solved: Solved, banks: list[Bank], solve: Solver
    ) -> tuple[Counts, Solved]:
        if (shape := structure(problem)) not in self._models:
            model = build(problem, reusable=True)
            self._models[shape] = model, compile_model(model)
        model, compiled = self._models[shape]
        first = round(COMMITTED_HOURS / model.hours)
        answer = compiled.solve_whole(model.values_for(problem), model.whole, first)
        running = read_plan(model, answer, problem).running
        counts = {name: np.rint(on[:first]).astype(int).tolist() for name, on in running.items()}
        return counts, solve(with_counts(problem, counts))


def staging_rows(path: Path, names: list[str], days: int | None) -> Iterator[Row]:
    for name in names:
        scenario = _case(path, name, days)
        rounded = _run(scenario)
        with patch("controller.staging.rounding.committed", _MixedInteger()):
            mixed = _run(scenario)
        for label, (usd, median, slow) in (("QP, then staging", rounded), ("HiGHS", mixed)):
            yield f"{name}: {label}", f"{usd:,.0f}", f"{median:.3f}", f"{slow:.2f}"


def _optimum(scenario: Scenario) -> float:
    return score(scenario, optimal_dispatch(scenario)).net_usd


def speed_rows(path: Path, days: int | None) -> Iterator[Row]:
    from benchmarks.pypsa_plant import optimum

    usd, median, slow = _run(_case(path, "cogeneration", days), as_daemon=True)
    yield "The daemon's step", f"{usd:,.0f}", f"{median:.3f}", f"{slow:.2f}"
    week = _case(path, "cogeneration", 7)
    for name, solve in (("cefctl", _optimum), ("PyPSA", optimum)):
        seconds = []
        for _ in range(3):
            began, usd = time.perf_counter(), solve(week)
            seconds.append(time.perf_counter() - began)
        yield f"A week's optimum, {name}", f"{usd:,.0f}", f"{np.median(seconds):.3f}", ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("speed", "staging"))
    parser.add_argument("cases", type=Path)
    parser.add_argument("--only", nargs="+", default=_COMPARED, help="the cases for staging")
    parser.add_argument("--days", type=int, help="run only the first days of each case")
    args = parser.parse_args()
    if args.table == "speed":
        rows = speed_rows(args.cases, args.days)
    else:
        rows = staging_rows(args.cases, args.only, args.days)
    print_table(args.table.capitalize(), ["", "Cost", "Median, s", "99th percentile, s"], [*rows])


if __name__ == "__main__":
    main()
