"""Time and memory of `cefctl import` on years of one-minute data, and of a wide meter file.

python -m benchmarks.importing [--years 1 2 5 10] [--spelling iso|historian]
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.command import timed_python

ZONE = "America/New_York"
MAPS = ("cooling=CHW:ton", "heating=HW:MMBtu/h", "electric=KWH:kWh", "outdoor=OAT:degF")
SPELLINGS = {"iso": ("%Y-%m-%d %H:", ":00"), "historian": ("%d-%b-%y %I:", ":00 %p")}
READ_METERS = "import sys, adapters.files.tables as t; t.read_table(sys.argv[1]).time_series('UTC')"


def write_export(path: Path, years: int, spelling: str) -> None:
    """Local times, a running counter, and one value in ten thousand each `Bad` and wild."""
    random, count = np.random.default_rng(0), 0.0
    before, after = SPELLINGS[spelling]
    with path.open("w") as file:
        file.write("Timestamp,CHW,HW,KWH,OAT\n")
        for year in range(2010, 2010 + years):
            hours = pd.date_range(str(year), str(year + 1), freq="h", tz=ZONE, inclusive="left")
            halves = zip(hours.strftime(before), hours.strftime(after), strict=True)
            stamps = [f"{head}{minute:02}{tail}" for head, tail in halves for minute in range(60)]
            wave = np.sin(np.arange(len(stamps)) * 2 * np.pi / 1440)
            noise = random.normal(size=(4, len(stamps)))
            counts = count + np.cumsum(330 + 60 * wave + 3 * noise[2])
            count = counts[-1]
            columns = {
                "CHW": 7000 + 3000 * wave + 50 * noise[0],
                "HW": 60 - 20 * wave + noise[1],
                "KWH": counts,
                "OAT": 60 + 15 * wave + 0.1 * noise[3],
            }
            frame = pd.DataFrame(columns, stamps).round(2)
            frame.iloc[5000::10_000, 0] = 1e36
            frame.iloc[2000::10_000, 1] = np.nan
            frame.to_csv(file, header=False, na_rep="Bad")


def write_meters(path: Path) -> None:
    random = np.random.default_rng(0)
    readings = np.array([f"{value / 1000}" for value in range(5000)])
    with path.open("w") as file:
        file.write("time," + ",".join(f"meter {number}" for number in range(5500)) + "\n")
        for hour in pd.date_range("2023", periods=8760, freq="h"):
            file.write(f"{hour}," + ",".join(random.choice(readings, 5500).tolist()) + "\n")


def measure(label: str, path: Path, arguments: list[str]) -> None:
    print(
        f"{label}: {path.stat().st_size / 1e6:.0f} MB file, {timed_python(*arguments)}", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, nargs="*", default=[1, 2, 5, 10])
    parser.add_argument("--spelling", choices=SPELLINGS, default="historian")
    parser.add_argument("--no-meters", action="store_true", help="Leave out the wide file.")
    options = parser.parse_args()
    # A child's peak memory starts at its parent's, so another process writes the files.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        path = Path(folder) / "export.csv"
        command = ["-m", "cefctl", "import", str(path), "--timezone", ZONE]
        command += [*(f"--map={mapping}" for mapping in MAPS), "--out", f"{folder}/history.csv"]
        for years in options.years:
            writer.submit(write_export, path, years, options.spelling).result()
            measure(f"{years} year(s) of minutes", path, command)
        if not options.no_meters:
            writer.submit(write_meters, path).result()
            measure("5,500 meters by 8,760 hours", path, ["-c", READ_METERS, str(path)])


if __name__ == "__main__":
    main()
