"""python -m benchmarks.faults [--seed N] [--keep DIR]. Exits 1 if the audit finds a fault."""

import argparse
import sys
import tempfile
from pathlib import Path

from adapters.files.output import json_text
from benchmarks.faults.measure import measure
from benchmarks.faults.ordeal import Dose


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=Dose.seed)
    parser.add_argument("--keep", type=Path, help="a new folder to leave the files in")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        figures = measure((arguments.keep or Path(scratch)).absolute(), Dose(seed=arguments.seed))
    print(json_text(figures))
    sys.exit(any(figures["faults"].values()))


if __name__ == "__main__":
    main()
