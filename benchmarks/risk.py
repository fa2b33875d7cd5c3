"""Saving against lost cooling, by `accepted_risk`: `python -m benchmarks.risk FOLDER`.

FOLDER has the Stanford files. It rewrites docs/images/risk.png, for which it needs Chromium.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from joblib import Parallel, delayed

from benchmarks.images import save_image
from benchmarks.stanford import stanford, without_gaps
from cefctl.inputs import parse_window
from cefctl.reports.page import PALETTE
from cefctl.reports.plots import Trace, line, panels
from cefctl.reports.terminal import print_table
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.runs import simulated_run
from sim.scenario import Scenario

RISKS = (0.0, 0.02, 0.05, 0.1, 0.3)
FORECASTS = {
    "No weather": ForecastChoice("learned"),
    "A weather forecast": ForecastChoice("learned", weather="forecast"),
}
MEASURES = ("Share of the saving, %", "Unmet cooling, ton-h")


def short_of_a_chiller(folder: Path) -> Scenario:
    """July to September 2016, without the CBP."""
    summer = stanford(folder)
    plant = summer.site.plant
    groups = tuple(
        replace(group, count=group.count - (group.kind == "chiller")) for group in plant.groups
    )
    site = replace(summer.site, plant=replace(plant, groups=groups), programs=())
    start, end = parse_window("2016-07-01", "2016-10-01", site.timezone)
    return Scenario(site, without_gaps(summer.history), start, end)


def measure(scenario: Scenario, choice: ForecastChoice, risk: float) -> tuple[float, float]:
    site = scenario.site.with_control(accepted_risk=risk)
    run = simulated_run(replace(scenario, site=site), choice)
    return 100 * run.summary["share"], site.units.of("cold_tank").show(
        run.score.unmet_kwh["cooling"]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    scenario = short_of_a_chiller(parser.parse_args().folder)
    rows: list[list[str]] = []
    shown: dict[str, list[Trace]] = {title: [] for title in MEASURES}
    for (name, choice), colour in zip(FORECASTS.items(), PALETTE, strict=False):
        found = Parallel(n_jobs=-1)(delayed(measure)(scenario, choice, risk) for risk in RISKS)
        for risk, (share, unmet) in zip(RISKS, found, strict=True):
            rows.append([name, f"{risk:g}", f"{share:.1f}", f"{unmet:,.0f}"])
        for title, values in zip(MEASURES, zip(*found, strict=True), strict=True):
            shown[title].append(line(name, RISKS, values, colour) | {"mode": "lines+markers"})
    print_table("Risk", ["Forecast", "accepted_risk", *MEASURES], rows)
    save_image("risk.png", panels(shown, "accepted_risk", 0.05))


if __name__ == "__main__":
    main()
