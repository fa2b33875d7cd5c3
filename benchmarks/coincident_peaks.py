"""ERCOT's four peaks, in closed loop: `python -m benchmarks.coincident_peaks FOLDER ERCOT_CSV`.

FOLDER has the Stanford files. Its plant, and its loads of 2016, are moved to Texas and to each
year. Energy has a flat price, so that only the system's peaks give the plant a reason to stop.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from adapters.site.programs.coincident_peak import CoincidentPeakSection
from benchmarks.stanford import stanford, without_gaps
from cefctl.inputs import parse_window
from cefctl.reports.terminal import print_table
from controller.calendar import local_time
from controller.market.grid_record import no_storage_grid
from controller.market.tariff.rates import Rate
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.runs import simulated_run
from sim.scenario import Scenario

ZONE, YEARS = "America/Chicago", (2016, 2017, 2018)
PROGRAM = {"preset": "ercot-4cp", "charge": "60 USD/kW"}
# The plant is shedding when it draws less than this share of what following the load would.
SHEDDING = 0.25


def texas(folder: Path, ercot: Path, year: int) -> Scenario:
    summer, grid = stanford(folder), pd.read_csv(ercot, index_col="time", parse_dates=True) * 1000
    moved = without_gaps(summer.history).shift(
        freq=pd.Timedelta(days=364 * (year - 2016), hours=-2)
    )
    history = moved.assign(system=grid["system_mw"], system_forecast=grid["forecast_mw"])
    site = replace(
        summer.site,
        timezone=ZONE,
        tariff=replace(summer.site.tariff, energy_price=Rate.flat(0.06)),
        programs=(CoincidentPeakSection.model_validate(PROGRAM).program("4cp"),),
    )
    return Scenario(site, history, *parse_window(f"{year}-06-01", f"{year}-10-01", ZONE))


def months(scenario: Scenario) -> list[list[str]]:
    run, timeline = simulated_run(scenario, ForecastChoice("learned")), scenario.timeline
    campus = scenario.conditions.electric
    following = (
        no_storage_grid(scenario.site.plant, scenario.site.tariff, scenario.conditions) - campus
    )
    shares, rows = (run.dispatch.grid_kw - campus) / following, []
    is_called = np.array([any(c.start <= a.time < c.end for c in a.calls) for a in run.advice])
    for settled in run.score.settlements:
        (peak,), inside = settled.outcomes, timeline.months[settled.month]
        day_before = run.advice[(peak.start - timeline.start) // timeline.step_seconds - 24]
        rows.append(
            [
                f"{local_time(peak.start, ZONE):%Y-%m-%d %H:%M}",
                f"{shares[timeline.between(peak.start, peak.end)][0]:.0%}",
                "yes" if any(c.start <= peak.start < c.end for c in day_before.calls) else "no",
                str(len(set(timeline.day[inside & is_called]))),
                str(len(set(timeline.day[inside & (shares < SHEDDING)]))),
                f"{scenario.site.units.of('cooling').show(run.dispatch.unmet_kw['cooling'][inside].sum()):,.0f}",
            ]
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("ercot", type=Path)
    given = parser.parse_args()
    years = Parallel(n_jobs=-1)(delayed(months)(texas(given.folder, given.ercot, y)) for y in YEARS)
    header = [
        "System peak",
        "Plant power in it",
        "Told a day ahead",
        "Days priced",
        "Days shedding",
    ]
    print_table("ERCOT", [*header, "Unmet ton-h"], [row for rows in years for row in rows])


if __name__ == "__main__":
    main()
