"""`cefctl sweep`: builds a grid from the options, runs its trials, and saves the results."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from adapters.files.output import check_output_folder, csv_text
from cefctl.commands.sweep.trials import TrialRunner
from cefctl.option_lists import Item, Parser, number, one_of, parse_list, power, whole_number
from cefctl.reports.results import print_results, save_results
from cefctl.reports.sweep import quartile_table, sweep_report
from cefctl.reports.terminal import note
from controller.errors import InputError
from controller.site import Control, PolicyName
from forecasting.types import BANDS
from sim.scenario import Scenario
from sim.sweep.grid import ALL_LOADS, Grid
from sim.sweep.results import Sweep, run_sweep

_MAX_RUNS = 100_000


@dataclass(frozen=True)
class GridOptions:
    """The options as the user typed them. None keeps the site's own setting."""

    error: str
    loads: str
    policy: str | None
    buffer: str | None
    horizon: str | None
    bid: str | None
    trials: int
    seed: int


def _values(text: str | None, option: str, parse: Parser[Item], own: Item) -> Sequence[Item]:
    return [own] if text is None else parse_list(text, option, parse)


def parse_grid(typed: GridOptions, own: Control) -> Grid:
    grid = Grid(
        policy=_values(typed.policy, "--policy", one_of(get_args(PolicyName)), own.policy),
        loads=parse_list(typed.loads, "--loads", one_of((ALL_LOADS, *BANDS))),
        error=parse_list(typed.error, "--error", number(0, 100)),
        buffer=_values(typed.buffer, "--buffer", number(0, 20), own.buffer_sigmas),
        horizon_hours=_values(typed.horizon, "--horizon", whole_number(1, 672), own.horizon_hours),
        bid_kw=[None] if typed.bid is None else parse_list(typed.bid, "--bid", power),
        trials=typed.trials,
        seed=typed.seed,
    )
    if (runs := len(grid.settings) * grid.trials) > _MAX_RUNS:
        raise InputError(f"That is {runs:,} backtests, over {_MAX_RUNS:,}. Lower --trials.")
    return grid


def sweep_into(
    folder: Path, scenario: Scenario, grid: Grid, jobs: int | None, scheduler: str | None
) -> Sweep:
    check_output_folder(folder / "trials")
    runner = TrialRunner(folder / "trials", jobs, scheduler)
    sweep = run_sweep(scenario, grid, runner, lambda message: note(f"Warning: {message}"))
    save_results(folder, sweep.summary, sweep_report(sweep), {"trials.csv": csv_text(sweep.rows())})
    return sweep


def present_sweep(sweep: Sweep, folder: Path, *, as_json: bool) -> None:
    tables = {f"Medians and quartiles of {sweep.grid.trials} trials": quartile_table(sweep)}
    print_results(sweep.summary, tables, folder / "trials.csv", as_json=as_json)
