"""What thermostat days save in a heat wave.

`python -m benchmarks.thermostat FOLDER [--hotter 0.2] [--days 5] [--forecast martingale]`, where
FOLDER has the Stanford campus's files. Its hottest week of 2016 gets more cooling load still.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from benchmarks.stanford import stanford, with_heat_wave
from cefctl.reports.run.tables import thermostat_table
from cefctl.reports.terminal import print_table
from controller.market.tariff import ALL_HOURS
from controller.plant.thermostat import ThermostatRules
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.result import Run
from sim.backtest.runs import simulated_run

# For this campus's hottest days, from Triolo, Rajagopal, Wolak and de Chalendar.
LOW_REDUCTION, REDUCTION = 0.1170, 0.1347


def figures(run: Run) -> dict[str, str]:
    score, stored = run.score, run.scenario.site.units.of("cold_tank")
    return {
        "Thermostat days": str(len(run.thermostat_days)),
        "Unmet cooling, ton-h": f"{stored.show(score.unmet_kwh['cooling']):,.0f}",
        "Peak, kW": f"{score.bills[0].peaks_kw[ALL_HOURS]:,.0f}",
        "Worst event hour, of the bid": f"{score.worst_delivery:.0%}",
        "CBP payment, USD": f"{score.cbp_usd:,.0f}",
        "Net bill, USD": f"{score.net_usd:,.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--hotter", type=float, default=0.2)
    parser.add_argument("--days", type=int, default=5)
    parser.add_argument("--forecast", choices=("martingale", "learned"), default="martingale")
    given = parser.parse_args()
    july = stanford(given.folder, "2016-07-01", "2016-08-01")
    scenario = with_heat_wave(july, "2016-07-25", "2016-07-30", given.hotter)
    choice = ForecastChoice(given.forecast)
    site = replace(scenario.site, thermostat=ThermostatRules(LOW_REDUCTION, REDUCTION, given.days))
    allowed = simulated_run(replace(scenario, site=site), choice)
    before, after = figures(simulated_run(scenario, choice)), figures(allowed)
    rows = [[name, before[name], after[name]] for name in before]
    print_table("July 2016", ["", "None allowed", f"{given.days} allowed"], rows)
    days = thermostat_table(allowed)
    print_table("The days", days.header, days.rows)


if __name__ == "__main__":
    main()
