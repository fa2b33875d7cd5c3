"""The quality table: `python -m benchmarks.quality FOLDER [--only TEXT] [--out DIR]`.

FOLDER has the Stanford files. `--out` keeps each run's files, for an independent audit.
"""

import argparse
import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from joblib import Parallel, delayed

from adapters.files.output import write_files
from benchmarks.stanford import stanford, with_heat_wave, without_gaps
from cefctl.inputs import load_scenario, parse_window
from cefctl.reports.run.files import save_run
from cefctl.reports.terminal import print_table
from controller.market.programs.cbp.program import Cbp
from controller.studies.nomination.calendars import callable_day_loads, hottest_events
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.runs import simulated_run
from sim.campus.generated import campus_files
from sim.scenario import Scenario

BLIND, OBSERVED = ForecastChoice("learned"), ForecastChoice("learned", weather="observed")
MARTINGALE = ForecastChoice("martingale")
HEADER = [
    "Run",
    "Net USD",
    "Share",
    "Unmet ton-h",
    "Worst hour",
    "Optimum: unmet",
    "Optimum: worst",
]


def _called_on_hottest_days(
    scenario: Scenario, months: list[str], hours: tuple[int, int]
) -> Scenario:
    """A bid of 5 MW in each month. The controller is not told of `hours`."""
    site = scenario.site
    cbp = site.program(Cbp)
    assert cbp is not None
    caller, events = replace(cbp, assumed_hours=hours), []
    for month in months:
        cooling = callable_day_loads(
            caller, scenario.timeline, scenario.conditions.loads["cooling"], month
        )
        events += hottest_events(caller, cooling, site.timezone)
    program = replace(cbp, nominations=dict.fromkeys(months, 5000.0))
    return replace(scenario, site=site.with_program(program), events=tuple(events))


def _summer_2015(summer: Scenario) -> Scenario:
    start, end = parse_window("2015-07-15", "2015-10-01", summer.site.timezone)
    filled = replace(summer, history=without_gaps(summer.history), start=start, end=end)
    return _called_on_hottest_days(filled, ["2015-08", "2015-09"], (14, 18))


def _generated_campus() -> Scenario:
    with tempfile.TemporaryDirectory() as name:
        write_files(Path(name), campus_files())
        site, history, events = (Path(name, n) for n in ("site.toml", "history.csv", "events.csv"))
        return load_scenario(site, history, "2025-06-15", "2025-09-01", events)


def cases(folder: Path) -> Iterator[tuple[str, Scenario, ForecastChoice]]:
    summer = stanford(folder)
    paper = replace(summer, site=summer.site.with_control(policy="paper"))
    for seed in range(5):
        yield f"2016, martingale, seed {seed}", summer, replace(MARTINGALE, seed=seed)
    yield "2016, learned, observed weather", summer, OBSERVED
    yield "2016, learned, no weather", summer, BLIND
    yield "2016, perfect forecasts", summer, ForecastChoice("perfect")
    yield "2016, paper policy, martingale", paper, MARTINGALE
    wave = with_heat_wave(summer, "2016-08-08", "2016-08-12", 0.25)
    yield "2016 with a heat wave, learned, no weather", wave, BLIND
    late = _called_on_hottest_days(summer, ["2016-07", "2016-08"], (15, 19))
    yield "2016 with events an hour later, martingale", late, MARTINGALE
    earlier = _summer_2015(summer)
    yield "2015, martingale", earlier, MARTINGALE
    yield "2015, learned, no weather", earlier, BLIND
    earlier_paper = replace(earlier, site=earlier.site.with_control(policy="paper"))
    yield "2015, paper policy, martingale", earlier_paper, MARTINGALE
    yield "Generated campus, learned, observed weather", _generated_campus(), OBSERVED


def measure(name: str, scenario: Scenario, choice: ForecastChoice, out: Path | None) -> list[str]:
    run = simulated_run(scenario, choice)
    if out:
        save_run(run, out / re.sub(r"\W+", "-", name.lower()))
    cells = [name, f"{run.score.net_usd:,.0f}", f"{run.summary['share']:.1%}"]
    for score in (run.score, run.references.optimum):
        unmet = scenario.site.units.of("cold_tank").show(score.unmet_kwh["cooling"])
        cells += [f"{unmet:,.0f}", f"{score.worst_delivery:.2f}"]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="run the cases whose name holds this text")
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    chosen = (case for case in cases(given.folder) if given.only in case[0])
    rows = Parallel(n_jobs=-1)(delayed(measure)(*case, given.out) for case in chosen)
    print_table("Quality", HEADER, rows)


if __name__ == "__main__":
    main()
