"""Memory against the number of machines: `python -m benchmarks.compile_memory`.

Each run is a process of its own, which compiles and solves one control step, a week ahead, for the
generated campus with its chillers replaced by unlike ones that each have a part-load curve.
"""

import re
import sys
import tempfile
from pathlib import Path

from benchmarks.command import timed_python
from cefctl.inputs import load_scenario
from cefctl.reports.terminal import print_table
from controller.cycle import Controller
from sim.backtest.closed_loop import closed_loop
from sim.backtest.forecast_choice import ForecastChoice
from sim.campus.generated import SITE_TOML, campus_files
from sim.plant import SimulatedPlant

RUNS = ((1, 15), (4, 15), (12, 15), (40, 15), (120, 15), (4, 60), (40, 60))
CHILLER = """
[[plant.chillers]]
name = "chiller-{number}"
capacity = "{tons} ton"
power = "{power} kW/ton"
part_load = [{{ load = 0.3, power = "0.7 kW/ton" }}, {{ load = 0.6, power = "0.5 kW/ton" }}]
"""


def one_step(folder: Path, chillers: int, minutes: int) -> None:
    site = re.sub(r"\[\[plant.chillers\]\]\n(.+\n)+", "", SITE_TOML)
    for number in range(chillers):
        power = 0.52 + 0.15 * number / chillers
        site += CHILLER.format(number=number, tons=6000 / chillers, power=power)
    (folder / "site.toml").write_text(f"{site}[control]\nstep_minutes = {minutes}\n")
    files = folder / "site.toml", folder / "history.csv"
    scenario = load_scenario(*files, "2025-07-15", "2025-07-16")
    forecaster = ForecastChoice("martingale").forecaster(scenario.site, scenario.history)
    controller = Controller(scenario.site, forecaster, reasons_from=scenario.end)
    advice = next(closed_loop(SimulatedPlant(scenario), controller, sees_weather=True)).advice
    if advice.quality != "optimal":
        raise SystemExit(advice.reason)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "history.csv").write_text(campus_files()["history.csv"])
        rows = [
            [*map(str, run), str(timed_python("-m", __spec__.name, folder, *run))] for run in RUNS
        ]
    print_table("One step", ["Chillers", "Step, minutes", "The whole process"], rows)


if __name__ == "__main__":
    one_step(Path(sys.argv[1]), *map(int, sys.argv[2:])) if sys.argv[1:] else main()
