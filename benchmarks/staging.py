"""What staging costs over the Stanford summer, and how long a decision's extras take.

`python -m benchmarks.staging FOLDER [--seed N]`, where FOLDER has the campus's files.
"""

import argparse
import time
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.stanford import stanford
from cefctl.reports.terminal import print_table
from controller.cycle import Controller
from controller.studies.plant_flexibility import PlantFlexibility
from sim.backtest.closed_loop import closed_loop
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.runs import simulated_run
from sim.plant import SimulatedPlant
from sim.scenario import Scenario


def with_limits(scenario: Scenario) -> Scenario:
    site = scenario.site
    groups = tuple(
        replace(group, min_load=0.25, min_run_minutes=120, min_rest_minutes=120)
        for group in site.plant.groups
    )
    return replace(scenario, site=replace(site, plant=replace(site.plant, groups=groups)))


def summer(scenario: Scenario, choice: ForecastChoice) -> dict[str, str]:
    began = time.process_time()
    run = simulated_run(scenario, choice)
    seconds, uses, score = time.process_time() - began, run.machine_use, run.score
    unmet = scenario.site.units.of("cold_tank").show(score.unmet_kwh["cooling"])
    chillers = [use.run_hours for use in uses if use.name.startswith("chiller")]
    return {
        "Net bill, USD": f"{score.net_usd:,.0f}",
        "Demand charges, USD": f"{score.total('demand_usd'):,.0f}",
        "CBP payment, USD": f"{score.cbp_usd:,.0f}",
        "Unmet cooling, ton-h": f"{unmet:,.0f}",
        "Starts per machine and day": f"{np.mean([use.starts_per_day for use in uses]):.2f}",
        "The same, busiest machine": f"{max(use.starts_per_day for use in uses):.2f}",
        "Rests cut short": str(sum(use.rests_cut_short for use in uses)),
        "Hours run by each chiller": f"{min(chillers):,.0f} to {max(chillers):,.0f}",
        "CPU per step, ms": f"{1000 * seconds / scenario.timeline.count:.1f}",
    }


def extras(scenario: Scenario, choice: ForecastChoice) -> list[list[str]]:
    site, flexibility = scenario.site, PlantFlexibility()
    controller = Controller(site, choice.forecaster(site, scenario.history))
    spent: dict[str, list[float]] = {"Plant flexibility": []}
    steps = closed_loop(SimulatedPlant(scenario), controller, sees_weather=True)
    for decision in islice(steps, 0, None, 5):
        began = time.process_time()
        if error := flexibility.estimate(decision).get("plant_error"):
            raise RuntimeError(error)
        spent["Plant flexibility"].append(time.process_time() - began)
    return [
        [
            name,
            *(f"{1000 * seconds:.0f}" for seconds in (times[0], np.median(times), max(times[1:]))),
        ]
        for name, times in spent.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    choice = ForecastChoice("martingale", 0.25, given.seed)
    scenario = stanford(given.folder, "2016-06-01", "2016-09-01")
    free, limited = summer(scenario, choice), summer(with_limits(scenario), choice)
    rows = [[name, free[name], limited[name]] for name in free]
    print_table("June to August 2016", ["", "No limits", "25% load, 2 h run and rest"], rows)
    week = with_limits(stanford(given.folder, "2016-07-22", "2016-07-29"))
    print_table("CPU time, ms", ["", "First", "Median", "Slowest later"], extras(week, choice))


if __name__ == "__main__":
    main()
