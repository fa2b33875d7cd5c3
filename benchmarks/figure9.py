"""The paper's Figure 9 for both policies: `python -m benchmarks.figure9 FOLDER OUT [TRIALS]`.

FOLDER holds the Stanford site.toml, history.csv and events-2016.csv. Trials are kept in OUT, so
the command resumes. It rewrites docs/images/figure9.png, for which it needs Chromium.
"""

import sys
from pathlib import Path

from benchmarks.images import save_image
from cefctl.commands.sweep.run import present_sweep, sweep_into
from cefctl.inputs import load_scenario
from cefctl.reports.plots import panels
from cefctl.reports.sweep import against
from sim.sweep.grid import Grid
from sim.sweep.results import Sweep

TRIALS = 3


def study(folder: Path, out: Path, trials: int) -> Sweep:
    files = (folder / "site.toml", folder / "history.csv")
    scenario = load_scenario(*files, "2016-07-01", "2016-07-29", folder / "events-2016.csv")
    control = scenario.site.control
    grid = Grid(
        policy=["default", "paper"],
        loads=["cooling", "electric"],
        error=[0.0, 0.5, 1.0],
        buffer=[control.buffer_sigmas],
        horizon_hours=[control.horizon_hours],
        bid_kw=[None],
        trials=trials,
    )
    return sweep_into(out, scenario, grid, None, None)


def draw(sweep: Sweep) -> None:
    titles = {
        "lost_cooling_hours": "Hours of lost cooling",
        "above_bound_usd": "Bill above the optimum, USD",
    }
    shown = {
        title: against(sweep, "error", measure, ("policy", "loads"))
        for measure, title in titles.items()
    }
    save_image("figure9.png", panels(shown, "Forecast error"))


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    results = Path(sys.argv[2])
    found = study(Path(sys.argv[1]), results, int(sys.argv[3]) if sys.argv[3:] else TRIALS)
    present_sweep(found, results, as_json=False)
    draw(found)
