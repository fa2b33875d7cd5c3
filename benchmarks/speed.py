"""The speed table: `python -m benchmarks.speed FOLDER`, where FOLDER has the Stanford files.

It needs the `benchmark` extra, for PyPSA. Run it on an otherwise idle machine.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median

from adapters.site import load_site
from benchmarks.command import timed_command
from benchmarks.stanford import SUMMER, stanford
from cefctl.inputs import load_scenario
from cefctl.reports.terminal import print_table
from controller.advice.decision import ControllerState, Decision
from controller.cycle import Controller
from controller.model.schedule import solve_once
from controller.policy.base_problem import base_problem
from controller.state import Observations
from sim.backtest.closed_loop import closed_loop
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.score import score
from sim.plant import SimulatedPlant
from sim.scenario import Scenario

Row = tuple[str, str]
YEAR = ("2016-01-01", "2016-12-31")
PYPSA_STEPS = 12


class TimedController(Controller):
    """Times a whole step: state, learning, forecast, policy, solve, staging and the sentence."""

    seconds: list[float]

    def step(self, seen: Observations, memory: ControllerState) -> Decision:
        began = time.perf_counter()
        decision = super().step(seen, memory)
        self.seconds.append(time.perf_counter() - began)
        return decision


def median_step(scenario: Scenario, *, previews: bool = False) -> tuple[float, str]:
    """In milliseconds, and in words."""
    forecaster = ForecastChoice("martingale").forecaster(scenario.site, scenario.history)
    controller = TimedController(scenario.site, forecaster, previews=previews)
    seconds: list[float] = []
    controller.seconds = seconds
    steps = closed_loop(SimulatedPlant(scenario), controller, sees_weather=True)
    passed_on = sum(decision.advice.quality != "optimal" for decision in steps)
    milliseconds = 1000 * median(seconds)
    return milliseconds, f"{milliseconds:,.1f} ms ({passed_on} of {len(seconds)} passed on)"


def command_rows(folder: Path, out: Path) -> Iterator[Row]:
    def run(name: str, data: str, window: tuple[str, str], *options: object) -> str:
        files = ("--site", folder / "site.toml", "--data", folder / data, "--out", out)
        return str(timed_command(name, *files, "--start", window[0], "--end", window[1], *options))

    backtest = ("--forecast", "martingale", "--events", folder / "events-2016.csv")
    yield "cefctl --help", f"{median(timed_command('--help').wall_s for _ in range(9)):.2f} s"
    yield "optimize, a year", run("optimize", "year-2016.csv", YEAR, "--no-cbp")
    yield "simulate, the summer", run("simulate", "history.csv", SUMMER, *backtest)
    yield "simulate, the summer, learned", run("simulate", "history.csv", SUMMER, *backtest[2:])
    yield "simulate, a year", run("simulate", "year-2016.csv", YEAR, *backtest)


def step_rows(folder: Path) -> Iterator[Row]:
    ours, text = median_step(stanford(folder))
    yield "Step, PIQP, over the summer", text
    site = load_site(folder / "site.toml").site
    files = (folder / "history.csv", "2016-07-12", "2016-07-14", folder / "events-2016.csv")
    for solver in ("piqp", "clarabel", "osqp"):
        scenario = load_scenario(site.with_control(solver=solver), *files)
        yield f"Step, {solver}, 12 and 13 July", median_step(scenario)[1]
    days = load_scenario(site, *files)
    yield "Step with the week's schedule, the same days", median_step(days, previews=True)[1]
    quarters = load_scenario(site.with_control(step_minutes=15), *files)
    yield "15-minute step over seven days, the same days", median_step(quarters)[1]
    yield from pypsa_rows(folder, ours)


def pypsa_rows(folder: Path, our_step_ms: float) -> Iterator[Row]:
    from benchmarks.pypsa_plant import rolling_steps

    scenario = stanford(folder, "2016-07-12", "2016-07-21").without_cbp()
    seconds, their_cost = rolling_steps(scenario, PYPSA_STEPS)
    theirs = 1000 * median(seconds)
    yield (
        "Step, PyPSA with HiGHS, no CBP",
        f"{theirs:,.0f} ms, {theirs / our_step_ms:.0f} times ours",
    )
    week = replace(scenario, end=scenario.site.horizon(scenario.start).end)
    our_cost = score(week, solve_once(base_problem(week.with_perfect_foresight()))[0]).total(
        "total_usd"
    )
    yield "The same week's optimum, PyPSA and ours", f"{their_cost:,.0f} and {our_cost:,.0f} USD"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with tempfile.TemporaryDirectory() as out:
        rows = [*command_rows(folder, Path(out)), *step_rows(folder)]
    print_table("Speed", ["", "Measured"], rows)


if __name__ == "__main__":
    main()
