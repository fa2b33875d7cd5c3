"""Speed and memory of the flexibility estimates: `python -m benchmarks.flexibility [CASE...]`.

Each case runs in a process of its own, on generated data, so that its peak memory is its own.
"""

import contextlib
import io
import resource
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.site.campus_flexibility import FlexibilityEstimator
from adapters.site.flexibility import FlexibilitySection
from cefctl import cli
from cefctl.reports import terminal
from controller.units import US
from flexibility.meters.screening import screen_meters
from flexibility.setpoint.population import KINDS, Population
from flexibility.setpoint.simulation import Simulation
from sim.campus import flexibility_files as generated

METERS, DEVICES, BUILDINGS = 5_500, 100_000, 10_000
Job = Callable[[], object]


def _command(*arguments: object) -> Job:
    def run() -> None:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            cli.build_app()([*map(str, arguments), "--json"], standalone_mode=False)

    return run


def _homes() -> tuple[pd.DataFrame, pd.Series]:
    random = np.random.default_rng(0)
    outdoor = generated.generated_weather(8760, random)
    return generated.generated_meters(outdoor, METERS, random)[0], outdoor


def _write_homes(path: Path) -> None:
    loads, outdoor = _homes()
    row = "%s,%.2f" + ",%.3f" * METERS + "\n"
    with path.open("w") as file:
        file.write(",".join(["time", "outdoor_c", *loads.columns]) + "\n")
        for stamp, degrees, readings in zip(outdoor.index, outdoor, loads.to_numpy(), strict=True):
            file.write(row % (stamp.isoformat(), degrees, *readings.tolist()))


def meters(_: Path) -> Job:
    """5,500 meters over a year, heating and cooling"""
    loads, outdoor = _homes()
    return lambda: screen_meters(loads, outdoor)


def meters_command(folder: Path) -> Job:
    """The same through `flex meters`, from a CSV file"""
    _in_own_process(_write_homes, folder / "meters.csv")
    return _command("flex", "meters", "--data", folder / "meters.csv")


def devices(_: Path) -> Job:
    """100,000 air conditioners over a day, with a set point change tried in each hour"""
    random = np.random.default_rng(0)
    outdoor = 28 - 7 * np.cos(np.arange(24) * np.pi / 12)

    def run() -> list[float]:
        population = Population.draw(KINDS["air_conditioner"], DEVICES, random)
        return [power.sum() for power in Simulation(population, 21, random).run(outdoor, [2])]

    return run


def buildings_command(folder: Path) -> Job:
    """10,000 buildings through `flex buildings`, 30 of them tested"""
    random = np.random.default_rng(0)
    features, betas = generated.generated_buildings(BUILDINGS, random)
    features.round(3).to_csv(folder / "f.csv", index=False)
    experiments = generated.generated_experiments(features.head(30), betas, random)
    experiments.round(3).to_csv(folder / "e.csv", index=False)
    files = ("--experiments", folder / "e.csv", "--features", folder / "f.csv")
    return _command("flex", "buildings", *files)


def hourly(folder: Path) -> Job:
    """The daemon's three estimates, over a week of 15-minute steps"""
    examples = generated.flexibility_examples()
    for name, text in examples.files.items():
        (folder / name).write_text(text)
    tables = tomllib.loads(examples.toml)["flexibility"]
    section = FlexibilitySection.model_validate(tables, context={"folder": folder})
    estimator = FlexibilityEstimator.prepare(section, "UTC")
    times = pd.date_range("2024-07-01", periods=672, freq="15min", tz="UTC")
    outdoor = 28 - 7 * np.cos(np.arange(672) * np.pi / 48)
    return lambda: estimator.estimate(times, 1e3 * outdoor, outdoor, "UTC", US)


CASES = {
    case.__name__: case for case in (meters, meters_command, devices, buildings_command, hourly)
}


def _in_own_process(work: Callable[..., object], argument: object) -> object:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(work, argument).result()


def _measure(name: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        job = CASES[name](Path(folder))
        wall, cpu = time.perf_counter(), time.process_time()
        job()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return f"{wall:.2f} {cpu:.2f} {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f}"


def main() -> None:
    names = sys.argv[1:] or list(CASES)
    if not set(names) <= set(CASES):
        sys.exit(f"Choose from {', '.join(CASES)}.")
    rows = [[CASES[n].__doc__ or n, *str(_in_own_process(_measure, n)).split()] for n in names]
    terminal.print_table("Flexibility", ["Case", "Wall, s", "CPU, s", "Peak memory, MB"], rows)


if __name__ == "__main__":
    main()
