"""The time of a correction: `python -m benchmarks.correction`.

On the generated campus with a reading of every point each minute. The daemon's figures include
reading the store, and for a change also writing it to disk.
"""

import json
import logging
import tempfile
import time
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import numpy as np

from adapters.mqtt import Message
from adapters.mqtt.telemetry.notices import Tick
from adapters.store import Store
from benchmarks.daemon.rig import write_campus
from cefctl.daemon.intake.receiver import Intake
from cefctl.daemon.metrics import Metrics
from cefctl.daemon.settings import Settings
from cefctl.daemon.site_file import SiteFile
from cefctl.daemon.step.stepper import Stepper
from cefctl.reports.terminal import print_table
from controller.calendar import HOUR, instant_of
from sim.campus.generated import DEMO_START

_HOURS = 48


def _report(
    stepper: Stepper, moment: int, levels: dict[str, float], noise_kw: float
) -> list[Message]:
    """A plant that does as it is told, beside a campus whose load strays."""
    site, step = stepper.site, stepper.snapshot
    points = dict(levels)
    if step and (targets := step.decision.advice.targets):
        advice = step.decision.advice
        points |= {str(side): kw for side, kw in targets.loads_kw.items()}
        points |= {
            "electric": targets.electric_kw + noise_kw,
            "grid": (advice.grid_kw or 0) + noise_kw,
        }
        for tank, kw in advice.discharge_kw.items():
            levels[tank] -= kw / 60
    return [
        Message(
            f"cef/telemetry/{point}",
            json.dumps(
                {"time": site.time_text(moment), "value": site.units.of(point).show(value)}
            ).encode(),
        )
        for point, value in points.items()
    ]


def measure(folder: Path) -> dict[str, list[float]]:
    write_campus(folder)
    site_file, settings = (
        SiteFile(folder / "site.toml"),
        Settings(history=str(folder / "history.csv")),
    )
    config, metrics, random = site_file.config, Metrics(), np.random.default_rng(0)
    site, seconds = config.site, defaultdict(list)
    start = instant_of(DEMO_START, site.timezone)
    levels = site.plant.initial_levels
    with (
        closing(Store(folder / "state")) as store,
        closing(
            Stepper(site_file, settings, settings.read_history(site), store, metrics)
        ) as stepper,
    ):
        intake = Intake(config, store, None, metrics, lambda news: None)
        for moment in range(start, start + _HOURS * HOUR, 60):
            intake.take(_report(stepper, moment, levels, random.normal(200, 200)))
            if moment % 300:
                continue
            before, began = stepper.snapshot, time.perf_counter()
            if (
                before
                and moment % HOUR
                and stepper.review(Tick(moment), corrects=True, checks_late_readings=False)
            ):
                after = time.perf_counter()
                is_same = stepper.snapshot and stepper.snapshot.decision is before.decision
                seconds[f"In the daemon, {'no' if is_same else 'with a'} change"].append(
                    after - began
                )
                live = stepper.observer.live(config, moment)
                began = time.perf_counter()
                stepper.planner.controller.correct(live, before.decision)
                seconds["The correction alone"].append(time.perf_counter() - began)
            else:
                stepper.step(Tick(moment), bool, anew=False)
    return seconds


def main() -> None:
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        seconds = measure(Path(scratch))
    rows = [
        [name, str(len(times)), *(f"{1000 * s:.1f}" for s in np.quantile(times, [0.5, 0.99]))]
        for name, times in sorted(seconds.items())
    ]
    print_table("A correction, ms", ["", "Count", "Median", "99th percentile"], rows)


if __name__ == "__main__":
    main()
